//! What the shared tests need to know of this chip.

pub(crate) use selfslot_cc2520::{Config, MAX_SPI_HZ};
pub(crate) use selfslot_chip_models::Cc2520 as Model;

use embedded_hal::digital::OutputPin;
use selfslot_cc2520::Cc2520;
use selfslot_chip_models::{Delay, Input, Output, Spi};

use crate::shared::bench::{Edges, Error, Host, Ticks};

pub(crate) type Driver = Cc2520<Spi, Output, Ticks, Delay, Edges>;

pub(crate) fn drive(model: &Model, host: Host, config: Config) -> Result<Driver, Error> {
    Cc2520::new(model.host().spi(), model.reset_pin(), host, config)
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
