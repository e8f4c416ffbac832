//! Either driver behind one type.

use std::os::fd::{AsFd, BorrowedFd};
use std::{fmt, io};

use linux_embedded_hal::{CdevPin, SPIError};
use selfslot::{Instant, MAX_FRAME_LEN, Radio, Reception, SendOutcome, Timing, nb};
use selfslot_radio::spi;

use super::edges::Edges;
use crate::HostRadio;

pub(super) type Driver = Box<dyn Radio<Error = spi::Error<SPIError>> + Send>;

/// The radio of a [`Hat`](crate::Hat). Dropping it turns the chip off and frees its pins.
pub struct HatRadio {
    driver: Driver,
    edges: Edges,
    _vreg: Option<CdevPin>,
}

/// A failure of a [`HatRadio`].
#[derive(Debug)]
pub struct HatError(pub(super) spi::Error<SPIError>);

impl HatRadio {
    pub(super) fn new(driver: Driver, edges: Edges, vreg: Option<CdevPin>) -> Self {
        Self {
            driver,
            edges,
            _vreg: vreg,
        }
    }
}

impl Radio for HatRadio {
    type Error = HatError;

    fn timing(&self) -> Timing {
        self.driver.timing()
    }

    fn listen(&mut self) -> Result<(), HatError> {
        self.driver.listen().map_err(HatError)
    }

    fn receive(&mut self, buffer: &mut [u8; MAX_FRAME_LEN]) -> nb::Result<Reception, HatError> {
        (self.driver.receive(buffer)).map_err(|error| error.map(HatError))
    }

    fn load(&mut self, frame: &[u8]) -> Result<(), HatError> {
        self.driver.load(frame).map_err(HatError)
    }

    fn transmit(&mut self, at: Instant) -> nb::Result<SendOutcome, HatError> {
        (self.driver.transmit(at)).map_err(|error| error.map(HatError))
    }

    fn finish_transmit(&mut self) -> nb::Result<(), HatError> {
        (self.driver.finish_transmit()).map_err(|error| error.map(HatError))
    }

    fn sleep(&mut self) -> Result<(), HatError> {
        self.driver.sleep().map_err(HatError)
    }

    fn recover(&mut self) -> Result<(), HatError> {
        self.driver.recover().map_err(HatError)
    }
}

impl HostRadio for HatRadio {
    fn interrupt(&self) -> BorrowedFd<'_> {
        self.edges.as_fd()
    }

    fn acknowledge(&mut self) -> io::Result<()> {
        self.edges.collect()
    }
}

impl Drop for HatRadio {
    fn drop(&mut self) {
        // Who wants to know of a failure calls `sleep` first, as `Node::stop` does.
        self.driver.sleep().ok();
    }
}

impl fmt::Debug for HatRadio {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("HatRadio")
            .field("timing", &self.timing())
            .finish_non_exhaustive()
    }
}

impl fmt::Display for HatError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            spi::Error::Bus(cause) => write!(f, "an SPI transfer failed: {}", cause.inner()),
            other => other.fmt(f),
        }
    }
}

impl std::error::Error for HatError {}
