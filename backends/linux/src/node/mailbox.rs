//! What the application and the MAC's thread share.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError, TryLockError};
use std::thread::ThreadId;
use std::time::{Duration, Instant};

use selfslot::{Address, Destination, Event, Message, Outcome, SendError, Ticket};

use crate::{Error, Snapshot};

#[derive(Clone, Copy)]
pub(super) enum Route {
    Plain(Destination),
    Tracked(Address),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum IfFull {
    Wait,
    Refuse,
}

/// A payload on its way into the MAC's queue, so that the MAC alone judges what may be sent.
pub(super) struct Offer {
    /// A thread makes one offer at a time.
    pub(super) thread: ThreadId,
    pub(super) route: Route,
    pub(super) payload: Vec<u8>,
    pub(super) if_full: IfFull,
    pub(super) answer: Option<Result<Option<Ticket>, SendError>>,
}

pub(super) struct State {
    /// Oldest first. One that waits for room does not hold up those for other destinations.
    pub(super) offers: Vec<Offer>,
    pub(super) inbox: VecDeque<Message>,
    pub(super) outcomes: VecDeque<Outcome>,
    pub(super) events: VecDeque<Event>,
    pub(super) snapshot: Snapshot,
    pub(super) stopped: bool,
}

pub(super) struct Mailbox {
    state: Mutex<State>,
    changed: Condvar,
}

impl Mailbox {
    pub(super) fn new(snapshot: Snapshot) -> Self {
        Self {
            state: Mutex::new(State {
                offers: Vec::new(),
                inbox: VecDeque::new(),
                outcomes: VecDeque::new(),
                events: VecDeque::new(),
                snapshot,
                stopped: false,
            }),
            changed: Condvar::new(),
        }
    }

    pub(super) fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// For the MAC's thread: the holder of the lock may have been preempted for many slots.
    pub(super) fn try_lock(&self) -> Option<MutexGuard<'_, State>> {
        match self.state.try_lock() {
            Ok(state) => Some(state),
            Err(TryLockError::Poisoned(poisoned)) => Some(poisoned.into_inner()),
            Err(TryLockError::WouldBlock) => None,
        }
    }

    pub(super) fn notify(&self) {
        self.changed.notify_all();
    }

    /// Blocks until `take` gives something, the time is up or the node has stopped.
    pub(super) fn wait<T>(
        &self,
        timeout: Option<Duration>,
        mut take: impl FnMut(&mut State) -> Option<T>,
    ) -> Result<Option<T>, Error> {
        let deadline = timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        let mut state = self.lock();
        loop {
            if let Some(taken) = take(&mut state) {
                return Ok(Some(taken));
            }
            if state.stopped {
                return Err(Error::Stopped);
            }
            state = match deadline.map(|deadline| deadline.checked_duration_since(Instant::now())) {
                None => (self.changed.wait(state)).unwrap_or_else(PoisonError::into_inner),
                Some(None) => return Ok(None),
                Some(Some(left)) => {
                    let woken = self.changed.wait_timeout(state, left);
                    woken.unwrap_or_else(PoisonError::into_inner).0
                }
            };
        }
    }
}
