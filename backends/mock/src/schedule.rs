//! The queue of things that are yet to happen.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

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

#[derive(Default)]
pub(crate) struct Schedule(BinaryHeap<Reverse<Entry>>);

impl Schedule {
    pub(crate) fn push(&mut self, time: TrueTime, event: Event) {
        if time != TrueTime::NEVER {
            self.0.push(Reverse(Entry::new(time, event)));
        }
    }

    pub(crate) fn next_time(&self) -> Option<TrueTime> {
        self.0.peek().map(|Reverse(first)| first.time())
    }

    /// Takes the first event, unless it comes after `limit`.
    pub(crate) fn pop(&mut self, limit: TrueTime) -> Option<(TrueTime, Event)> {
        self.next_time().filter(|&time| time <= limit)?;
        let Reverse(first) = self.0.pop()?;
        Some((first.time(), first.event()))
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
            let (mut schedule, mut expected) = (Schedule::default(), BTreeSet::new());
            let mut now = TrueTime::ZERO;
            // From nanoseconds up to hours, and as likely to be small as large.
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
