//! The steps of Algorithm 1 for real links: yield only on evidence, and probe on silence.
//!
//! A node keeps a [`Survey`] of the slots around it, and picks its own from that. It sends control
//! packets as *probes* when reports show [`silence`] about it. From those, its neighbours judge the
//! [`health`] of its slot, and each is a [`Referee`] for rivals that cannot hear each other.
//!
//! Every variable here is bounded or expires, whatever value it starts from.

pub(super) mod health;
pub(super) mod referee;
pub(super) mod silence;
pub(super) mod survey;

use referee::{Rank, Referee};
use silence::{Misses, Unheard};
use survey::{Audience, Survey};

use super::rules::{Arrival, Rules};
use super::{Dice, State};
use crate::slot::{SlotSet, bitmap_contains};
use crate::slot_clock::{Skew, SlotTime};
use crate::wire::{FieldReport, Kind, ReportBuffer, Ruling};
use crate::{Event, LossCause, Slot, Status};

/// How long a node listens after power-up.
const LISTEN_FRAMES: u16 = 2;
/// How long a node probes after a claim: long enough for its neighbours to notice a jam unprompted.
const PROBATION_FRAMES: u8 = 7;
/// After holding a slot for this long, a node outranks fresh claims.
const SENIOR_FRAMES: u8 = 8;
/// After this long it has settled, even if some neighbour still gives it cause to probe.
const SETTLED_FRAMES: u8 = 32;
/// How long a node waits for a lower-ranked neighbour to leave its slot.
const PATIENCE_FRAMES: u8 = 8;
/// How many reports in a row every neighbour must miss a node before it gives up without a verdict.
const DROWNED_REPORTS: u8 = 3;

#[derive(Debug)]
pub(super) struct Field<const N: usize, const B: usize> {
    pub(super) survey: Survey<N, B>,
    pub(super) referee: Referee,
    pub(super) unheard: Unheard,
    /// Slots left to listen for.
    pub(super) listening: u16,
    /// The slot of the next control packet.
    pub(super) planned: Option<Slot>,
    /// Counts down with each data packet. While it is above zero, a probe follows the data.
    pub(super) probing: u8,
}

impl<const N: usize, const B: usize> Field<N, B> {
    pub(super) const fn new() -> Self {
        Self {
            survey: Survey::new(),
            referee: Referee::new(),
            unheard: Unheard(0),
            listening: 0,
            planned: None,
            probing: 0,
        }
    }

    pub(super) fn listen(&mut self, state: &mut State<N>) {
        state.status = Status::Listening;
        self.listening = LISTEN_FRAMES * state.config.slots();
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

    /// Whether nobody hears this node, and the frame is so crowded that its probes may be landing
    /// on other rivals. No verdict can come then, so the rivals have to start over.
    fn is_drowned(&self, state: &State<N>, audience: Audience) -> bool {
        // The paper's bound is τ > 4δ.
        let is_crowded = || {
            4 * audience.size >= state.config.slots().into()
                || others(self.survey.within_two_hops(), state).is_empty()
        };
        audience.fewest_misses >= DROWNED_REPORTS && !audience.lists_our_slot && is_crowded()
    }

    /// Whether the sender, which names this node's slot, will not be the one to leave it.
    fn must_yield_to(&self, state: &State<N>, arrival: &Arrival<'_>) -> bool {
        let packet = arrival.packet;
        let outranks = Rank::of(packet.settled, packet.source)
            > Rank::of(is_senior(state), state.config.address());
        // A rival that has stayed all this time does not hear this node.
        let has_stayed = packet.kind != Kind::Claim
            && self.survey.peer(packet.source).is_some_and(|rival| {
                let tenure = rival.notes.tenure.saturating_add(rival.seen.age);
                rival.slot() == packet.slot() && tenure.min(state.held) > PATIENCE_FRAMES
            });
        outranks || has_stayed
    }
}

fn is_senior<const N: usize>(state: &State<N>) -> bool {
    state.held > SENIOR_FRAMES
}

/// The slots that are neither `used` nor this node's.
fn others<const N: usize, const B: usize>(mut used: SlotSet<B>, state: &State<N>) -> SlotSet<B> {
    if let Status::Active(own) = state.status {
        used.insert(own);
    }
    used.complement(state.config.slots)
}

impl<const N: usize, const B: usize> Rules<N, B> for Field<N, B> {
    fn power_up(&mut self, state: &mut State<N>, _: &mut Dice<'_>) {
        self.listen(state);
    }

