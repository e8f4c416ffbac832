//! A node's rulings on the slots of its neighbours, who cannot hear each other.

use super::{CURRENT_FRAMES, Notes, is_recent};
use crate::algorithm::frame_info::Entry;
use crate::slot::SlotSet;
use crate::wire::{MAX_VERDICTS, ReportBuffer, Ruling, Verdict};
use crate::{Address, Slot};

/// The strength of a claim: a settled node beats a fresh one, then the lower address wins.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Rank(u32);

impl Rank {
    pub(super) fn of(settled: bool, address: Address) -> Self {
        Self(u32::from(settled) << u16::BITS | u32::from(!address.get()))
    }
}

/// Appends up to [`MAX_VERDICTS`], going round the table from `turn` so that every slot gets one.
///
/// `hearsay` is a slot that a neighbour has declared jammed, and asked us to repeat that.
pub(super) fn write_verdicts<const B: usize>(
    entries: &[Entry<Notes<B>>],
    hearsay: Option<Slot>,
    turn: &mut u8,
    out: &mut ReportBuffer,
) {
    let (mut claimed, mut contested) = (SlotSet::<B>::EMPTY, SlotSet::<B>::EMPTY);
    for entry in entries {
        if is_current(entry) && !claimed.insert(entry.slot()) {
            contested.insert(entry.slot());
        }
    }

    let mut judged = SlotSet::<B>::EMPTY;
    let mut written = 0;
    for _ in entries {
        *turn = if usize::from(*turn) + 1 < entries.len() {
            turn.wrapping_add(1)
        } else {
            0
        };
        let Some(mut winner) = entries.get(usize::from(*turn)) else {
            return;
        };
        let slot = winner.slot();
        // A jam is announced for as long as it is remembered, since its victim may seldom hear us.
        let in_trouble = (is_current(winner) && contested.contains(slot))
            || winner.notes.is_jammed()
            || hearsay == Some(slot);
        if !in_trouble || !is_recent(winner) || !judged.insert(slot) {
            continue;
        }
        for rival in entries {
            if rival.slot() == slot && rank_of(rival) > rank_of(winner) {
                winner = rival;
            }
        }
        let ruling = if winner.notes.is_out_of_reach() {
            Ruling::JammedPassOn
        } else if winner.notes.is_jammed() || hearsay == Some(slot) {
            // Whoever drowns the winner out does not hear us, so the winner has to move.
            Ruling::Jammed
        } else {
            Ruling::Owner(winner.seen.address)
        };
        Verdict { slot, ruling }.write(out);
        written += 1;
        if written == MAX_VERDICTS {
            return;
        }
    }
}

pub(super) fn is_current<const B: usize>(entry: &Entry<Notes<B>>) -> bool {
    entry.seen.age <= CURRENT_FRAMES
}

fn rank_of<const B: usize>(entry: &Entry<Notes<B>>) -> (bool, Rank) {
    (
        is_current(entry),
        Rank::of(entry.notes.settled, entry.seen.address),
    )
}
