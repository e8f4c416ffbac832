//! Links that work one way, or hardly at all.

use selfslot::Address;
use selfslot_sim::judge::Summary;
use selfslot_sim::network::{Network, Settings};
use selfslot_sim::topology::Topology;

use crate::scene::{Random, assert_undisturbed, realistic, settled, survey, test_data};

/// Fifty nodes on a floor, with log-distance path loss. Each pair has its own shadowing, and each
/// node its own power and sensitivity, so many links are weak or one-way.
fn site(seed: u64) -> Topology {
    const NODES: usize = 50;
    let mut random = Random::new(seed);
    let mut topology = Topology::default();
    let nodes: Vec<_> = (0..NODES as u16)
        .map(|node| {
            topology.add_node(Address::new(node + 1), None);
            let place = [random.unit() * 6.0, random.unit() * 3.5];
            (place, 1.5 * random.normal(), 1.5 * random.normal())
        })
        .collect();
    for a in 0..NODES {
        for b in 0..a {
            let ([ax, ay], [bx, by]) = (nodes[a].0, nodes[b].0);
            let margin_db = -35.0 * (ax - bx).hypot(ay - by).log10() + 4.0 * random.normal();
            for (from, to) in [(a, b), (b, a)] {
                let ratio = 1.0 / (1.0 + (-(margin_db + nodes[from].1 + nodes[to].2) * 1.5).exp());
                topology.set_link(from, to, if ratio < 0.001 { 0.0 } else { ratio });
            }
        }
    }
    topology
}

#[track_caller]
fn assert_fit_for_the_field(summary: Summary) {
    let changes = summary.slot_changes as f64 / summary.runs as f64;
    let collisions = 100.0 * summary.data_collisions as f64 / summary.data_receptions as f64;
    let frame = summary.mean_frame().unwrap();
    println!(
        "converged by frame {frame:.1}, {changes:.2} slot changes a run, {collisions:.4} % collisions"
    );
    assert!(frame <= 20.0 && changes <= 3.0 && collisions < 0.05);
}

#[test]
#[ignore = "needs SELFSLOT_TEST_DATA"]
fn measured_links_in_grenoble() {
    let topology = Topology::read(&test_data("grenoble-ch26.csv")).unwrap();
    assert_fit_for_the_field(survey(16, 3_000, |seed| {
        (
            topology.clone(),
            Settings {
                slots: 64,
                ..realistic(seed)
            },
        )
    }));
}

#[test]
fn modelled_sites_with_weak_and_one_way_links() {
    assert_fit_for_the_field(survey(12, 800, |seed| {
        let site = site(seed);
        let slots = site.degree_bounds().safe_slot_count();
        (
            site,
            Settings {
                slots,
                ..realistic(seed)
            },
        )
    }));
}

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
    let summary = survey(16, 400, |seed| {
        (
            grid(seed),
            Settings {
                slots: 17,
                ..realistic(seed)
            },
        )
    });
    assert!(
        summary.mean_frame().unwrap() <= 16.0 && summary.slot_changes == 0,
        "{summary:?}"
    );
    // Not zero: two nodes that reach a third and hear nothing back cannot be told of each other.
    assert!(
        summary.data_collisions * 1_000 < summary.data_receptions,
        "{summary:?}"
    );
}

/// Two ends of a line that have settled in one slot, each alone, and the middle still off.
fn ends_in_one_slot(seed: u64) -> Network {
    let mut network = Network::new(Topology::line(3), realistic(seed)).unwrap();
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
        let mut network = ends_in_one_slot(seed);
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
    for seed in 1..=8 {
        let mut network = ends_in_one_slot(seed);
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
        network.run(300).unwrap();

        assert_ne!(network.slots()[0], network.slots()[2], "seed {seed}");
    }
}

#[test]
fn probes_toward_a_neighbour_that_never_hears_thin_out_to_the_routine_rate() {
    let mut network = settled(Topology::line(2), realistic(1));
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
        let mut network = settled(
            topology,
            Settings {
                slots: 8,
                ..realistic(1)
            },
        );
        assert_undisturbed(&mut network, 500);
    }
}
