//! The application's side of a running MAC.

mod mailbox;
mod run_loop;

use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::thread::{self, JoinHandle};
use std::time::Duration;
use std::{fmt, io};

use selfslot::{
    Address, Config, Counters, Destination, Event, Instant, Key, Mac, Message, Neighbour, Outcome,
    Rng, Security, Status, Ticket,
};

use self::mailbox::{IfFull, Mailbox, Offer, Route};
use self::run_loop::RunLoop;
use crate::{Error, HostClock, HostRadio, Problem, SeededRng, request_real_time};

/// Room for every other node of the largest frame, and one more for the paper profile.
type LargestMac<R> = Mac<R, HostClock, SeededRng, 256, 8, 32>;

/// A MAC that runs on a thread of its own. Share it between threads by reference, or in an `Arc`.
///
/// The thread sleeps until the MAC's next deadline or the radio's interrupt, and never waits for
/// the application. If it wakes too late for a slot, it skips the slot and keeps the payload.
///
/// Dropping it [stops](Self::stop) it.
pub struct Node {
    config: Config,
    clock: HostClock,
    mailbox: Arc<Mailbox>,
    /// A byte wakes the thread, and the end of the stream stops it.
    bell: UnixStream,
    thread: Mutex<Option<JoinHandle<io::Result<()>>>>,
    real_time: Result<(), Problem>,
}

/// The state of a [`Node`] after its latest poll.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Snapshot {
    /// Whether the node has a slot.
    pub status: Status,
    /// When `status` last changed, by the [`MonotonicClock`](crate::MonotonicClock).
    pub since: Instant,
    /// Whether its slot has stood the test: see [`Mac::is_settled`].
    pub is_settled: bool,
    /// The nodes heard lately, in order of address.
    pub neighbours: Vec<Neighbour>,
    /// Totals since the start.
    pub counters: Counters,
    /// How many accepted payloads have yet to be sent, or to be confirmed.
    pub queued: usize,
    /// For how long the radio has not been asleep.
    pub radio_on_time: selfslot::Duration,
    /// The radio's latest error. The MAC recovers the radio by itself.
    pub radio_error: Option<String>,
}

impl Node {
    /// Starts a MAC on `radio`, with [real-time priority](Self::real_time) if that is permitted.
    /// It has room for 255 slots, 255 neighbours and eight payloads to send.
    ///
    /// # Errors
    ///
    /// If the settings do not suit the radio, or the thread cannot be started.
    pub fn start(config: Config, mut radio: impl HostRadio) -> Result<Self, Error> {
        let (clock, rng) = (radio.choose_clock(), SeededRng::from_os()?);
        Self::from_mac(LargestMac::with_capacity(config, radio, clock, rng)?)
    }

    /// Like [`start`](Self::start), for [secured](selfslot::ConfigBuilder::secured) settings. The
    /// nonces come from the kernel's random numbers.
    ///
    /// # Errors
    ///
    /// As for [`start`](Self::start), or if the settings are not secured.
    pub fn start_secured(
        config: Config,
        mut radio: impl HostRadio,
        key: Key,
    ) -> Result<Self, Error> {
        let (clock, rng) = (radio.choose_clock(), SeededRng::from_os()?);
        let security = Security::new(key);
        Self::from_mac(LargestMac::secured_with_capacity(
            config, radio, clock, rng, security,
        )?)
    }

    /// Like [`start`](Self::start), for a MAC with capacities or a generator of your own. Its clock
    /// must be the one that its radio [chose](HostRadio::choose_clock).
    ///
    /// # Errors
    ///
    /// If the thread cannot be started.
    pub fn from_mac<const N: usize, const Q: usize, const B: usize, const I: usize>(
        mac: Mac<impl HostRadio, HostClock, impl Rng + Send + 'static, N, Q, B, I>,
    ) -> Result<Self, Error> {
        let (config, clock) = (*mac.config(), *mac.clock());
        let (bell, bell_listener) = UnixStream::pair()?;
        bell.set_nonblocking(true)?;
        let run_loop = RunLoop::new(mac, bell_listener);
        let mailbox = run_loop.mailbox();

        let (report, reported) = mpsc::channel();
        let thread = thread::Builder::new()
            .name("selfslot".into())
            .spawn(move || {
                report.send(request_real_time()).ok();
                run_loop.run()
            })?;
        Ok(Self {
            config,
            clock,
            mailbox,
            bell,
            thread: Mutex::new(Some(thread)),
            real_time: reported.recv().map_err(|_| Error::Stopped)?,
        })
    }

    /// The settings.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// The clock that [`Message::timestamp`] is on.
    pub fn clock(&self) -> HostClock {
        self.clock
    }

    /// Whether the node's thread has real-time priority.
    ///
    /// # Errors
    ///
    /// A warning to show, if it has not. The node runs all the same.
    pub fn real_time(&self) -> Result<(), &Problem> {
        self.real_time.as_ref().copied()
    }

    /// Queues a payload as [`Mac::send`] does, and blocks while there is no room for it.
    ///
    /// # Errors
    ///
    /// [`Error::Send`] at once if the payload or destination is impossible, or [`Error::Stopped`].
    pub fn send(&self, destination: Destination, payload: &[u8]) -> Result<(), Error> {
        self.offer(Route::Plain(destination), payload, IfFull::Wait)
            .map(drop)
    }

