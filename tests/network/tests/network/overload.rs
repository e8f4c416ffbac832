//! More nodes than the table or the frame holds.

use selfslot::{Address, DegreeBounds, Event};
use selfslot_mock::MockRng;
use selfslot_sim::network::{Network, Settings};
use selfslot_sim::topology::Topology;

use crate::scene::{
    SCAN, assert_reported, assert_undisturbed, boot_on, by_features, converge, grown, observed,
    seeds,
};

#[test]
fn with_more_neighbours_than_the_table_holds_a_network_says_so_and_still_settles() {
    // These bounds get each node the default table of 16.
    let settings = |seed| Settings {
        slots: 64,
        bounds: Some(DegreeBounds::new(16, 16)),
        ..observed(seed)
    };
    for seed in 1..=4 {
        for topology in [Topology::star(30), Topology::clique(24)] {
            let mut network = Network::new(topology, settings(seed)).unwrap();
            assert!(converge(&mut network, 200).is_some(), "seed {seed}");
            assert_undisturbed(&mut network, 200);
            assert_reported(&mut network, 0, Event::TableFull);
            assert_eq!(network.mac(0).neighbours().len(), 16);
        }
    }
}

#[test]
fn a_full_table_keeps_its_live_neighbours_and_replaces_one_that_leaves() {
    let settings = Settings {
        slots: 64,
        bounds: Some(DegreeBounds::new(16, 16)),
        ..observed(1)
    };
    let mut network = Network::new(Topology::clique(24).with_loss(0.3), settings).unwrap();
    let changes = |network: &mut Network, frames| {
        network.run(frames).unwrap();
        let events = network.take_events(0).into_iter();
        events
            .filter(|event| matches!(event, Event::NeighbourFound(_) | Event::NeighbourLost(_)))
            .count()
    };
    assert_eq!(changes(&mut network, 200), 16);

    let leaver = network.mac(0).neighbours()[0].address;
    network.switch_off(usize::from(leaver.get()) - 1);
    assert_eq!(changes(&mut network, 50), 2);
    assert_eq!(network.mac(0).neighbours().len(), 16);
}

#[test]
fn clones_with_one_seed_and_small_tables_converge() {
    for nodes in [20, 40, 60] {
        let mut frames = Vec::new();
        for seed in seeds(2) {
            let mut network = Network::new(
                Topology::clique(nodes),
                Settings {
                    slots: 64,
                    ..observed(seed)
                },
            )
            .unwrap();
            for node in 0..nodes {
                let hardware = network.hardware(node).clone();
                hardware.set_clock(selfslot::Instant::ZERO);
                // A key needs true entropy, which no two nodes share.
                let rng = by_features(MockRng::new(seed), hardware.rng());
                boot_on(&mut network, node, hardware.radio(), hardware.clock(), rng);
            }
            frames.push(converge(&mut network, 300));
        }
        println!("{nodes} clones: {frames:?}");
        assert!(frames.iter().all(Option::is_some));
    }
}

#[test]
fn with_no_slot_left_a_newcomer_says_so_and_the_others_carry_on() {
    let mut network = grown(
        Topology::star(8),
        Settings {
            slots: 8,
            ..observed(1)
        },
    );
    let slots = network.slots();
    let newcomers = [0, 1].map(|index| {
        let node = network.add_node(Address::new(100 + index));
        network.connect(node, 0, 1.0);
        network.boot(node).unwrap();
        node
    });

    // With a key it must send something to get proof of the clock, and no door is unused.
    network.run(by_features(0, 2 * SCAN)).unwrap();
    for _ in 0..200 {
        let frame = network.step().unwrap();
        assert_eq!(
            (frame.data_collisions, frame.data_receptions >= 14),
            (0, true)
        );
    }
    assert_eq!(network.slots()[..8], slots);
    for node in newcomers {
        assert_reported(&mut network, node, Event::NoFreeSlot);
    }

    network.switch_off(1);
    network.switch_off(2);
    // If both newcomers pick one slot, a dozing hub may notice only at a scan.
    assert!(
        converge(&mut network, by_features(100, 4 * SCAN)).is_some(),
        "freed slots are taken up"
    );
}

#[test]
fn a_crowd_that_starts_together_fills_the_frame_and_leaves_the_rest_waiting() {
    let cliques = seeds(8).map(|seed| (Topology::clique(12), seed));
    // With no slot unused there are no beacons and no doors, so a dozing hub may never learn of rivals.
    let stars = seeds(by_features(4, 0)).map(|seed| (Topology::star(9), seed));
    for (crowd, seed) in cliques.chain(stars) {
        let mut network = Network::new(
            crowd,
            Settings {
                slots: 8,
                ..observed(seed)
            },
        )
        .unwrap();
        network.run(400).unwrap();
        let slots = network.slots();
        for _ in 0..50 {
            let frame = network.step().unwrap();
            assert_eq!(
                (
                    frame.slot_changes,
                    frame.data_collisions,
                    frame.sole_holders
                ),
                (0, 0, 8),
                "seed {seed}: {slots:?}"
            );
        }
        let waiting = slots.iter().position(Option::is_none).unwrap();
        assert_reported(&mut network, waiting, Event::NoFreeSlot);
    }
}
