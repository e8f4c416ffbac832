//! Where the time of a frame's arrival comes from.

use core::convert::Infallible;

use crate::{Duration, Instant};

/// Timestamps the rising edges of a radio's interrupt line: a timer's capture input, an interrupt
/// handler that reads the clock, or a kernel's edge events.
///
/// The line rises at the end of a frame and stays high until the driver releases it, so a source
/// need only remember one edge. The driver works back from it to the end of the SFD.
pub trait EdgeSource {
    /// What can go wrong.
    type Error: core::fmt::Debug;

    /// The time of the **latest** rising edge since the last call, on the node's
    /// [`Clock`](crate::Clock). Earlier edges are forgotten. It does not block.
    ///
    /// The time may be late, but is never more than a clock tick early.
    fn take_edge(&mut self) -> Result<Option<Instant>, Self::Error>;

    /// The longest time from an edge until it has been timestamped and can be taken. It is the
    /// same on every call.
    fn latency(&self) -> Duration;
}

impl<T: EdgeSource + ?Sized> EdgeSource for &mut T {
    type Error = T::Error;

    fn take_edge(&mut self) -> Result<Option<Instant>, Self::Error> {
        T::take_edge(self)
    }

    fn latency(&self) -> Duration {
        T::latency(self)
    }
}

/// The [`EdgeSource`] of a board that cannot timestamp the interrupt line, or has not wired it.
///
/// A frame is timed by when the driver first sees it over SPI. The application promises to poll
/// the MAC at a stated interval, whatever deadline the MAC returns, and the whole interval goes
/// into the radio's [`uncertainty`](crate::Timing::uncertainty). A late poll makes a timestamp
/// late, never early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Polled(Duration);

impl Polled {
    /// Promises that at most `interval` passes from the start of one poll to that of the next.
    pub const fn every(interval: Duration) -> Self {
        Self(interval)
    }
}

impl EdgeSource for Polled {
    type Error = Infallible;

    fn take_edge(&mut self) -> Result<Option<Instant>, Infallible> {
        Ok(None)
    }

    fn latency(&self) -> Duration {
        self.0
    }
}
