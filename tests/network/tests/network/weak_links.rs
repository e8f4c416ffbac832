//! Links that work one way, or hardly at all.

use selfslot::Address;
use selfslot_sim::network::{Network, Settings};
use selfslot_sim::topology::Topology;

use crate::scene::{
    Random, assert_undisturbed, by_features, grown, ideal, realistic, settled, survey, without_key,
};

#[test]
fn a_grid_with_a_tenth_of_its_links_one_way() {
    let grid = |seed| {
        let (mut random, mut grid) = (Random::new(seed), Topology::grid(10, 10));
        let links: Vec<_> = grid.links().filter(|link| link.from < link.to).collect();
        for link in links {
            match random.below(20) {
                0 => grid.set_link(link.from, link.to, 0.0),
                1 => grid.set_link(link.to, link.from, 0.0),
                _ => {}
            }
        }
        grid
    };
    let summary = survey(16, 150, |seed| {
        (
            grid(seed),
            Settings {
                slots: 17,
                ..realistic(seed)
            },
        )
    });
    // With sleep, a conflict across a one-way link may show only at a scan.
    let (frame, changes) = by_features((16.0, 0), (32.0, summary.runs));
    assert!(
        summary.mean_frame().unwrap() <= frame && summary.slot_changes <= changes,
        "{summary:?}"
    );
    // Not zero: two nodes that reach a third and hear nothing back cannot be told of each other.
    // Nor can a node tell where its beacons collide.
    assert!(
        summary.data_collisions * by_features(1_000, 100) < summary.data_receptions,
        "{summary:?}"
    );
}

/// Two ends of a line that have settled in one slot, each alone, and the middle still off. They
/// have no key, with which a deaf node's clock could not be adopted.
fn ends_in_one_slot(settings: Settings) -> Network {
    let mut network = Network::new(Topology::line(3), without_key(settings)).unwrap();
    network.switch_off(1);
    network.run(4).unwrap();
    while network.slots()[0] != network.slots()[2] {
        network.boot(2).unwrap();
        network.run(4).unwrap();
    }
    network.run(20).unwrap();
    network
}

#[test]
fn when_the_loser_cannot_hear_the_verdict_the_winner_moves() {
    for seed in 1..=8 {
        let mut network = ends_in_one_slot(realistic(seed));
        // The deaf end has the higher address, and the clock that the others will adopt.
        network.set_link(1, 2, 0.0);
        network
            .hardware(2)
            .set_clock(selfslot::Instant::from_micros(1 << 40));
        let slot = network.slots()[2];
        network.boot(1).unwrap();
        network.run(100).unwrap();

        assert!(
            network.slots()[0] != slot && network.slots()[2] == slot,
            "seed {seed}"
        );
    }
}

#[test]
fn when_neither_rival_hears_the_verdict_a_third_node_passes_it_on() {
    // With 64 slots, routine control packets are further apart than a neighbour's timeout.
    for (seed, slots) in (1..=8).zip([16, 64].into_iter().cycle()) {
        let mut network = ends_in_one_slot(Settings {
            slots,
            // The deaf end would drift out of its rival's way.
            ..ideal(seed)
        });
        let relay = network.add_node(Address::new(9));
        network.set_link(1, 0, 0.0);
        network.set_link(1, 2, 0.0);
        network.connect(relay, 0, 1.0);
        network.connect(relay, 1, 1.0);
        network
            .hardware(2)
            .set_clock(selfslot::Instant::from_micros(1 << 40));
        network.boot(1).unwrap();
        network.boot(relay).unwrap();
        network.run(16 * usize::from(slots)).unwrap();

        assert_ne!(network.slots()[0], network.slots()[2], "seed {seed}");
    }
}

#[test]
fn probes_toward_a_neighbour_that_never_hears_thin_out_to_the_routine_rate() {
    // Beacons would hide the count.
    let mut network = settled(
        Topology::line(2),
        Settings {
            sleep: false,
            ..realistic(1)
        },
    );
    network.set_link(0, 1, 0.0);
    network
        .hardware(1)
        .set_clock(selfslot::Instant::from_micros(1 << 40));
    network.run(60).unwrap();

    let sent = network.mac(0).counters().control_sent;
    network.run(320).unwrap();
    assert!((15..=320 / 16).contains(&(network.mac(0).counters().control_sent - sent)));
}

#[test]
fn a_frame_with_no_unused_slot_stays_free_of_collisions() {
    for topology in [Topology::clique(8), Topology::star(8)] {
        let mut network = grown(
            topology,
            Settings {
                slots: 8,
                ..realistic(1)
            },
        );
        assert_undisturbed(&mut network, 500);
    }
}
