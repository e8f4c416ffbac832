//! Calls the two handlers as time passes and packets arrive.
//!
//! `timeslot()` runs only for the slots in which it has something to do, so a host can sleep
//! through the rest.

use super::pace::Pace;
use super::repeats::Repeats;
use super::rules::{AnyRules, Arrival, Rules, with_rules};
use super::{Dice, State, receive, timeslot};
use crate::slot::SlotSet;
use crate::slot_clock::{Skew, SlotTime};
use crate::wire::{Kind, Packet, ReportBuffer};
use crate::{Config, Duration, Event, Instant, LossCause, Reception, Slot, Status};

/// A node leaves its slot once it has missed it this many times more often than met it.
const MAX_MISSES: u8 = 5;

/// One node's whole protocol state.
#[derive(Debug)]
pub(crate) struct Node<const N: usize, const B: usize> {
    pub(crate) state: State<N>,
    pub(super) rules: AnyRules<N, B>,
    pub(super) repeats: Repeats,
    pub(super) pace: Pace,
    /// The kind of the packet that is on its way through the radio.
    pub(super) outgoing: Option<Kind>,
    /// The length of the last data packet's frame.
    pub(super) data_len: u8,
    /// Rises when the node misses its slot, and falls when it meets it.
    pub(super) misses: u8,
}

impl<const N: usize, const B: usize> Node<N, B> {
    /// Call [`Self::power_up`] next. Two steps keep a second copy of the node off the stack.
    #[inline(never)] // Smaller, as measured by `footprint.sh`.
    pub(crate) fn new(config: Config, now: Instant) -> Self {
        Self {
            state: State::new(config, now),
            rules: AnyRules::new(config.profile()),
            repeats: Repeats::NONE,
            pace: Pace::default(),
            outgoing: None,
            data_len: 0,
            misses: 0,
        }
    }

    pub(crate) fn power_up(&mut self, dice: &mut Dice<'_>) {
        with_rules!(&mut self.rules, |rules| rules
            .power_up(&mut self.state, dice));
    }

    /// Whether the node has a slot that has stood the test.
    pub(crate) fn is_settled(&self) -> bool {
        self.state.settled && self.state.status.slot().is_some()
    }

    /// Makes an active node send a control packet soon, and one after each of its next `frames` data
    /// packets, even if no slot is unused within two hops. Like any probe, each may be sat out.
    /// Field profile only.
    pub(crate) fn ask_for_control_packets(&mut self, frames: u8, dice: &mut Dice<'_>) {
        if let AnyRules::Field(field) = &mut self.rules {
            field.probe_at_once(frames, &mut self.state, dice);
        }
    }

    /// Decides on a control packet in `slot`, if the node is active and that slot is unused. Follow
    /// up as for [`Self::decide`].
    pub(crate) fn extra_control(&mut self, slot: Slot) -> Option<Kind> {
        let holds = self.state.status.slot()?;
        let unused = with_rules!(&self.rules, |rules| rules.unused(&self.state));
        self.outgoing = unused.contains(slot).then_some(Kind::Control { holds });
        self.outgoing
    }

    /// Every slot in which a neighbour's data may arrive, however seldom. Field profile only.
    pub(crate) fn slots_in_use_nearby(&self) -> SlotSet<B> {
        let AnyRules::Field(field) = &self.rules else {
            return SlotSet::EMPTY;
        };
        let mut slots = field.survey.in_use_nearby();
        // The survey may have displaced a neighbour that the application still counts on.
        for link in &self.state.table.links {
            slots.insert(link.slot);
        }
        slots
    }

    /// Makes a node that is still listening after power-up start that over.
    pub(crate) fn listen_again(&mut self) {
        if let (Status::Listening, AnyRules::Field(field)) = (self.state.status, &mut self.rules) {
            field.listen(&mut self.state);
        }
    }

    /// Whether a packet is new, and not a copy of one that has just arrived. Ask once for each.
    pub(crate) fn is_new(&mut self, packet: &Packet<'_>) -> bool {
        self.repeats.insert(packet)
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
        let before = state.clock.current;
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

        if let Skew::Level { ahead } = skew {
            // Follow drift, but not noise, which would ratchet the network's time forward.
            self.follow_drift(ahead.saturating_sub(noise), dice);
        } else if self.state.clock.current.frame == before.frame.wrapping_add(1) {
            // A fast neighbour can make this node skip the start of every frame. A longer jump is
            // to another network's time, and ages nothing.
            self.frames_began(1, dice);
        }
    }

    fn follow_drift(&mut self, micros: u32, dice: &mut Dice<'_>) {
        let journal = &mut self.state.journal;
        let gained = &mut journal.counters.clock_gain_micros;
        *gained = gained.wrapping_add(micros);
        if self.pace.step(micros, &self.state.config) {
            journal.report(Event::ClockRunsFast);
        }
        self.advance_clock(Duration::from_micros(micros.into()), dice);
    }

    /// Writes what this node tells its neighbours, and returns whether it outranks a fresh claim.
    pub(crate) fn report(&mut self, out: &mut ReportBuffer) -> bool {
        with_rules!(&mut self.rules, |rules| rules.report(&mut self.state, out))
    }

