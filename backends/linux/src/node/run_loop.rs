//! The thread that polls the MAC.

use std::io::{self, Read};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::sync::Arc;

use nix::poll::{PollFd, PollFlags};
use selfslot::{Clock, Counters, Duration, Instant, Mac, Rng, SendError};

use super::mailbox::{IfFull, Mailbox, Route, State};
use crate::{HostClock, HostRadio, MonotonicClock, Snapshot};

/// Of payloads, and of outcomes.
const MAX_UNREAD: usize = 4_096;
const MAX_UNREAD_EVENTS: usize = 1_024;
/// How soon to come back to a mailbox that the application had locked.
const MAILBOX_RETRY: Duration = Duration::from_millis(1);

pub(super) struct RunLoop<
    R: HostRadio,
    G,
    const N: usize,
    const Q: usize,
    const B: usize,
    const I: usize,
> {
    mac: Box<Mac<R, HostClock, G, N, Q, B, I>>,
    clock: HostClock,
    mailbox: Arc<Mailbox>,
    bell: UnixStream,
    events_dropped: u32,
    /// The latest frame has left the antenna by then.
    quiet_at: Instant,
}

impl<R: HostRadio, G: Rng, const N: usize, const Q: usize, const B: usize, const I: usize>
    RunLoop<R, G, N, Q, B, I>
{
    pub(super) fn new(mac: Mac<R, HostClock, G, N, Q, B, I>, bell: UnixStream) -> Self {
        let snapshot = Snapshot {
            status: mac.status(),
            since: MonotonicClock.now(),
            neighbours: Vec::new(),
            counters: mac.counters(),
            is_settled: false,
            queued: 0,
            radio_on_time: Duration::ZERO,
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
        // Nothing may stay in the MAC now: it has been acknowledged.
        self.exchange(&mut self.mailbox().lock(), usize::MAX);
        served.and(finished).and(asleep)
    }

    fn serve(&mut self) -> io::Result<()> {
        let mailbox = self.mailbox();
        loop {
            let mut deadline = self.poll();
            match mailbox
                .try_lock()
                .map(|mut state| self.exchange(&mut state, MAX_UNREAD))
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
    fn exchange(&mut self, state: &mut State, max_unread: usize) -> bool {
        let mut news = self.mac.queued() < state.snapshot.queued;

        // What stays in the MAC fills its queues. It then withholds acknowledgements, and counts
        // and reports the other payloads that it drops.
        while state.inbox.len() < max_unread
            && let Some(message) = self.mac.receive()
        {
            state.inbox.push_back(message);
            news = true;
        }
        while state.outcomes.len() < max_unread
            && let Some(outcome) = self.mac.next_outcome()
        {
            state.outcomes.push_back(outcome);
            news = true;
        }
        for offer in state
            .offers
            .iter_mut()
            .filter(|offer| offer.answer.is_none())
        {
            let answer = match offer.route {
                Route::Plain(to) => self.mac.send(to, &offer.payload).map(|()| None),
                Route::Tracked(to) => self.mac.send_tracked(to, &offer.payload).map(Some),
            };
            if answer != Err(SendError::QueueFull) || offer.if_full == IfFull::Refuse {
                offer.answer = Some(answer);
                news = true;
            }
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
        snapshot.is_settled = self.mac.is_settled();
        snapshot.radio_on_time = self.mac.radio_on_time();
        snapshot.queued = self.mac.queued();
        if let Some(error) = self.mac.take_radio_error() {
            snapshot.radio_error = Some(error.to_string());
        }
    }
}

/// Here, so that not even a panic in a radio leaves the application blocked.
impl<R: HostRadio, G, const N: usize, const Q: usize, const B: usize, const I: usize> Drop
    for RunLoop<R, G, N, Q, B, I>
{
    fn drop(&mut self) {
        self.mailbox.lock().stopped = true;
        self.mailbox.notify();
    }
}

#[cfg(test)]
mod tests {
    use selfslot::{Address, Config};

    use super::*;
    use crate::{Air, Node, SeededRng};

    #[test]
    fn a_full_mailbox_slows_the_sender_and_no_confirmed_payload_is_lost() {
        let folder = tempfile::tempdir().unwrap();
        let [one, two] = [1, 2].map(|address| {
            let settings = Config::builder(Address::new(address)).slots(4);
            let config = settings.acknowledged(true).tries(255).build().unwrap();
            (config, Air::new(folder.path()).open().unwrap())
        });
        let sender = Node::start(one.0, one.1).unwrap();
        let rng = SeededRng::from_os().unwrap();
        let mac =
            Mac::<_, _, _, 4, 4, 1, 1>::with_capacity(two.0, two.1, HostClock::Monotonic, rng);
        let (bell, listener) = UnixStream::pair().unwrap();
        let mut receiver = RunLoop::new(mac.unwrap(), listener);
        let mailbox = receiver.mailbox();
        for count in 0..3 {
            sender.send_tracked(Address::new(2), &[count]).unwrap();
        }

        // One payload fits the mailbox, one the MAC, and the third is tried in vain.
        let limit = MonotonicClock.now() + Duration::from_secs(60);
        let mut retries_at_two = None;
        loop {
            let counters = sender.snapshot().counters;
            if counters.payloads_confirmed >= 2
                && counters.retries > *retries_at_two.get_or_insert(counters.retries) + 1
            {
                break;
            }
            let deadline = receiver.poll();
            receiver.exchange(&mut mailbox.lock(), 1);
            receiver.sleep(deadline).unwrap();
            assert!(deadline < limit, "{counters:?}");
        }
        sender.stop().unwrap();
        drop(bell);
        receiver.run().unwrap();

        assert_eq!(sender.snapshot().counters.payloads_confirmed, 2);
        assert!(
            mailbox
                .lock()
                .inbox
                .iter()
                .map(|it| it.payload())
                .eq([[0], [1]])
        );
    }
}
