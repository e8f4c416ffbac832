//! The steps of Algorithm 1 for real links: yield only on evidence, and probe on silence.
//!
//! Every variable here is bounded or expires, whatever value it starts from.

mod notes;
mod referee;

pub(super) use notes::Notes;
use referee::Rank;

use super::frame_info::{Entry, Origin};
use super::rules::{Arrival, Rules};
use super::{Dice, State};
use crate::slot::{SlotSet, bitmap_contains};
use crate::slot_clock::{Skew, SlotTime};
use crate::wire::{FieldReport, Kind, Position, ReportBuffer, Sighting};
use crate::{Event, LossCause, Slot, Status};

/// How long a node listens after power-up.
const LISTEN_FRAMES: u16 = 2;
/// How long a silent neighbour's slots are avoided. Long, to remember nodes behind weak links.
const TIME_OUT_FRAMES: u8 = 32;
/// How old a claim may be and still cost another node its slot.
const CURRENT_FRAMES: u8 = 4;
/// After holding a slot for this long, a node outranks fresh claims.
const SETTLING_FRAMES: u8 = 8;
/// How long a node waits for a lower-ranked neighbour to leave its slot.
const PATIENCE_FRAMES: u8 = 8;
/// The control packets that follow a claim, or the sight of a clock that is behind.
const PROBATION: u8 = 4;

#[derive(Debug)]
pub(super) struct Field<const B: usize> {
    /// Slots left to listen for.
    pub(super) listening: u16,
    /// The slot of the next control packet.
    pub(super) planned: Option<Slot>,
    /// Control packets still to send.
    pub(super) probes: u8,
    /// Frames for which the node has held its slot.
    pub(super) held: u8,
    /// Frames in a row for which a neighbour has claimed the same slot.
    pub(super) contested: u8,
    /// The slots in which data was heard: in this frame, and in each of the two before.
    pub(super) heard: [SlotSet<B>; 3],
    /// The table entry that was last considered for a verdict.
    pub(super) verdict_turn: u8,
}

impl<const B: usize> Field<B> {
    pub(super) const fn new() -> Self {
        Self {
            listening: 0,
            planned: None,
            probes: 0,
            held: 0,
            contested: 0,
            heard: [SlotSet::EMPTY; 3],
            verdict_turn: 0,
        }
    }

    fn is_settled(&self) -> bool {
        self.held > SETTLING_FRAMES
    }

    fn heard_lately(&self) -> SlotSet<B> {
        let mut slots = SlotSet::EMPTY;
        self.heard.iter().for_each(|frame| slots.merge(frame));
        slots
    }

    /// The slots of this node's neighbours, those that the table has no room for included.
    fn claimed<const N: usize>(&self, state: &State<N, B>) -> SlotSet<B> {
        let mut slots = self.heard_lately();
        for entry in &state.table.entries {
            slots.insert(entry.slot());
        }
        slots
    }
}

impl<const N: usize, const B: usize> Rules<N, B> for Field<B> {
    fn power_up(&mut self, state: &mut State<N, B>, _: &mut Dice<'_>) {
        state.status = Status::Listening;
        self.listening = LISTEN_FRAMES * state.config.slots();
    }

    fn after_data(&mut self, state: &mut State<N, B>, dice: &mut Dice<'_>) {
        let Status::Active(own) = state.status else {
            return;
        };
        self.held = self.held.saturating_add(1);
        // A probe goes out in one frame of two, so that rivals do not probe in step.
        let probe = self.probes > 0 && dice.below(2) == 0;
        if probe || state.clock.current.is_frame_of(own, &state.config) {
            self.back_off(state, dice);
        }
    }

    fn contends(&self, state: &State<N, B>, _: SlotTime) -> bool {
        state.status != Status::Listening && self.planned.is_some()
    }

    fn wait_is_over(&self, now: SlotTime) -> bool {
        self.planned == Some(now.slot)
    }

    fn unused(&self, state: &State<N, B>) -> SlotSet<B> {
        let mut near = self.claimed(state);
        if let Status::Active(own) = state.status {
            near.insert(own);
        }
        let mut within_two_hops = near;
        for entry in &state.table.entries {
            within_two_hops.merge(&entry.notes.claimed);
        }

        let unused = within_two_hops.complement(state.config.slots);
        // The paper's fallback lands on someone's data, which only trouble is worth.
        if unused.is_empty() && self.probes > 0 && state.status.slot().is_some() {
            near.complement(state.config.slots)
        } else {
            unused
        }
    }

    fn after_control(&mut self, state: &mut State<N, B>, kind: Kind, _: &mut Dice<'_>) {
        self.planned = None;
        if kind == Kind::Claim {
            (self.held, self.contested, self.probes) = (0, 0, PROBATION);
            state
                .table
                .entries
                .iter_mut()
                .for_each(|entry| entry.notes.doubt = 0);
        } else {
            self.probes = self.probes.min(PROBATION).saturating_sub(1);
        }
    }

    fn count_down(&mut self, state: &mut State<N, B>, now: SlotTime, dice: &mut Dice<'_>) {
        // The planned slot has come, but someone has taken it meanwhile.
        if self.planned == Some(now.slot) {
            self.back_off(state, dice);
        }
    }

