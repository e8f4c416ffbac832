//! The thread that polls the MAC.

use std::io::{self, Read};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::sync::Arc;

use nix::poll::{PollFd, PollFlags};
use selfslot::{Clock, Counters, Duration, Instant, Mac, Rng, SendError};

use super::mailbox::{Mailbox, Offer, State};
use crate::{HostClock, HostRadio, MonotonicClock, Snapshot};

const MAX_UNREAD_MESSAGES: usize = 4_096;
const MAX_UNREAD_EVENTS: usize = 1_024;
/// How soon to come back to a mailbox that the application had locked.
const MAILBOX_RETRY: Duration = Duration::from_millis(1);

pub(super) struct RunLoop<R: HostRadio, G, const N: usize, const Q: usize, const B: usize> {
    mac: Box<Mac<R, HostClock, G, N, Q, B>>,
    clock: HostClock,
    mailbox: Arc<Mailbox>,
    bell: UnixStream,
    events_dropped: u32,
    /// The latest frame has left the antenna by then.
    quiet_at: Instant,
}

impl<R: HostRadio, G: Rng, const N: usize, const Q: usize, const B: usize> RunLoop<R, G, N, Q, B> {
    pub(super) fn new(mac: Mac<R, HostClock, G, N, Q, B>, bell: UnixStream) -> Self {
        let snapshot = Snapshot {
            status: mac.status(),
            since: MonotonicClock.now(),
            neighbours: Vec::new(),
            counters: mac.counters(),
            queued: 0,
            radio_error: None,
        };
        Self {
            clock: *mac.clock(),
            mac: Box::new(mac),
            mailbox: Arc::new(Mailbox::new(snapshot)),
            bell,
            events_dropped: 0,
            quiet_at: Instant::ZERO,
        }
    }

    pub(super) fn mailbox(&self) -> Arc<Mailbox> {
        Arc::clone(&self.mailbox)
    }

    pub(super) fn run(mut self) -> io::Result<()> {
        let served = self.serve();
        let finished = self.clock.sleep_until(self.quiet_at);
        let asleep = (self.mac.radio_mut().sleep()).map_err(|error| {
            io::Error::other(format!("the radio could not be turned off: {error}"))
        });
        self.exchange(&mut self.mailbox().lock());
        served.and(finished).and(asleep)
    }

    fn serve(&mut self) -> io::Result<()> {
        let mailbox = self.mailbox();
        loop {
            let mut deadline = self.poll();
            match mailbox
                .try_lock()
                .map(|mut state| self.exchange(&mut state))
            {
                Some(true) => mailbox.notify(),
                Some(false) => {}
                None => deadline = deadline.min(self.clock.now() + MAILBOX_RETRY),
            }
            if !self.sleep(deadline)? {
                return Ok(());
            }
        }
    }

    /// Polls the MAC, and returns when it or the radio next needs that.
    fn poll(&mut self) -> Instant {
        let sent = |counters: Counters| (counters.data_sent, counters.control_sent);
        let before = sent(self.mac.counters());
        let deadline = self.mac.poll();
        if sent(self.mac.counters()) != before {
            let timing = self.mac.radio().timing();
            let to_start = timing.send_window() + timing.send_latency();
            self.quiet_at = self.clock.now() + to_start + timing.airtime(timing.max_frame_len());
        }
        deadline.min(self.mac.radio().poll_at().unwrap_or(Instant::MAX))
    }

    /// Returns whether to carry on.
    fn sleep(&mut self, deadline: Instant) -> io::Result<bool> {
        let mut sources = [self.mac.radio().interrupt(), self.bell.as_fd()]
            .map(|source| PollFd::new(source, PollFlags::POLLIN));
        self.clock.wait(&mut sources, deadline)?;
        let [interrupt, bell] =
            sources.map(|source| source.revents().unwrap_or(PollFlags::POLLERR));

        if !interrupt.is_empty() {
            if interrupt != PollFlags::POLLIN {
                return Err(io::Error::other("the radio's interrupt line has gone"));
            }
            self.mac.radio_mut().acknowledge()?;
        }
        Ok(bell.is_empty() || self.bell.read(&mut [0; 64])? > 0)
    }

    /// Trades payloads and news with the application. Returns whether it may be waiting for them.
    fn exchange(&mut self, state: &mut State) -> bool {
        let mut news = self.mac.queued() < state.snapshot.queued;

        if let Some(Offer::Made(destination, payload)) = &state.offer {
            let answer = self.mac.send(*destination, payload);
            if answer != Err(SendError::QueueFull) {
                state.offer = Some(Offer::Answered(answer));
                news = true;
            }
        }
        // What stays in the MAC overflows there, where it is counted and reported.
        while state.inbox.len() < MAX_UNREAD_MESSAGES
            && let Some(message) = self.mac.receive()
        {
            state.inbox.push_back(message);
            news = true;
        }
        while let Some(event) = self.mac.next_event() {
            if state.events.len() == MAX_UNREAD_EVENTS {
                state.events.pop_front();
                self.events_dropped = self.events_dropped.wrapping_add(1);
            }
            state.events.push_back(event);
            news = true;
        }
        self.describe(&mut state.snapshot);
        news
    }

    fn describe(&mut self, snapshot: &mut Snapshot) {
        if snapshot.status != self.mac.status() {
            (snapshot.status, snapshot.since) = (self.mac.status(), MonotonicClock.now());
        }
        snapshot.neighbours.clear();
        snapshot.neighbours.extend(self.mac.neighbours());
        (snapshot.neighbours).sort_unstable_by_key(|neighbour| neighbour.address);
        snapshot.counters = self.mac.counters();
        let events_lost = &mut snapshot.counters.events_lost;
        *events_lost = events_lost.wrapping_add(self.events_dropped);
        snapshot.queued = self.mac.queued();
        if let Some(error) = self.mac.take_radio_error() {
            snapshot.radio_error = Some(error.to_string());
        }
    }
}

/// Here, so that not even a panic in a radio leaves the application blocked.
impl<R: HostRadio, G, const N: usize, const Q: usize, const B: usize> Drop
    for RunLoop<R, G, N, Q, B>
{
    fn drop(&mut self) {
        self.mailbox.lock().stopped = true;
        self.mailbox.notify();
    }
}
