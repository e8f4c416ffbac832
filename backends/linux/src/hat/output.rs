//! A GPIO line that the host drives.

use std::path::Path;

use embedded_hal::digital::{ErrorKind, ErrorType, OutputPin};
use gpiocdev::Request;
use gpiocdev::line::Value;

use super::gpio::CONSUMER;

pub(super) struct Output(Request);

impl Output {
    pub(super) fn request(chip: &Path, pin: u32, level: Value) -> gpiocdev::Result<Self> {
        Request::builder()
            .on_chip(chip)
            .with_consumer(CONSUMER)
            .with_line(pin)
            .as_output(level)
            .request()
            .map(Self)
    }

    fn set(&self, level: Value) -> Result<(), ErrorKind> {
        self.0.set_lone_value(level).map_err(|_| ErrorKind::Other)
    }
}

impl ErrorType for Output {
    type Error = ErrorKind;
}

impl OutputPin for Output {
    fn set_low(&mut self) -> Result<(), ErrorKind> {
        self.set(Value::Inactive)
    }

    fn set_high(&mut self) -> Result<(), ErrorKind> {
        self.set(Value::Active)
    }
}