    fn report(&mut self, state: &mut State<N, B>, out: &mut ReportBuffer) -> bool {
        FieldReport::write(
            &self.claimed(state),
            &self.heard_lately(),
            state.config.slots,
            out,
        );
        referee::write_verdicts(&state.table.entries, &mut self.verdict_turn, out);
        self.is_settled()
    }

    fn conflict(&self, state: &State<N, B>, own: Slot, arrival: &Arrival<'_>) -> Option<LossCause> {
        let (packet, address) = (arrival.packet, state.config.address());
        if packet.slot() == own
            && Rank::of(packet.settled, packet.source) > Rank::of(self.is_settled(), address)
        {
            return Some(LossCause::Conflict);
        }
        match FieldReport::parse(packet.report, state.config.slots)
            .verdict_on(own)?
            .owner
        {
            Some(owner) => (owner != address).then_some(LossCause::Conflict),
            None => Some(LossCause::Jammed),
        }
    }

    fn back_off(&mut self, state: &mut State<N, B>, dice: &mut Dice<'_>) {
        self.planned = dice.pick(&self.unused(state));
        if self.planned.is_none() && state.status == Status::Passive {
            state.journal.report(Event::NoFreeSlot);
        }
    }

    fn acknowledge(&mut self, state: &mut State<N, B>, arrival: &Arrival<'_>) {
        let packet = arrival.packet;
        let (slot, is_data) = (packet.slot(), packet.kind == Kind::Data);
        if let (true, [this_frame, ..]) = (is_data, &mut self.heard) {
            this_frame.insert(slot);
        }

        for Entry { seen, notes, .. } in &mut state.table.entries {
            let same_slot = seen.position.slot() == slot;
            if seen.address != packet.source {
                notes.proven &= !same_slot;
            } else if !same_slot || packet.kind == Kind::Claim {
                (notes.proven, notes.controls) = (false, 0);
            }
        }

        // A node that sends control packets may need a verdict. One whose data gets through does
        // not, and `heard` keeps its slot reserved.
        let expendable = |entry: &Entry<B>| {
            entry.seen.age > CURRENT_FRAMES || (!is_data && entry.notes.controls == 0)
        };
        let seen = Sighting {
            address: packet.source,
            position: Position::start_of(slot),
            age: 0,
        };
        let origin = Origin::local(arrival.reception);
        if let Some(Entry { notes, .. }) =
            state
                .table
                .record(seen, origin, &expendable, &mut state.journal)
        {
            notes.settled = packet.settled;
            notes.proven |= is_data;
            notes.controls = if is_data {
                0
            } else {
                notes.controls.saturating_add(1)
            };
        }
    }

    fn adopts_clock(&self, state: &State<N, B>, skew: Skew) -> bool {
        // A newcomer takes the first clock that it hears, so that it does not drag a network along.
        let newcomer = state.status == Status::Listening && state.table.entries.is_empty();
        skew == Skew::Ahead || (skew == Skew::Behind && newcomer)
    }

    fn aggregate(&mut self, state: &mut State<N, B>, arrival: &Arrival<'_>) {
        let report = FieldReport::parse(arrival.packet.report, state.config.slots);
        let Some(Entry { notes, .. }) = state.table.find(arrival.packet.source) else {
            return;
        };
        notes.claimed.overwrite(report.claimed);

        let Status::Active(own) = state.status else {
            return;
        };
        if report.verdict_on(own).is_some() {
            // It has ruled for us, so it can hear us, and probes will tell it if the rival stays.
            notes.doubt = 0;
        }
        let behind = arrival.skew == Skew::Behind;
        if notes.weigh_report(!behind && bitmap_contains(report.heard, own)) {
            self.probes = self.probes.max(if behind { PROBATION } else { 1 });
        }
    }

    fn time_out(&self) -> u8 {
        TIME_OUT_FRAMES
    }

    fn idle_slots(&self, state: &State<N, B>, from: SlotTime) -> u16 {
        match (state.status, self.planned) {
            (Status::Listening, _) => self.listening,
            (_, Some(planned)) => from.slot.until(planned, state.config.slots).into(),
            (_, None) => u16::MAX,
        }
    }

    fn slots_began(&mut self, state: &mut State<N, B>, count: u32, dice: &mut Dice<'_>) {
        if state.status == Status::Listening {
            let left = self.listening.min(LISTEN_FRAMES * state.config.slots());
            self.listening = u32::from(left).saturating_sub(count) as u16;
            if self.listening == 0 {
                state.status = Status::Passive;
                self.back_off(state, dice);
            }
        }
    }

    fn frame_began(&mut self, state: &mut State<N, B>, dice: &mut Dice<'_>) {
        let mut newer = SlotSet::EMPTY;
        self.heard
            .iter_mut()
            .for_each(|frame| core::mem::swap(frame, &mut newer));
        self.planned = self
            .planned
            .filter(|slot| slot.get() < state.config.slots.get());

        let own = state.status.slot();
        if state
            .table
            .entries
            .iter()
            .any(|entry| Some(entry.slot()) == own)
        {
            self.contested = self.contested.saturating_add(1);
            self.probes = self.probes.max(1);
        } else {
            self.contested = 0;
        }
        // A rival that stays does not hear this node, so rank cannot settle it.
        if self.contested > PATIENCE_FRAMES {
            state.give_up_slot(LossCause::Conflict);
        }

        if state.status == Status::Passive && self.planned.is_none() {
            self.back_off(state, dice);
        }
    }
}
