//! A deterministic radio medium in virtual time, for testing `selfslot` applications.
//!
//! ```
//! use selfslot_mock::{Link, Medium, NodeSettings};
//! use selfslot_radio::{Clock, Duration, MAX_FRAME_LEN, Radio, SendOutcome};
//!
//! let medium = Medium::new(7);
//! let a = medium.add_node(NodeSettings::new());
//! let b = medium.add_node(NodeSettings::new().with_drift_ppm(40));
//! medium.connect(a.id(), b.id(), Link::PERFECT);
//!
//! let (mut sender, mut receiver) = (a.radio(), b.radio());
//! sender.listen()?;
//! receiver.listen()?;
//! sender.load(b"hello")?;
//! medium.advance(Duration::from_millis(1));
//! let at = a.clock().now() + sender.timing().send_latency();
//! assert_eq!(sender.transmit(at), Ok(SendOutcome::Started));
//! medium.advance(Duration::from_millis(1));
//!
//! let mut buffer = [0; MAX_FRAME_LEN];
//! let reception = receiver.receive(&mut buffer).unwrap();
//! assert_eq!(&buffer[..reception.len], b"hello");
//! # Ok::<(), selfslot_mock::RadioError>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | lay out nodes and links, and let time pass | [`Medium`], [`NodeSettings`], [`Link`] |
//! | get a node's `Radio`, `Clock` and `Rng`; break them; inject frames | [`Node`] |
//! | run many nodes, each woken when it asks | [`Network`] |
//! | learn what really happened on the air | [`Medium::drain`], [`Transmission`], [`Capture`] |
//! | attach your own model of a radio | [`Phy`], [`Receiver`] |
//!
//! # Time
//!
//! The medium keeps [`TrueTime`], which no node can read. Each node's clock has its own offset and
//! drift. The same seed and the same calls give the same run on every host.
//!
//! Some calls take time, such as loading a frame or a transfer on a modelled bus. Made from your
//! test, they advance the whole medium. Made while a [`Network`] polls a node, they advance that
//! node alone, as if each had its own processor; see [`Medium::in_parallel`].

#![forbid(unsafe_code)]

mod air;
mod capture;
mod clock;
mod frame;
mod link;
mod medium;
mod network;
mod node;
mod phy;
mod radio;
mod rng;
mod schedule;
mod settings;
mod time;
mod transmission;
mod world;

pub use air::Collisions;
pub use capture::Capture;
pub use clock::MockClock;
pub use frame::{Frame, FrameTooLong};
pub use link::{BadRatio, Link};
pub use medium::Medium;
pub use network::{Network, Stall};
pub use node::{Node, NodeId};
pub use phy::{Phy, Receiver, Signal};
pub use radio::{Call, Fault, MockRadio, RadioError};
pub use rng::MockRng;
pub use settings::NodeSettings;
pub use time::TrueTime;
pub use transmission::{Outcome, Transmission};
