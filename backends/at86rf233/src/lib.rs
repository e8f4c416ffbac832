//! A [`Radio`](selfslot_radio::Radio) for the Microchip AT86RF233, on `embedded-hal` 1.0.
//!
//! # Wiring
//!
//! | Chip | Host |
//! |---|---|
//! | SCLK, MOSI, MISO, /SEL | An `SpiDevice` in mode 0, at up to [`MAX_SPI_HZ`] |
//! | /RST, SLP_TR | Outputs: [`Pins`] |
//! | IRQ | The [`EdgeSource`], and the host's wake-up. Not needed with [`Polled`] |
//!
//! IRQ rises at the end of each frame, sent or received. `receive` and `finish_transmit` release
//! it. The driver turns the CLKM output off, so the host needs a clock of its own.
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
mod frame;
mod radio;
mod registers;

pub use config::{Config, CrystalTrim, TxPower};
pub use driver::{At86rf233, MAX_SPI_HZ, Pins};
pub use selfslot_radio::spi::{Channel, EdgeSource, Error, Host, Polled};
