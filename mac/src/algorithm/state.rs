//! The variables that both profiles share.

use super::neighbours::NeighbourTable;
use super::rules::Arrival;
use crate::journal::{Journal, count};
use crate::slot_clock::{SlotClock, SlotTime};
use crate::{Config, Event, Instant, LossCause, Slot, Status};

#[derive(Debug)]
pub(crate) struct State<const N: usize> {
    pub(crate) config: Config,
    /// The paper's `status` and `s`.
    pub(crate) status: Status,
    /// The paper's `C`.
    pub(crate) clock: SlotClock,
    /// Whether `timeslot()` has run for the coming slot. It runs early, to leave time for loading.
    pub(super) next_slot_decided: bool,
    /// How many data packets the node has sent in its slot.
    pub(super) held: u8,
    /// Whether the application has been told that the slot has stood the test.
    pub(super) settled: bool,
    pub(crate) table: NeighbourTable<N>,
    pub(crate) journal: Journal,
}

impl<const N: usize> State<N> {
    pub(super) fn new(config: Config, now: Instant) -> Self {
        let origin = SlotTime::new(0, Slot::new(0));
        let mut clock = SlotClock::showing(origin, Instant::ZERO);
        clock.follow(now, &config);
        Self {
            config,
            status: Status::Passive,
            clock,
            next_slot_decided: false,
            held: 0,
            settled: false,
            table: NeighbourTable::default(),
            journal: Journal::default(),
        }
    }

    pub(super) fn claim(&mut self, slot: Slot) {
        self.status = Status::Active(slot);
        (self.held, self.settled) = (0, false);
        self.journal.report(Event::SlotAcquired(slot));
    }

    pub(super) fn settle(&mut self) {
        if let (Status::Active(slot), false) = (self.status, self.settled) {
            self.settled = true;
            self.journal.report(Event::SlotSettled(slot));
        }
    }

    pub(super) fn give_up_slot(&mut self, cause: LossCause) {
        if let Status::Active(slot) = self.status {
            self.status = Status::Passive;
            count(&mut self.journal.counters.slots_lost);
            self.journal.report(Event::SlotLost { slot, cause });
        }
    }

    /// `AdvanceClock(t_j − t_i)`.
    pub(super) fn adopt_clock(&mut self, arrival: &Arrival<'_>) {
        let now = self.clock.read_at;
        self.clock = SlotClock::showing(arrival.packet.sent, arrival.reception.timestamp);
        self.clock.follow(now, &self.config);
        self.next_slot_decided = false;
        count(&mut self.journal.counters.clock_jumps);
        self.journal
            .report(Event::ClockAdopted(arrival.packet.source));
    }
}
