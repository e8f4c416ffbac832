//! The steps of Algorithm 1 for real links: yield only on evidence, and probe on silence.
//!
//! Every variable here is bounded or expires, whatever value it starts from.

mod notes;
mod referee;

pub(super) use notes::Notes;
use referee::{Rank, is_current};

use super::frame_info::{Entry, FrameInfo};
use super::rules::{Arrival, Rules};
use super::{Dice, State};
use crate::slot::{SlotSet, bitmap_contains};
use crate::slot_clock::{Skew, SlotTime};
use crate::wire::{FieldReport, Kind, Position, ReportBuffer, Ruling, Sighting};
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
/// How long a node probes after a claim: long enough for its neighbours to notice a jam unprompted.
const PROBATION_FRAMES: u8 = 7;
/// How long it probes after hearing a clock that is behind.
const CATCH_UP_FRAMES: u8 = 4;
/// How many reports in a row every neighbour must miss a node before it gives up without a verdict.
const UNHEARD_REPORTS: u8 = 3;

#[derive(Clone, Copy, PartialEq)]
enum Hops {
    One,
    Two,
}

#[derive(Debug)]
pub(super) struct Field<const N: usize, const B: usize> {
    pub(super) info: FrameInfo<Notes<B>, N>,
    /// Slots left to listen for.
    pub(super) listening: u16,
    /// The slot of the next control packet.
    pub(super) planned: Option<Slot>,
    /// Counts down with each data packet. While it is above zero, a probe follows the data.
    pub(super) probing: u8,
    /// Frames in a row for which a neighbour has claimed the same slot.
    pub(super) contested: u8,
    /// The slots in which data was heard: in this frame, and in each of the two before.
    pub(super) heard: [SlotSet<B>; 3],
    /// A slot that a neighbour has asked this node to declare jammed.
    pub(super) hearsay: Option<Slot>,
    /// The table entry that was last considered for a verdict.
    pub(super) verdict_turn: u8,
}

impl<const N: usize, const B: usize> Field<N, B> {
    pub(super) const fn new() -> Self {
        Self {
            info: FrameInfo::new(),
            listening: 0,
            planned: None,
            probing: 0,
            contested: 0,
            heard: [SlotSet::EMPTY; 3],
            hearsay: None,
            verdict_turn: 0,
        }
    }

    pub(super) fn listen(&mut self, state: &mut State<N>) {
        state.status = Status::Listening;
        self.listening = LISTEN_FRAMES * state.config.slots();
    }

    pub(super) fn slots_in_use_nearby(&self) -> SlotSet<B> {
        let mut slots = self.heard_lately();
        for entry in &self.info.entries {
            slots.insert(entry.slot());
        }
        slots
    }

    fn heard_lately(&self) -> SlotSet<B> {
        let mut slots = SlotSet::EMPTY;
        self.heard.iter().for_each(|frame| slots.merge(frame));
        slots
    }

    /// The slots of this node's neighbours, those that the table has no room for included.
    fn claimed(&self) -> SlotSet<B> {
        let mut slots = self.heard_lately();
        for entry in &self.info.entries {
            if is_recent(entry) {
                slots.insert(entry.slot());
            }
        }
        slots
    }

    /// The slots that nobody holds within one hop, or within two.
    fn free(&self, state: &State<N>, hops: Hops) -> SlotSet<B> {
        let mut used = self.claimed();
        if let Status::Active(own) = state.status {
            used.insert(own);
        }
        for entry in &self.info.entries {
            if hops == Hops::Two && is_recent(entry) {
                used.merge(&entry.notes.claimed);
            }
        }
        used.complement(state.config.slots)
    }

    /// Whether nobody hears this node, and the frame is so crowded that its probes may be landing
    /// on other rivals. No verdict can come then, so the rivals have to start over.
    fn is_drowned_in_a_crowd(&self, state: &State<N>, own: Slot) -> bool {
        let mut neighbours = 0;
        for entry in self.info.entries.iter().filter(|entry| is_current(entry)) {
            if entry.notes.misses < UNHEARD_REPORTS || entry.notes.claimed.contains(own) {
                return false;
            }
            neighbours += 1;
        }
        // The paper's bound is τ > 4δ.
        4 * neighbours >= u32::from(state.config.slots())
            || (neighbours > 0 && self.free(state, Hops::Two).is_empty())
    }

    pub(super) fn probe_at_once(&mut self, frames: u8, state: &mut State<N>, dice: &mut Dice<'_>) {
        // A node that is probing already keeps its pace, however often it is asked.
        let is_idle = self.probing == 0 && self.planned.is_none();
        self.probe_for(frames);
        if is_idle && state.status.slot().is_some() {
            self.back_off(state, dice);
        }
    }

