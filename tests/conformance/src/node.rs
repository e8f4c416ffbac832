//! One node: single calls whose errors become findings, and its view of time.

use core::fmt;

use selfslot::{
    Clock, Duration, Instant, MAX_FRAME_LEN, Radio, Reception, SendOutcome, Timing, nb,
};

use crate::Ability;
use crate::frame::Frame;
use crate::port::Port;
use crate::rig::{Rig, measure_tick};
use crate::span::drift;
use crate::stop::{Step, Stop, ensure, stop};
use crate::text::Text;

/// Bounds on an instant that is not known exactly.
#[derive(Clone, Copy)]
pub(crate) struct Bounds {
    pub(crate) earliest: Instant,
    pub(crate) latest: Instant,
}

/// A frame as `receive` returned it.
pub(crate) struct Heard {
    pub(crate) frame: Frame,
    pub(crate) reception: Reception,
}

/// What `transmit` returned.
pub(crate) type Reply = nb::Result<SendOutcome, Text>;

/// The result of polling, and when it came.
pub(crate) struct Polled<T> {
    pub(crate) value: T,
    /// When the last call that would block began.
    pub(crate) refused: Instant,
    /// When the successful call began.
    pub(crate) called: Instant,
    pub(crate) returned: Instant,
}

#[derive(Clone, Copy)]
pub(crate) struct Node<'a> {
    pub(crate) rig: &'a Rig<'a>,
    port: Port<'a>,
    tick: Duration,
}

impl<'a> Node<'a> {
    pub(crate) fn new(rig: &'a Rig<'a>, port: Port<'a>, tick: Duration) -> Self {
        Self { rig, port, tick }
    }

