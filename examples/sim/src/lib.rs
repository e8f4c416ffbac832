//! The `selfslot-sim` command. Run it with `--help`.
//!
//! **This library has no stable interface.** It exists for the project's own tests, and any release
//! may change it. To test an application, use `selfslot-mock`.
//!
//! ```
//! use selfslot_sim::{network::{Network, Settings}, topology::Topology};
//!
//! let mut network = Network::new(Topology::grid(3, 3), Settings::default())?;
//! network.run(60)?;
//! assert!(network.verdict_since(0).converged_frame.is_some());
//!
//! network.corrupt(4);
//! network.run(100)?;
//! assert!(network.verdict_since(60).converged_frame.is_some());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

#[doc(hidden)]
pub mod batch;
#[doc(hidden)]
pub mod cli;
#[doc(hidden)]
pub mod judge;
#[doc(hidden)]
pub mod key;
#[doc(hidden)]
pub mod network;
#[doc(hidden)]
pub mod packet;
#[doc(hidden)]
pub mod power;
mod random;
#[doc(hidden)]
pub mod report;
#[doc(hidden)]
pub mod run;
#[doc(hidden)]
pub mod topology;
