//! Checks a radio backend against the contracts of the `selfslot` MAC: [`Radio`], [`Clock`] and
//! [`Rng`].
//!
//! Implement [`Fixture`] for two radios that hear each other. These are from `selfslot-mock`:
//!
//! ```
//! use selfslot::{Clock, Duration, Radio, Rng};
//! use selfslot_conformance::Fixture;
//! use selfslot_mock::{Link, Medium, MockRadio, MockRng, Node, NodeSettings};
//!
//! struct Bench {
//!     medium: Medium,
//!     nodes: [Node; 2],
//!     radios: [MockRadio; 2],
//!     rngs: [MockRng; 2],
//! }
//!
//! impl Bench {
//!     fn new() -> Self {
//!         let medium = Medium::new(1);
//!         let nodes = [(); 2].map(|()| medium.add_node(NodeSettings::new()));
//!         medium.connect(nodes[0].id(), nodes[1].id(), Link::PERFECT);
//!         let radios = nodes.each_ref().map(Node::radio);
//!         let rngs = nodes.each_ref().map(Node::rng);
//!         Self { medium, nodes, radios, rngs }
//!     }
//! }
//!
//! impl Fixture for Bench {
//!     const REAL_TIME: bool = false;
//!
//!     fn radio(&mut self, node: usize) -> impl Radio { &mut self.radios[node] }
//!     fn clock(&self, node: usize) -> impl Clock { self.nodes[node].clock() }
//!     fn rng(&mut self, node: usize) -> impl Rng { &mut self.rngs[node] }
//!     fn wait(&mut self, span: Duration) { self.medium.advance(span) }
//! }
//!
//! // Under `cargo test`: one test for each check.
//! selfslot_conformance::tests!(Bench::new());
//!
//! // Anywhere else, with or without `std`: all checks, and a report.
//! let report = selfslot_conformance::run(&mut Bench::new());
//! println!("{report}");
//! assert!(report.is_success());
//! ```
//!
//! A failure names the clause, what was expected and what was seen:
//!
//! ```text
//! load_is_as_quick_as_declared ... FAILED
//!     clause:   Timing::load: the longest that Radio::load takes
//!     case:     node 0 was listening
//!     expected: load to take at most the declared 270 µs
//!     seen:     300 µs for 125 bytes
//! ```
//!
//! Mend the first failure first: later checks build on earlier ones. A check that needs an
//! [`Ability`] which the fixture lacks is [skipped](Outcome::Skipped), never passed. Above all, add
//! [`Fixture::take_interrupt`]: a radio that does not wake its host passes every other check, and
//! loses most frames in a network.
//!
//! # In real time
//!
//! [`tests!`] works on real boards too, as its tests take turns. Without `std`, call [`run`] and
//! print the report, or loop over [`Check::all`] to save its memory.
//!
//! A real host is sometimes late. An experiment that the suite was too late to set up is tried up
//! to 32 times, and is then [inconclusive](Outcome::Inconclusive). One that missed a frame or an
//! instant while the host may have stalled is tried up to 8 times, and then fails. Wrong bytes, and
//! frames that should not exist, fail at once.
//!
//! From outside, a slow call looks like a stall, so a radio that is only now and then too slow can
//! pass in real time; [`Report::repeats`] shows how often the suite tried again. Foreign traffic
//! and interference fail checks, so choose a quiet channel.
//!
//! # What the suite cannot tell
//!
//! - A call that never returns hangs the suite, and a panic ends it. A call that takes over a
//!   second fails it.
//! - In real time, a defect that loses one frame in hundreds looks like a stall, and the suite
//!   does not wait for a 32-bit counter to wrap.
//! - RSSI need only lie between −127 and +10 dBm. LQI, transmit power and sleep current are not
//!   checked.
//! - A clock may be up to 200 ppm from the fixture's time and from the other clocks.
//! - If a frame with a bad FCS is still unread when a good one arrives, the good one may be lost,
//!   and its timestamp is not checked: the contract promises none.
//! - `wake` may take up to a turnaround of the host's time, as work on a bus looks like waiting.
//!
//! [`Radio`]: selfslot::Radio
//! [`Clock`]: selfslot::Clock
//! [`Rng`]: selfslot::Rng

#![no_std]
#![forbid(unsafe_code)]
#![warn(
    clippy::expect_used,
    clippy::float_arithmetic,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]
#![expect(
    clippy::result_large_err,
    reason = "a finding holds its text, as there is no allocator"
)]

mod catalogue;
mod check;
mod checks;
mod detour;
mod exchange;
mod fixture;
mod frame;
mod macros;
mod node;
mod port;
mod report;
mod rig;
mod span;
mod state;
mod stop;
mod text;
mod waking;

pub use check::{Check, Failure, Outcome, TooSlow};
pub use fixture::{Ability, Fixture, OnAir, Unsupported};
pub use report::{Report, run};
