//! The kernel's timestamps of the interrupt line, on the raw clock.

use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use gpiocdev::Request;
use gpiocdev::line::{Bias, EdgeDetection, EventClock, Value};
use nix::poll::{PollFd, PollFlags};
use selfslot::{Duration, Instant};
use selfslot_radio::spi::EdgeSource;

use super::gpio::CONSUMER;
use super::slew::Reading;
use crate::HostClock;

/// The kernel takes the timestamp in its interrupt handler, however busy the scheduler is.
const LATENCY: Duration = Duration::from_micros(100);
/// How many edges the kernel keeps for one line.
const KERNEL_QUEUE: usize = 16;
/// The size of a `gpio_v2_line_event`, in 64-bit words.
const WORDS_PER_EDGE: usize = 6;

/// A handle to the line: the driver has one, and the run loop another.
#[derive(Clone)]
pub(super) struct Edges(Arc<Line>);

struct Line {
    request: Request,
    seen: Mutex<Seen>,
}

struct Seen {
    /// The latest edge that the driver has yet to take.
    latest: Option<Instant>,
    /// When the kernel's queue was last emptied.
    emptied: Reading,
}

impl Edges {
    pub(super) fn request(chip: &Path, pin: u32) -> gpiocdev::Result<Self> {
        let request = Request::builder()
            .on_chip(chip)
            .with_consumer(CONSUMER)
            .with_line(pin)
            .as_input()
            // A wire that has come off must not float, and wake the host without end.
            .with_bias(Bias::PullDown)
            .with_edge_detection(EdgeDetection::RisingEdge)
            .with_event_clock(EventClock::Monotonic)
            .request()?;
        let seen = Mutex::new(Seen {
            latest: None,
            emptied: Reading::now(),
        });
        Ok(Self(Arc::new(Line { request, seen })))
    }

    fn seen(&self) -> MutexGuard<'_, Seen> {
        self.0.seen.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Empties the kernel's queue, and keeps the latest edge for the driver.
    pub(super) fn collect(&self) -> io::Result<()> {
        let (request, mut seen) = (&self.0.request, self.seen());
        let earlier = std::mem::replace(&mut seen.emptied, Reading::now());
        if !self.wait(Instant::ZERO)? {
            return Ok(());
        }
        // Not `read_edge_event`: it can take several edges from the kernel, and gives the oldest.
        let mut words = [0; KERNEL_QUEUE * WORDS_PER_EDGE];
        let len = (request.read_edge_events_into_slice(&mut words)).map_err(io::Error::other)?;
        let last = &words[len.saturating_sub(WORDS_PER_EDGE)..len];
        let edge = request
            .edge_event_from_slice(last)
            .map_err(io::Error::other)?;
        let monotonic = Instant::from_micros(edge.timestamp_ns / 1_000);
        seen.latest = Some(earlier.interpolate(Reading::now(), monotonic));
        Ok(())
    }

    /// Sleeps until `deadline`, or until the kernel has an edge. Returns whether it has.
    pub(super) fn wait(&self, deadline: Instant) -> io::Result<bool> {
        HostClock::Raw.wait(
            &mut [PollFd::new(self.as_fd(), PollFlags::POLLIN)],
            deadline,
        )
    }

    pub(super) fn is_high(&self) -> io::Result<bool> {
        let value = self.0.request.lone_value().map_err(io::Error::other)?;
        Ok(value == Value::Active)
    }
}

impl AsFd for Edges {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.request.as_fd()
    }
}

impl EdgeSource for Edges {
    type Error = io::Error;

    fn take_edge(&mut self) -> io::Result<Option<Instant>> {
        self.collect()?;
        Ok(self.seen().latest.take())
    }

    fn latency(&self) -> Duration {
        LATENCY
    }
}
