//! Nodes that join, reboot or leave a settled network.

use selfslot::{Address, Event, Instant};
use selfslot_sim::network::{Network, Settings};
use selfslot_sim::topology::Topology;

use crate::scene::{
    FRAME, Random, SLOT, assert_reported, assert_undisturbed, by_features, converge, observed,
    realistic, settled, total,
};

const NODES: usize = 25;

/// Boots `node` with its clock far ahead or behind, and returns the frames until it has the slot
/// that it keeps. Nobody else may move or step their clock.
fn frames_to_join(network: &mut Network, node: usize, random: &mut Random) -> f64 {
    let others = |network: &Network| -> Vec<_> {
        let state = |other| {
            (
                network.mac(other).counters().slots_lost,
                network.mac(other).counters().clock_jumps,
            )
        };
        (0..NODES)
            .filter(|&other| other != node)
            .map(state)
            .collect()
    };
    network.run_for(random.within(FRAME)).unwrap();
    let before = others(network);
    let clock = [Instant::ZERO, Instant::from_micros(1 << 40)][random.below(2)];
    network
        .hardware(node)
        .set_clock(clock + random.within(FRAME));
    network.boot(node).unwrap();

    let (mut slot, mut since) = (None, 0);
    for slots in 1..=40 * 16 {
        network.run_for(SLOT).unwrap();
        if network.mac(node).slot() != slot {
            (slot, since) = (network.mac(node).slot(), slots);
        }
    }
    assert_eq!(others(network), before);
    assert_undisturbed(network, 5);
    f64::from(since) / 16.0
}

fn assert_joins_soon(join: impl Fn(u64) -> f64) {
    let mean = (1..=32).map(join).sum::<f64>() / 32.0;
    println!("a slot after {mean:.1} frames on average");
    // With a key, it first needs proof of the clock.
    assert!(mean <= by_features(5.0, 8.0));
}

#[test]
fn a_rebooted_node_soon_has_a_slot_and_moves_nobody() {
    assert_joins_soon(|seed| {
        let mut random = Random::new(seed);
        let mut network = settled(Topology::grid(5, 5).with_loss(0.1), realistic(seed));
        frames_to_join(&mut network, random.below(NODES), &mut random)
    });
}

#[test]
fn a_new_node_soon_has_a_slot_and_moves_nobody() {
    assert_joins_soon(|seed| {
        let mut random = Random::new(seed);
        let mut network = settled(Topology::grid(5, 5).with_loss(0.1), realistic(seed));
        // The lowest address wins ties, and two adjacent nodes are no new two-hop pair.
        let node = network.add_node(Address::new(0));
        let left = 5 * random.below(5) + random.below(4);
        network.connect(node, left, 0.9);
        network.connect(node, left + 1, 0.9);
        frames_to_join(&mut network, node, &mut random)
    });
}

#[test]
fn a_node_that_bridges_two_holders_of_a_slot_moves_one_of_them() {
    for seed in 1..=8 {
        let mut network = settled(
            Topology::grid(5, 5),
            Settings {
                slots: 17,
                ..realistic(seed)
            },
        );
        let slots = network.slots();
        let mut pairs = (0..NODES).flat_map(|a| (0..a).map(move |b| (a, b)));
        let (a, b) = pairs.find(|&(a, b)| slots[a] == slots[b]).unwrap();
        let lost_before = total(&network, NODES, |counters| counters.slots_lost);

        let bridge = network.add_node(Address::new(99));
        network.connect(bridge, a, 1.0);
        network.connect(bridge, b, 1.0);
        network.boot(bridge).unwrap();

        assert!(converge(&mut network, 60).is_some(), "seed {seed}");
        // Probes that wait for a door come so seldom that the slot may be declared jammed first.
        let moves = total(&network, NODES, |counters| counters.slots_lost) - lost_before;
        assert!((1..=by_features(1, 2)).contains(&moves), "seed {seed}");
    }
}

#[test]
fn a_node_that_leaves_is_forgotten_and_moves_nobody() {
    let mut network = settled(Topology::grid(3, 3), observed(1));
    network.switch_off(4);
    assert_undisturbed(&mut network, 40);
    assert_reported(&mut network, 1, Event::NeighbourLost(Address::new(5)));
}
