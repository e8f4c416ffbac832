//! The steps of Algorithm 1 as published.

use super::back_off::BackOff;
use super::frame_info::{Entry, FrameInfo};
use super::rules::{Arrival, Rules};
use super::{Dice, State};
use crate::slot::SlotSet;
use crate::slot_clock::{Skew, SlotTime};
use crate::wire::{Kind, Position, ReportBuffer, Sighting};
use crate::{Event, LossCause, Slot};

/// The paper leaves `timeOut` open. Much shorter, and large grids do not converge.
const TIME_OUT_FRAMES: u8 = 16;

/// The paper's `occurrence`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Origin {
    /// This node heard the packet.
    Local,
    /// A neighbour reported it.
    #[default]
    Remote,
}

impl Entry<Origin> {
    fn is_local(&self) -> bool {
        self.notes == Origin::Local
    }
}

#[derive(Debug)]
pub(super) struct Paper<const N: usize, const B: usize> {
    /// The paper's `FI`.
    pub(super) info: FrameInfo<Origin, N>,
    pub(super) back_off: BackOff,
}

impl<const N: usize, const B: usize> Paper<N, B> {
    pub(super) fn new() -> Self {
        Self {
            info: FrameInfo::new(),
            back_off: BackOff::default(),
        }
    }

    /// `Used(FI)`, or `Used(Local(FI))`.
    fn used(&self, state: &State<N>, local_only: bool) -> SlotSet<B> {
        let mut used = SlotSet::EMPTY;
        for entry in &self.info.entries {
            if entry.is_local() || !local_only {
                for slot in entry.seen.position.covered(state.config.slots) {
                    used.insert(slot);
                }
            }
        }
        used
    }

    /// Stores a sighting. In a full table it displaces hearsay: any if it is local, else older.
    fn record(&mut self, state: &mut State<N>, seen: Sighting, origin: Origin) {
        let expendable = |entry: &Entry<Origin>| {
            !entry.is_local() && (origin == Origin::Local || entry.seen.age > seen.age)
        };
        match self.info.record(seen, &expendable) {
            Some(notes) => *notes = origin,
            None => state.journal.report(Event::TableFull),
        }
    }
}

impl<const N: usize, const B: usize> Rules<N, B> for Paper<N, B> {
    fn power_up(&mut self, state: &mut State<N>, dice: &mut Dice<'_>) {
        self.back_off(state, dice);
    }

    fn after_data(&mut self, state: &mut State<N>, _: &mut Dice<'_>) {
        if state.held > TIME_OUT_FRAMES {
            state.settle();
        }
    }

    fn planned(&self) -> Option<Slot> {
        None
    }

    fn contends(&self, state: &State<N>, now: SlotTime) -> bool {
        state
            .status
            .slot()
            .is_none_or(|own| now.is_frame_of(own, &state.config))
    }

    fn wait_is_over(&self, _: SlotTime) -> bool {
        self.back_off.wait == 0
    }

    fn unused(&self, state: &State<N>) -> SlotSet<B> {
        let within_two_hops = self.used(state, false).complement(state.config.slots);
        if within_two_hops.is_empty() {
            self.used(state, true).complement(state.config.slots)
        } else {
            within_two_hops
        }
    }

    fn after_control(&mut self, state: &mut State<N>, _: Kind, dice: &mut Dice<'_>) {
        self.back_off(state, dice);
    }

    fn count_down(&mut self, state: &mut State<N>, now: SlotTime, _: &mut Dice<'_>) {
        let slots = state.config.slots;
        let previous = now.slot.plus(slots.get() - 1, slots);
        if self.unused(state).contains(previous) {
            self.back_off.count_down(&state.config);
        }
    }

    fn report(&mut self, state: &mut State<N>, out: &mut ReportBuffer) -> bool {
        let mut room = state.config.bounds().one_hop();
        for entry in self.info.entries.iter().filter(|entry| entry.is_local()) {
            if room == 0 {
                state.journal.report(Event::TableFull);
                break;
            }
            entry.seen.write(out);
            room -= 1;
        }
        false
    }

    fn conflict(&self, state: &State<N>, own: Slot, arrival: &Arrival<'_>) -> Option<LossCause> {
        let covers_own = |position: Position| position.covered(state.config.slots).contains(&own);
        let (t_j, t_i) = (sent_at(arrival), received_at(state, arrival));

        let mut overlapped = covers_own(t_i);
        let mut acknowledged = false;
        for seen in Sighting::parse_all(arrival.packet.report) {
            if seen.address == state.config.address() {
                acknowledged = true;
            } else {
                overlapped |= covers_own(seen.position.translated(t_j, t_i, state.config.slots));
            }
        }
        if overlapped {
            Some(LossCause::Conflict)
        } else {
            (!acknowledged).then_some(LossCause::Unacknowledged)
        }
    }

