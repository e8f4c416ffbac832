//! The AT86RF233 driver on the chip's model.

mod at86rf233 {
    pub(crate) mod chip;
    mod faults;
    mod power;
    mod settings;
}
mod shared;

use at86rf233::chip;
