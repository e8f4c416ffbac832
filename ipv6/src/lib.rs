//! IPv6 over the [`selfslot`] MAC: 6LoWPAN on the air, and Ethernet to the stack above.
//!
//! Node `0x0102` has the [Ethernet address](ethernet_address) `02:00:00:00:01:02`, and so the
//! [link-local address](link_local_address) `fe80::ff:fe00:102`. Headers are compressed as in
//! RFC 6282, and packets of up to 1280 bytes are fragmented as in RFC 4944. Multicast is
//! broadcast, and routing is the stack's job.
//!
//! | To | See |
//! |---|---|
//! | run smoltcp on a `Mac` or a `Shared` | `Device` |
//! | connect another stack, or a TAP device | [`Adapter`] |
//! | learn what was lost, and why | [`Counters`], [`Dropped`] |
//!
//! | Feature | Adds |
//! |---|---|
//! | `acks` (default) | The MAC's feature of that name, and a [`Link`] that reports each [`Delivery`] |
//! | `smoltcp` (default) | `Device` |
//! | `defmt` | `defmt::Format` on errors and counters |

#![no_std]
#![forbid(unsafe_code)]
#![warn(
    clippy::expect_used,
    clippy::float_arithmetic,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]

mod adapter;
mod address;
mod bytes;
mod compression;
mod counters;
#[cfg(feature = "smoltcp")]
mod device;
mod discovery;
mod fragment;
mod link;
mod outbox;
mod packet;
mod reassembly;
mod shelf;

pub use adapter::{Adapter, PayloadTooSmall};
pub use address::{ethernet_address, link_local_address};
pub use counters::{Counters, Dropped};
#[cfg(feature = "smoltcp")]
pub use device::Device;
pub use discovery::Advertisement;
pub use link::{Delivery, Link};

/// The largest IPv6 packet, in bytes.
pub const MTU: usize = 1280;

/// The largest Ethernet frame, in bytes: a header and [`MTU`], with no check sequence.
pub const MAX_ETHERNET_FRAME_LEN: usize = packet::ETHERNET_HEADER_LEN + MTU;
