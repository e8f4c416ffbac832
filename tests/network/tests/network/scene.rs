//! What the scenarios share.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use rand_core::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256StarStar;
use selfslot::{
    Address, Clock, Config, ConfigBuilder, Counters, DegreeBounds, Duration, Event, Key, Mac,
    Radio, Security,
};
use selfslot_mock::{Collisions, Frame, LossModel, MockRng, Outcome};
use selfslot_sim::judge::{LEGAL_STRETCH, Summary};
use selfslot_sim::key::{Cipher, NetworkKey};
use selfslot_sim::network::{Network, Settings, Traffic};
use selfslot_sim::packet::Kind;
use selfslot_sim::topology::Topology;

/// With the default settings.
pub(crate) const SLOT: Duration = Duration::from_millis(20);
pub(crate) const FRAME: Duration = Duration::from_millis(320);
pub(crate) const BYTE: Duration = Duration::from_micros(32);

/// A sleeping node finds another clock when it listens through a frame, once in this many.
pub(crate) const SCAN: usize = 128;

const KEY: [u8; 16] = *b"a key for scenes";

/// The first `count` seeds, or a multiple of them on request.
pub(crate) fn seeds(count: u64) -> RangeInclusive<u64> {
    let factor = std::env::var("SELFSLOT_TEST_SEEDS").map_or(1, |factor| factor.parse().unwrap());
    // Sealing and opening take most of the time.
    1..=by_features(count, count.div_ceil(3)) * factor
}

/// Perfect crystals and timestamps. Every scenario's settings derive from these.
pub(crate) fn ideal(seed: u64) -> Settings {
    let plain = Settings {
        seed,
        ..Settings::default()
    };
    let key = Some(NetworkKey::new(KEY));
    by_features(plain, Settings { key, ..plain }.with_all_features())
}

/// One value for plain nodes, and another for those with all features.
pub(crate) fn by_features<T>(plain: T, featured: T) -> T {
    if crate::HAS_FEATURES { featured } else { plain }
}

/// For scenarios that a key rules out.
pub(crate) fn without_key(settings: Settings) -> Settings {
    Settings {
        key: None,
        ..settings
    }
}

/// A frame of the scenarios' network as it would be without a key.
pub(crate) fn plain_bytes(frame: &Frame) -> Vec<u8> {
    let opened = Cipher::new(NetworkKey::new(KEY)).open(frame.bytes());
    opened.unwrap_or_else(|| frame.bytes().to_vec())
}

/// Ordinary crystals and timestamps.
pub(crate) fn realistic(seed: u64) -> Settings {
    Settings {
        drift_ppm: 40,
        jitter: Duration::from_micros(50),
        ..ideal(seed)
    }
}

/// The same, with the applications and their events left to the test.
pub(crate) fn observed(seed: u64) -> Settings {
    Settings {
        traffic: Traffic::Manual,
        ..realistic(seed)
    }
}

/// Ordinary nodes in a medium with bit errors and capture.
pub(crate) fn harsh(seed: u64) -> Settings {
    Settings {
        loss_model: LossModel::Bits,
        collisions: Collisions::Capture,
        ..realistic(seed)
    }
}

/// Reboots a node of a network that has these `settings`, with one of its own.
pub(crate) fn boot_adjusted(
    network: &mut Network,
    node: usize,
    settings: Settings,
    adjust: impl FnOnce(ConfigBuilder) -> ConfigBuilder,
) {
    let config = adjust(settings.builder(network.mac(node).config().address(), network.bounds()));
    network.boot_with(node, config.build().unwrap()).unwrap();
}

/// Reboots a node on parts of the scenario's making.
pub(crate) fn boot_on(
    network: &mut Network,
    node: usize,
    radio: impl Radio + 'static,
    clock: impl Clock + 'static,
    rng: MockRng,
) {
    let mac = mac(*network.mac(node).config(), radio, clock, rng);
    network.install(node, Box::new(mac));
}

/// A MAC with the scenarios' key, if they have one.
pub(crate) fn mac<R: Radio, C: Clock>(
    config: Config,
    radio: R,
    clock: C,
    rng: MockRng,
) -> Mac<R, C, MockRng> {
    let mac = if config.is_secured() {
        Mac::secured(config, radio, clock, rng, Security::new(Key::new(KEY)))
    } else {
        Mac::new(config, radio, clock, rng)
    };
    mac.unwrap()
}

/// The default settings, for a node that is not part of a [`Network`]'s topology at first.
pub(crate) fn config(address: Address) -> ConfigBuilder {
    ideal(0).builder(address, DegreeBounds::new(4, 15))
}

/// Runs until the judge has seen a full stretch of legal frames, and returns how many frames from
/// now that stretch began; `None` if it does not begin within `limit`.
pub(crate) fn converge(network: &mut Network, limit: usize) -> Option<usize> {
    let mut legal = 0;
    for frame in 1..=limit + LEGAL_STRETCH {
        legal = if network.step().unwrap().violation.is_none() {
            legal + 1
        } else {
            0
        };
        if legal == LEGAL_STRETCH {
            return Some(frame - LEGAL_STRETCH);
        }
    }
    None
}

/// A network that has converged, with no events waiting.
pub(crate) fn settled(topology: Topology, settings: Settings) -> Network {
    let mut network = Network::new(topology, settings).unwrap();
    settle(&mut network);
    network
}

