//! A [`Radio`](selfslot_radio::Radio) for the Microchip AT86RF233, on `embedded-hal` 1.0.
//!
//! ```
//! use selfslot::{Address, Duration, Mac, RandCore};
//! use selfslot_at86rf233::{At86rf233, Channel, Config, Host, Pins, Polled};
//! # use rand_core::SeedableRng;
//! # use rand_xoshiro::Xoshiro128StarStar;
//! # let node = selfslot_mock::Medium::new(1).add_node(Default::default());
//! # let chip = selfslot_chip_models::At86rf233::new(&node);
//! # let (spi, clock, delay) = (chip.host().spi(), chip.host().clock(), chip.host().delay());
//! # let (reset, slp_tr) = (chip.reset_pin(), chip.slp_tr_pin());
//!
//! // A board with a timer capture gives its own `EdgeSource` in place of `Polled`.
//! let edges = Polled::every(Duration::from_micros(100));
//! let host = Host::new(&clock, delay, edges, 4_000_000);
//! let settings = Config::new().with_channel(Channel::new(26).unwrap());
//! let mut radio = At86rf233::new(spi, Pins { reset, slp_tr }, host, settings)?;
//!
//! let mut seed = [0; 16];
//! radio.fill_random(&mut seed)?;
//! let rng = RandCore(Xoshiro128StarStar::from_seed(seed));
//!
//! let config = selfslot::Config::builder(Address::new(1)).build()?;
//! let mut mac = Mac::new(config, radio, &clock, rng)?;
//! while mac.slot().is_none() {
//!     mac.poll();
//! #   node.medium().advance(Duration::from_micros(80));
//! #   assert!(node.now().as_micros() < 10_000_000);
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Wiring
//!
//! | Chip | Host |
//! |---|---|
//! | SCLK, MOSI, MISO, /SEL | An `SpiDevice` in mode 0, at up to [`MAX_SPI_HZ`] |
//! | /RST, SLP_TR | Outputs: [`Pins`] |
//! | IRQ | The [`EdgeSource`], and the host's wake-up. Not needed with [`Polled`] |
//!
//! IRQ rises at the end of each frame, sent or received. `receive`, `finish_transmit` and
//! `may_be_receiving` release it. The driver turns the CLKM output off, so the host needs a clock
//! of its own.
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
mod power;
mod radio;
mod registers;

pub use config::{Config, CrystalTrim, TxPower};
pub use driver::{At86rf233, MAX_SPI_HZ, Pins};
pub use selfslot_radio::spi::{Channel, EdgeSource, Error, Host, Polled};
