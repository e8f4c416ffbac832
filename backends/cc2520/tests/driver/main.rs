//! The CC2520 driver on the chip's model.

mod chip;
mod faults;
mod settings;
#[path = "../../../at86rf233/tests/shared/mod.rs"]
mod shared;
