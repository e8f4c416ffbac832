use std::fmt::Display;
use std::io;
use std::os::fd::BorrowedFd;

use selfslot::{Instant, Radio};

use crate::HostClock;

/// A [`Radio`] on one of the host's clocks that can wake a sleeping [`Node`](crate::Node).
///
/// A wrapper should forward every method, the provided ones of both traits included.
pub trait HostRadio: Radio<Error: Display + Send> + Send + 'static {
    /// A file that becomes readable when the radio needs a poll.
    fn interrupt(&self) -> BorrowedFd<'_>;

    /// Empties [`interrupt`](Self::interrupt), and keeps what it held for the poll that follows.
    ///
    /// The MAC leaves a failed radio alone for a while, and the node must be able to sleep then.
    ///
    /// # Errors
    ///
    /// If the file is of no more use. The node stops.
    fn acknowledge(&mut self) -> io::Result<()>;

    /// When the radio needs a poll although no interrupt will come.
    fn poll_at(&self) -> Option<Instant> {
        None
    }

    /// Puts the radio on the steadiest clock that it can keep, and returns that clock. Until this
    /// is called, its instants are on the [`MonotonicClock`](crate::MonotonicClock).
    fn choose_clock(&mut self) -> HostClock {
        HostClock::Monotonic
    }
}
