//! A [`Radio`](selfslot_radio::Radio) for the Texas Instruments CC2520, on `embedded-hal` 1.0.
//!
//! ```
//! use selfslot::{Address, Duration, Mac, RandCore};
//! use selfslot_cc2520::{Cc2520, Channel, Config, Host, Polled};
//! # use rand_core::SeedableRng;
//! # use rand_xoshiro::Xoshiro128StarStar;
//! # let node = selfslot_mock::Medium::new(1).add_node(Default::default());
//! # let chip = selfslot_chip_models::Cc2520::new(&node);
//! # let (spi, clock, delay) = (chip.host().spi(), chip.host().clock(), chip.host().delay());
//! # let reset = chip.reset_pin();
//!
//! // A board with a timer capture gives its own `EdgeSource` in place of `Polled`.
//! let edges = Polled::every(Duration::from_micros(100));
//! let host = Host::new(&clock, delay, edges, 4_000_000);
//! let settings = Config::new().with_channel(Channel::new(26).unwrap());
//! let mut radio = Cc2520::new(spi, reset, host, settings)?;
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
//! | SCLK, SI, SO, CSn | An `SpiDevice` in mode 0, at up to [`MAX_SPI_HZ`] |
//! | RESETn | An output |
//! | VREG_EN | High before [`Cc2520::new`]. Tied, or an output for [`Cc2520::with_vreg_en`] |
//! | GPIO2 ("FIFOP") or GPIO4 ("SFD") | The [`EdgeSource`], and the host's wake-up. Not needed with [`Polled`] |
//!
//! **SO must not float while the chip sleeps**, or it draws more current. Unless something else
//! holds its level, fit a 1 MΩ pull-down.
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
mod power;
mod radio;
mod registers;

pub use config::{Config, CrystalTrim, TxPower};
pub use driver::{Cc2520, MAX_SPI_HZ};
pub use selfslot_radio::spi::{Channel, EdgeSource, Error, Host, Polled};
