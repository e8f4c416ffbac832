//! Runs `timeslot()` only for the slots in which it has something to do, so a host can sleep
//! through the rest.

use super::{Dice, Node};
use crate::slot_clock::SlotTime;
use crate::wire::Kind;
use crate::{Duration, Instant, LossCause, Slot, Status};

impl<const N: usize, const B: usize> Node<N, B> {
    /// Brings the node up to the local time `now`, in constant time however long it has been.
    pub(crate) fn follow(&mut self, now: Instant, dice: &mut Dice<'_>) {
        let elapsed = now - self.state.clock.read_at;
        self.state.clock.read_at = now;
        self.advance_clock(elapsed, dice);
    }

    pub(super) fn advance_clock(&mut self, span: Duration, dice: &mut Dice<'_>) {
        let before = self.state.clock.current;
        let own_slot = self.state.status.slot().map(|slot| self.slots_until(slot));
        let begun = self.state.clock.advance(span, &self.state.config);
        if begun == 0 {
            return;
        }
        self.next_slot_decided = false;

        let (state, rules) = (&mut self.state, self.rules.get_mut());
        let begun = u32::try_from(begun).unwrap_or(u32::MAX);
        if let Some(overslept) = own_slot.and_then(|distance| begun.checked_sub(distance.into())) {
            state
                .journal
                .slots_missed(1 + overslept / u32::from(state.config.slots.get()));
        }
        rules.slots_began(state, begun, dice);

        if state.clock.current.frame != before.frame {
            if state
                .status
                .slot()
                .is_some_and(|slot| slot.get() >= state.config.slots.get())
            {
                state.give_up_slot(LossCause::Corrupted);
            }
            state.journal.next_frame();
            // Line 8
            state
                .table
                .grow_older(rules.time_out(), &state.config, &mut state.journal);
            rules.frame_began(state, dice);
        }
    }

    /// When the next slot begins that [`Self::decide`] must be called for. At most a frame away.
    pub(crate) fn next_busy_slot(&self) -> Instant {
        let state = &self.state;
        let first = self.first_undecided();
        let from = state.clock.current.plus(first.into(), &state.config);

        let mut idle = self
            .rules
            .get()
            .idle_slots(state, from)
            .min(state.config.slots() - 1);
        if let Status::Active(slot) = state.status {
            idle = idle.min(from.slot.until(slot, state.config.slots).into());
        }
        state.clock.start_of(first + idle, &state.config)
    }

    /// Runs `timeslot()` for the coming slot, and returns the packet to send in it.
    pub(crate) fn decide(&mut self, dice: &mut Dice<'_>) -> Option<(Kind, SlotTime)> {
        let slot = self.take_next_slot();
        self.timeslot(slot, dice).map(|kind| (kind, slot))
    }

    /// Lets the coming slot go by, because it is too late to send in it.
    pub(crate) fn skip(&mut self) {
        let next = self.take_next_slot();
        if self.state.status == Status::Active(next.slot) {
            self.state.journal.slots_missed(1);
        }
    }

    fn take_next_slot(&mut self) -> SlotTime {
        self.next_slot_decided = true;
        self.state.clock.current.plus(1, &self.state.config)
    }

    /// How many slots from now the first one is that `timeslot()` has not seen.
    fn first_undecided(&self) -> u16 {
        1 + u16::from(self.next_slot_decided)
    }

    /// How many slots from now `timeslot()` next sees `slot`.
    fn slots_until(&self, slot: Slot) -> u16 {
        let (first, slots) = (self.first_undecided(), self.state.config.slots);
        let from = self.state.clock.current.slot.plus(first.into(), slots);
        first + u16::from(from.until(slot, slots))
    }
}
