//! From random clocks to a schedule that holds: short forms of the runs in `docs/figures.md`.

use selfslot::Duration;
use selfslot_mock::Collisions;
use selfslot_sim::network::Settings;
use selfslot_sim::topology::Topology;

use crate::scene::{by_features, ideal, realistic, survey};

#[track_caller]
pub(crate) fn converges_by(limit: f64, frames: usize, scene: impl Fn(u64) -> (Topology, Settings)) {
    let summary = survey(6, frames, scene);
    // With a key, a clock must be proven at each hop.
    let limit = by_features(limit, 2.0 * limit);
    assert!(summary.mean_frame().unwrap() <= limit, "{summary:?}");
    assert_eq!((summary.slot_changes, summary.data_collisions), (0, 0));
    assert!(summary.data_receptions > 0);
}

fn grid() -> Topology {
    Topology::grid(10, 10)
}

#[test]
fn field_on_a_grid_under_both_collision_rules() {
    for collisions in [Collisions::AtReceiver, Collisions::Paper] {
        converges_by(16.0, 70, |_| {
            (
                grid(),
                Settings {
                    collisions,
                    ..ideal(0)
                },
            )
        });
    }
}

#[test]
fn field_on_a_disk_graph() {
    converges_by(14.0, 60, |seed| {
        (
            Topology::disk(100, seed),
            Settings {
                slots: 64,
                ..ideal(0)
            },
        )
    });
}

#[test]
fn field_with_loss_drift_and_jitter() {
    converges_by(19.0, 100, |seed| (grid().with_loss(0.1), realistic(seed)));

    let harsh = Settings {
        drift_ppm: 100,
        jitter: Duration::from_micros(100),
        ..ideal(0)
    };
    converges_by(24.0, 300, |_| (grid().with_loss(0.3), harsh));
}

#[test]
fn field_with_6_ms_slots() {
    let settings = Settings {
        slot_length: Duration::from_millis(6),
        guard: Some(Duration::from_micros(400)),
        jitter: Duration::from_micros(16),
        ..realistic(0)
    };
    converges_by(17.0, 70, |_| (grid(), settings));
}

#[test]
fn field_with_the_fewest_and_the_most_slots() {
    // With a key, a report and an echo must fit one packet.
    let most = by_features(255, 240);
    for (topology, slots) in [(Topology::line(2), 3), (Topology::star(40), most)] {
        converges_by(20.0, 70, |seed| {
            (
                topology.clone(),
                Settings {
                    slots,
                    ..realistic(seed)
                },
            )
        });
    }
}
