//! A network of MACs with ordinary crystals, whose applications keep all that they are told.

use std::ops::{Index, IndexMut};

use rand_core::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256StarStar;
use selfslot::{
    Address, Config, ConfigBuilder, Destination, Duration, Event, Instant, Key, Mac, Message,
    Outcome, Security,
};
use selfslot_mock::{
    Frame, Link, Medium, MockClock, MockRadio, MockRng, Network, Node, NodeId, NodeSettings,
    TrueTime,
};

pub(crate) const SLOT: Duration = Duration::from_millis(20);
pub(crate) const FRAME: Duration = Duration::from_millis(320);
pub(crate) const KEY: [u8; 16] = *b"sixteen byte key";

pub(crate) type Settings = fn(ConfigBuilder) -> ConfigBuilder;
pub(crate) const SECURED: Settings = |settings| settings.secured(true);
pub(crate) const ACKED: Settings = |settings| settings.acknowledged(true);
pub(crate) const SLEEPING: Settings =
    |settings| settings.sleeping(true).guard(Duration::from_micros(400));
pub(crate) const EVERYTHING: Settings = |settings| SECURED(ACKED(SLEEPING(settings)));

pub(crate) type TestMac = Mac<MockRadio, MockClock, MockRng>;

pub(crate) fn address(node: usize) -> Address {
    Address::new(node as u16 + 1)
}

pub(crate) fn mac(node: &Node, config: Config, key: [u8; 16]) -> TestMac {
    let (radio, clock, rng) = (node.radio(), node.clock(), node.rng());
    match config.is_secured() {
        true => Mac::secured(config, radio, clock, rng, Security::new(Key::new(key))),
        false => Mac::new(config, radio, clock, rng),
    }
    .unwrap()
}

pub(crate) struct Station {
    pub(crate) mac: TestMac,
    /// Keeps the queue full of numbered payloads for this destination.
    pub(crate) sends_to: Option<Destination>,
    pub(crate) next_number: u32,
    pub(crate) payload_len: usize,
    pub(crate) is_reading: bool,
    pub(crate) messages: Vec<Message>,
    pub(crate) events: Vec<Event>,
    /// Each with its payload's number.
    pub(crate) outcomes: Vec<(u32, Outcome)>,
    tickets: Vec<(u32, selfslot::Ticket)>,
}

impl Station {
    fn poll(&mut self) -> Instant {
        let mut payload = self.next_number.to_le_bytes().to_vec();
        payload.resize(self.payload_len, 0);
        let is_accepted = match self.sends_to {
            Some(Destination::Node(to)) if self.mac.config().is_acknowledged() => {
                let ticket = self.mac.send_tracked(to, &payload);
                ticket
                    .map(|ticket| self.tickets.push((self.next_number, ticket)))
                    .is_ok()
            }
            Some(to) => self.mac.send(to, &payload).is_ok(),
            None => false,
        };
        self.next_number += u32::from(is_accepted);

        let deadline = self.mac.poll();
        while self.is_reading
            && let Some(message) = self.mac.receive()
        {
            self.messages.push(message);
        }
        self.events
            .extend(std::iter::from_fn(|| self.mac.next_event()));
        while let Some(outcome) = self.mac.next_outcome() {
            let index = self
                .tickets
                .iter()
                .position(|&(_, ticket)| ticket == outcome.ticket);
            self.outcomes
                .push((self.tickets.remove(index.unwrap()).0, outcome));
        }
        deadline
    }

    /// The numbers of the payloads received from a node.
    pub(crate) fn numbers_from(&self, node: usize) -> Vec<u32> {
        let from_it = self
            .messages
            .iter()
            .filter(|message| message.source() == address(node));
        from_it
            .map(|message| u32::from_le_bytes(*message.payload().first_chunk().unwrap()))
            .collect()
    }

    pub(crate) fn knows(&self, node: usize) -> bool {
        self.mac
            .neighbours()
            .any(|neighbour| neighbour.address == address(node))
    }
}

/// A frame as it was on the air.
#[derive(Clone)]
pub(crate) struct Recorded {
    pub(crate) sender: usize,
    pub(crate) frame: Frame,
    pub(crate) sfd: TrueTime,
}

pub(crate) struct Net {
    pub(crate) medium: Medium,
    pub(crate) nodes: Vec<Node>,
    pub(crate) stations: Network<Station>,
    pub(crate) random: Xoshiro256StarStar,
    settings: Settings,
}

impl Net {
    /// Nodes that are off, and have no links.
    pub(crate) fn new(seed: u64, count: usize, settings: Settings) -> Self {
        let medium = Medium::new(seed);
        let mut random = Xoshiro256StarStar::seed_from_u64(seed);
        let mut hardware = || {
            NodeSettings::new()
                .with_clock(Instant::from_micros(random.next_u32().into()))
                .with_drift_ppm((random.next_u32() % 81) as i32 - 40)
                .with_jitter(Duration::from_micros(16))
        };
        Self {
            nodes: (0..count).map(|_| medium.add_node(hardware())).collect(),
            stations: Network::new(&medium, Station::poll),
            medium,
            random,
            settings,
        }
    }

