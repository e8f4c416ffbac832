//! The traits that the `selfslot` MAC runs on: [`Radio`], [`Clock`] and [`Rng`].
//!
//! A driver depends on this crate alone. Applications get the same items from `selfslot`.
//!
//! ```
//! use selfslot_radio::{Duration, Timing};
//!
//! // What a 2.4 GHz IEEE 802.15.4 radio on an SPI bus might declare.
//! const TIMING: Timing = Timing::IEEE_802_15_4
//!     .with_load(Duration::from_micros(300))
//!     .with_send_latency(Duration::from_micros(176))
//!     .with_uncertainty(Duration::from_micros(10));
//!
//! assert_eq!(TIMING.airtime(TIMING.max_frame_len()), Duration::from_micros(4256));
//! ```

#![no_std]
#![forbid(unsafe_code)]
#![warn(
    clippy::expect_used,
    clippy::float_arithmetic,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]

mod clock;
mod crypto;
mod radio;
mod rng;
mod signal;
pub mod spi;
mod time;
mod timing;
mod wrapping;

pub use clock::Clock;
pub use crypto::{Aes, CryptoFault, Entropy};
pub use nb;
pub use radio::{MAX_FRAME_LEN, MIN_FRAME_LEN, Radio, Reception, SendOutcome};
pub use rng::{RandCore, Rng};
pub use signal::{Lqi, Rssi};
pub use time::{Duration, Instant};
pub use timing::Timing;
pub use wrapping::{HardwareCounter, WrappingClock};