    fn back_off(&mut self, state: &mut State<N>, dice: &mut Dice<'_>) {
        self.back_off.restart(&state.config, dice);
    }

    fn acknowledge(&mut self, state: &mut State<N>, arrival: &Arrival<'_>) {
        let packet = arrival.packet;
        let recorded = match packet.kind {
            // Lines 11 and 12
            Kind::Data => true,
            Kind::Control { .. } => false,
            // Line 13
            Kind::Claim => {
                matches!(arrival.skew, Skew::Level { .. })
                    && !self.used(state, false).contains(packet.sent.slot)
            }
        };
        if recorded {
            let position = received_at(state, arrival);
            let seen = Sighting {
                address: packet.source,
                position,
                age: 0,
            };
            self.record(state, seen, Origin::Local);
            let hears_us = Sighting::parse_all(packet.report)
                .any(|seen| seen.address == state.config.address());
            state.table.record(arrival, hears_us, &mut state.journal);
        }
    }

    fn adopts_clock(&self, _: &State<N>, skew: Skew) -> bool {
        skew == Skew::Ahead
    }

    fn before_clock_jump(
        &mut self,
        state: &mut State<N>,
        arrival: &Arrival<'_>,
        dice: &mut Dice<'_>,
    ) {
        // Line 17
        let (t_j, t_i) = (sent_at(arrival), received_at(state, arrival));
        for Entry { seen, .. } in &mut self.info.entries {
            seen.position = seen.position.translated(t_i, t_j, state.config.slots);
        }
        // Line 18
        state.give_up_slot(LossCause::ClockJump);
        self.back_off(state, dice);
    }

    fn aggregate(&mut self, state: &mut State<N>, arrival: &Arrival<'_>) {
        let (t_j, t_i) = (sent_at(arrival), received_at(state, arrival));
        for mut seen in Sighting::parse_all(arrival.packet.report) {
            seen.position = seen.position.translated(t_j, t_i, state.config.slots);
            let is_news = self
                .info
                .find(seen.address)
                .is_none_or(|held| supersedes(&seen, held));
            if is_news && seen.age <= TIME_OUT_FRAMES {
                self.record(state, seen, Origin::Remote);
            }
        }
    }

    fn neighbour_timeout(&self, _: &State<N>) -> u8 {
        TIME_OUT_FRAMES
    }

    fn frames_began(&mut self, state: &mut State<N>, count: u8, _: &mut Dice<'_>) {
        // Line 8
        self.info.grow_older(count, TIME_OUT_FRAMES, &state.config);
    }

    fn idle_slots(&self, state: &State<N>, from: SlotTime) -> u16 {
        if self.contends(state, from) {
            0
        } else {
            // The next frame may be this node's.
            state.config.slots() - u16::from(from.slot.get())
        }
    }
}

/// Whether a neighbour's sighting should replace the entry held for the same node.
fn supersedes(seen: &Sighting, held: &Entry<Origin>) -> bool {
    let newer = (held.seen.age, seen.position) > (seen.age, held.seen.position);
    // In the paper's plain union, hearsay that agrees with a local entry leaves that entry there.
    newer && !(held.is_local() && held.seen.position == seen.position)
}

/// `t_j`.
fn sent_at(arrival: &Arrival<'_>) -> Position {
    Position::start_of(arrival.packet.sent.slot)
}

/// `t_i`. Within a guard of a slot boundary counts as on it; any further off never does.
fn received_at<const N: usize>(state: &State<N>, arrival: &Arrival<'_>) -> Position {
    if let Skew::Level { .. } = arrival.skew {
        return sent_at(arrival);
    }
    let config = &state.config;
    let micros = state
        .clock
        .frame_offset_at(arrival.reception.timestamp, config);
    let slot = Slot::new((micros / config.slot_micros) as u8);
    let into_slot = micros % config.slot_micros;

    if into_slot <= config.guard_micros {
        Position::start_of(slot)
    } else if config.slot_micros.get() - into_slot <= config.guard_micros {
        Position::start_of(slot.plus(1, config.slots))
    } else {
        let eighths = into_slot * u32::from(Position::PER_SLOT) / config.slot_micros;
        Position(Position::start_of(slot).0 + eighths.max(1) as u16)
    }
}
