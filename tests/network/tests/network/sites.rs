//! Measured and modelled sites, in the kind medium and the harsh one.

use std::path::Path;

use selfslot::Address;
use selfslot_mock::{Collisions, LossModel};
use selfslot_sim::judge::Summary;
use selfslot_sim::network::{Network, Settings};
use selfslot_sim::topology::{FileOptions, Topology};

use crate::scene::{
    Delivery, Random, by_features, harsh, realistic, seeds, slot_changes, survey, test_data,
};

/// In percent. A sleeping node's beacons hit data at receivers that it does not hear.
const MOST_COLLISIONS: f64 = if crate::HAS_FEATURES { 0.5 } else { 0.05 };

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

pub(crate) fn channel_of(trace: &Path, channel: u8) -> Topology {
    let options = FileOptions {
        channel: Some(channel),
        ..FileOptions::default()
    };
    Topology::read_with(trace, options).unwrap()
}

fn measured(name: &str) -> Topology {
    Topology::read(&test_data(&format!("{name}-ch26.csv"))).unwrap()
}

fn with_safe_slot_count(site: Topology, settings: Settings) -> (Topology, Settings) {
    let slots = site.degree_bounds().safe_slot_count();
    (site, Settings { slots, ..settings })
}

/// Demands convergence by frame `limit` and at most three slot changes a run, both on average.
/// Returns the percentage of receptions that collided.
#[track_caller]
fn assert_fit_for_the_field(name: &str, limit: f64, summary: Summary) -> f64 {
    let changes = summary.slot_changes as f64 / summary.runs as f64;
    let collisions = 100.0 * summary.data_collisions as f64 / summary.data_receptions as f64;
    let frame = summary.mean_frame().unwrap();
    println!(
        "{name}: converged by frame {frame:.1}, {changes:.2} slot changes a run, {collisions:.4} % collisions"
    );
    // With a key, a clock must be proven at each hop.
    assert!(
        frame <= by_features(limit, 2.0 * limit) && changes <= 3.0,
        "{name}"
    );
    collisions
}

#[test]
#[ignore = "needs SELFSLOT_TEST_DATA"]
fn measured_links_in_grenoble() {
    let site = measured("grenoble");
    let summary = survey(8, 1_000, |seed| {
        (
            site.clone(),
            Settings {
                slots: 64,
                ..realistic(seed)
            },
        )
    });
    assert!(assert_fit_for_the_field("grenoble", 20.0, summary) < MOST_COLLISIONS);
}

#[test]
#[ignore = "needs SELFSLOT_TEST_DATA"]
fn measured_sites_with_bit_errors_and_capture() {
    for name in ["soda", "tutornet", "grenoble"] {
        let site = measured(name);
        let summary = survey(4, 1_000, |seed| {
            with_safe_slot_count(site.clone(), harsh(seed))
        });
        assert_fit_for_the_field(name, 25.0, summary);
    }
}

#[test]
#[ignore = "needs SELFSLOT_TEST_DATA"]
fn both_channels_of_a_published_trace() {
    for channel in [25, 26] {
        let site = channel_of(&test_data("grenoble-ch25-26.k7.gz"), channel);
        let summary = survey(8, 300, |seed| {
            (
                site.clone(),
                Settings {
                    slots: 64,
                    ..realistic(seed)
                },
            )
        });
        assert_fit_for_the_field(&format!("channel {channel}"), 30.0, summary);
    }
}

#[test]
fn modelled_sites_with_weak_and_one_way_links() {
    let summary = survey(12, by_features(800, 400), |seed| {
        with_safe_slot_count(site(seed), realistic(seed))
    });
    assert!(assert_fit_for_the_field("modelled", 25.0, summary) < MOST_COLLISIONS);
}

#[test]
fn modelled_sites_with_bit_errors_and_capture() {
    let summary = survey(6, 500, |seed| with_safe_slot_count(site(seed), harsh(seed)));
    assert_fit_for_the_field("modelled", 25.0, summary);
}

#[test]
fn capture_hides_no_conflict_on_a_disk_graph() {
    let summary = survey(6, 100, |seed| {
        (
            Topology::disk(100, seed),
            Settings {
                slots: 64,
                collisions: Collisions::Capture,
                ..realistic(seed)
            },
        )
    });
    assert_fit_for_the_field("disk", 16.0, summary);
}

#[test]
fn a_grid_with_faint_diagonals_settles_and_stays_so() {
    let mut grid = Topology::grid(5, 5);
    for corner in (0..20).filter(|node| node % 5 < 4) {
        for (a, b) in [(corner, corner + 6), (corner + 1, corner + 5)] {
            grid.set_link(a, b, 0.02);
            grid.set_link(b, a, 0.02);
        }
    }
    for collisions in [Collisions::AtReceiver, Collisions::Capture] {
        let (mut early, mut late, mut runs) = (0, 0, 0);
        for seed in seeds(4) {
            let settings = Settings {
                slots: 33,
                loss_model: LossModel::Bits,
                collisions,
                ..realistic(seed)
            };
            let mut network = Network::new(grid.clone(), settings).unwrap();
            network.run(30).unwrap();
            early += slot_changes(&mut network, 170);
            late += slot_changes(&mut network, by_features(1_000, 300));
            runs += 1;
        }
        println!("{collisions:?}: {early} changes to frame 200 and {late} after, in {runs} runs");
        assert!(late == 0);
    }
}

/// Demands that no link that is good both ways stays dead, with four slots more than nodes.
fn assert_few_slots_suffice(site: Topology, seed: u64) {
    let nodes = site.sites().len();
    let settings = Settings {
        slots: nodes as u16 + 4,
        ..realistic(seed)
    };
    let mut network = Network::new(site.clone(), settings).unwrap();
    network.run(250).unwrap();
    let mut delivery = Delivery::default();
    for _ in 0..50 {
        delivery.step(&mut network, |from, to| {
            site.is_good(from, to) && site.is_good(to, from)
        });
    }
    assert_eq!(delivery.dead_links(), [], "seed {seed}");
}

#[test]
fn with_few_slots_no_good_link_of_a_modelled_site_stays_dead() {
    seeds(3).for_each(|seed| assert_few_slots_suffice(site(seed), seed));
}

#[test]
#[ignore = "needs SELFSLOT_TEST_DATA"]
fn with_few_slots_no_good_link_of_a_measured_site_stays_dead() {
    for name in ["soda", "tutornet"] {
        seeds(3).for_each(|seed| assert_few_slots_suffice(measured(name), seed));
    }
}
