//! The CC2520 driver on the chip's model.

mod cc2520 {
    pub(crate) mod chip;
    mod faults;
    mod power;
    mod settings;
}
mod shared;

use cc2520::chip;
