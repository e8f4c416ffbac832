//! Register-level models of the [`At86rf233`], the [`Cc2520`] and the [`Nrf52840`], on the
//! `selfslot-mock` medium.
//!
//! ```
//! use embedded_hal::{delay::DelayNs, spi::SpiDevice};
//! use selfslot_chip_models::At86rf233;
//! use selfslot_mock::{Medium, NodeSettings};
//!
//! let medium = Medium::new(1);
//! let chip = At86rf233::new(&medium.add_node(NodeSettings::new()));
//! let (mut spi, mut delay) = (chip.host().spi(), chip.host().delay());
//!
//! delay.delay_ms(1); // The crystal starts.
//! let mut read_part_number = [0x9c, 0];
//! spi.transfer_in_place(&mut read_part_number)?;
//! assert_eq!(read_part_number[1], 0x0b);
//! # Ok::<(), selfslot_chip_models::BusError>(())
//! ```
//!
//! An SPI chip has its pins and its faults; its [`Host`] has the bus, the delay and the clock. All
//! are handles, and any of them keeps the chip alive. The nRF52840 is its own host.
//!
//! # Forbidden accesses
//!
//! An access that the chip forbids, or that uses a feature which is not modelled, panics with a
//! [`Violation`]. [`Host::collect_violations`] collects them instead. After a fault of which a
//! driver cannot know, such as a silent reset, none is reported until it has reset the chip.
//!
//! # Time
//!
//! Every transfer, pin access, delay and clock reading takes virtual time, so a driver's bounded
//! wait ends. While a `Network` polls a node, that time is the node's alone. Otherwise the whole
//! medium advances.
//!
//! To run a model in real time, call `Medium::advance_to` with the wall clock before each access,
//! and sleep no longer than until `Medium::next_event`: no pin changes by itself before then.

#![forbid(unsafe_code)]

mod at86rf233;
mod cc2520;
mod host;
mod incoming;
mod nrf52840;
mod package;
mod pins;
mod power;
mod spi;
mod timers;

pub use at86rf233::At86rf233;
pub use cc2520::Cc2520;
pub use host::{Delay, Host};
pub use nrf52840::Nrf52840;
pub use package::Violation;
pub use pins::{Edge, Input, Output, Slope};
pub use power::Activity;
pub use spi::{BusError, BusFault, Spi};
