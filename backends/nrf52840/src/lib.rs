//! The nRF52840 as a backend of the `selfslot` MAC.
//!
//! | Type | Is | Takes over |
//! |---|---|---|
//! | [`Timebase`] | the `Clock` | an RTC, a TIMER and three PPI channels of your choice |
//! | [`Nrf52840`] | the `Radio` | RADIO, and starting and stopping the 32 MHz crystal |
//! | [`Crypto`] | the `Rng`, `Entropy` and `Aes` | RNG and ECB |
//!
//! Make one of each, and leave those peripherals to them. The 32 kHz crystal must be running: with
//! `embassy-nrf`, set `lfclk_source` to `ExternalXtal`.
//!
//! ```
//! use selfslot::{Address, Mac};
//! use selfslot_nrf52840::{Channel, Config, Crypto, Nrf52840, Rtc, Timebase, Timer};
//! # let node = selfslot_mock::Medium::new(1).add_node(Default::default());
//! # let chip = selfslot_boards::Nrf52840Bus::new(selfslot_chip_models::Nrf52840::new(&node));
//!
//! // In firmware, `chip` is `selfslot_nrf52840::Chip`.
//! let clock = Timebase::new(chip.clone(), Rtc::Rtc2, Timer::Timer1, [0, 1, 2])?;
//! let settings = Config::new().with_channel(Channel::new(26).unwrap());
//! let radio = Nrf52840::new(&clock, settings)?;
//!
//! let config = selfslot::Config::builder(Address::new(1)).build()?;
//! let mut mac = Mac::new(config, radio, &clock, Crypto::new(chip)?)?;
//! while mac.slot().is_none() {
//!     let deadline = mac.poll();
//!     // Sleep until `deadline`, or until the RADIO interrupt.
//! #   node.medium().advance(deadline - selfslot::Clock::now(&clock));
//! #   assert!(node.now().as_micros() < 10_000_000);
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # The interrupt
//!
//! The crate claims no vector. The RADIO line is active from the end of a received frame until
//! `Mac::poll` has read it. A handler either polls the MAC itself, or masks the line in the NVIC
//! and wakes the task that polls, which then unmasks it.
//!
//! The driver has run on a register-level model of the chip, and not yet on silicon.

#![no_std]
#![warn(
    clippy::expect_used,
    clippy::float_arithmetic,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]

mod bus;
#[expect(unsafe_code, reason = "the registers are reached through pointers")]
mod chip;
mod config;
mod crypto;
mod crystal;
mod error;
mod radio;
mod timebase;
mod transceiver;

pub use bus::{Bus, Register};
pub use chip::Chip;
pub use config::{Config, TxPower};
pub use crypto::Crypto;
pub use error::Error;
pub use radio::Nrf52840;
pub use selfslot_radio::spi::Channel;
pub use timebase::{Rtc, Timebase, Timer};
