//! Taking a radio out of sleep step by step, as the MAC does.

use selfslot::{Duration, Instant};

use crate::node::Node;
use crate::stop::{Step, ensure};

/// Far longer than a crystal takes to start.
const LONGEST_WAKE_UP: Duration = Duration::from_secs(1);
/// Bounds the waking without the clock, which may be what is broken.
const MOST_CALLS: u32 = 100_000;

/// How a radio woke.
pub(crate) struct Waking {
    /// When a prompt caller, to end when the suite did, would have made the first call.
    pub(crate) began: Instant,
    /// When the last call returned.
    pub(crate) ended: Instant,
    /// The time spent inside the calls.
    pub(crate) busy: Duration,
    pub(crate) calls: u32,
}

impl Node<'_> {
    /// Calls `wake` whenever it asks, until the radio listens.
    pub(crate) fn wake_fully(self) -> Step<Waking> {
        self.wake_calling_at(|asked| asked)
    }

    /// Calls `wake` until the radio listens. `when` turns the instant that a call asks for into
    /// that of the next call.
    pub(crate) fn wake_calling_at(self, when: impl Fn(Instant) -> Instant) -> Step<Waking> {
        let mut called = self.now();
        let deadline = called + LONGEST_WAKE_UP;
        let (mut began, mut busy, mut calls) = (called, Duration::ZERO, 0);
        loop {
            let asked = self.wake()?;
            let ended = self.now();
            busy += ended - called;
            calls += 1;
            let Some(asked) = asked else {
                return Ok(Waking {
                    began,
                    ended,
                    busy,
                    calls,
                });
            };
            ensure!(asked < deadline && calls < MOST_CALLS, Missed,
                expected "wake on {self} to return None within a second",
                seen "call {calls} asked for another");
            self.wait_until(when(asked))?;
            called = self.now();
            began += called - asked.max(ended);
        }
    }
}
