//! The receiver's memory of each sender's last payload.
//!
//! A number alone cannot tell a retry from the first payload of a sender that has rebooted. Its age
//! can: a retry was first sent no later than the last copy was heard, and a node that reboots is
//! silent for two frames.

use super::section::{Answer, Attempt, Number};
use crate::{Address, Config, Instant};

/// For how long a copy is answered. A rebooted sender, silent for as long, meets no old answer.
const ANSWER_FRAMES: u32 = 2;

#[derive(Clone, Copy, Debug)]
pub(super) struct Receipt {
    pub(super) sender: Address,
    pub(super) number: Number,
    pub(super) is_taken: bool,
    /// When the last copy arrived.
    pub(super) heard_at: Instant,
    /// How often that copy has been answered.
    pub(super) answers: u8,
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
        // The extra frame covers the age's rounding, and drift.
        let since_first_try = config.frame_length() * (u32::from(attempt.age) + 1);
        match self.senders.iter().find(|known| known.sender == sender) {
            Some(known)
                if known.is_taken
                    && known.number == attempt.number
                    && at.abs_diff(known.heard_at) <= since_first_try =>
            {
                Novelty::Taken
            }
            None if attempt.age > 0 && at - self.complete_since < since_first_try => {
                Novelty::Unknown
            }
            _ => Novelty::New,
        }
    }

    pub(super) fn record(&mut self, receipt: Receipt) {
        if let Some(known) = self
            .senders
            .iter_mut()
            .find(|known| known.sender == receipt.sender)
        {
            *known = receipt;
        } else if self.senders.push(receipt).is_err() {
            let age = |known: &&mut Receipt| receipt.heard_at.abs_diff(known.heard_at);
            if let Some(oldest) = self.senders.iter_mut().max_by_key(age) {
                self.complete_since = self.complete_since.max(oldest.heard_at);
                *oldest = receipt;
            }
        }
    }

    /// The answers for a packet that leaves at `at`: first those not yet given, then repeats.
    pub(super) fn answers(&mut self, at: Instant, config: &Config) -> impl Iterator<Item = Answer> {
        let (len, start) = (self.senders.len(), self.turn);
        let lifetime = config.frame_length() * ANSWER_FRAMES;
        let rounds = [0, 1]
            .into_iter()
            .flat_map(move |round| (0..len).map(move |step| (round, step)));
        let mut given = [false; N];
        rounds.filter_map(move |(round, step)| {
            let index = start.wrapping_add(step).checked_rem(len)?;
            let (receipt, given) = (self.senders.get_mut(index)?, given.get_mut(index)?);
            if *given || receipt.answers > round || at.abs_diff(receipt.heard_at) > lifetime {
                return None;
            }
            if round == 0 {
                self.turn = index + 1;
            }
            (receipt.answers, *given) = (receipt.answers + 1, true);
            Some(Answer {
                sender: receipt.sender,
                number: receipt.number,
                is_taken: receipt.is_taken,
            })
        })
    }
}
