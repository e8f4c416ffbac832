//! Every point at which the profiles differ.

use super::field::Field;
use super::paper::Paper;
use super::{Dice, State};
use crate::slot::SlotSet;
use crate::slot_clock::{Skew, SlotTime};
use crate::wire::{self, Kind, Packet, ReportBuffer};
use crate::{LossCause, Profile, Reception, Slot};

/// A packet as it reached this node: the paper's `⟨j, t_j, t_i, …⟩`.
pub(super) struct Arrival<'a> {
    pub(super) packet: &'a Packet<'a>,
    pub(super) reception: &'a Reception,
    pub(super) skew: Skew,
}

impl Arrival<'_> {
    /// Whether a control packet has bytes after its report.
    pub(super) fn is_padded(&self) -> bool {
        self.reception.len > wire::bare_control_len(self.packet.report)
    }
}

/// A profile's steps of Algorithm 1, with the variables that only it needs.
pub(super) trait Rules<const N: usize, const B: usize> {
    /// Sets the starting state.
    fn power_up(&mut self, state: &mut State<N>, dice: &mut Dice<'_>);

    // Steps of `timeslot()`.

    /// Called when the node has sent its data packet.
    fn after_data(&mut self, state: &mut State<N>, dice: &mut Dice<'_>);
    /// Whether the node is working toward a control packet.
    fn contends(&self, state: &State<N>, now: SlotTime) -> bool;
    /// The slot of that packet, if it is picked in advance.
    fn planned(&self) -> Option<Slot>;
    /// `wait ≤ 0`.
    fn wait_is_over(&self, now: SlotTime) -> bool;
    /// The slots for which `IsUnused` holds.
    fn unused(&self, state: &State<N>) -> SlotSet<B>;
    /// Called as the node sends a control packet.
    fn after_control(&mut self, state: &mut State<N>, kind: Kind, dice: &mut Dice<'_>);
    /// Called in a slot in which a contending node sends nothing.
    fn count_down(&mut self, state: &mut State<N>, now: SlotTime, dice: &mut Dice<'_>);
    /// `Local(FI)`. Returns whether the node outranks a fresh claim.
    fn report(&mut self, state: &mut State<N>, out: &mut ReportBuffer) -> bool;

    // Steps of `receive()`.

    /// `ConflictWithNeighbors`: why the node must leave the slot `own`, if it must.
    fn conflict(&self, state: &State<N>, own: Slot, arrival: &Arrival<'_>) -> Option<LossCause>;
    /// `BackOff`: chooses when the next control packet goes out.
    fn back_off(&mut self, state: &mut State<N>, dice: &mut Dice<'_>);
    /// Records the sender.
    fn acknowledge(&mut self, state: &mut State<N>, arrival: &Arrival<'_>);
    /// Whether the node takes the sender's clock.
    fn adopts_clock(&self, state: &State<N>, skew: Skew) -> bool;
    /// Called before it does.
    fn before_clock_jump(&mut self, _: &mut State<N>, _: &Arrival<'_>, _: &mut Dice<'_>) {}
    /// `AddToFI`: records the sender's report.
    fn aggregate(&mut self, state: &mut State<N>, arrival: &Arrival<'_>);

    // The passing of time.

    /// For how many frames the application's neighbours may be silent.
    fn neighbour_timeout(&self, state: &State<N>) -> u8;
    /// How many slots, starting with `from`, can go by without `timeslot()`, the node's own apart.
    fn idle_slots(&self, state: &State<N>, from: SlotTime) -> u16;
    /// Called when `count` slots have begun since the last call.
    fn slots_began(&mut self, _: &mut State<N>, _count: u32, _: &mut Dice<'_>) {}
    /// Called when `count` frames have begun since the last call. Line 8 runs here.
    fn frames_began(&mut self, state: &mut State<N>, count: u8, dice: &mut Dice<'_>);
}

#[derive(Debug)]
pub(super) enum AnyRules<const N: usize, const B: usize> {
    Field(Field<N, B>),
    Paper(Paper<N, B>),
}

impl<const N: usize, const B: usize> AnyRules<N, B> {
    pub(super) fn new(profile: Profile) -> Self {
        match profile {
            Profile::Field => Self::Field(Field::new()),
            Profile::Paper => Self::Paper(Paper::new()),
        }
    }
}

/// Evaluates an expression with `$rules` bound to the profile in use.
macro_rules! with_rules {
    ($any:expr, |$rules:ident| $body:expr) => {
        match $any {
            $crate::algorithm::rules::AnyRules::Field($rules) => $body,
            $crate::algorithm::rules::AnyRules::Paper($rules) if $crate::config::PAPER_LINKED => {
                $body
            }
            // The settings refuse that profile then.
            $crate::algorithm::rules::AnyRules::Paper(_) => Default::default(),
        }
    };
}
pub(super) use with_rules;
