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
    Config, Counters, Destination, Event, Instant, Mac, Message, Neighbour, Rng, Status,
};

use self::mailbox::{Mailbox, Offer};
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
    /// The nodes heard lately, in order of address.
    pub neighbours: Vec<Neighbour>,
    /// Totals since the start.
    pub counters: Counters,
    /// How many accepted payloads have yet to be sent.
    pub queued: usize,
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

    /// Like [`start`](Self::start), for a MAC with capacities or a generator of your own. Its clock
    /// must be the one that its radio [chose](HostRadio::choose_clock).
    ///
    /// # Errors
    ///
    /// If the thread cannot be started.
    pub fn from_mac<const N: usize, const Q: usize, const B: usize>(
        mac: Mac<impl HostRadio, HostClock, impl Rng + Send + 'static, N, Q, B>,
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

    /// Queues a payload, and blocks while eight others are waiting. Payloads go out once each, in
    /// order, one in each of this node's slots. Nothing is acknowledged.
    ///
    /// # Errors
    ///
    /// [`Error::Send`] at once if the payload or destination is impossible, or [`Error::Stopped`].
    pub fn send(&self, destination: Destination, payload: &[u8]) -> Result<(), Error> {
        let mut payload = Some(payload.to_vec());
        self.mailbox.wait(None, |state| {
            let vacant = state.offer.is_none();
            vacant.then(|| state.offer = payload.take().map(|it| Offer::Made(destination, it)))
        })?;
        // A bell that is full has been rung already, and a closed one shows in the wait.
        io::Write::write(&mut &self.bell, &[0]).ok();
        let answer = self.mailbox.wait(None, |state| {
            let Some(Offer::Answered(answer)) = state.offer else {
                return None;
            };
            state.offer = None;
            Some(answer)
        })?;
        self.mailbox.notify();
        Ok(answer.ok_or(Error::Stopped)??)
    }

    /// Blocks until every accepted payload has gone to the radio.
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
    /// Over 4096 can wait to be read. Any more are dropped, with an [`Event::ReceiveOverflow`].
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
