//! Sending a frame from one node to another, in steps that a check can come between.

use selfslot::{Duration, Instant, SendOutcome, nb};

use crate::frame::Frame;
use crate::node::{Bounds, Heard, Node, Polled};
use crate::span::{MICROSECOND, fraction, offset};
use crate::stop::{Step, Stop, ensure, stop};

/// A frame length for checks in which the length does not matter.
pub(crate) const USUAL: usize = 20;

/// A frame that `transmit` has started.
pub(crate) struct Sent<'a> {
    pub(crate) from: Node<'a>,
    pub(crate) frame: Frame,
    pub(crate) at: Instant,
}

impl<'a> Sent<'a> {
    /// When the SFD was promised to end, by the clock of `node`.
    pub(crate) fn sfd(&self, node: Node<'_>) -> Bounds {
        let mut sfd = node.translate(self.at, self.from);
        sfd.latest += self.from.timing().uncertainty();
        sfd
    }

    /// When the frame was promised to end, by the clock of `node`.
    pub(crate) fn end(&self, node: Node<'_>) -> Bounds {
        let (least, most) = self.airtime_after_sfd();
        let sfd = self.sfd(node);
        Bounds {
            earliest: sfd.earliest + least,
            latest: sfd.latest + most,
        }
    }

    /// The least and the most that the declared airtime allows, as `Timing::byte` is rounded up.
    pub(crate) fn airtime_after_sfd(&self) -> (Duration, Duration) {
        let timing = self.from.timing();
        let faster = timing.with_byte(timing.byte() - MICROSECOND);
        let len = self.frame.len();
        (faster.airtime_after_sfd(len), timing.airtime_after_sfd(len))
    }

    /// Waits until the frame is a third sent.
    pub(crate) fn wait_until_under_way(&self) -> Step {
        let (least, _) = self.airtime_after_sfd();
        self.from.wait_until(self.at + fraction(least, 3))?;
        if self.from.now() >= self.at + least {
            return Err(Stop::Late("act while a frame is on the air"));
        }
        Ok(())
    }

    /// Polls the sender until it has finished.
    pub(crate) fn finish(&self) -> Step<Polled<()>> {
        let from = self.from;
        let patience = from.rig.patience();
        let deadline = self.end(from).latest + patience;
        from.poll(deadline, || from.finish_transmit())?
            .ok_or_else(|| {
                stop!(Missed,
                expected "finish_transmit to return Ok on {from}",
                seen "WouldBlock {patience} after the end of the frame")
            })
    }

    /// Like [`finish`](Self::finish), and expects the sender to wait for the end of the frame.
    pub(crate) fn finish_in_full(&self) -> Step {
        let from = self.from;
        let early = self.end(from).earliest - self.finish()?.returned;
        ensure!(early == Duration::ZERO, Broken,
            expected "WouldBlock from finish_transmit on {from} until the frame has ended",
            seen "Ok at least {early} before the end of {} bytes", self.frame.len());
        Ok(())
    }

    /// Polls `to` until it has the frame, unchanged.
    pub(crate) fn arrive(&self, to: Node<'_>) -> Step<Polled<Heard>> {
        let deadline = self.end(to).latest + to.rig.patience();
        let Some(heard) = to.poll(deadline, || to.receive())? else {
            return Err(self.lost(to));
        };
        self.expect_bytes(to, &heard.value)?;
        Ok(heard)
    }

    /// Sees the frame arrive, and leaves both radios listening.
    pub(crate) fn deliver(&self, to: Node<'_>) -> Step<Heard> {
        let heard = self.arrive(to)?;
        self.finish()?;
        to.rig.settle();
        Ok(heard.value)
    }

    /// Like [`deliver`](Self::deliver), and expects the timestamp to match.
    pub(crate) fn deliver_on_time(&self, to: Node<'_>) -> Step {
        self.expect_timestamp(to, &self.deliver(to)?)
    }

    /// Expects the frame to be the next that `to` has unread, with its timestamp.
    pub(crate) fn expect_unread(&self, to: Node<'_>) -> Step {
        self.expect_timestamp(to, &self.arrive(to)?.value)
    }

    pub(crate) fn expect_bytes(&self, to: Node<'_>, heard: &Heard) -> Step {
        let (sent, heard) = (&self.frame, &heard.frame);
        ensure!(sent.len() == heard.len(), Broken,
            expected "{to} to receive {sent}", seen "{heard}");
        let mut pairs = sent.iter().zip(heard.iter()).enumerate();
        match pairs.find(|(_, (sent, heard))| sent != heard) {
            None => Ok(()),
            Some((index, (right, wrong))) => Err(stop!(Broken,
                expected "{to} to receive {sent}",
                seen "{heard} with {wrong:#04x} for {right:#04x} at index {index}")),
        }
    }

