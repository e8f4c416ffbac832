//! What the shared tests need to know of this chip.

pub(crate) use selfslot_cc2520::{Config, MAX_SPI_HZ};
pub(crate) use selfslot_chip_models::Cc2520 as Model;

use embedded_hal::digital::OutputPin;
use selfslot_cc2520::Cc2520;
use selfslot_chip_models::{Delay, Input, Output, Spi};

use crate::shared::bench::{Edges, Error, Host, Ticks, us};

pub(crate) type Driver = Cc2520<Spi, Output, Ticks, Delay, Edges>;

pub(crate) fn drive(model: &Model, host: Host, config: Config) -> Result<Driver, Error> {
    Cc2520::new(model.host().spi(), model.reset_pin(), host, config)
}

pub(crate) fn drive_frugally(model: &Model, host: Host, config: Config) -> Result<Driver, Error> {
    Ok(drive(model, host, config)?.with_vreg_en(model.vreg_pin()))
}

/// Makes the chip as slow as the driver's declared timing allows.
pub(crate) fn slow_down(model: &Model) {
    model.set_crystal_start(us(400));
}

/// An access that changes the byte at `index` of the loaded frame to zero.
pub(crate) fn clear_loaded_byte(index: u8) -> [u8; 3] {
    [0x21, index + 1, 0]
}

pub(crate) fn error_with_pins(model: &Model, host: Host, pin: impl OutputPin) -> Option<Error> {
    Cc2520::new(model.host().spi(), pin, host, Config::new()).err()
}

pub(crate) fn interrupt_line(model: &Model) -> Input {
    model.gpio(2)
}

pub(crate) fn set_identity(model: &Model, id: u8) {
    model.set_chip_id(id);
}

pub(crate) fn is_asleep(model: &Model) -> bool {
    !model.is_awake()
}

pub(crate) fn withhold_end_of_send(model: &Model) {
    model.withhold_next_tx_done();
}