    fn after_data(&mut self, state: &mut State<N>, dice: &mut Dice<'_>) {
        let Status::Active(own) = state.status else {
            return;
        };
        let audience = self.survey.audience(own);
        if self
            .unheard
            .take_in(audience.is_some_and(|audience| audience.fewest_misses > 0))
        {
            state.journal.report(Event::NotHeard);
        }
        if audience.is_some_and(|audience| self.is_drowned(state, audience))
            && self.unheard.allows_a_move(state.held)
        {
            return state.give_up_slot(LossCause::NotHeard);
        }

        self.probing = self.probing.min(PROBATION_FRAMES + 1).saturating_sub(1);
        if (is_senior(state) && self.probing == 0) || state.held > SETTLED_FRAMES {
            state.settle();
        }
        if self.probing > 0 || state.clock.current.is_frame_of(own, &state.config) {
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
        let unused = others(self.survey.within_two_hops(), state);
        // The paper's fallback lands on someone's data, which only trouble is worth.
        let in_trouble = self.probing > 0 && state.status.slot().is_some();
        if unused.is_empty() && in_trouble {
            others(self.survey.within_one_hop(), state)
        } else {
            unused
        }
    }

    fn after_control(&mut self, _: &mut State<N>, kind: Kind, _: &mut Dice<'_>) {
        self.planned = None;
        if kind == Kind::Claim {
            self.probe_for(PROBATION_FRAMES);
            for peer in &mut self.survey.peers.entries {
                peer.notes.misses = Misses::default();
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
        let (claimed, heard) = (self.survey.within_one_hop(), self.survey.heard_lately());
        FieldReport::write(&claimed, &heard, state.config.slots, out);
        self.referee.write_verdicts(self.survey.peers(), out);
        is_senior(state)
    }

    fn conflict(&self, state: &State<N>, own: Slot, arrival: &Arrival<'_>) -> Option<LossCause> {
        if arrival.packet.slot() == own && self.must_yield_to(state, arrival) {
            return Some(LossCause::Conflict);
        }
        let report = FieldReport::parse(arrival.packet.report, state.config.slots);
        let verdict = report.verdicts().find(|verdict| verdict.slot == own)?;
        match verdict.ruling {
            Ruling::Owner(owner) if owner == state.config.address() => None,
            Ruling::Owner(_) => Some(LossCause::Conflict),
            Ruling::Jammed | Ruling::JammedPassOn => Some(LossCause::Jammed),
        }
    }

    fn back_off(&mut self, state: &mut State<N>, dice: &mut Dice<'_>) {
        let unused = self.unused(state);
        // Sitting the frame out is one more choice, so rivals for few slots do not collide in step.
        let mut choices = unused.len() + 1;
        if state.status == Status::Passive {
            choices += self.unheard.reluctance();
            if unused.is_empty() {
                state.journal.report(Event::NoFreeSlot);
            }
        }
        self.planned = unused.nth(dice.below(choices));
    }

    fn acknowledge(&mut self, state: &mut State<N>, arrival: &Arrival<'_>) {
        let report = FieldReport::parse(arrival.packet.report, state.config.slots);
        let own = state.status.slot();
        let has_own = |bitmap| own.is_some_and(|own| bitmap_contains(bitmap, own));
        // A neighbour that heard this node would have taken its clock.
        let hears_us = has_own(report.heard) && arrival.skew != Skew::Behind;
        state.table.record(arrival, hears_us, &mut state.journal);

        // A neighbour that this node seldom hears is left to the routine control packets.
        let sender = self.survey.peer(arrival.packet.source);
        let is_steady = sender.is_some_and(|sender| sender.seen.age <= 1);
        if let (Some(notes), Some(_)) = (self.survey.record(arrival), own) {
            notes.misses.take_in(hears_us);
            if is_steady && notes.misses.are_worth_a_probe(has_own(report.claimed)) {
                self.probe_for(1);
            }
        }
        // A rival that this node has not yielded to needs to hear of it.
        if own == Some(arrival.packet.slot()) {
            self.probe_for(PROBATION_FRAMES);
        }
    }

    fn adopts_clock(&self, state: &State<N>, skew: Skew) -> bool {
        // A newcomer takes the first clock that it hears, so that it does not drag a network along.
        let is_newcomer = state.status == Status::Listening && self.survey.peers().is_empty();
        skew == Skew::Ahead || (skew == Skew::Behind && is_newcomer)
    }

    fn aggregate(&mut self, state: &mut State<N>, arrival: &Arrival<'_>) {
        let report = FieldReport::parse(arrival.packet.report, state.config.slots);
        if let Some(sender) = self.survey.peers.find(arrival.packet.source) {
            sender.notes.claimed.overwrite(report.claimed);
        }
        self.referee.overhear(report);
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
        // Line 8
        self.survey.grow_older(count, &state.config);
        self.planned
            .take_if(|slot| slot.get() >= state.config.slots.get());
        if state.status == Status::Passive && self.planned.is_none() {
            self.back_off(state, dice);
        }
    }
}