    fn probe_for(&mut self, frames: u8) {
        self.probing = self.probing.max(frames.saturating_add(1));
    }

    /// Probes if the sender's report shows that it does not hear this node in the slot `own`.
    fn weigh_report(
        notes: &mut Notes<B>,
        report: FieldReport<'_>,
        own: Slot,
        skew: Skew,
        gap: Option<u8>,
    ) -> u8 {
        if skew == Skew::Behind {
            if notes.missed_us(false) {
                return CATCH_UP_FRAMES;
            }
        } else if bitmap_contains(report.heard, own) {
            notes.acknowledged_us();
        } else if matches!(gap, Some(..=1)) && notes.missed_us(bitmap_contains(report.claimed, own))
        {
            // A neighbour that we seldom hear is left to the routine control packets.
            return 1;
        }
        0
    }
}

fn is_recent<T>(entry: &Entry<T>) -> bool {
    entry.seen.age <= TIME_OUT_FRAMES
}

impl<const N: usize, const B: usize> Rules<N, B> for Field<N, B> {
    fn power_up(&mut self, state: &mut State<N>, _: &mut Dice<'_>) {
        self.listen(state);
    }

    fn after_data(&mut self, state: &mut State<N>, dice: &mut Dice<'_>) {
        let Status::Active(own) = state.status else {
            return;
        };
        if state.held > SETTLING_FRAMES {
            state.settle();
        }
        self.probing = self.probing.min(PROBATION_FRAMES + 1).saturating_sub(1);

        if self.is_drowned_in_a_crowd(state, own) {
            state.give_up_slot(LossCause::Jammed);
        } else if self.probing > 0 || state.clock.current.is_frame_of(own, &state.config) {
            self.back_off(state, dice);
        }
    }

    fn contends(&self, state: &State<N>, _: SlotTime) -> bool {
        state.status != Status::Listening && self.planned.is_some()
    }

    fn planned(&self) -> Option<Slot> {
        self.planned
    }

    fn wait_is_over(&self, now: SlotTime) -> bool {
        self.planned == Some(now.slot)
    }

    fn unused(&self, state: &State<N>) -> SlotSet<B> {
        let free = self.free(state, Hops::Two);
        // The paper's fallback lands on someone's data, which only trouble is worth.
        let in_trouble = self.probing > 0 && state.status.slot().is_some();
        if free.is_empty() && in_trouble {
            self.free(state, Hops::One)
        } else {
            free
        }
    }

    fn after_control(&mut self, _: &mut State<N>, kind: Kind, _: &mut Dice<'_>) {
        self.planned = None;
        if kind == Kind::Claim {
            self.contested = 0;
            self.probe_for(PROBATION_FRAMES);
            for Entry { notes, .. } in &mut self.info.entries {
                (notes.misses, notes.patience) = (0, 0);
            }
        }
    }

    fn count_down(&mut self, state: &mut State<N>, now: SlotTime, dice: &mut Dice<'_>) {
        // The planned slot has come, but someone has taken it meanwhile.
        if self.planned == Some(now.slot) {
            self.back_off(state, dice);
        }
    }

    fn report(&mut self, state: &mut State<N>, out: &mut ReportBuffer) -> bool {
        FieldReport::write(
            &self.claimed(),
            &self.heard_lately(),
            state.config.slots,
            out,
        );
        referee::write_verdicts(
            &self.info.entries,
            self.hearsay.take(),
            &mut self.verdict_turn,
            out,
        );
        state.held > SETTLING_FRAMES
    }

    fn conflict(&self, state: &State<N>, own: Slot, arrival: &Arrival<'_>) -> Option<LossCause> {
        let (packet, address) = (arrival.packet, state.config.address());
        if packet.slot() == own
            && Rank::of(packet.settled, packet.source)
                > Rank::of(state.held > SETTLING_FRAMES, address)
        {
            return Some(LossCause::Conflict);
        }
        let report = FieldReport::parse(packet.report, state.config.slots);
        match report
            .verdicts()
            .find(|verdict| verdict.slot == own)?
            .ruling
        {
            Ruling::Owner(owner) => (owner != address).then_some(LossCause::Conflict),
            Ruling::Jammed | Ruling::JammedPassOn => Some(LossCause::Jammed),
        }
    }

