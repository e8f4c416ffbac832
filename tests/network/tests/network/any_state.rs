//! Recovery from arbitrary states, with the slot count at the paper's bound.

use selfslot::Profile;
use selfslot_mock::Collisions;
use selfslot_sim::network::{Network, Settings};
use selfslot_sim::topology::Topology;

use crate::scene::{
    FRAME, Random, SCAN, assert_undisturbed, by_features, converge, realistic, settled,
};

fn shape(seed: u64) -> Topology {
    let size = 2 + (seed / 5 % 7) as usize;
    match seed % 5 {
        0 => Topology::grid(size.min(5), 3),
        1 => Topology::disk(4 + size, seed),
        2 => Topology::line(size),
        3 => Topology::star(size),
        _ => Topology::clique(size),
    }
}

pub(crate) fn recovers(profile: Profile, runs: u64, limit: usize) {
    for seed in 0..runs {
        let topology = shape(seed);
        let settings = Settings {
            profile,
            slots: topology.degree_bounds().safe_slot_count(),
            collisions: if seed % 2 == 0 {
                Collisions::AtReceiver
            } else {
                Collisions::Paper
            },
            corrupt: true,
            ..realistic(seed)
        };
        let mut network = Network::new(topology, settings).unwrap();
        assert!(converge(&mut network, limit).is_some(), "seed {seed}");
    }
}

#[test]
fn the_field_profile_recovers_from_any_state() {
    // Sleeping nodes find other clocks by scans, and pause for up to 768 frames between calls.
    recovers(
        Profile::Field,
        by_features(420, 70),
        by_features(150, 1_000),
    );
}

#[test]
fn a_running_network_recovers_from_corruption_at_any_moment() {
    let mut random = Random::new(1);
    let mut network = settled(
        Topology::grid(4, 4),
        Settings {
            slots: 17,
            ..realistic(1)
        },
    );
    for round in 0..30 {
        network.run_for(random.within(FRAME)).unwrap();
        for _ in 0..=round % 8 {
            network.corrupt(random.below(16));
        }
        // Phantom entries may lie dormant for as long as entries last.
        network.run(40).unwrap();
        // A corrupted node that sleeps may wait three scans before it calls, and a call can fail.
        assert!(
            converge(&mut network, by_features(30, 8 * SCAN)).is_some(),
            "round {round}"
        );
        assert_undisturbed(&mut network, 10);
    }
}
