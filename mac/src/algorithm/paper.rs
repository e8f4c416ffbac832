//! The steps of Algorithm 1 as published.

use super::back_off::BackOff;
use super::frame_info::{Entry, Lifetime, Origin};
use super::rules::{Arrival, Rules};
use super::{Dice, State};
use crate::slot::SlotSet;
use crate::slot_clock::{Skew, SlotTime};
use crate::wire::{Kind, Position, ReportBuffer, Sighting};
use crate::{Event, LossCause, Slot};

/// The paper leaves `timeOut` open. Much shorter, and large grids do not converge.
const TIME_OUT_FRAMES: u8 = 16;

#[derive(Debug, Default)]
pub(super) struct Paper {
    pub(super) back_off: BackOff,
}

impl<const N: usize, const B: usize> Rules<N, B> for Paper {
    fn power_up(&mut self, state: &mut State<N, B>, dice: &mut Dice<'_>) {
        self.back_off(state, dice);
    }

    fn contends(&self, state: &State<N, B>, now: SlotTime) -> bool {
        state
            .status
            .slot()
            .is_none_or(|own| now.is_frame_of(own, &state.config))
    }

    fn wait_is_over(&self, _: SlotTime) -> bool {
        self.back_off.wait == 0
    }

    fn unused(&self, state: &State<N, B>) -> SlotSet<B> {
        let within_two_hops = used(state, false).complement(state.config.slots);
        if within_two_hops.is_empty() {
            used(state, true).complement(state.config.slots)
        } else {
            within_two_hops
        }
    }

    fn after_control(&mut self, state: &mut State<N, B>, _: Kind, dice: &mut Dice<'_>) {
        self.back_off(state, dice);
    }

    fn count_down(&mut self, state: &mut State<N, B>, now: SlotTime, _: &mut Dice<'_>) {
        let slots = state.config.slots;
        let previous = now.slot.plus(slots.get() - 1, slots);
        if self.unused(state).contains(previous) {
            self.back_off.count_down(&state.config);
        }
    }

    fn report(&mut self, state: &mut State<N, B>, out: &mut ReportBuffer) -> bool {
        let mut room = state.config.bounds().one_hop();
        for entry in state.table.entries.iter().filter(|entry| entry.is_local()) {
            if room == 0 {
                state.journal.report(Event::TableFull);
                break;
            }
            entry.seen.write(out);
            room -= 1;
        }
        false
    }

    fn conflict(&self, state: &State<N, B>, own: Slot, arrival: &Arrival<'_>) -> Option<LossCause> {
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

    fn back_off(&mut self, state: &mut State<N, B>, dice: &mut Dice<'_>) {
        self.back_off.restart(&state.config, dice);
    }

    fn acknowledge(&mut self, state: &mut State<N, B>, arrival: &Arrival<'_>) {
        let packet = arrival.packet;
        let recorded = match packet.kind {
            // Lines 11 and 12
            Kind::Data => true,
            Kind::Control { .. } => false,
            // Line 13
            Kind::Claim => {
                matches!(arrival.skew, Skew::Level { .. })
                    && !used(state, false).contains(packet.sent.slot)
            }
        };
        if recorded {
            let position = received_at(state, arrival);
            let seen = Sighting {
                address: packet.source,
                position,
                age: 0,
            };
            let origin = Origin::local(arrival.reception);
            state
                .table
                .record(seen, origin, &|entry| !entry.is_local(), &mut state.journal);
        }
    }

    fn adopts_clock(&self, _: &State<N, B>, skew: Skew) -> bool {
        skew == Skew::Ahead
    }

    fn before_clock_jump(
        &mut self,
        state: &mut State<N, B>,
        arrival: &Arrival<'_>,
        dice: &mut Dice<'_>,
    ) {
        // Line 17
        let (t_j, t_i) = (sent_at(arrival), received_at(state, arrival));
        for Entry { seen, .. } in &mut state.table.entries {
            seen.position = seen.position.translated(t_i, t_j, state.config.slots);
        }
        // Line 18
        state.give_up_slot(LossCause::ClockJump);
        self.back_off(state, dice);
    }

    fn aggregate(&mut self, state: &mut State<N, B>, arrival: &Arrival<'_>) {
        let (t_j, t_i) = (sent_at(arrival), received_at(state, arrival));
        for mut seen in Sighting::parse_all(arrival.packet.report) {
            seen.position = seen.position.translated(t_j, t_i, state.config.slots);
            let is_news = state
                .table
                .find(seen.address)
                .is_none_or(|held| supersedes(&seen, held));
            if is_news && seen.age <= TIME_OUT_FRAMES {
                let older = |entry: &Entry<B>| !entry.is_local() && entry.seen.age > seen.age;
                state
                    .table
                    .record(seen, Origin::Remote, &older, &mut state.journal);
            }
        }
    }

    fn lifetime(&self, _: &State<N, B>) -> Lifetime {
        Lifetime {
            as_neighbour: TIME_OUT_FRAMES,
            at_all: TIME_OUT_FRAMES,
        }
    }

    fn idle_slots(&self, state: &State<N, B>, from: SlotTime) -> u16 {
        if self.contends(state, from) {
            0
        } else {
            // The next frame may be this node's.
            state.config.slots() - u16::from(from.slot.get())
        }
    }
}

/// `Used(FI)`, or `Used(Local(FI))`.
fn used<const N: usize, const B: usize>(state: &State<N, B>, local_only: bool) -> SlotSet<B> {
    let mut used = SlotSet::EMPTY;
    for entry in &state.table.entries {
        if entry.is_local() || !local_only {
            for slot in entry.seen.position.covered(state.config.slots) {
                used.insert(slot);
            }
        }
    }
    used
}

/// Whether a neighbour's sighting should replace the entry held for the same node.
fn supersedes<const B: usize>(seen: &Sighting, held: &Entry<B>) -> bool {
    let newer = (held.seen.age, seen.position) > (seen.age, held.seen.position);
    // In the paper's plain union, hearsay that agrees with a local entry leaves that entry there.
    newer && !(held.is_local() && held.seen.position == seen.position)
}

/// `t_j`.
fn sent_at(arrival: &Arrival<'_>) -> Position {
    Position::start_of(arrival.packet.sent.slot)
}

/// `t_i`. Within a guard of a slot boundary counts as on it; any further off never does.
fn received_at<const N: usize, const B: usize>(
    state: &State<N, B>,
    arrival: &Arrival<'_>,
) -> Position {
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
