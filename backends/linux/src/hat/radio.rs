//! Either driver behind one type.

use std::os::fd::{AsFd, BorrowedFd};
use std::{fmt, io};

use linux_embedded_hal::SPIError;
use selfslot::{Instant, MAX_FRAME_LEN, Radio, Reception, SendOutcome, Timing, nb};
use selfslot_radio::spi;

use super::edges::Edges;
use super::output::Output;
use super::slew::Reading;
use crate::{HostClock, HostRadio, Problem};

pub(super) type Driver = Box<dyn Radio<Error = spi::Error<SPIError>> + Send>;

/// The radio of a [`Hat`](crate::Hat). Dropping it turns the chip off and frees its pins.
///
/// Its instants are on the [`MonotonicClock`](crate::MonotonicClock) until
/// [`choose_clock`](HostRadio::choose_clock) puts them on [`HostClock::Raw`]. A
/// [`Node`](crate::Node) does that; a loop of your own should too.
pub struct HatRadio {
    /// It keeps the raw clock.
    driver: Driver,
    callers_clock: HostClock,
    pub(super) warnings: Vec<Problem>,
    edges: Edges,
    _vreg: Option<Output>,
}

/// A failure of a [`HatRadio`].
#[derive(Debug)]
pub struct HatError(pub(super) spi::Error<SPIError>);

impl HatRadio {
    pub(super) fn new(driver: Driver, edges: Edges, vreg: Option<Output>) -> Self {
        Self {
            driver,
            callers_clock: HostClock::Monotonic,
            warnings: Vec::new(),
            edges,
            _vreg: vreg,
        }
    }

    /// What [`Hat::open`](crate::Hat::open) found doubtful. Show them to the user.
    pub fn warnings(&self) -> &[Problem] {
        &self.warnings
    }

    fn for_driver(&self, instant: Instant) -> Instant {
        match self.callers_clock {
            HostClock::Raw => instant,
            HostClock::Monotonic => Reading::now().to_raw(instant),
        }
    }

    fn for_caller(&self, instant: Instant) -> Instant {
        match self.callers_clock {
            HostClock::Raw => instant,
            HostClock::Monotonic => Reading::now().to_monotonic(instant),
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
        let mut reception = (self.driver.receive(buffer)).map_err(|error| error.map(HatError))?;
        reception.timestamp = self.for_caller(reception.timestamp);
        Ok(reception)
    }

    fn load(&mut self, frame: &[u8]) -> Result<(), HatError> {
        self.driver.load(frame).map_err(HatError)
    }

    fn transmit(&mut self, at: Instant) -> nb::Result<SendOutcome, HatError> {
        let at = self.for_driver(at);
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

    fn wake(&mut self) -> Result<Option<Instant>, HatError> {
        let next_step = self.driver.wake().map_err(HatError)?;
        Ok(next_step.map(|instant| self.for_caller(instant)))
    }

    fn may_be_receiving(&mut self) -> Result<bool, HatError> {
        self.driver.may_be_receiving().map_err(HatError)
    }
}

impl HostRadio for HatRadio {
    fn interrupt(&self) -> BorrowedFd<'_> {
        self.edges.as_fd()
    }

    fn acknowledge(&mut self) -> io::Result<()> {
        self.edges.collect()
    }

    fn choose_clock(&mut self) -> HostClock {
        self.callers_clock = HostClock::Raw;
        self.callers_clock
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
