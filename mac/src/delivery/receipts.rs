//! The receiver's memory of each sender's last payload.
//!
//! A number alone cannot tell a retry from the first payload of a sender that has rebooted. Its age
//! can: a retry was first sent no later than the last copy was heard, and a node that reboots is
//! silent for two frames.

use super::section::{Answer, Attempt};
use crate::slot_clock::frames_between;
use crate::{Address, Config, Instant};

/// For how long a copy is answered. A rebooted sender, silent for as long, meets no old answer.
const ANSWER_FRAMES: u32 = 2;

#[derive(Clone, Copy, Debug)]
pub(super) struct Receipt {
    pub(super) answer: Answer,
    /// When the last copy arrived.
    pub(super) heard_at: Instant,
    /// Whether that copy has yet to be answered.
    pub(super) is_new: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Novelty {
    New,
    Taken,
    /// It may have been taken before this node booted, or before its sender's receipt made way.
    Unknown,
}

#[derive(Debug)]
pub(super) struct Receipts<const N: usize> {
    pub(super) senders: heapless::Vec<Receipt, N>,
    /// Every sender whose payload was taken since then has a receipt.
    pub(super) complete_since: Instant,
    /// Where the search for an answer starts, so that senders take turns.
    pub(super) turn: usize,
}

impl<const N: usize> Receipts<N> {
    pub(super) fn new(now: Instant) -> Self {
        Self {
            senders: heapless::Vec::new(),
            complete_since: now,
            turn: 0,
        }
    }

    pub(super) fn novelty(
        &mut self,
        sender: Address,
        attempt: Attempt,
        at: Instant,
        config: &Config,
    ) -> Novelty {
        self.complete_since = self.complete_since.min(at);
        // Whole frames only, which covers the age's rounding, and drift.
        let is_after_first_try = |then| frames_between(then, at, config) <= attempt.age.into();
        match self
            .senders
            .iter()
            .find(|known| known.answer.sender == sender)
        {
            Some(known)
                if known.answer.is_taken
                    && known.answer.number == attempt.number
                    && is_after_first_try(known.heard_at) =>
            {
                Novelty::Taken
            }
            None if attempt.age > 0 && is_after_first_try(self.complete_since) => Novelty::Unknown,
            _ => Novelty::New,
        }
    }

    pub(super) fn record(&mut self, receipt: Receipt, config: &Config) {
        if let Some(known) = self
            .senders
            .iter_mut()
            .find(|known| known.answer.sender == receipt.answer.sender)
        {
            *known = receipt;
        } else if self.senders.push(receipt).is_err() {
            let age =
                |known: &&mut Receipt| frames_between(known.heard_at, receipt.heard_at, config);
            if let Some(oldest) = self.senders.iter_mut().max_by_key(age) {
                self.complete_since = self.complete_since.max(oldest.heard_at);
                *oldest = receipt;
            }
        }
    }

    /// Passes `write` up to `room` answers for a packet that leaves at `at`. Senders take turns, so
    /// a node with little room answers them all in the end. Repeats fill what is left.
    pub(super) fn answer(
        &mut self,
        mut room: usize,
        at: Instant,
        config: &Config,
        mut write: impl FnMut(Answer),
    ) {
        let is_due =
            |receipt: &Receipt| frames_between(receipt.heard_at, at, config) < ANSWER_FRAMES;
        let unanswered = self
            .senders
            .iter()
            .filter(|receipt| receipt.is_new && is_due(receipt));
        let mut repeats = room.saturating_sub(unanswered.count());

        for _ in 0..self.senders.len() {
            if room == 0 {
                return;
            }
            self.turn = if self.turn < self.senders.len() {
                self.turn
            } else {
                0
            };
            let receipt = self
                .senders
                .get_mut(self.turn)
                .filter(|receipt| is_due(receipt));
            self.turn += 1;
            if let Some(receipt) = receipt.filter(|receipt| receipt.is_new || repeats > 0) {
                repeats -= usize::from(!core::mem::take(&mut receipt.is_new));
                room -= 1;
                write(receipt.answer);
            }
        }
    }
}
