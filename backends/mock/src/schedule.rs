//! The queue of things that are yet to happen.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::air::FlightId;
use crate::{NodeId, TrueTime};

/// Events at the same time happen in the order listed, so a node that is polled as a frame ends
/// finds the frame.
#[derive(Clone, Copy)]
pub(crate) enum Event {
    /// A frame starts or ends, or an alarm rings, at a [`Receiver`](crate::Receiver).
    Signal(NodeId),
    /// A frame's outcomes can be decided.
    Landing(FlightId),
    Interrupt(NodeId),
    /// It is stale unless it matches the node's current deadline.
    Deadline(NodeId),
}

/// Each entry is packed into one integer, since comparing them is most of a large run's work.
#[derive(Default)]
pub(crate) struct Schedule(BinaryHeap<Reverse<u128>>);

impl Schedule {
    pub(crate) fn push(&mut self, time: TrueTime, event: Event) {
        if time == TrueTime::NEVER {
            return;
        }
        let (kind, subject) = match event {
            Event::Signal(node) => (0, node.0),
            Event::Landing(flight) => (1, flight),
            Event::Interrupt(node) => (2, node.0),
            Event::Deadline(node) => (3, node.0),
        };
        let packed = u128::from(time.as_nanos()) << 64 | kind << 32 | u128::from(subject);
        self.0.push(Reverse(packed));
    }

    pub(crate) fn next_time(&self) -> Option<TrueTime> {
        let Reverse(packed) = self.0.peek()?;
        Some(TrueTime::from_nanos((packed >> 64) as u64))
    }

    /// Takes the first event, unless it comes after `limit`.
    pub(crate) fn pop(&mut self, limit: TrueTime) -> Option<(TrueTime, Event)> {
        let time = self.next_time().filter(|&time| time <= limit)?;
        let Reverse(packed) = self.0.pop()?;
        let subject = packed as u32;
        let event = match (packed >> 32) as u32 {
            0 => Event::Signal(NodeId(subject)),
            1 => Event::Landing(subject),
            2 => Event::Interrupt(NodeId(subject)),
            _ => Event::Deadline(NodeId(subject)),
        };
        Some((time, event))
    }
}