pub(crate) fn settle(network: &mut Network) {
    converge(network, by_features(100, SCAN + 100)).expect("the network settles");
    for (node, slot) in network.slots().into_iter().enumerate() {
        if slot.is_some() {
            network.take_events(node);
        }
    }
}

/// Runs for `frames`, and demands that each is legal, with no slot change and no data collision.
#[track_caller]
pub(crate) fn assert_undisturbed(network: &mut Network, frames: usize) {
    for _ in 0..frames {
        let frame = network.step().unwrap();
        assert_eq!(
            (frame.violation, frame.slot_changes, frame.data_collisions),
            (None, 0, 0)
        );
    }
}

#[track_caller]
pub(crate) fn assert_reported(network: &mut Network, node: usize, event: Event) {
    let events = network.take_events(node);
    assert!(events.contains(&event), "{event:?} is not among {events:?}");
}

/// One counter, summed over the first `nodes`.
pub(crate) fn total(network: &Network, nodes: usize, counter: fn(Counters) -> u32) -> u32 {
    (0..nodes)
        .map(|node| counter(network.mac(node).counters()))
        .sum()
}

/// Runs for `frames`, and counts the slot changes in them.
pub(crate) fn slot_changes(network: &mut Network, frames: usize) -> u32 {
    (0..frames)
        .map(|_| network.step().unwrap().slot_changes)
        .sum()
}

/// For each link, the data packets that have crossed it, and how many its ratio allows.
#[derive(Default)]
pub(crate) struct Delivery(BTreeMap<(usize, usize), (u32, f64)>);

impl Delivery {
    /// Runs for a frame, and takes note of the links that `counts` picks.
    pub(crate) fn step(&mut self, network: &mut Network, counts: impl Fn(usize, usize) -> bool) {
        for link in network
            .topology()
            .links()
            .filter(|link| counts(link.from, link.to))
        {
            self.0.entry((link.from, link.to)).or_default().1 += link.ratio;
        }
        let mut on_air = Vec::new();
        network
            .step_watching(|sent| on_air.push(sent.clone()))
            .unwrap();
        for sent in on_air {
            let kind = network
                .read_packet(sent.frame().bytes())
                .map(|packet| packet.kind);
            let (Some(from), Some(Kind::Data)) = (sent.sender(), kind) else {
                continue;
            };
            for (to, outcome) in sent.outcomes() {
                if let Some((crossed, _)) = self.0.get_mut(&(from.index(), to.index())) {
                    *crossed += u32::from(outcome == Outcome::Delivered);
                }
            }
        }
    }

    pub(crate) fn percent(&self) -> f64 {
        let crossed: u32 = self.0.values().map(|link| link.0).sum();
        100.0 * f64::from(crossed) / self.0.values().map(|link| link.1).sum::<f64>()
    }

    pub(crate) fn dead_links(&self) -> Vec<(usize, usize)> {
        let dead = self.0.iter().filter(|(_, link)| link.0 == 0);
        dead.map(|(&ends, _)| ends).collect()
    }
}

/// The verdicts on one run of `frames` for each seed.
pub(crate) fn survey(
    runs: u64,
    frames: usize,
    scene: impl Fn(u64) -> (Topology, Settings),
) -> Summary {
    let mut summary = Summary::default();
    for seed in seeds(runs) {
        let (topology, settings) = scene(seed);
        let mut network = Network::new(topology, Settings { seed, ..settings }).unwrap();
        network.run(frames).unwrap();
        summary.add(network.verdict_since(0));
    }
    assert_eq!(summary.converged, summary.runs, "{summary:?}");
    summary
}

pub(crate) fn test_data(name: &str) -> PathBuf {
    let folder = std::env::var_os("SELFSLOT_TEST_DATA").expect("SELFSLOT_TEST_DATA names a folder");
    let path = PathBuf::from(folder).join(name);
    assert!(path.is_file(), "{path:?} is missing");
    path
}

pub(crate) struct Random(Xoshiro256StarStar);

impl Random {
    pub(crate) fn new(seed: u64) -> Self {
        Self(Xoshiro256StarStar::seed_from_u64(seed))
    }

    pub(crate) fn below(&mut self, bound: usize) -> usize {
        (self.0.next_u64() % bound as u64) as usize
    }

    pub(crate) fn within(&mut self, span: Duration) -> Duration {
        Duration::from_micros(self.0.next_u64() % span.as_micros())
    }

    /// Uniform in `0.0..1.0`.
    pub(crate) fn unit(&mut self) -> f64 {
        (self.0.next_u64() >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Close to a standard normal variate.
    pub(crate) fn normal(&mut self) -> f64 {
        (0..12).map(|_| self.unit()).sum::<f64>() - 6.0
    }
}

/// A network whose nodes have joined one by one. A frame with no slot to spare may not settle if
/// they start together.
pub(crate) fn grown(topology: Topology, settings: Settings) -> Network {
    let nodes = topology.sites().len();
    let mut network = Network::new(topology, settings).unwrap();
    (1..nodes).for_each(|node| network.switch_off(node));
    for node in 1..nodes {
        settle(&mut network);
        network.boot(node).unwrap();
    }
    settle(&mut network);
    network
}
