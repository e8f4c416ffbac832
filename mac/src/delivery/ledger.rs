//! Tickets, and the outcomes that wait for the application.

#![cfg_attr(not(feature = "acks"), allow(dead_code, unreachable_pub))]

use super::has_place;
use crate::{Address, SendError};

/// Ties an [`Outcome`] to the call that queued its payload.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Ticket(u32);

/// What became of a payload that was sent with a [`Ticket`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Outcome {
    /// What the call that queued it returned.
    pub ticket: Ticket,
    /// The node that it was for.
    pub destination: Address,
    /// If true, that node's receive queue took it. If false, the tries are spent: it may still have
    /// arrived, with every answer lost.
    pub confirmed: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry {
    pub(crate) outcome: Outcome,
    pub(crate) is_final: bool,
    /// A future will take the outcome, so nobody else may.
    pub(crate) is_awaited: bool,
}

/// A payload gets a place here before it is accepted, so its outcome always has one.
#[derive(Debug)]
pub(crate) struct Ledger<const Q: usize> {
    entries: [Option<Entry>; Q],
    next: u32,
}

impl<const Q: usize> Ledger<Q> {
    pub(crate) const fn new() -> Self {
        Self {
            entries: [None; Q],
            next: 0,
        }
    }

    pub(crate) fn new_ticket(&mut self) -> Ticket {
        self.next = self.next.wrapping_add(1);
        Ticket(self.next)
    }

    pub(crate) fn entries(&mut self) -> impl Iterator<Item = &mut Entry> {
        self.entries.iter_mut().flatten()
    }

    pub(crate) fn open(
        &mut self,
        ticket: Ticket,
        destination: Address,
        is_awaited: bool,
    ) -> Result<(), SendError> {
        let held = self.entries().map(|entry| entry.outcome.destination);
        let has_place = has_place(held, Q, destination);
        let place = self
            .entries
            .iter_mut()
            .find(|place| has_place && place.is_none());
        *place.ok_or(SendError::QueueFull)? = Some(Entry {
            outcome: Outcome {
                ticket,
                destination,
                confirmed: false,
            },
            is_final: false,
            is_awaited,
        });
        Ok(())
    }

    pub(crate) fn close(&mut self, ticket: Ticket, confirmed: bool) {
        if let Some(entry) = self.entries().find(|entry| entry.outcome.ticket == ticket) {
            (entry.outcome.confirmed, entry.is_final) = (confirmed, true);
        }
    }

    /// Removes the oldest entry that is `wanted`.
    pub(crate) fn take(&mut self, wanted: impl Fn(&Entry) -> bool) -> Option<Outcome> {
        let next = self.next;
        let oldest = self
            .entries
            .iter_mut()
            .filter(|place| place.as_ref().is_some_and(&wanted))
            .max_by_key(|place| place.map(|entry| next.wrapping_sub(entry.outcome.ticket.0)));
        Some(oldest?.take()?.outcome)
    }

    pub(crate) fn discard(&mut self, ticket: Ticket) {
        self.take(|entry| entry.outcome.ticket == ticket);
    }

    pub(crate) fn next_outcome(&mut self) -> Option<Outcome> {
        self.take(|entry| entry.is_final && !entry.is_awaited)
    }
}
