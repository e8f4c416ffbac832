//! What the drivers of transceivers on an SPI bus share. The MAC uses none of it.
//!
//! A board describes itself as a [`Host`], with an [`EdgeSource`] for the chip's interrupt line,
//! and the driver derives its [`Timing`](crate::Timing) from that.

mod channel;
mod edge;
mod error;
mod host;
#[cfg(test)]
mod tests;

pub use channel::Channel;
pub use edge::{EdgeSource, Polled};
pub use error::Error;
pub use host::Host;
