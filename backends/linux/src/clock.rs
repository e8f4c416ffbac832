//! Reading the time, and sleeping until a time.

use std::io;

use nix::errno::Errno;
use nix::poll::PollFd;
use nix::time::ClockId;
use selfslot::{Clock, Duration, Instant};

/// `CLOCK_MONOTONIC`, which all processes share, and on which the kernel timestamps GPIO edges.
///
/// An NTP daemon changes its rate, by far more than a network can follow. For a real radio, see
/// [`HostRadio::choose_clock`](crate::HostRadio::choose_clock).
#[derive(Clone, Copy, Debug, Default)]
pub struct MonotonicClock;

impl Clock for MonotonicClock {
    fn now(&self) -> Instant {
        HostClock::Monotonic.now()
    }
}

impl MonotonicClock {
    /// Sleeps until `deadline` in the way that a [`Node`](crate::Node) does. The return is late by
    /// the host's wake-up latency, and never early.
    ///
    /// # Errors
    ///
    /// If the operating system refuses to wait.
    pub fn sleep_until(&self, deadline: Instant) -> io::Result<()> {
        HostClock::Monotonic.sleep_until(deadline)
    }
}

/// One of the host's clocks. Their readings differ, in origin and in rate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum HostClock {
    /// The [`MonotonicClock`].
    Monotonic,
    /// `CLOCK_MONOTONIC_RAW`, which follows the host's crystal whatever an NTP daemon does.
    #[cfg(target_os = "linux")]
    Raw,
}

impl Clock for HostClock {
    fn now(&self) -> Instant {
        let id = match self {
            Self::Monotonic => ClockId::CLOCK_MONOTONIC,
            #[cfg(target_os = "linux")]
            Self::Raw => ClockId::CLOCK_MONOTONIC_RAW,
        };
        let time = std::time::Duration::from(id.now().expect("every supported kernel has it"));
        Instant::from_micros(time.as_micros() as u64)
    }
}

impl HostClock {
    /// Sleeps until this clock shows `deadline`. The return is late by the host's wake-up latency,
    /// and never early.
    ///
    /// # Errors
    ///
    /// If the operating system refuses to wait.
    pub fn sleep_until(self, deadline: Instant) -> io::Result<()> {
        self.wait(&mut [], deadline).map(drop)
    }

    /// Sleeps until `deadline`, or until one of `sources` is ready. Returns whether one is.
    pub(crate) fn wait(self, sources: &mut [PollFd<'_>], deadline: Instant) -> io::Result<bool> {
        loop {
            let left = (deadline - self.now()).min(Duration::from_secs(3_600));
            match poll(sources, self.safe_sleep(left)) {
                Ok(0) if self.now() >= deadline => return Ok(false),
                Ok(0) | Err(Errno::EINTR) => {}
                Ok(_) => return Ok(true),
                Err(errno) => return Err(errno.into()),
            }
        }
    }

    /// The longest `poll` that overruns `left` by no more than about 50 µs.
    fn safe_sleep(self, left: Duration) -> Duration {
        let overrun = match self {
            // Linux lets a `poll` overrun by up to 0.5 %.
            Self::Monotonic if left > Duration::from_millis(10) => left.as_micros() / 64,
            // It is also timed by the monotonic clock, which may be slewed by up to 10 %.
            #[cfg(target_os = "linux")]
            Self::Raw if left > Duration::from_micros(500) => left.as_micros() / 8,
            _ => 0,
        };
        left - Duration::from_micros(overrun)
    }
}

#[cfg(target_os = "linux")]
fn poll(sources: &mut [PollFd<'_>], span: Duration) -> nix::Result<i32> {
    nix::poll::ppoll(sources, Some(std::time::Duration::from(span).into()), None)
}

#[cfg(not(target_os = "linux"))]
fn poll(sources: &mut [PollFd<'_>], span: Duration) -> nix::Result<i32> {
    let millis = u16::try_from(span.as_micros().div_ceil(1_000)).unwrap_or(u16::MAX);
    nix::poll::poll(sources, millis)
}
