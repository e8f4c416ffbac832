//! The queue of things that are yet to happen.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use crate::air::FlightId;
use crate::{NodeId, TrueTime};

/// Events at the same time happen in the order listed, so a node that is polled as a frame ends
/// finds the frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Event {
    /// A frame starts or ends, or an alarm rings, at a [`Receiver`](crate::Receiver).
    Signal(NodeId),
    /// A frame's outcomes can be decided.
    Landing(FlightId),
    Interrupt(NodeId),
    /// It is stale unless it matches the node's current deadline.
    Deadline(NodeId),
}

/// How many of the next events are kept in order, for [`Schedule::ahead`].
pub(crate) const FORESIGHT: usize = 20;

/// A time and an event in one integer, which sorts as they do.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Entry(u128);

impl Entry {
    fn new(time: TrueTime, event: Event) -> Self {
        let (kind, subject) = match event {
            Event::Signal(node) => (0, node.0),
            Event::Landing(flight) => (1, flight),
            Event::Interrupt(node) => (2, node.0),
            Event::Deadline(node) => (3, node.0),
        };
        Self(u128::from(time.as_nanos()) << 64 | kind << 32 | u128::from(subject))
    }

    fn time(self) -> TrueTime {
        TrueTime::from_nanos((self.0 >> 64) as u64)
    }

    /// The time in steps of about half a microsecond. The events of one tick are sorted together.
    fn tick(self) -> u64 {
        self.time().as_nanos() >> 9
    }

    fn event(self) -> Event {
        let subject = self.0 as u32;
        match (self.0 >> 32) as u32 {
            0 => Event::Signal(NodeId(subject)),
            1 => Event::Landing(subject),
            2 => Event::Interrupt(NodeId(subject)),
            _ => Event::Deadline(NodeId(subject)),
        }
    }
}

/// A radix heap. Unlike a binary heap it goes through memory in order, and knows what comes next.
pub(crate) struct Schedule {
    /// The last tick whose events have been sorted.
    horizon: u64,
    sorted: VecDeque<Entry>,
    /// Events that were pushed when the horizon had already reached their tick.
    latecomers: BinaryHeap<Reverse<Entry>>,
    /// Events beyond the horizon, by the highest bit in which their tick differs from it. So each
    /// bucket's events all come before the next one's.
    buckets: [Vec<Entry>; u64::BITS as usize],
    /// A bit for each bucket that is not empty.
    occupied: u64,
}

impl Schedule {
    pub(crate) fn new() -> Self {
        Self {
            horizon: 0,
            sorted: VecDeque::new(),
            latecomers: BinaryHeap::new(),
            buckets: std::array::from_fn(|_| Vec::new()),
            occupied: 0,
        }
    }

    pub(crate) fn push(&mut self, time: TrueTime, event: Event) {
        if time == TrueTime::NEVER {
            return;
        }
        let entry = Entry::new(time, event);
        if entry.tick() > self.horizon {
            self.file(entry);
        } else {
            self.latecomers.push(Reverse(entry));
        }
    }

    pub(crate) fn next_time(&self) -> Option<TrueTime> {
        let beyond = || self.buckets.iter().find_map(|bucket| bucket.iter().min());
        let first = self.first_within_horizon().or_else(|| beyond().copied());
        first.map(Entry::time)
    }

    /// Takes the first event, unless it comes after `limit`.
    pub(crate) fn pop(&mut self, limit: TrueTime) -> Option<(TrueTime, Event)> {
        while self.sorted.len() <= FORESIGHT && self.occupied != 0 {
            self.advance_horizon();
        }
        let first = self.first_within_horizon();
        let first = first.filter(|first| first.time() <= limit)?;
        if self.sorted.front() == Some(&first) {
            self.sorted.pop_front();
        } else {
            self.latecomers.pop();
        }
        Some((first.time(), first.event()))
    }

    /// A guess at the event that comes after `others` more: it leaves out the latecomers.
    pub(crate) fn ahead(&self, others: usize) -> Option<(TrueTime, Event)> {
        self.sorted
            .get(others)
            .map(|entry| (entry.time(), entry.event()))
    }

    fn first_within_horizon(&self) -> Option<Entry> {
        match (self.sorted.front(), self.latecomers.peek()) {
            (Some(&sorted), Some(&Reverse(late))) => Some(sorted.min(late)),
            (None, Some(&Reverse(late))) => Some(late),
            (sorted, None) => sorted.copied(),
        }
    }

    fn file(&mut self, entry: Entry) {
        let bit = (entry.tick() ^ self.horizon).ilog2();
        self.buckets[bit as usize].push(entry);
        self.occupied |= 1 << bit;
    }

    /// Sorts the next tick that has events. The rest of its bucket moves to lower ones.
    fn advance_horizon(&mut self) {
        let bit = self.occupied.trailing_zeros() as usize;
        self.occupied &= !(1 << bit);
        let mut bucket = std::mem::take(&mut self.buckets[bit]);
        let ticks = bucket.iter().map(|entry| entry.tick());
        self.horizon = ticks.min().unwrap_or(self.horizon);
        bucket.retain(|&entry| {
            let is_beyond = entry.tick() > self.horizon;
            if is_beyond {
                self.file(entry);
            }
            !is_beyond
        });
        bucket.sort_unstable();
        self.sorted.extend(bucket.drain(..));
        self.buckets[bit] = bucket;
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::MockRng;

    #[test]
    fn events_come_out_in_order_however_they_went_in() {
        for seed in 0..20 {
            let mut rng = MockRng::new(seed);
            let (mut schedule, mut expected) = (Schedule::new(), BTreeSet::new());
            let mut now = TrueTime::ZERO;
            // From within one tick up to hours, and as likely to be small as large.
            let span = |rng: &mut MockRng| {
                let bits = rng.below(44);
                rng.below(1 << bits)
            };
            for subject in 0..5_000 {
                if rng.below(5) < 3 {
                    let node = NodeId(subject);
                    let event = match rng.below(4) {
                        0 => Event::Signal(node),
                        1 => Event::Landing(subject),
                        2 => Event::Interrupt(node),
                        _ => Event::Deadline(node),
                    };
                    let time = now.plus_nanos(span(&mut rng)).minus_nanos(rng.below(3));
                    schedule.push(time, event);
                    expected.insert((time, event));
                } else {
                    let limit = now.plus_nanos(span(&mut rng));
                    let first = expected.first().copied().filter(|&(at, _)| at <= limit);
                    assert_eq!(schedule.pop(limit), first, "seed {seed}");
                    if let Some(first) = first {
                        expected.remove(&first);
                        now = first.0;
                    }
                }
                assert_eq!(schedule.next_time(), expected.first().map(|&(at, _)| at));
            }
            let rest = std::iter::from_fn(|| schedule.pop(TrueTime::NEVER));
            assert!(rest.eq(expected), "seed {seed}");
        }
    }
}
