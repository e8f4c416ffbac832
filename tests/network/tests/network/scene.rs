//! What the scenarios share.

use std::path::PathBuf;

use rand_core::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256StarStar;
use selfslot::{Counters, Duration, Event};
use selfslot_sim::judge::{LEGAL_STRETCH, Summary};
use selfslot_sim::network::{Network, Settings, Traffic};
use selfslot_sim::topology::Topology;

/// With the default settings.
pub(crate) const SLOT: Duration = Duration::from_millis(20);
pub(crate) const FRAME: Duration = Duration::from_millis(320);

/// Ordinary crystals and timestamps.
pub(crate) fn realistic(seed: u64) -> Settings {
    Settings {
        seed,
        drift_ppm: 40,
        jitter: Duration::from_micros(50),
        ..Settings::default()
    }
}

/// The same, with the applications and their events left to the test.
pub(crate) fn observed(seed: u64) -> Settings {
    Settings {
        traffic: Traffic::Manual,
        ..realistic(seed)
    }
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
    converge(network, 100).expect("the network settles");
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

/// The verdicts on one run of `frames` for each seed.
pub(crate) fn survey(
    seeds: u64,
    frames: usize,
    scene: impl Fn(u64) -> (Topology, Settings),
) -> Summary {
    let mut summary = Summary::default();
    for seed in 1..=seeds {
        let (topology, settings) = scene(seed);
        let mut network = Network::new(topology, Settings { seed, ..settings }).unwrap();
        network.run(frames).unwrap();
        summary.add(network.verdict_since(0));
    }
    assert_eq!(summary.converged, seeds, "{summary:?}");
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
