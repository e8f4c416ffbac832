//! Checks a radio backend against the contracts of the `selfslot` MAC.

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

pub use check::{Check, Failure, Outcome, TooSlow};
pub use fixture::{Ability, Fixture, OnAir, Unsupported};
pub use report::{Report, run};