    pub(crate) fn expect_timestamp(&self, to: Node<'_>, heard: &Heard) -> Step {
        let uncertainty = to.timing().uncertainty();
        let (from, sfd) = (self.from, self.sfd(to));
        let doubt = sfd.latest - from.timing().uncertainty() - sfd.earliest;
        let stated = sfd.earliest + fraction(doubt, 2);
        let least = offset(sfd.earliest - uncertainty, stated);
        let most = offset(sfd.latest + uncertainty, stated);
        let error = offset(heard.reception.timestamp, stated);
        ensure!((least..=most).contains(&error), Missed,
            expected "a timestamp on {to} {least:+} to {most:+} µs from the instant given to transmit on {from}",
            seen "{error:+} µs, for a frame of {} bytes", self.frame.len());
        Ok(())
    }

    pub(crate) fn lost(&self, to: Node<'_>) -> Stop {
        let (frame, from) = (&self.frame, self.from);
        stop!(Missed, expected "{to} to receive {frame} from {from}", seen "nothing")
    }
}

impl<'a> Node<'a> {
    /// The instant to send at, for a call made now that is `lead` before the last moment.
    pub(crate) fn instant_with_lead(self, lead: Duration) -> Instant {
        let latency = self.timing().send_latency();
        self.now() + lead + latency
    }

    /// Loads a new frame of up to `len` bytes.
    pub(crate) fn load_new(self, len: usize) -> Step<Frame> {
        let frame = self.rig.frame(len);
        self.load(&frame)?;
        Ok(frame)
    }

    /// Starts the loaded `frame` with a call in the window before `at`.
    pub(crate) fn start_at(self, frame: Frame, at: Instant) -> Step<Sent<'a>> {
        let last_moment = at - self.timing().send_latency();
        self.wait_until(last_moment - self.timing().send_window())?;
        let called = self.now();
        if called > last_moment {
            return Err(Stop::Late("call transmit within the send window"));
        }
        let (reply, lead) = (self.transmit(at), last_moment - called);
        ensure!(reply == Ok(SendOutcome::Started), Missed,
            expected "Started from transmit on {self}, called {lead} before the last moment",
            seen "{reply:?}");
        let from = self;
        Ok(Sent { from, frame, at })
    }

    /// Starts the loaded `frame` as the MAC does, with the whole window to spare.
    pub(crate) fn start(self, frame: Frame) -> Step<Sent<'a>> {
        self.start_at(frame, self.instant_with_lead(self.timing().send_window()))
    }

    /// Starts the loaded `frame` as soon as its preamble can begin at or after `begin`.
    pub(crate) fn start_from(self, frame: Frame, begin: Instant) -> Step<Sent<'a>> {
        let at = begin + self.timing().preamble();
        self.start_at(frame, at.max(self.instant_with_lead(self.least_lead())))
    }

    /// Loads and starts a new frame of up to `len` bytes.
    pub(crate) fn send(self, len: usize) -> Step<Sent<'a>> {
        self.start(self.load_new(len)?)
    }

    /// Sends a new frame to its end, and leaves it unread.
    pub(crate) fn send_unread(self, len: usize) -> Step<Sent<'a>> {
        let sent = self.send(len)?;
        sent.finish()?;
        self.rig.settle();
        Ok(sent)
    }

    /// Loads a frame, and calls `transmit` as little too late as gets `TooLate`.
    pub(crate) fn miss_the_last_moment(self, peer: Self) -> Step {
        let mut delay = Duration::ZERO;
        loop {
            let frame = self.load_new(USUAL)?;
            let at = self.instant_with_lead(Duration::ZERO) - delay;
            let reply = self.transmit(at);
            if reply == Ok(SendOutcome::TooLate) {
                return Ok(());
            }
            ensure!(reply.is_ok() && delay < self.rig.patience(), Broken,
                expected "TooLate from transmit on {self}", seen "{reply:?}");
            let from = self;
            Sent { from, frame, at }.deliver(peer)?;
            delay = delay * 2 + MICROSECOND;
        }
    }

    /// Expects this node to receive from `peer`, and `peer` from it.
    pub(crate) fn expect_working(self, peer: Self) -> Step {
        peer.send(USUAL)?.deliver_on_time(self)?;
        self.send(USUAL)?.deliver_on_time(peer)
    }

    pub(crate) fn expect_nothing_unread(self) -> Step {
        self.receive()?.map_or(Ok(()), |heard| {
            Err(stop!(Broken, expected "WouldBlock from receive on {self}", seen "{}", heard.frame))
        })
    }

    /// Expects no frame, now or in a while.
    pub(crate) fn expect_silence(self) -> Step {
        self.expect_silence_until(self.now())
    }

    pub(crate) fn expect_silence_until(self, instant: Instant) -> Step {
        match self.poll(instant + self.rig.patience(), || self.receive())? {
            None => Ok(()),
            Some(heard) => Err(stop!(Broken,
                expected "{self} to receive nothing", seen "{}", heard.value.frame)),
        }
    }

    /// Expects `transmit` to fail for want of a frame, and recovers from that error.
    pub(crate) fn expect_nothing_loaded(self) -> Step {
        let reply = self.transmit(self.instant_with_lead(self.timing().send_window()));
        ensure!(matches!(reply, Err(nb::Error::Other(_))), Broken,
            expected "an error from transmit on {self}, which has no frame loaded",
            seen "{reply:?}");
        self.recover()
    }
}
