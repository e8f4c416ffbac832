//! A collision-free timeslot for every IEEE 802.15.4 node of a multi-hop network.

#![cfg_attr(not(test), no_std)]
#![forbid(unsafe_code)]
#![warn(
    clippy::expect_used,
    clippy::float_arithmetic,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]

mod address;
mod algorithm;
mod buffer;
mod config;
#[cfg(feature = "corruption")]
mod corruption;
mod event;
mod journal;
mod mac;
mod message;
mod poll;
mod shared;
mod slot;
mod slot_clock;
mod slot_plan;
mod snapshot;
mod wire;

pub use address::{Address, Destination, PanId};
pub use config::{Config, ConfigBuilder, ConfigError, DegreeBounds, Profile};
pub use event::{Event, LossCause, Setting};
pub use mac::Mac;
pub use message::{Message, SendError};
pub use selfslot_radio::{
    Clock, Counter, Duration, Instant, Lqi, MAX_FRAME_LEN, MIN_FRAME_LEN, Radio, RandCore,
    Reception, Rng, Rssi, SendOutcome, Timing, WrappingClock, nb,
};
pub use shared::Shared;
pub use slot::Slot;
pub use slot_clock::NetworkTime;
pub use snapshot::{Counters, Neighbour, Status};

/// Property tests draw the same cases on every run.
#[cfg(test)]
fn seeded_cases() -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        cases: 2_000,
        ..Default::default()
    }
}
