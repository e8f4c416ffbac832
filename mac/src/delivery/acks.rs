//! Acknowledged unicast. The receiver's own next data packet carries the answer.
//!
//! Each destination has one payload under way at a time, which keeps them in order. The head of the
//! queue is always the next to go.

use heapless::Deque;

use super::ledger::{Ledger, Ticket};
use super::receipts::{Novelty, Receipt, Receipts};
use super::section::{Answer, Attempt, Number, Section, Writer};
use super::{Outgoing, remove_first};
use crate::journal::{Journal, count};
use crate::message::Payload;
use crate::slot_clock::frames_between;
use crate::{Address, Config, Duration, Event, Instant};

/// How far a queued unicast payload has got.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Progress {
    pub(crate) ticket: Option<Ticket>,
    /// Its number and the time of its first try, once it has had one.
    pub(super) first_try: Option<(Number, Instant)>,
    /// Tries since the destination last answered.
    pub(super) tries: u8,
}

impl Progress {
    /// The try that would leave at `at`, unless the payload is too old for a receiver to place it.
    fn attempt(&self, next: Number, at: Instant, config: &Config) -> Option<Attempt> {
        let Some((number, first_at)) = self.first_try else {
            return Some(Attempt {
                number: next,
                age: 0,
            });
        };
        let half_frame = Duration::from_micros((config.frame_micros() / 2).into());
        let frames = frames_between(first_at, at + half_frame, config);
        let age = u8::try_from(frames.max(1)).ok()?;
        Some(Attempt { number, age })
    }
}

#[derive(Debug)]
pub(super) struct Acks<const N: usize, const Q: usize> {
    pub(super) receipts: Receipts<N>,
    pub(super) ledger: Ledger<Q>,
    pub(super) next_number: Number,
    /// Whether the payload in the radio is still the head of the queue. A late answer can take it.
    pub(super) head_is_loaded: bool,
}

impl<const N: usize, const Q: usize> Acks<N, Q> {
    pub(super) fn new(now: Instant) -> Self {
        Self {
            receipts: Receipts::new(now),
            ledger: Ledger::new(),
            next_number: Number::new(0),
            head_is_loaded: false,
        }
    }

    /// Gives up the payloads whose last try, in an earlier frame, got no answer.
    pub(super) fn give_up(
        &mut self,
        outbox: &mut Deque<Outgoing, Q>,
        at: Instant,
        config: &Config,
        journal: &mut Journal,
    ) {
        let next = self.next_number;
        let is_spent = |outgoing: &Outgoing| {
            outgoing.progress.get().is_some_and(|progress| {
                progress.tries >= config.features.tries
                    || progress.attempt(next, at, config).is_none()
            })
        };
        while let Some(outgoing) = remove_first(outbox, is_spent) {
            count(&mut journal.counters.payloads_undelivered);
            match outgoing.ticket() {
                Some(ticket) => self.ledger.close(ticket, false),
                None => journal.report(Event::Undelivered(outgoing.destination)),
            }
        }
    }

    /// Writes the answers that are due and `head`, for a packet that leaves at `at`.
    pub(super) fn write(
        &mut self,
        head: Option<&Outgoing>,
        at: Instant,
        room: usize,
        config: &Config,
        out: &mut Payload,
    ) {
        self.head_is_loaded = head.is_some();
        let progress = head.and_then(|head| head.progress.get());
        let attempt = progress.and_then(|progress| progress.attempt(self.next_number, at, config));
        let payload = head.map(|head| &*head.payload);
        let room = Section::room_for_answers(attempt, payload, room);
        let mut writer = Writer::new(out, payload.is_some());
        self.receipts
            .answer(room, at, config, |answer| writer.answer(answer));
        writer.finish(attempt, payload);
    }

    /// Takes in that a try of the unicast payload at the head has left at `at`.
    pub(super) fn tried(
        &mut self,
        outbox: &mut Deque<Outgoing, Q>,
        at: Instant,
        journal: &mut Journal,
    ) {
        let Some(Outgoing {
            destination,
            progress,
            ..
        }) = outbox.front_mut()
        else {
            return;
        };
        let (destination, Some(progress)) = (*destination, progress.get_mut()) else {
            return;
        };
        progress.tries = progress.tries.saturating_add(1);
        if progress.first_try.is_some() {
            count(&mut journal.counters.retries);
        } else {
            count(&mut journal.counters.payloads_sent);
            progress.first_try = Some((self.next_number, at));
            self.next_number = self.next_number.next();
        }

        // Other destinations go first now, so a dead one cannot hold them up.
        let is_for_it = |outgoing: &Outgoing| outgoing.destination == destination;
        for _ in 0..outbox.iter().filter(|outgoing| is_for_it(outgoing)).count() {
            if let Some(outgoing) = remove_first(outbox, is_for_it) {
                outbox.push_back(outgoing).ok();
            }
        }
    }

    /// Takes in what `from` answered this node in a packet that arrived at `at`.
    pub(super) fn answered(
        &mut self,
        outbox: &mut Deque<Outgoing, Q>,
        (from, at): (Address, Instant),
        answer: Answer,
        config: &Config,
        journal: &mut Journal,
    ) {
        let is_answered = |outgoing: &Outgoing| {
            let first_try = outgoing
                .progress
                .get()
                .and_then(|progress| progress.first_try);
            outgoing.destination == from
                && first_try.is_some_and(|(number, _)| number == answer.number)
        };
        if answer.is_taken {
            self.head_is_loaded &= !outbox.front().is_some_and(is_answered);
            if let Some(outgoing) = remove_first(outbox, is_answered) {
                count(&mut journal.counters.payloads_confirmed);
                if let Some(ticket) = outgoing.ticket() {
                    self.ledger.close(ticket, true);
                }
            }
        } else if let Some(outgoing) = outbox.iter_mut().find(|outgoing| is_answered(outgoing))
            && let Some(progress) = outgoing.progress.get_mut()
        {
            // No copy that it has read was taken, so the payload starts afresh from the last one.
            progress.first_try = Some((answer.number, at - config.frame_length()));
            progress.tries = 0;
        }
    }

    /// Takes in a try from `sender`, and calls `take` unless the payload may have been taken before.
    pub(super) fn offered(
        &mut self,
        (sender, at): (Address, Instant),
        attempt: Attempt,
        config: &Config,
        take: impl FnOnce() -> bool,
    ) {
        let is_taken = match self.receipts.novelty(sender, attempt, at, config) {
            Novelty::New => take(),
            Novelty::Taken => true,
            Novelty::Unknown => return,
        };
        let receipt = Receipt {
            answer: Answer {
                sender,
                number: attempt.number,
                is_taken,
            },
            heard_at: at,
            is_new: true,
        };
        self.receipts.record(receipt, config);
    }
}
