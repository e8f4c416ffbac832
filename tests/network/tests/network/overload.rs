//! More nodes than the table or the frame holds.

use selfslot::{Address, DegreeBounds, Event};
use selfslot_sim::network::{Network, Settings};
use selfslot_sim::topology::Topology;

use crate::scene::{assert_reported, assert_undisturbed, converge, observed, settled};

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
fn with_no_slot_left_a_newcomer_says_so_and_the_others_carry_on() {
    let mut network = settled(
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
    assert!(
        converge(&mut network, 100).is_some(),
        "freed slots are taken up"
    );
}

#[test]
fn a_crowd_that_starts_together_fills_the_frame_and_leaves_the_rest_waiting() {
    for seed in 1..=8 {
        let mut network = Network::new(
            Topology::clique(12),
            Settings {
                slots: 8,
                ..observed(seed)
            },
        )
        .unwrap();
        network.run(400).unwrap();
        let slots = network.slots();
        for _ in 0..100 {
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
