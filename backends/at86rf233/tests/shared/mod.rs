//! The tests that both drivers run. Each crate supplies `crate::chip`.

pub(crate) mod bench;
mod conformance;
mod failures;
mod operation;
mod shortest_slot;
mod timestamps;
