//! Runs the [`selfslot`] MAC on Linux, on a thread of its own, with blocking send and receive.
//!
//! ```
//! use selfslot_linux::selfslot::{Address, Config, Destination};
//! use selfslot_linux::{Air, Node};
//!
//! # let temporary = tempfile::tempdir()?;
//! # let folder = temporary.path();
//! let start = |address| {
//!     let config = Config::builder(Address::new(address)).build()?;
//!     // On a Raspberry Pi: `Hat::new(Chip::At86rf233).open()?`.
//!     Node::start(config, Air::new(folder).open()?)
//! };
//! let (one, two) = (start(1)?, start(2)?);
//!
//! // A broadcast is not acknowledged, so say it until it is heard.
//! let message = loop {
//!     one.send(Destination::Broadcast, b"hello")?;
//!     if let Some(message) = two.receive_timeout(one.config().frame_length().into())? {
//!         break message;
//!     }
//! };
//! assert_eq!(message.payload(), b"hello");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | run a MAC | [`Node`] |
//! | use a key, or learn whether a payload arrived | [`Node::start_secured`], [`Node::send_tracked`] |
//! | open, or examine, an AT86RF233 or CC2520 on spidev (Linux only) | `Hat` |
//! | form a network of processes with no hardware (any Unix) | [`Air`] |
//! | run another radio in a [`Node`] | [`HostRadio`] |
//! | write your own loop | [`HostRadio::choose_clock`], [`SeededRng`], [`request_real_time`] |
//!
//! The drivers have been verified on models of the chips, and not yet on silicon.

#![cfg(unix)]
#![forbid(unsafe_code)]

mod air;
mod clock;
mod error;
#[cfg(target_os = "linux")]
mod hat;
mod node;
mod priority;
mod radio;
mod rng;

pub use air::{Air, VirtualRadio};
pub use clock::{HostClock, MonotonicClock};
pub use error::{Error, Problem, Subject};
#[cfg(target_os = "linux")]
pub use hat::{Chip, Finding, Hat, HatError, HatRadio};
pub use node::{Node, Snapshot};
pub use priority::{lock_memory, request_real_time};
pub use radio::HostRadio;
pub use rng::SeededRng;
pub use selfslot;
pub use selfslot_radio::spi::Channel;
