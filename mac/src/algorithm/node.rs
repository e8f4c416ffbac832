//! Calls the two handlers as time passes and packets arrive.
//!
//! `timeslot()` runs only for the slots in which it has something to do, so a host can sleep
//! through the rest.

use super::rules::{AnyRules, Arrival, Rules, with_rules};
use super::{Dice, State, receive, timeslot};
use crate::slot_clock::{Skew, SlotTime};
use crate::wire::{Kind, Packet, ReportBuffer};
use crate::{Config, Duration, Instant, LossCause, Reception, Slot, Status};

/// One node's whole protocol state.
#[derive(Debug)]
pub(crate) struct Node<const N: usize, const B: usize> {
    pub(crate) state: State<N, B>,
    pub(super) rules: AnyRules<B>,
}

impl<const N: usize, const B: usize> Node<N, B> {
    pub(crate) fn new(config: Config, now: Instant, dice: &mut Dice<'_>) -> Self {
        let mut node = Self {
            state: State::new(config, now),
            rules: AnyRules::new(config.profile()),
        };
        with_rules!(&mut node.rules, |rules| rules
            .power_up(&mut node.state, dice));
        node
    }

    /// Handles a packet. Timestamp error can make its sender look up to `noise` microseconds ahead.
    pub(crate) fn receive(
        &mut self,
        packet: &Packet<'_>,
        reception: &Reception,
        noise: u32,
        dice: &mut Dice<'_>,
    ) {
        let state = &mut self.state;
        let skew = state
            .clock
            .skew(packet.sent, reception.timestamp, &state.config);
        let arrival = Arrival {
            packet,
            reception,
            skew,
        };
        with_rules!(&mut self.rules, |rules| receive(
            rules, state, arrival, dice
        ));

        // Follow drift, but not noise, which would ratchet the network's time forward.
        if let Skew::Level { ahead } = skew {
            let drift = ahead.saturating_sub(noise);
            self.advance_clock(Duration::from_micros(drift.into()), dice);
        }
    }

    /// Writes what this node tells its neighbours, and returns whether it has settled in its slot.
    pub(crate) fn report(&mut self, out: &mut ReportBuffer) -> bool {
        with_rules!(&mut self.rules, |rules| rules.report(&mut self.state, out))
    }

    /// Call this once a data packet has left, when there is time to spare.
    pub(crate) fn after_data(&mut self, dice: &mut Dice<'_>) {
        with_rules!(&mut self.rules, |rules| rules
            .after_data(&mut self.state, dice));
    }

    /// Brings the node up to the local time `now`, in constant time however long it has been.
    pub(crate) fn follow(&mut self, now: Instant, dice: &mut Dice<'_>) {
        let elapsed = now - self.state.clock.read_at;
        self.state.clock.read_at = now;
        self.advance_clock(elapsed, dice);
    }

    fn advance_clock(&mut self, span: Duration, dice: &mut Dice<'_>) {
        let before = self.state.clock.current;
        let own_slot = self.state.status.slot().map(|slot| self.slots_until(slot));
        let begun = self.state.clock.advance(span, &self.state.config);
        if begun == 0 {
            return;
        }
        self.state.next_slot_decided = false;

        let (state, rules) = (&mut self.state, &mut self.rules);
        let begun = u32::try_from(begun).unwrap_or(u32::MAX);
        if let Some(overslept) = own_slot.and_then(|distance| begun.checked_sub(distance.into())) {
            state
                .journal
                .slots_missed(1 + overslept / u32::from(state.config.slots.get()));
        }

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
            let lifetime = with_rules!(rules, |rules| rules.lifetime(state));
            state
                .table
                .grow_older(lifetime, &state.config, &mut state.journal);
            with_rules!(rules, |rules| rules.frame_began(state, dice));
        }
        with_rules!(rules, |rules| rules.slots_began(state, begun, dice));
    }

    /// How long until the next slot begins that [`Self::decide`] must be called for.
    pub(crate) fn micros_to_busy_slot(&self) -> u32 {
        let state = &self.state;
        let first = self.first_undecided();
        let from = state.clock.current.plus(first.into(), &state.config);

        let idle = with_rules!(&self.rules, |rules| rules.idle_slots(state, from));
        let mut idle = idle.min(state.config.slots() - 1);
        if let Status::Active(slot) = state.status {
            idle = idle.min(from.slot.until(slot, state.config.slots).into());
        }
        state
            .clock
            .micros_to(u16::from(first) + idle, &state.config)
    }

    /// Runs `timeslot()` for the coming slot, and returns the packet to send in it.
    pub(crate) fn decide(&mut self, dice: &mut Dice<'_>) -> Option<(Kind, SlotTime)> {
        let slot = self.take_next_slot();
        let kind = with_rules!(&mut self.rules, |rules| timeslot(
            rules,
            &mut self.state,
            slot,
            dice
        ))?;
        Some((kind, slot))
    }

    /// Lets the coming slot go by, because it is too late to send in it.
    pub(crate) fn skip(&mut self) {
        let next = self.take_next_slot();
        if self.state.status == Status::Active(next.slot) {
            self.state.journal.slots_missed(1);
        }
    }

    fn take_next_slot(&mut self) -> SlotTime {
        self.state.next_slot_decided = true;
        self.state.clock.current.plus(1, &self.state.config)
    }

    /// How many slots from now the first one is that `timeslot()` has not seen.
    fn first_undecided(&self) -> u8 {
        1 + u8::from(self.state.next_slot_decided)
    }

    /// How many slots from now `timeslot()` next sees `slot`.
    fn slots_until(&self, slot: Slot) -> u16 {
        let (first, slots) = (self.first_undecided(), self.state.config.slots);
        let from = self.state.clock.current.slot.plus(first, slots);
        u16::from(first) + u16::from(from.until(slot, slots))
    }
}
