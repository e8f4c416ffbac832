use std::fmt;

use selfslot_at86rf233::At86rf233;
use selfslot_cc2520::Cc2520;
use selfslot_chip_models::{self as models, BusError, Delay, Output, Spi};
use selfslot_mock::{MockClock, MockRadio, RadioError};
use selfslot_radio::{Instant, MAX_FRAME_LEN, Radio, Reception, SendOutcome, Timing, nb, spi};

use crate::capture::EdgeCapture;
use crate::nrf52840::OnNodeClock;

/// An error of whichever radio a board carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BoardError {
    /// From a mock radio.
    #[error(transparent)]
    Mock(#[from] RadioError),
    /// From a chip's driver.
    #[error(transparent)]
    Driver(#[from] spi::Error<BusError>),
    /// From the nRF52840's driver.
    #[error(transparent)]
    Nrf52840(#[from] selfslot_nrf52840::Error),
}

/// The [`Radio`] of any [`Board`](crate::Board). Dropping it switches it off.
pub struct BoardRadio(pub(crate) Driver);

pub(crate) enum Driver {
    Mock(MockRadio),
    At86rf233(
        At86rf233<Spi, Output, MockClock, Delay, EdgeCapture>,
        models::At86rf233,
    ),
    Cc2520(
        Cc2520<Spi, Output, MockClock, Delay, EdgeCapture>,
        models::Cc2520,
    ),
    Nrf52840(OnNodeClock, models::Nrf52840),
}

impl BoardRadio {
    /// The model under an AT86RF233 driver, to inspect or to break.
    pub fn at86rf233(&self) -> Option<&models::At86rf233> {
        match &self.0 {
            Driver::At86rf233(_, chip) => Some(chip),
            _ => None,
        }
    }

    /// The model under a CC2520 driver, to inspect or to break.
    pub fn cc2520(&self) -> Option<&models::Cc2520> {
        match &self.0 {
            Driver::Cc2520(_, chip) => Some(chip),
            _ => None,
        }
    }

    /// The model under an nRF52840 driver, to inspect or to break.
    pub fn nrf52840(&self) -> Option<&models::Nrf52840> {
        match &self.0 {
            Driver::Nrf52840(_, chip) => Some(chip),
            _ => None,
        }
    }
}

/// Evaluates `$call` with `$radio` bound to the driver, whatever its type.
macro_rules! on_driver {
    ($driver:expr, |$radio:ident| $call:expr) => {
        match $driver {
            Driver::Mock($radio) => $call,
            Driver::At86rf233($radio, _) => $call,
            Driver::Cc2520($radio, _) => $call,
            Driver::Nrf52840($radio, _) => $call,
        }
    };
}

fn widen(error: nb::Error<impl Into<BoardError>>) -> nb::Error<BoardError> {
    error.map(Into::into)
}

impl Radio for BoardRadio {
    type Error = BoardError;

    fn timing(&self) -> Timing {
        on_driver!(&self.0, |radio| radio.timing())
    }

    fn listen(&mut self) -> Result<(), BoardError> {
        on_driver!(&mut self.0, |radio| Ok(radio.listen()?))
    }

    fn receive(&mut self, buffer: &mut [u8; MAX_FRAME_LEN]) -> nb::Result<Reception, BoardError> {
        on_driver!(&mut self.0, |radio| radio.receive(buffer).map_err(widen))
    }

    fn load(&mut self, frame: &[u8]) -> Result<(), BoardError> {
        on_driver!(&mut self.0, |radio| Ok(radio.load(frame)?))
    }

    fn transmit(&mut self, at: Instant) -> nb::Result<SendOutcome, BoardError> {
        on_driver!(&mut self.0, |radio| radio.transmit(at).map_err(widen))
    }

    fn finish_transmit(&mut self) -> nb::Result<(), BoardError> {
        on_driver!(&mut self.0, |radio| radio.finish_transmit().map_err(widen))
    }

    fn sleep(&mut self) -> Result<(), BoardError> {
        on_driver!(&mut self.0, |radio| Ok(radio.sleep()?))
    }

    fn recover(&mut self) -> Result<(), BoardError> {
        on_driver!(&mut self.0, |radio| Ok(radio.recover()?))
    }

    fn wake(&mut self) -> Result<Option<Instant>, BoardError> {
        on_driver!(&mut self.0, |radio| Ok(radio.wake()?))
    }

    fn may_be_receiving(&mut self) -> Result<bool, BoardError> {
        on_driver!(&mut self.0, |radio| Ok(radio.may_be_receiving()?))
    }
}

impl fmt::Debug for BoardRadio {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let inner: &dyn fmt::Debug = match &self.0 {
            Driver::Mock(radio) => radio,
            Driver::At86rf233(_, chip) => chip,
            Driver::Cc2520(_, chip) => chip,
            Driver::Nrf52840(_, chip) => chip,
        };
        f.debug_tuple("BoardRadio").field(inner).finish()
    }
}
