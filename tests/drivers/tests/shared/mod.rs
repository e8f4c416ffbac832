//! The tests that both drivers run. Each test program supplies `crate::chip`.

pub(crate) mod bench;
mod conformance;
mod failures;
mod operation;
mod shortest_slot;
mod sleep;
mod sleeping_network;
mod timestamps;
