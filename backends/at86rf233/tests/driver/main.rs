//! The AT86RF233 driver on the chip's model.

mod chip;
mod faults;
mod settings;
#[path = "../shared/mod.rs"]
mod shared;
