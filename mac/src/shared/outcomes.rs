//! The side of [`Shared`] that tells what became of each payload.

use core::cell::RefCell;

use critical_section::Mutex;

use super::Shared;
use crate::delivery::Ledger;
use crate::message::Outgoing;
use crate::{Address, Clock, Destination, Mac, Outcome, Radio, Rng, SendError, Ticket};

/// A [`Ledger`] that any context may use.
pub(super) struct Outcomes<const QUEUE: usize>(Mutex<RefCell<Ledger<QUEUE>>>);

impl<const QUEUE: usize> Outcomes<QUEUE> {
    pub(super) const fn new() -> Self {
        Self(Mutex::new(RefCell::new(Ledger::new())))
    }

    /// No `action` calls back into the ledger, so the borrow always succeeds.
    pub(super) fn with<T>(&self, action: impl FnOnce(&mut Ledger<QUEUE>) -> T) -> Option<T> {
        critical_section::with(|section| {
            let mut ledger = self.0.borrow(section).try_borrow_mut().ok()?;
            Some(action(&mut ledger))
        })
    }
}

/// With the `acks` feature. The tickets are this handle's, so leave the MAC's own alone.
impl<const QUEUE: usize, const INBOX: usize> Shared<QUEUE, INBOX> {
    /// [`Mac::send_tracked`]. Up to `QUEUE` outcomes can be outstanding.
    ///
    /// # Errors
    ///
    /// As for [`Mac::send_tracked`] and [`send`](Self::send).
    pub fn send_tracked(&self, destination: Address, payload: &[u8]) -> Result<Ticket, SendError> {
        self.track(destination, payload, false)
    }

    /// Takes the oldest outcome of [`send_tracked`](Self::send_tracked).
    pub fn next_outcome(&self) -> Option<Outcome> {
        self.outcomes.with(Ledger::next_outcome)?
    }

    pub(super) fn track(
        &self,
        destination: Address,
        payload: &[u8],
        is_awaited: bool,
    ) -> Result<Ticket, SendError> {
        let mut outgoing = self.prepare(Destination::Node(destination), payload)?;
        let tracked = self.outcomes.with(|ledger| {
            let ticket = ledger.new_ticket();
            outgoing.track(ticket)?;
            ledger.open(ticket, destination, is_awaited)?;
            self.enqueue(outgoing)
                .map(|()| ticket)
                .inspect_err(|_| ledger.discard(ticket))
        });
        tracked.unwrap_or(Err(SendError::QueueFull))
    }

    pub(super) fn collect_outcomes<
        R: Radio,
        C: Clock,
        G: Rng,
        const N: usize,
        const Q: usize,
        const B: usize,
        const I: usize,
    >(
        &self,
        mac: &mut Mac<R, C, G, N, Q, B, I>,
    ) {
        while let Some(outcome) = mac.next_outcome() {
            self.outcomes
                .with(|ledger| ledger.close(outcome.ticket, outcome.confirmed));
        }
        // A payload that is in neither queue went with a MAC that has been rebuilt since.
        self.outcomes.with(|ledger| {
            for entry in ledger.entries().filter(|entry| !entry.is_final) {
                let holds_it =
                    |outgoing: &Outgoing| outgoing.ticket() == Some(entry.outcome.ticket);
                entry.is_final = !mac.delivery.outbox.iter().any(holds_it)
                    && !self.outbox.with(|ours| ours.iter().any(holds_it));
            }
        });
    }
}
