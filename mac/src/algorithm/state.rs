//! The variables that both profiles share.

use super::frame_info::FrameInfo;
use crate::journal::{Journal, count};
use crate::slot_clock::{SlotClock, SlotTime};
use crate::{Config, Event, Instant, LossCause, Slot, Status};

#[derive(Debug)]
pub(crate) struct State<const N: usize, const B: usize> {
    pub(crate) config: Config,
    /// The paper's `status` and `s`.
    pub(crate) status: Status,
    /// The paper's `C`.
    pub(crate) clock: SlotClock,
    /// The paper's `FI`.
    pub(crate) table: FrameInfo<N, B>,
    pub(crate) journal: Journal,
}

impl<const N: usize, const B: usize> State<N, B> {
    pub(super) fn new(config: Config, now: Instant) -> Self {
        let origin = SlotTime {
            frame: 0,
            slot: Slot::new(0),
        };
        let mut clock = SlotClock::showing(origin, Instant::ZERO);
        clock.follow(now, &config);
        Self {
            config,
            status: Status::Passive,
            clock,
            table: FrameInfo::new(),
            journal: Journal::default(),
        }
    }

    pub(super) fn claim(&mut self, slot: Slot) {
        self.status = Status::Active(slot);
        self.journal.report(Event::SlotAcquired(slot));
    }

    pub(super) fn give_up_slot(&mut self, cause: LossCause) {
        if let Status::Active(slot) = self.status {
            self.status = Status::Passive;
            count(&mut self.journal.counters.slots_lost);
            self.journal.report(Event::SlotLost { slot, cause });
        }
    }

    /// Sets the clock so that it showed `time` at the past local instant `at`.
    pub(super) fn set_clock(&mut self, time: SlotTime, at: Instant) {
        let now = self.clock.read_at;
        self.clock = SlotClock::showing(time, at);
        self.clock.follow(now, &self.config);
    }
}