    pub(crate) fn port(self) -> Port<'a> {
        self.port
    }

    pub(crate) fn timing(self) -> Timing {
        self.port.timing()
    }

    pub(crate) fn now(self) -> Instant {
        self.port.now()
    }

    /// The largest error of one reading of the clock.
    pub(crate) fn tick(self) -> Duration {
        self.tick
    }

    /// The same node, for a radio that sleeps: its clock may then tick more coarsely.
    pub(crate) fn with_present_tick(self) -> Self {
        let tick = self.tick.max(measure_tick(self.port));
        Self { tick, ..self }
    }

    /// The least time before the last moment at which the suite can be sure to call `transmit`.
    pub(crate) fn least_lead(self) -> Duration {
        let lead = self.tick * 2 + self.rig.overhead();
        lead.min(self.timing().send_window())
    }

    /// What this node's clock reads when that of `other` reads `instant`.
    pub(crate) fn translate(self, instant: Instant, other: Self) -> Bounds {
        let sample = || (other.now(), self.now(), other.now());
        let width = |&(before, _, after): &(Instant, Instant, Instant)| after - before;
        // A stall would widen the bounds, and so excuse the radio.
        let (before, own, after) = core::cmp::min_by_key(sample(), sample(), width);
        let shifted = |from: Instant| own + (instant - from) - (from - instant);
        let drift = drift(instant.abs_diff(before));
        Bounds {
            earliest: shifted(after) - other.tick - drift,
            latest: shifted(before) + self.tick + drift,
        }
    }

    pub(crate) fn wait_until(self, instant: Instant) -> Step {
        let span = instant - self.now();
        let limit = span * 2 + Duration::from_millis(100);
        let mut waited = Duration::ZERO;
        loop {
            let left = instant - self.now();
            if left == Duration::ZERO {
                return Ok(());
            }
            ensure!(waited < limit, Broken,
                expected "the clock of {self} to advance by {span}",
                seen "it had not after {waited}");
            self.rig.wait(left);
            waited += left;
        }
    }

    /// Calls `poll` promptly until it gives a value, or gives none though called after `deadline`.
    pub(crate) fn poll<T>(
        self,
        deadline: Instant,
        poll: impl Fn() -> Step<Option<T>>,
    ) -> Step<Option<Polled<T>>> {
        let interval = self.rig.poll_interval();
        let mut refused = Instant::ZERO;
        // Bounded without the clock, which may be what is broken.
        let mut left = (deadline - self.now()) * 2 + self.rig.patience();
        loop {
            let called = self.now();
            if let Some(value) = poll()? {
                let returned = self.now();
                return Ok(Some(Polled {
                    value,
                    refused,
                    called,
                    returned,
                }));
            }
            if called > deadline || left == Duration::ZERO {
                return Ok(None);
            }
            refused = called;
            self.rig.wait(interval);
            left = left - interval;
        }
    }

    pub(crate) fn listen(self) -> Step {
        self.call("listen", Timing::turnaround, |mut radio| radio.listen())
    }

    pub(crate) fn load(self, frame: &Frame) -> Step {
        self.call("load", Timing::load, |mut radio| radio.load(frame))
    }

    pub(crate) fn sleep(self) -> Step {
        self.call("sleep", Timing::turnaround, |mut radio| radio.sleep())
    }

    pub(crate) fn recover(self) -> Step {
        self.call("recover", Timing::turnaround, |mut radio| radio.recover())
    }

    pub(crate) fn wake(self) -> Step<Option<Instant>> {
        self.call("wake", Timing::turnaround, |mut radio| radio.wake())
    }

    pub(crate) fn may_be_receiving(self) -> Step<bool> {
        self.call("may_be_receiving", Timing::turnaround, |mut radio| {
            radio.may_be_receiving()
        })
    }

    pub(crate) fn take_interrupt(self) -> Step<bool> {
        let answer = self.rig.bench.take_interrupt(self.port.node);
        answer.map_err(|_| Stop::Lacks(Ability::Interrupt))
    }

    pub(crate) fn provoke_fault(self) -> Step {
        let answer = self.rig.bench.provoke_fault(self.port.node);
        answer.map_err(|_| Stop::Lacks(Ability::Fault))
    }

    pub(crate) fn finish_transmit(self) -> Step<Option<()>> {
        self.call("finish_transmit", Timing::turnaround, |mut radio| {
            ready(radio.finish_transmit())
        })
    }

    pub(crate) fn receive(self) -> Step<Option<Heard>> {
        // Not zero, so that a radio cannot pass by leaving bytes untouched.
        let mut buffer = [0xa5; MAX_FRAME_LEN];
        let reception = self.call("receive", Timing::turnaround, |mut radio| {
            ready(radio.receive(&mut buffer))
        })?;
        let Some(reception) = reception else {
            return Ok(None);
        };
        let len = reception.len;
        ensure!(len <= MAX_FRAME_LEN, Broken,
            expected "a length that fits the buffer",
            seen "{self} reported {len} bytes");
        let frame = Frame::from_bytes(buffer.into_iter().take(len));
        Ok(Some(Heard { frame, reception }))
    }

    /// Throws away the unread frames.
    pub(crate) fn drain(self) -> Step {
        const MORE_THAN_ANY_CHECK_SENDS: u32 = 1000;
        for _ in 0..MORE_THAN_ANY_CHECK_SENDS {
            if self.receive()?.is_none() {
                return Ok(());
            }
        }
        Err(stop!(Broken,
            expected "WouldBlock once every frame is read",
            seen "{self} returned {MORE_THAN_ANY_CHECK_SENDS} frames in a row"))
    }

    pub(crate) fn transmit(self, at: Instant) -> Reply {
        let lead = at - self.timing().send_latency() - self.now();
        let reply = self.port().transmit(at);
        // Unless the frame was started, reaching the last moment is already a sign of a stall.
        self.rig.account_for(match reply {
            Ok(SendOutcome::Started) => lead + self.timing().uncertainty(),
            _ => lead - self.tick * 2,
        });
        reply
    }

    /// Makes a call that must succeed, and that takes at most `usual` unless the host stalls.
    fn call<T>(
        self,
        name: &str,
        usual: fn(&Timing) -> Duration,
        call: impl FnOnce(Port<'a>) -> Result<T, Text>,
    ) -> Step<T> {
        let result = call(self.port);
        self.rig.account_for(usual(&self.timing()));
        // A driver's bounded waits can run out because the host stalled.
        result.map_err(|error| -> Stop {
            stop!(Missed, expected "{name} to succeed on {self}", seen "the error {error}")
        })
    }
}

fn ready<T>(result: nb::Result<T, Text>) -> Result<Option<T>, Text> {
    match result {
        Ok(value) => Ok(Some(value)),
        Err(nb::Error::WouldBlock) => Ok(None),
        Err(nb::Error::Other(error)) => Err(error),
    }
}

impl fmt::Display for Node<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "node {}", self.port.node)
    }
}
