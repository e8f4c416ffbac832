//! Reading the time, and sleeping until a time.

use std::io;

use nix::errno::Errno;
use nix::poll::PollFd;
use nix::time::ClockId;
use selfslot::{Clock, Duration, Instant};

/// A sleep of this length or less is as exact as the thread's timer slack.
const SHORT_SLEEP: Duration = Duration::from_millis(10);

/// `CLOCK_MONOTONIC`, which all processes share, and on which the kernel timestamps GPIO edges.
#[derive(Clone, Copy, Debug, Default)]
pub struct MonotonicClock;

impl Clock for MonotonicClock {
    fn now(&self) -> Instant {
        let time = ClockId::CLOCK_MONOTONIC.now();
        let time = std::time::Duration::from(time.expect("POSIX requires a monotonic clock"));
        Instant::from_micros(time.as_micros() as u64)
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
        wait(&mut [], deadline).map(drop)
    }
}

/// Sleeps until `deadline`, or until one of `sources` is ready. Returns whether one is.
pub(crate) fn wait(sources: &mut [PollFd<'_>], deadline: Instant) -> io::Result<bool> {
    loop {
        let left = (deadline - MonotonicClock.now()).min(Duration::from_secs(3_600));
        // Linux lets a `poll` overrun by up to 0.5 %, so a long one stops short of the deadline.
        let span = if left > SHORT_SLEEP {
            left - Duration::from_micros(left.as_micros() / 64)
        } else {
            left
        };
        match poll(sources, span) {
            Ok(0) if MonotonicClock.now() >= deadline => return Ok(false),
            Ok(0) | Err(Errno::EINTR) => {}
            Ok(_) => return Ok(true),
            Err(errno) => return Err(errno.into()),
        }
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