    fn back_off(&mut self, state: &mut State<N>, dice: &mut Dice<'_>) {
        // Sitting the frame out is one more choice, so rivals for few slots do not collide in step.
        let unused = self.unused(state);
        self.planned = unused.nth(dice.below(unused.len() + 1));
        if unused.is_empty() && state.status == Status::Passive {
            state.journal.report(Event::NoFreeSlot);
        }
    }

    fn acknowledge(&mut self, state: &mut State<N>, arrival: &Arrival<'_>) {
        let packet = arrival.packet;
        let (slot, is_data) = (packet.slot(), packet.kind == Kind::Data);
        if let (true, [this_frame, ..]) = (is_data, &mut self.heard) {
            this_frame.insert(slot);
        }

        let report = FieldReport::parse(packet.report, state.config.slots);
        let hears_us = state
            .status
            .slot()
            .is_some_and(|own| bitmap_contains(report.heard, own));
        state.table.record(arrival, hears_us, &mut state.journal);

        let mut gap = None;
        for Entry { seen, notes, .. } in &mut self.info.entries {
            let same_slot = seen.position.slot() == slot;
            if seen.address == packet.source {
                gap = Some(seen.age);
                if !same_slot || packet.kind == Kind::Claim {
                    notes.moved();
                }
            } else if same_slot {
                notes.suspect();
            }
        }

        // A node that sends control packets may need a verdict. One whose data gets through does
        // not, and `heard` keeps its slot reserved.
        let expendable =
            |entry: &Entry<Notes<B>>| !is_current(entry) || (!is_data && entry.notes.is_healthy());
        let seen = Sighting {
            address: packet.source,
            position: Position::start_of(slot),
            age: 0,
        };
        let Some(notes) = self.info.record(seen, &expendable) else {
            return;
        };
        notes.settled = packet.settled;
        match (packet.kind, gap) {
            (Kind::Data, _) => notes.data_heard(),
            (Kind::Control { .. }, Some(gap)) => notes.control_heard(gap, state.config.slots.get()),
            _ => {}
        }
        if let Status::Active(own) = state.status {
            let frames = Self::weigh_report(notes, report, own, arrival.skew, gap);
            if frames > 0 {
                self.probe_for(frames);
            }
        }
    }

    fn adopts_clock(&self, state: &State<N>, skew: Skew) -> bool {
        // A newcomer takes the first clock that it hears, so that it does not drag a network along.
        let newcomer = state.status == Status::Listening && self.info.entries.is_empty();
        skew == Skew::Ahead || (skew == Skew::Behind && newcomer)
    }

    fn aggregate(&mut self, state: &mut State<N>, arrival: &Arrival<'_>) {
        let report = FieldReport::parse(arrival.packet.report, state.config.slots);
        if let Some(sender) = self.info.find(arrival.packet.source) {
            sender.notes.claimed.overwrite(report.claimed);
        }
        for verdict in report.verdicts() {
            if verdict.ruling == Ruling::JammedPassOn {
                self.hearsay = Some(verdict.slot);
            }
        }
    }

    fn neighbour_timeout(&self, state: &State<N>) -> u8 {
        state.config.neighbour_timeout()
    }

    fn idle_slots(&self, state: &State<N>, from: SlotTime) -> u16 {
        match (state.status, self.planned) {
            (Status::Listening, _) => self.listening,
            (_, Some(planned)) => from.slot.until(planned, state.config.slots).into(),
            (_, None) => u16::MAX,
        }
    }

    fn slots_began(&mut self, state: &mut State<N>, count: u32, dice: &mut Dice<'_>) {
        if state.status == Status::Listening {
            let left = self.listening.min(LISTEN_FRAMES * state.config.slots());
            self.listening = u32::from(left).saturating_sub(count) as u16;
            if self.listening == 0 {
                state.status = Status::Passive;
                self.back_off(state, dice);
            }
        }
    }

    fn frames_began(&mut self, state: &mut State<N>, count: u8, dice: &mut Dice<'_>) {
        // Notes last from one routine control packet to the next. A link that loses one of those is
        // too weak to be worth moving a node for.
        let routine = state.config.slots.get().saturating_add(1);
        self.info
            .grow_older(count, routine.max(TIME_OUT_FRAMES), &state.config);

        let mut newer = SlotSet::EMPTY;
        self.heard
            .iter_mut()
            .for_each(|frame| core::mem::swap(frame, &mut newer));
        self.planned = self
            .planned
            .filter(|slot| slot.get() < state.config.slots.get());

        let own = state.status.slot();
        if self
            .info
            .entries
            .iter()
            .any(|entry| Some(entry.slot()) == own && is_recent(entry))
        {
            self.contested = self.contested.saturating_add(1);
            self.probe_for(1);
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
