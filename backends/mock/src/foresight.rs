//! Asks for memory before it is needed. Nothing here changes what happens in a run.
//!
//! Thousands of nodes do not fit in the processor's cache, and each event is about another node
//! than the last, so a large run would spend most of its time waiting for one cache miss after
//! another. But the schedule knows the next events, and their misses can overlap with work.
//!
//! A pointer can be followed without waiting only once it has arrived itself. So each event is
//! looked at several times as it draws near, and each look goes one pointer deeper.

use std::collections::VecDeque;

use crate::NodeId;
use crate::cache::{CACHE_LINE, prefetch, prefetch_head};
use crate::schedule::{Event, FORESIGHT};
use crate::world::World;

/// A smaller medium stays in the cache, and looking ahead would only cost time.
const MIN_NODES: usize = 200;
/// The part of a station that comes before its frame buffers.
const STATION_HEAD: usize = 4 * CACHE_LINE;

// How many events ahead each look is taken.
const FIRST_LOOK: usize = FORESIGHT - 1;
const SECOND_LOOK: usize = 14;
const THIRD_LOOK: usize = 9;
const LAST_LOOK: usize = 4;
/// From this many events ahead, polls are prepared one at a time: a processor has room for only
/// so many misses at once.
const PREPARE_FROM: u64 = 5;
/// From this many, they are prepared however many there are.
const PREPARE_BY: u64 = 2;

/// The polls that are likely to come soon.
#[derive(Default)]
pub(crate) struct Forecast {
    events_taken: u64,
    polls: VecDeque<Poll>,
    /// How many of the polls have had their resident fetched.
    located: usize,
}

#[derive(Clone, Copy)]
struct Poll {
    node: NodeId,
    /// What `events_taken` will be by then.
    event: u64,
    is_for_frame: bool,
}

impl Forecast {
    fn expect(&mut self, node: NodeId, is_for_frame: bool) {
        self.polls.push_back(Poll {
            node,
            event: self.events_taken + THIRD_LOOK as u64,
            is_for_frame,
        });
    }

    fn take_within(&mut self, events: u64) -> Option<Poll> {
        if self.polls.front()?.event > self.events_taken + events {
            return None;
        }
        self.polls.pop_front()
    }
}

impl World {
    /// Call it once for each event that a network takes from the schedule.
    pub(crate) fn look_ahead(&mut self) {
        if self.node_count() < MIN_NODES {
            return;
        }
        let (air, forecast) = (&self.air, &mut self.forecast);
        let station = |node: NodeId| &self.stations[node.index()];
        let will_send = |node| station(node).radio.is_loaded();
        forecast.events_taken += 1;

        match self.schedule.ahead(FIRST_LOOK) {
            Some((_, Event::Landing(flight))) => prefetch(air.flight(flight)),
            Some((_, Event::Deadline(node))) => prefetch_head(station(node), STATION_HEAD),
            _ => {}
        }
        match self.schedule.ahead(SECOND_LOOK) {
            Some((_, Event::Landing(flight))) => prefetch(&air.flight(flight).targets[..]),
            Some((_, Event::Deadline(node))) if will_send(node) => prefetch(air.antenna(node)),
            _ => {}
        }
        match self.schedule.ahead(THIRD_LOOK) {
            Some((_, Event::Landing(flight))) => {
                for target in &air.flight(flight).targets {
                    forecast.expect(target.node, true);
                }
            }
            Some((time, Event::Deadline(node))) if station(node).wakes_at(time) => {
                forecast.expect(node, false);
                if will_send(node) {
                    prefetch(station(node));
                    prefetch(air.links(node));
                }
            }
            _ => {}
        }
        if let Some((_, Event::Deadline(node))) = self.schedule.ahead(LAST_LOOK)
            && will_send(node)
        {
            for &(receiver, _) in air.links(node) {
                prefetch(air.antenna(receiver));
            }
        }
    }

    /// Fetches the `residents` that will soon be polled, and a little later shows each to `prepare`.
    pub(crate) fn prepare_polls<R>(
        &mut self,
        residents: &[R],
        mut prepare: impl FnMut(NodeId, &R),
    ) {
        for poll in self.forecast.polls.range(self.forecast.located..) {
            if let Some(resident) = residents.get(poll.node.index()) {
                prefetch(resident);
            }
        }
        let mut within = PREPARE_FROM;
        while let Some(poll) = self.forecast.take_within(within) {
            if poll.is_for_frame {
                prefetch(self.air.antenna(poll.node));
                prefetch(self.station(poll.node));
            }
            if let Some(resident) = residents.get(poll.node.index()) {
                prepare(poll.node, resident);
            }
            within = PREPARE_BY;
        }
        self.forecast.located = self.forecast.polls.len();
    }
}
