//! Real MACs on the mock medium, under the eye of the judge.

mod any_mac;
mod attacker;
mod forgery;
mod radio;
mod settings;
mod station;
mod traffic;
mod witness;

pub use any_mac::AnyMac;
pub use radio::Radios;
pub use settings::{Settings, Traffic};
pub use traffic::Payloads;
pub(crate) use witness::is_collision;

use std::cell::RefCell;
use std::rc::Rc;

use selfslot::{
    Address, Config, ConfigError, DegreeBounds, Duration, Event, Instant, Message, Rssi, Slot,
};
use selfslot_mock::{Link, Medium, Node, NodeId, NodeSettings, Stall, Transmission, TrueTime};

use crate::judge::{Frame, Judge, Rules, Serial, Unicasts, Verdict};
use crate::key::{Cipher, NetworkKey};
use crate::packet::Packet;
use crate::power::RadioTime;
use crate::random::{Random, Stream};
use crate::topology::Topology;
use attacker::Attacker;
use station::{Host, Station};
use traffic::{Application, Office};

/// Clocks start anywhere within this many frames of each other.
const CLOCK_SPREAD_FRAMES: u64 = 10_000;

/// Why a node could not be started.
#[derive(Debug, thiserror::Error)]
pub enum SetupError {
    /// The MAC refuses the settings.
    #[error(transparent)]
    Config(#[from] ConfigError),
    /// The driver refuses them.
    #[error(transparent)]
    Radio(#[from] selfslot_boards::BoardError),
    /// A payload cannot hold the number by which the judge follows it.
    #[error("unicast traffic needs payloads of 4 bytes, and these settings leave {0}")]
    ShortPayload(usize),
}

/// A running network. Nodes are known by their index in the topology.
///
/// Change links and nodes through this type and not through the medium, so that the judge knows.
/// Methods that take a node panic if there is none such, or if they need its MAC and it is off.
pub struct Network {
    settings: Settings,
    bounds: DegreeBounds,
    topology: Topology,
    topology_changed: bool,
    /// Whether every link so far has been good, so that a frame's links need not be looked up.
    only_good_links: bool,
    nodes: Vec<Host>,
    stations: selfslot_mock::Network<Station>,
    judge: Judge,
    cipher: Option<Cipher>,
    attacker: Option<Attacker>,
    office: Rc<RefCell<Office>>,
    /// The totals as each frame began.
    radio_times: Vec<RadioTime>,
    /// How many microseconds of airtime the nodes have used.
    airtime: u128,
    hardware: Random,
    faults: Random,
}

impl Network {
    /// Switches every node on at time zero, each with a random clock.
    pub fn new(topology: Topology, settings: Settings) -> Result<Self, SetupError> {
        let bounds = settings.bounds.unwrap_or_else(|| topology.degree_bounds());
        let config = settings.builder(Address::new(0), bounds).build()?;
        if settings.traffic == Traffic::Unicast && config.max_payload() < size_of::<Serial>() {
            return Err(SetupError::ShortPayload(config.max_payload()));
        }
        let rules = Rules {
            slots: config.slots().into(),
            slot_length: config.slot_length().as_micros(),
            guard: config.guard().as_micros(),
            modulus: config.clock_modulus().as_micros(),
        };
        let medium = Medium::new(settings.seed);
        medium.set_collisions(settings.collisions);
        medium.set_loss_model(settings.loss_model);
        medium.set_recording(true);
        let mut network = Self {
            settings,
            bounds,
            topology,
            topology_changed: true,
            only_good_links: true,
            nodes: Vec::new(),
            stations: selfslot_mock::Network::new(&medium, Station::poll),
            judge: Judge::new(rules),
            cipher: settings.key.map(Cipher::new),
            attacker: settings
                .attacker
                .then(|| Attacker::new(config, settings.key.is_some(), settings.seed)),
            office: Rc::new(RefCell::new(Office::new(settings.seed))),
            radio_times: vec![RadioTime::default()],
            airtime: 0,
            hardware: Random::new(settings.seed, Stream::Nodes),
            faults: Random::new(settings.seed, Stream::Faults),
        };
        let count = network.topology.sites().len();
        for node in 0..count {
            let clock = network
                .hardware
                .below(CLOCK_SPREAD_FRAMES * rules.frame_length());
            let drift_ppm = network.draw_drift();
            network.add_hardware(Instant::from_micros(clock), drift_ppm);
            network.boot(node)?;
        }
        for link in network.topology.links() {
            network.lay_link(link.from, link.to);
            network.only_good_links &= network.topology.is_good(link.from, link.to);
        }
        if settings.corrupt {
            (0..count).for_each(|node| network.corrupt(node));
        }
        Ok(network)
    }

    /// Runs to the end of the current frame of true time, and gives the judge's record of it.
    pub fn step(&mut self) -> Result<Frame, Stall> {
        self.step_watching(|_| {})
    }

    /// Like [`step`](Self::step), and shows `watcher` every transmission as it ends.
    pub fn step_watching(
        &mut self,
        mut watcher: impl FnMut(&Transmission),
    ) -> Result<Frame, Stall> {
        let end = self.frame_end();
        self.advance(end, &mut watcher)?;
        self.note_radio_time();
        Ok(self.judge.end_frame(end.as_micros()))
    }

    /// Steps this many times.
    pub fn run(&mut self, frames: usize) -> Result<(), Stall> {
        (0..frames).try_for_each(|_| self.step().map(drop))
    }

    /// Runs for any span of true time, so that something can be made to happen within a frame.
    pub fn run_for(&mut self, span: Duration) -> Result<(), Stall> {
        let end = self.medium().now() + span;
        while self.frame_end() <= end {
            self.step()?;
        }
        self.advance(end, &mut |_| {})
    }

    /// The judge's record of every frame that has ended.
    pub fn frames(&self) -> &[Frame] {
        self.judge.frames()
    }

    /// The verdict on the frames from `first` on, counted from there.
    pub fn verdict_since(&self, first: usize) -> Verdict {
        Verdict::of(&self.frames()[first..])
    }

    /// How the radios spent the frames from `first` on.
    pub fn radio_time_since(&self, first: usize) -> RadioTime {
        match self.radio_times.get(first..).unwrap_or_default() {
            [start, .., end] => *end - *start,
            _ => RadioTime::default(),
        }
    }

    /// Every node's slot; `None` if it is passive or off.
    pub fn slots(&self) -> Vec<Option<Slot>> {
        let slot = |node| self.stations.get(NodeId::new(node))?.mac.slot();
        (0..self.nodes.len()).map(slot).collect()
    }

    /// What the applications of the running nodes have counted since they started.
    pub fn payloads(&self) -> Payloads {
        let each = self.stations.iter().map(|(_, station)| station.payloads());
        each.fold(Payloads::default(), |total, one| Payloads {
            sent: total.sent + one.sent,
            delivered: total.delivered + one.delivered,
            stale: total.stale + one.stale,
            unexpected: total.unexpected + one.unexpected,
        })
    }

    /// What became of the payloads sent under [`Traffic::Unicast`] from frame `first` on.
    pub fn unicasts_since(&self, first: usize) -> Unicasts {
        self.office.borrow().ledger.since(first)
    }

    /// How many frames the [attacker](Settings::attacker) has sent.
    pub fn attacks(&self) -> u64 {
        self.attacker.as_ref().map_or(0, |attacker| attacker.sent)
    }

    /// Reads a frame as the judge does. With a key, it must be sealed with that key.
    pub fn read_packet(&self, frame: &[u8]) -> Option<Packet> {
        Packet::open(frame, self.cipher.as_ref())
    }

    /// The topology as it now is.
    pub fn topology(&self) -> &Topology {
        &self.topology
    }

    /// The degree bounds that the MACs were given.
    pub fn bounds(&self) -> DegreeBounds {
        self.bounds
    }

    /// The medium.
    pub fn medium(&self) -> &Medium {
        self.stations.medium()
    }

    /// A node's hardware: to set its clock, hold it up, break its radio or inject frames.
    pub fn hardware(&self, node: usize) -> &Node {
        &self.nodes[node].hardware
    }

    /// A node's MAC.
    pub fn mac(&self, node: usize) -> &dyn AnyMac {
        &*self.stations[NodeId::new(node)].mac
    }

    /// A node's MAC, which is polled before more time passes.
    pub fn mac_mut(&mut self, node: usize) -> &mut dyn AnyMac {
        &mut *self.stations[NodeId::new(node)].mac
    }

    /// What a node has received since the last call, under [`Traffic::Manual`].
    pub fn take_messages(&mut self, node: usize) -> Vec<Message> {
        std::mem::take(&mut self.stations[NodeId::new(node)].messages)
    }

    /// A node's events since the last call: all under [`Traffic::Manual`], otherwise the last few.
    pub fn take_events(&mut self, node: usize) -> Vec<Event> {
        let Station { mac, events, .. } = &mut self.stations[NodeId::new(node)];
        events
            .drain(..)
            .chain(std::iter::from_fn(|| mac.next_event()))
            .collect()
    }

    /// Sets one direction of a link. A ratio of 0 cuts it.
    pub fn set_link(&mut self, from: usize, to: usize, ratio: f64) {
        self.topology.set_link(from, to, ratio);
        self.topology_changed = true;
        self.only_good_links &= self.topology.is_good(from, to);
        self.lay_link(from, to);
    }

    /// Sets both directions of a link.
    pub fn connect(&mut self, a: usize, b: usize, ratio: f64) {
        self.set_link(a, b, ratio);
        self.set_link(b, a, ratio);
    }

    /// Makes one host block this long after every payload, in place of [`Settings::busy`].
    pub fn set_busy(&mut self, node: usize, busy: Duration) {
        self.nodes[node].busy = busy;
        if let Some(station) = self.stations.get_mut(NodeId::new(node)) {
            station.host.busy = busy;
        }
    }

    /// Adds a node with no links and its clock at zero. It is off until you [`boot`](Self::boot) it.
    pub fn add_node(&mut self, address: Address) -> usize {
        let drift_ppm = self.draw_drift();
        self.add_node_with_drift(address, drift_ppm)
    }

    /// Like [`add_node`](Self::add_node), with a crystal that runs this many parts per million fast.
    pub fn add_node_with_drift(&mut self, address: Address, drift_ppm: i32) -> usize {
        self.add_hardware(Instant::ZERO, drift_ppm);
        self.topology_changed = true;
        self.topology.add_node(address, None)
    }

    /// Starts a new MAC on a node, in place of any that runs there. The local clock runs on.
    pub fn boot(&mut self, node: usize) -> Result<(), SetupError> {
        let address = self.topology.sites()[node].address;
        self.boot_with(node, self.settings.builder(address, self.bounds).build()?)
    }

    /// Like [`boot`](Self::boot), with a configuration of the node's own.
    pub fn boot_with(&mut self, node: usize, config: Config) -> Result<(), SetupError> {
        self.boot_with_key(
            node,
            config,
            self.settings.key.filter(|_| config.is_secured()),
        )
    }

    /// Like [`boot_with`](Self::boot_with), with a key of the node's own. The judge reads only what
    /// is sealed with the network's.
    pub fn boot_with_key(
        &mut self,
        node: usize,
        config: Config,
        key: Option<NetworkKey>,
    ) -> Result<(), SetupError> {
        let hardware = self.hardware(node);
        let board = self.settings.radios.board(node, self.settings.jitter);
        let mac = if self.settings.radios == Radios::Mock {
            // A board has room for a driver, which would swell a large network.
            any_mac::sized(config, key, self.bounds, hardware.radio(), hardware)?
        } else {
            let radio = self.medium().in_parallel(|| board.start(hardware))?;
            any_mac::sized(config, key, self.bounds, radio, hardware)?
        };
        self.install(node, mac);
        Ok(())
    }

    /// Starts a MAC that you have built on the node's [`hardware`](Self::hardware).
    ///
    /// Its clock must take no time to read: the judge reads it between polls.
    pub fn install(&mut self, node: usize, mac: Box<dyn AnyMac>) {
        let application = Application::new(node, self.office.clone());
        let station = Station::new(
            mac,
            self.nodes[node].clone(),
            application,
            self.settings.traffic,
        );
        self.topology_changed |= self.stations.insert(NodeId::new(node), station).is_none();
    }

    /// Switches a node off. The judge then leaves it out.
    pub fn switch_off(&mut self, node: usize) {
        self.stations.remove(NodeId::new(node));
        self.topology_changed = true;
    }

    fn draw_drift(&mut self) -> i32 {
        let most = self.settings.drift_ppm;
        self.hardware.below(2 * u64::from(most) + 1) as i32 - most as i32
    }

    fn add_hardware(&mut self, clock: Instant, drift_ppm: i32) {
        let settings = NodeSettings::new()
            .with_timing(self.settings.timing)
            .with_clock(clock)
            .with_drift_ppm(drift_ppm)
            .with_jitter(self.settings.jitter);
        self.office.borrow_mut().next_broadcast.push(0);
        self.nodes.push(Host {
            hardware: self.medium().add_node(settings),
            drift_ppm,
            busy: self.settings.busy,
        });
    }

    fn lay_link(&self, from: usize, to: usize) {
        let link = Link::with_ratio(self.topology.ratio(from, to))
            .expect("a topology holds only valid ratios");
        let rssi = Rssi::from_dbm(self.topology.strength(from, to).round() as i8);
        let link = link.with_signal(rssi, link.lqi());
        self.medium()
            .set_link(NodeId::new(from), NodeId::new(to), link);
    }

    fn note_radio_time(&mut self) {
        let before = self.radio_times[self.frames().len()];
        let frame = u128::from(self.judge.rules().frame_length());
        let awake = |host: &Host| u128::from(host.hardware.awake_time().as_micros());
        self.radio_times.push(RadioTime {
            running: before.running + frame * self.stations.iter().count() as u128,
            awake: self.nodes.iter().map(awake).sum(),
            sending: self.airtime,
        });
    }

    fn frame_end(&self) -> TrueTime {
        let frames = self.frames().len() as u64 + 1;
        TrueTime::from_micros(frames * self.judge.rules().frame_length())
    }

    fn advance(
        &mut self,
        until: TrueTime,
        watcher: &mut impl FnMut(&Transmission),
    ) -> Result<(), Stall> {
        if std::mem::take(&mut self.topology_changed) {
            self.announce_topology();
        }
        self.office.borrow_mut().frame = self.frames().len();
        let medium = self.medium().clone();
        self.judge.check_all(medium.now().as_micros());
        loop {
            let polled = self.stations.step(until)?;
            medium.drain(|transmission| {
                self.witness(transmission);
                watcher(transmission);
            });
            let Some(id) = polled else { return Ok(()) };
            self.judge.observe(id.index(), self.stations[id].sample());
        }
    }
}
