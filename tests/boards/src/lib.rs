//! The `selfslot` radio drivers, wired to models of their chips on the `selfslot-mock` medium.
//!
//! ```
//! use selfslot::{Address, Config, Duration, Mac};
//! use selfslot_boards::{Board, RadioKind};
//! use selfslot_mock::{Link, Medium, Network, NodeId, NodeSettings};
//!
//! let medium = Medium::new(7);
//! let mut network = Network::new(&medium, Mac::poll);
//! for (address, kind) in [(1, RadioKind::At86rf233), (2, RadioKind::Cc2520)] {
//!     let node = medium.add_node(NodeSettings::new());
//!     let config = Config::builder(Address::new(address)).build()?;
//!     let radio = Board::new(kind).start(&node)?;
//!     network.insert(node.id(), Mac::new(config, radio, node.clock(), node.rng())?);
//! }
//! medium.connect(NodeId::new(0), NodeId::new(1), Link::PERFECT);
//!
//! network.run_for(Duration::from_secs(10))?;
//! assert!(network.iter().all(|(_, mac)| mac.neighbours().count() == 1));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

mod board;
mod capture;
mod nrf52840;
mod radio;

pub use board::{Board, RadioKind};
pub use nrf52840::Nrf52840Bus;
pub use radio::{BoardError, BoardRadio};
