//! Every point at which the profiles differ.

use super::field::Field;
use super::frame_info::Lifetime;
use super::paper::Paper;
use super::{Dice, State};
use crate::slot::SlotSet;
use crate::slot_clock::{Skew, SlotTime};
use crate::wire::{Kind, Packet, ReportBuffer};
use crate::{LossCause, Profile, Reception, Slot};

/// A packet as it reached this node: the paper's `⟨j, t_j, t_i, …⟩`.
pub(super) struct Arrival<'a> {
    pub(super) packet: &'a Packet<'a>,
    pub(super) reception: &'a Reception,
    pub(super) skew: Skew,
}

/// A profile's steps of Algorithm 1, with the variables that only it needs.
pub(super) trait Rules<const N: usize, const B: usize> {
    /// Sets the starting state.
    fn power_up(&mut self, state: &mut State<N, B>, dice: &mut Dice<'_>);

    // Steps of `timeslot()`.

    /// Called when the node has sent its data packet.
    fn after_data(&mut self, _: &mut State<N, B>, _: &mut Dice<'_>) {}
    /// Whether the node is working toward a control packet.
    fn contends(&self, state: &State<N, B>, now: SlotTime) -> bool;
    /// `wait ≤ 0`.
    fn wait_is_over(&self, now: SlotTime) -> bool;
    /// The slots for which `IsUnused` holds.
    fn unused(&self, state: &State<N, B>) -> SlotSet<B>;
    /// Called as the node sends a control packet.
    fn after_control(&mut self, state: &mut State<N, B>, kind: Kind, dice: &mut Dice<'_>);
    /// Called in a slot in which a contending node sends nothing.
    fn count_down(&mut self, state: &mut State<N, B>, now: SlotTime, dice: &mut Dice<'_>);
    /// `Local(FI)`. Returns whether the node has settled in its slot.
    fn report(&mut self, state: &mut State<N, B>, out: &mut ReportBuffer) -> bool;

    // Steps of `receive()`.

    /// `ConflictWithNeighbors`: why the node must leave the slot `own`, if it must.
    fn conflict(&self, state: &State<N, B>, own: Slot, arrival: &Arrival<'_>) -> Option<LossCause>;
    /// `BackOff`: chooses when the next control packet goes out.
    fn back_off(&mut self, state: &mut State<N, B>, dice: &mut Dice<'_>);
    /// Records the sender.
    fn acknowledge(&mut self, state: &mut State<N, B>, arrival: &Arrival<'_>);
    /// Whether the node takes the sender's clock.
    fn adopts_clock(&self, state: &State<N, B>, skew: Skew) -> bool;
    /// Called before it does.
    fn before_clock_jump(&mut self, _: &mut State<N, B>, _: &Arrival<'_>, _: &mut Dice<'_>) {}
    /// `AddToFI`: records the sender's report.
    fn aggregate(&mut self, state: &mut State<N, B>, arrival: &Arrival<'_>);

    // The passing of time.

    /// `timeOut`.
    fn lifetime(&self, state: &State<N, B>) -> Lifetime;
    /// How many slots, starting with `from`, can go by without `timeslot()`, the node's own apart.
    fn idle_slots(&self, state: &State<N, B>, from: SlotTime) -> u16;
    /// Called when `count` slots have begun since the last call.
    fn slots_began(&mut self, _: &mut State<N, B>, _count: u32, _: &mut Dice<'_>) {}
    /// Called when a new frame has begun.
    fn frame_began(&mut self, _: &mut State<N, B>, _: &mut Dice<'_>) {}
}

#[derive(Debug)]
pub(super) enum AnyRules<const B: usize> {
    Field(Field<B>),
    Paper(Paper),
}

impl<const B: usize> AnyRules<B> {
    pub(super) fn new(profile: Profile) -> Self {
        match profile {
            Profile::Field => Self::Field(Field::new()),
            Profile::Paper => Self::Paper(Paper::default()),
        }
    }
}

/// Evaluates an expression with `$rules` bound to the profile in use.
macro_rules! with_rules {
    ($any:expr, |$rules:ident| $body:expr) => {
        match $any {
            $crate::algorithm::rules::AnyRules::Field($rules) => $body,
            $crate::algorithm::rules::AnyRules::Paper($rules) => $body,
        }
    };
}
pub(super) use with_rules;
