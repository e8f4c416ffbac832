//! Networks of real MACs in virtual time, under the simulator's judge.
//!
//! The ignored tests read measured data from the folder that `SELFSLOT_TEST_DATA` names.
//! `SELFSLOT_TEST_SEEDS=10` runs most scenarios with ten times as many seeds.

mod any_state;
mod application;
mod bad_nodes;
mod busy_hosts;
mod clock_faults;
mod convergence;
mod joining;
mod lower_bound;
mod motion;
mod node_faults;
mod noise;
mod overload;
mod paper;
mod quirks;
mod scene;
mod sites;
mod strangers;
mod weak_links;

/// `../featured.rs` runs the same scenarios with a key, acknowledgements and sleep.
const HAS_FEATURES: bool = false;
