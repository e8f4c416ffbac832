//! Networks of real MACs in virtual time, under the simulator's judge.
//!
//! The ignored tests read measured data from the folder that `SELFSLOT_TEST_DATA` names.

mod any_state;
mod clock_faults;
mod convergence;
mod joining;
mod lower_bound;
mod node_faults;
mod overload;
mod scene;
mod strangers;
mod weak_links;
