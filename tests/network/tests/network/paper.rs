//! The paper profile, which has none of the features.

use selfslot::Profile;
use selfslot_sim::network::Settings;
use selfslot_sim::topology::Topology;

use crate::any_state::recovers;
use crate::clock_faults::survives_the_wrap_of_network_time;
use crate::convergence::converges_by;
use crate::scene::{ideal, realistic};

#[test]
fn paper_on_a_grid_with_and_without_drift() {
    for settings in [ideal(0), realistic(0)] {
        let settings = Settings {
            profile: Profile::Paper,
            ..settings
        };
        converges_by(80.0, 250, |_| (Topology::grid(5, 5), settings));
    }
}

#[test]
fn paper_on_a_disk_graph() {
    let settings = Settings {
        profile: Profile::Paper,
        slots: 64,
        ..ideal(0)
    };
    converges_by(60.0, 110, |seed| (Topology::disk(100, seed), settings));
}

#[test]
fn the_paper_profile_recovers_from_any_state() {
    recovers(Profile::Paper, 140, 2_000);
}

#[test]
fn network_time_wraps_in_the_paper_profile_too() {
    survives_the_wrap_of_network_time(Profile::Paper, 17, 3);
}