    /// A network with these links that has settled.
    pub(crate) fn settled(seed: u64, settings: Settings, links: &[(usize, usize)]) -> Self {
        let count = links.iter().map(|&(a, b)| a.max(b)).max().unwrap() + 1;
        let mut net = Self::new(seed, count, settings);
        net.connect(links, 1.0);
        (0..count).for_each(|node| net.boot(node));
        net.run(40);
        net.run_until(400, |net| links.iter().all(|&(a, b)| net.have_met(a, b)));
        net.run(12);
        net.forget();
        net
    }

    pub(crate) fn connect(&self, links: &[(usize, usize)], ratio: f64) {
        for &(a, b) in links {
            let link = Link::with_ratio(ratio).unwrap();
            self.medium.connect(NodeId::new(a), NodeId::new(b), link);
        }
    }

    pub(crate) fn config(&self, node: usize) -> Config {
        (self.settings)(Config::builder(address(node)))
            .build()
            .unwrap()
    }

    pub(crate) fn boot(&mut self, node: usize) {
        self.boot_with(node, self.config(node), KEY);
    }

    pub(crate) fn boot_with(&mut self, node: usize, config: Config, key: [u8; 16]) {
        self.switch_off(node);
        let station = Station {
            mac: mac(&self.nodes[node], config, key),
            sends_to: None,
            next_number: 0,
            payload_len: config.max_payload(),
            is_reading: true,
            messages: Vec::new(),
            events: Vec::new(),
            outcomes: Vec::new(),
            tickets: Vec::new(),
        };
        self.stations.insert(NodeId::new(node), station);
    }

    pub(crate) fn switch_off(&mut self, node: usize) -> Option<Station> {
        self.stations.remove(NodeId::new(node))
    }

    /// Whether two nodes have settled, and hear each other.
    pub(crate) fn have_met(&self, a: usize, b: usize) -> bool {
        [(a, b), (b, a)].iter().all(|&(node, other)| {
            let mac = &self[node].mac;
            mac.is_settled()
                && mac
                    .neighbours()
                    .any(|it| it.address == address(other) && it.hears_us && it.silent_frames < 2)
        })
    }

    pub(crate) fn run(&mut self, frames: u32) {
        self.stations.run_for(FRAME * frames).unwrap();
    }

    /// Returns how many frames it took.
    #[track_caller]
    pub(crate) fn run_until(&mut self, limit: u32, is_done: impl Fn(&Self) -> bool) -> u32 {
        for frames in 0..=limit {
            if is_done(self) {
                return frames;
            }
            self.run(1);
        }
        panic!("it did not happen in {limit} frames");
    }

    /// Runs, and returns what the nodes sent.
    pub(crate) fn record(&mut self, span: Duration) -> Vec<Recorded> {
        self.medium.drain(|_| {});
        self.medium.set_recording(true);
        self.stations.run_for(span).unwrap();
        let mut recording = Vec::new();
        self.medium.drain(|sent| {
            recording.extend(sent.sender().map(|sender| Recorded {
                sender: sender.index(),
                frame: sent.frame().clone(),
                sfd: sent.sfd(),
            }));
        });
        self.medium.set_recording(false);
        recording
    }

    /// Clears what the applications have kept.
    pub(crate) fn forget(&mut self) {
        for (_, station) in self.stations.iter_mut() {
            station.messages.clear();
            station.events.clear();
            station.outcomes.clear();
        }
    }

    pub(crate) fn below(&mut self, bound: u64) -> u64 {
        self.random.next_u64() % bound
    }

    /// Runs, and returns the share of the time that each node's radio was on.
    pub(crate) fn duty_cycles(&mut self, frames: u32) -> Vec<f64> {
        let before: Vec<_> = self.nodes.iter().map(Node::awake_time).collect();
        self.run(frames);
        let share = |(node, before): (&Node, Duration)| {
            (node.awake_time() - before).as_micros() as f64 / (FRAME * frames).as_micros() as f64
        };
        self.nodes.iter().zip(before).map(share).collect()
    }
}

impl Index<usize> for Net {
    type Output = Station;

    fn index(&self, node: usize) -> &Station {
        &self.stations[NodeId::new(node)]
    }
}

impl IndexMut<usize> for Net {
    fn index_mut(&mut self, node: usize) -> &mut Station {
        &mut self.stations[NodeId::new(node)]
    }
}

pub(crate) const PAIR: [(usize, usize); 1] = [(0, 1)];

pub(crate) fn line(nodes: usize) -> Vec<(usize, usize)> {
    (1..nodes).map(|node| (node - 1, node)).collect()
}

pub(crate) fn star(leaves: usize) -> Vec<(usize, usize)> {
    (1..=leaves).map(|leaf| (0, leaf)).collect()
}

pub(crate) fn grid(side: usize) -> Vec<(usize, usize)> {
    let left = (0..side * side)
        .filter(|node| node % side > 0)
        .map(|node| (node - 1, node));
    left.chain((side..side * side).map(|node| (node - side, node)))
        .collect()
}

pub(crate) fn mean(seeds: u64, measure: impl Fn(u64) -> u32) -> f64 {
    f64::from((1..=seeds).map(measure).sum::<u32>()) / seeds as f64
}
