//! The suite against backends that are good, odd and broken.

mod bench;
mod broken;
mod legal;
mod mock;
mod reporting;