    /// Like [`send`](Self::send), but does not wait for room.
    ///
    /// # Errors
    ///
    /// As for [`send`](Self::send), or [`QueueFull`](selfslot::SendError::QueueFull).
    pub fn try_send(&self, destination: Destination, payload: &[u8]) -> Result<(), Error> {
        self.offer(Route::Plain(destination), payload, IfFull::Refuse)
            .map(drop)
    }

    /// Like [`send`](Self::send), and [`next_outcome`](Self::next_outcome) tells what became of
    /// the payload.
    ///
    /// # Errors
    ///
    /// As for [`send`](Self::send), or if the network has no acknowledgements.
    pub fn send_tracked(&self, destination: Address, payload: &[u8]) -> Result<Ticket, Error> {
        let ticket = self.offer(Route::Tracked(destination), payload, IfFull::Wait)?;
        Ok(ticket.expect("a tracked payload gets a ticket"))
    }

    /// Like [`send_tracked`](Self::send_tracked), but does not wait for room.
    ///
    /// # Errors
    ///
    /// As for [`send_tracked`](Self::send_tracked), or
    /// [`QueueFull`](selfslot::SendError::QueueFull).
    pub fn try_send_tracked(&self, destination: Address, payload: &[u8]) -> Result<Ticket, Error> {
        let ticket = self.offer(Route::Tracked(destination), payload, IfFull::Refuse)?;
        Ok(ticket.expect("a tracked payload gets a ticket"))
    }

    fn offer(
        &self,
        route: Route,
        payload: &[u8],
        if_full: IfFull,
    ) -> Result<Option<Ticket>, Error> {
        let thread = thread::current().id();
        let offer = Offer {
            thread,
            route,
            payload: payload.to_vec(),
            if_full,
            answer: None,
        };
        self.mailbox.lock().offers.push(offer);
        // A bell that is full has been rung already, and a closed one shows in the wait.
        io::Write::write(&mut &self.bell, &[0]).ok();
        let answer = self.mailbox.wait(None, |state| {
            let is_over =
                |it: &Offer| it.thread == thread && (it.answer.is_some() || state.stopped);
            let place = state.offers.iter().position(is_over)?;
            state.offers.remove(place).answer
        })?;
        Ok(answer.ok_or(Error::Stopped)??)
    }

    /// Takes the oldest outcome of a tracked payload, or returns `None` after `timeout`.
    ///
    /// None is ever dropped. If over 4096 wait to be read, sends find no room.
    ///
    /// # Errors
    ///
    /// [`Error::Stopped`] once the node has stopped and all outcomes have been read. A payload
    /// that was still queued then has none.
    pub fn next_outcome(&self, timeout: Duration) -> Result<Option<Outcome>, Error> {
        self.mailbox
            .wait(Some(timeout), |state| state.outcomes.pop_front())
    }

    /// Blocks until every accepted payload has gone to the radio or, if it is to be acknowledged,
    /// has been confirmed or given up.
    ///
    /// # Errors
    ///
    /// [`Error::Stopped`] if the node stops first.
    pub fn flush(&self) -> Result<(), Error> {
        self.mailbox
            .wait(None, |state| (state.snapshot.queued == 0).then_some(()))
            .map(drop)
    }

    /// Blocks until a payload arrives.
    ///
    /// Over 4096 can wait to be read. Any more are dropped, with an [`Event::ReceiveOverflow`], unless
    /// they are to be acknowledged: their senders then wait.
    ///
    /// # Errors
    ///
    /// [`Error::Stopped`] once the node has stopped and all payloads have been read.
    pub fn receive(&self) -> Result<Message, Error> {
        let message = self.mailbox.wait(None, |state| state.inbox.pop_front())?;
        message.ok_or(Error::Stopped)
    }

    /// Like [`receive`](Self::receive), but returns `None` after `timeout`.
    ///
    /// # Errors
    ///
    /// [`Error::Stopped`] once the node has stopped and all payloads have been read.
    pub fn receive_timeout(&self, timeout: Duration) -> Result<Option<Message>, Error> {
        self.mailbox
            .wait(Some(timeout), |state| state.inbox.pop_front())
    }

    /// Takes the oldest event, or returns `None` after `timeout`. The last 1024 are kept.
    ///
    /// # Errors
    ///
    /// [`Error::Stopped`] once the node has stopped and all events have been read.
    pub fn next_event(&self, timeout: Duration) -> Result<Option<Event>, Error> {
        self.mailbox
            .wait(Some(timeout), |state| state.events.pop_front())
    }

    /// The node's state, or its last if it has stopped.
    pub fn snapshot(&self) -> Snapshot {
        self.mailbox.lock().snapshot.clone()
    }

    /// Lets a frame on the air end, turns the radio off and closes it. Blocked calls return.
    ///
    /// Payloads that are [still queued](Snapshot::queued) are not sent: [`flush`](Self::flush)
    /// first.
    ///
    /// # Errors
    ///
    /// The first call tells if the radio could not be turned off, or why the node had stopped by
    /// itself.
    pub fn stop(&self) -> Result<(), Error> {
        // It fails only if the thread has closed its end already.
        self.bell.shutdown(Shutdown::Write).ok();
        let mut thread = self.thread.lock().unwrap_or_else(PoisonError::into_inner);
        match thread.take().map(JoinHandle::join) {
            None => Ok(()),
            Some(Ok(outcome)) => Ok(outcome?),
            Some(Err(_)) => Err(io::Error::other("the MAC's thread panicked").into()),
        }
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        self.stop().ok();
    }
}

impl fmt::Debug for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Node")
            .field("config", &self.config)
            .field("snapshot", &self.snapshot())
            .finish_non_exhaustive()
    }
}
