//! A deterministic radio medium in virtual time, for testing `selfslot` applications.
//!
//! Three nodes in a row find their slots, and the middle one speaks:
//!
//! ```
//! use selfslot::{Address, Config, Destination, Duration, Instant, Mac};
//! use selfslot_mock::{Link, Medium, Network, NodeId, NodeSettings};
//!
//! let medium = Medium::new(7);
//! let mut network = Network::new(&medium, Mac::poll);
//! for (address, clock) in [(1, 0), (2, 123_456), (3, 9_876_543)] {
//!     let node = medium.add_node(NodeSettings::new().with_clock(Instant::from_micros(clock)));
//!     let config = Config::builder(Address::new(address)).build()?;
//!     network.insert(node.id(), Mac::new(config, node.radio(), node.clock(), node.rng())?);
//! }
//! let [left, middle, right] = [0, 1, 2].map(NodeId::new);
//! medium.connect(left, middle, Link::PERFECT);
//! medium.connect(middle, right, Link::PERFECT);
//!
//! network.run_for(Duration::from_secs(20))?;
//! assert_ne!(network[left].slot(), network[right].slot());
//!
//! network[middle].send(Destination::Broadcast, b"hello")?;
//! network.run_for(Duration::from_secs(1))?;
//! assert_eq!(network[right].receive().unwrap().payload(), b"hello");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! To test an application, give the [`Network`] your own type, and a function that polls it.
//!
//! | To | Use |
//! |---|---|
//! | lay out nodes and links, and let time pass | [`Medium`], [`NodeSettings`], [`Link`] |
//! | get a node's `Radio`, `Clock` and `Rng`; break them; inject frames | [`Node`] |
//! | run many nodes, each woken when it asks | [`Network`] |
//! | learn what really happened on the air | [`Medium::drain`], [`Transmission`], [`Capture`] |
//! | learn how long a radio was on | [`Node::awake_time`] |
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
mod awake;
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
pub use link::{BadRatio, Link, LossModel};
pub use medium::Medium;
pub use network::{Network, Stall};
pub use node::{Node, NodeId};
pub use phy::{Phy, Receiver, Signal};
pub use radio::{Call, Fault, MockRadio, RadioError};
pub use rng::MockRng;
pub use settings::NodeSettings;
pub use time::TrueTime;
pub use transmission::{Outcome, Transmission};
