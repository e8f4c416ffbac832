//! What the shared tests need to know of this chip.

pub(crate) use selfslot_at86rf233::{Config, MAX_SPI_HZ};
pub(crate) use selfslot_chip_models::At86rf233 as Model;

use embedded_hal::digital::OutputPin;
use selfslot_at86rf233::{At86rf233, Pins};
use selfslot_chip_models::{Delay, Input, Output, Spi};

use crate::shared::bench::{Edges, Error, Host, Ticks};

pub(crate) type Driver = At86rf233<Spi, Output, Ticks, Delay, Edges>;

pub(crate) fn drive(model: &Model, host: Host, config: Config) -> Result<Driver, Error> {
    let (reset, slp_tr) = (model.reset_pin(), model.slp_tr_pin());
    At86rf233::new(model.host().spi(), Pins { reset, slp_tr }, host, config)
}

pub(crate) fn drive_frugally(model: &Model, host: Host, config: Config) -> Result<Driver, Error> {
    drive(model, host, config.with_reduced_power(true))
}

/// Makes the chip as slow as the driver's declared timing allows.
pub(crate) fn slow_down(model: &Model) {
    model.use_worst_case_times();
}

/// An access that changes the byte at `index` of the loaded frame to zero.
pub(crate) fn clear_loaded_byte(index: u8) -> [u8; 3] {
    [0x40, index + 1, 0]
}

pub(crate) fn error_with_pins<P: OutputPin + Clone>(
    model: &Model,
    host: Host,
    pin: P,
) -> Option<Error> {
    let pins = Pins {
        reset: pin.clone(),
        slp_tr: pin,
    };
    At86rf233::new(model.host().spi(), pins, host, Config::new()).err()
}

pub(crate) fn interrupt_line(model: &Model) -> Input {
    model.irq_pin()
}

pub(crate) fn set_identity(model: &Model, id: u8) {
    model.set_part_number(id);
}

pub(crate) fn is_asleep(model: &Model) -> bool {
    model.register(0x01) & 0x1f == 0x0f
}

pub(crate) fn withhold_end_of_send(model: &Model) {
    model.withhold_next_tx_end();
}
