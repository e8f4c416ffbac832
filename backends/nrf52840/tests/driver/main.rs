//! The driver on the model of its chip. Any access that the chip forbids fails a test.

mod bench;
mod clock;
mod conformance;
mod crypto;
mod faults;
mod network;
mod settings;
mod two_boards;
mod wraps;