    /// Takes in that the decided packet's frame is `len` bytes, and returns the length to pad it to.
    ///
    /// A weak link lets short frames through more often, so only a probe as long as the data shows
    /// that the data should have arrived. One byte at least tells it from a probe of the first release.
    pub(crate) fn padded_len(&mut self, len: u8) -> u8 {
        match (self.outgoing, &self.rules) {
            (Some(Kind::Control { .. }), AnyRules::Field(_)) => {
                return self.data_len.max(len.saturating_add(1));
            }
            (Some(Kind::Data), _) => self.data_len = len,
            _ => {}
        }
        len
    }

    /// Call this once the decided packet has left, when there is time to spare.
    pub(crate) fn sent(&mut self, dice: &mut Dice<'_>) {
        if self.outgoing.take() == Some(Kind::Data) {
            self.misses = self.misses.saturating_sub(1);
            self.state.held = self.state.held.saturating_add(1);
            with_rules!(&mut self.rules, |rules| rules
                .after_data(&mut self.state, dice));
        }
    }

    /// Call this if the decided packet was too late, or the radio failed before it had left.
    pub(crate) fn not_sent(&mut self, dice: &mut Dice<'_>) {
        if let Some(Kind::Data | Kind::Claim) = self.outgoing.take() {
            self.own_slot_missed(dice);
        }
    }

    /// A stall counts once, however long: it says nothing against this slot.
    fn own_slot_missed(&mut self, dice: &mut Dice<'_>) {
        self.misses = self.misses.min(MAX_MISSES - 1) + 1;
        if self.misses == MAX_MISSES {
            self.state.give_up_slot(LossCause::Missed);
            self.back_off(dice);
        }
    }

    /// The slot that was picked for a control packet has gone by. The host may never meet that one.
    fn planned_slot_missed(&mut self, dice: &mut Dice<'_>) {
        if self.state.status == Status::Passive {
            self.state.journal.slots_missed(1);
        }
        self.back_off(dice);
    }

    fn back_off(&mut self, dice: &mut Dice<'_>) {
        with_rules!(&mut self.rules, |rules| rules
            .back_off(&mut self.state, dice));
    }

    fn planned(&self) -> Option<Slot> {
        with_rules!(&self.rules, |rules| rules.planned())
    }

    /// Brings the node up to the local time `now`, in constant time however long it has been.
    pub(crate) fn follow(&mut self, now: Instant, dice: &mut Dice<'_>) {
        let elapsed = now - self.state.clock.read_at;
        self.state.clock.read_at = now;
        self.advance_clock(elapsed, dice);
    }

    fn advance_clock(&mut self, span: Duration, dice: &mut Dice<'_>) {
        let before = self.state.clock.current;
        let to_own = self.state.status.slot().map(|slot| self.slots_until(slot));
        let to_planned = self.planned().map(|slot| self.slots_until(slot));
        let begun = self.state.clock.advance(span, &self.state.config);
        if begun == 0 {
            return;
        }
        self.state.next_slot_decided = false;

        let begun = u32::try_from(begun).unwrap_or(u32::MAX);
        let slots = core::num::NonZeroU32::from(self.state.config.slots);
        if to_planned.is_some_and(|distance| begun >= distance.into()) {
            self.planned_slot_missed(dice);
        }
        if let Some(overslept) = to_own.and_then(|distance| begun.checked_sub(distance.into())) {
            self.state.journal.slots_missed(1 + overslept / slots);
            self.own_slot_missed(dice);
        }
        if self.state.clock.current.frame != before.frame {
            let frames = begun.saturating_add(before.slot.get().into()) / slots;
            self.frames_began(frames.clamp(1, u8::MAX.into()) as u8, dice);
        }

        let state = &mut self.state;
        with_rules!(&mut self.rules, |rules| {
            let timeout = rules.neighbour_timeout(state);
            state.table.drop_silent(timeout, &mut state.journal);
            rules.slots_began(state, begun, dice);
        });
    }

    fn frames_began(&mut self, frames: u8, dice: &mut Dice<'_>) {
        let state = &mut self.state;
        let slots = state.config.slots.get();
        if state.status.slot().is_some_and(|slot| slot.get() >= slots) {
            state.give_up_slot(LossCause::Corrupted);
        }
        state.journal.next_frame();
        state.table.grow_older(frames);
        self.repeats.grow_older();
        self.pace.grow_older(frames, &state.config);
        with_rules!(&mut self.rules, |rules| rules
            .frames_began(state, frames, dice));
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
        if state.table.losses_pending {
            idle = 0;
        }
        state
            .clock
            .micros_to(u16::from(first) + idle, &state.config)
    }

    /// Runs `timeslot()` for the coming slot, and returns the packet to send in it. Follow up with
    /// [`Self::sent`] or [`Self::not_sent`].
    pub(crate) fn decide(&mut self, dice: &mut Dice<'_>) -> Option<(Kind, SlotTime)> {
        let slot = self.take_next_slot();
        self.outgoing = with_rules!(&mut self.rules, |rules| timeslot(
            rules,
            &mut self.state,
            slot,
            dice
        ));
        Some((self.outgoing?, slot))
    }

    /// Lets the coming slot go by, because it is too late to send in it.
    pub(crate) fn skip(&mut self, dice: &mut Dice<'_>) {
        let next = self.take_next_slot();
        if self.state.status == Status::Active(next.slot) {
            self.state.journal.slots_missed(1);
            self.own_slot_missed(dice);
        } else if self.planned() == Some(next.slot) {
            self.planned_slot_missed(dice);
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
