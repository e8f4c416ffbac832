//! A [`Radio`](selfslot_radio::Radio) for the Texas Instruments CC2520, on `embedded-hal` 1.0.
//!
//! # Wiring
//!
//! | Chip | Host |
//! |---|---|
//! | SCLK, SI, SO, CSn | An `SpiDevice` in mode 0, at up to [`MAX_SPI_HZ`] |
//! | RESETn | An output |
//! | VREG_EN | High: tied, or driven by the board before [`Cc2520::new`] |
//! | GPIO2 ("FIFOP") or GPIO4 ("SFD") | The [`EdgeSource`], and the host's wake-up. Not needed with [`Polled`] |
//!
//! The driver gives GPIO2 and GPIO4 the same signal in place of their usual ones. It rises at the
//! end of each received frame, and `receive` releases it. The driver turns the clock output off, so
//! the host needs a clock of its own.
//!
//! The driver has run on a register-level model of the chip, and not yet on silicon.

#![no_std]
#![forbid(unsafe_code)]
#![warn(
    clippy::expect_used,
    clippy::float_arithmetic,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]

mod bus;
mod config;
mod control;
mod driver;
mod fifo;
mod radio;
mod registers;

pub use config::{Config, CrystalTrim, TxPower};
pub use driver::{Cc2520, MAX_SPI_HZ};
pub use selfslot_radio::spi::{Channel, EdgeSource, Error, Host, Polled};
