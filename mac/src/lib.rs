//! A collision-free timeslot for every IEEE 802.15.4 node of a multi-hop network, with no
//! coordinator, no shared time source and no collision detection.
//!
//! Give a [`Mac`] a [`Radio`], a [`Clock`] and an [`Rng`], and [`poll`](Mac::poll) it when it asks.
//! Here two of them meet on the simulated medium of `selfslot-mock`:
//!
//! ```
//! use selfslot::{Address, Config, Destination, Duration, Mac};
//! use selfslot_mock::{Link, Medium, Network, NodeSettings};
//!
//! let medium = Medium::new(1);
//! let [a, b] = [(); 2].map(|()| medium.add_node(NodeSettings::new()));
//! medium.connect(a.id(), b.id(), Link::PERFECT);
//!
//! let mut network = Network::new(&medium, Mac::poll);
//! for (address, node) in [(1, &a), (2, &b)] {
//!     let config = Config::builder(Address::new(address)).build()?;
//!     network.insert(node.id(), Mac::new(config, node.radio(), node.clock(), node.rng())?);
//! }
//! network.run_for(Duration::from_secs(10))?;
//! assert_ne!(network[a.id()].slot(), network[b.id()].slot());
//!
//! network[a.id()].send(Destination::Broadcast, b"hello")?;
//! network.run_for(Duration::from_secs(1))?;
//! assert_eq!(network[b.id()].receive().unwrap().payload(), b"hello");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Time is cut into *frames* of a fixed number of *slots*. Each node takes a slot that nobody
//! within two hops has, and sends one payload in it in every frame. The rules are Algorithm 1 of
//! [Petig, Schiller and Tsigas](https://arxiv.org/abs/1308.6475), which recovers from any state;
//! see [`Profile`]. Packets are not forwarded.
//!
//! | To | See |
//! |---|---|
//! | choose the settings | [`Config`], [`DegreeBounds`] |
//! | poll from an interrupt or a task | [`Shared`] |
//! | learn of changes and faults | [`Event`], [`Counters`] |
//! | make a clock of a hardware timer | [`WrappingClock`] |
//! | use a `rand_core` generator | [`RandCore`] |
//!
//! | Feature | Adds |
//! |---|---|
//! | `security` | Authenticated, encrypted frames: `ConfigBuilder::secured`, `Mac::secured` |
//! | `acks` | Acknowledged unicast: `ConfigBuilder::acknowledged`, `Mac::send_tracked` |
//! | `sleep` | A radio that sleeps between packets: `ConfigBuilder::sleeping` |
//! | `async` | A runner and futures on [`Shared`], for any executor |
//! | `defmt` | `defmt::Format` on events, errors and other values |
//! | `ieee802154` | Conversions to and from that crate's `ShortAddress` and `PanId` |
//! | `corruption` | `Mac::corrupt`, for testing recovery |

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
mod calls;
mod config;
#[cfg(feature = "corruption")]
mod corruption;
mod delivery;
mod event;
#[cfg(feature = "ieee802154")]
mod ieee;
mod journal;
mod mac;
mod message;
mod poll;
mod room;
mod security;
mod shared;
mod sleep;
mod slot;
mod slot_clock;
mod slot_plan;
mod snapshot;
mod wire;

pub use address::{Address, Destination, PanId};
pub use config::{Config, ConfigBuilder, ConfigError, DegreeBounds, Profile};
#[cfg(feature = "acks")]
pub use delivery::{Outcome, Ticket};
pub use event::{Event, LossCause, Setting};
pub use mac::Mac;
pub use message::{Message, SendError};
#[cfg(feature = "security")]
pub use security::{Key, Security};
pub use selfslot_radio::{
    Aes, Clock, CryptoFault, Duration, Entropy, HardwareCounter, Instant, Lqi, MAX_FRAME_LEN,
    MIN_FRAME_LEN, Radio, RandCore, Reception, Rng, Rssi, SendOutcome, Timing, WrappingClock, nb,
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
