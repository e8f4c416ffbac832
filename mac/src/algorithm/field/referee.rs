//! A node's rulings on the slots of its neighbours, who cannot hear each other.

use super::CURRENT_FRAMES;
use crate::Address;
use crate::algorithm::frame_info::Entry;
use crate::slot::SlotSet;
use crate::wire::{MAX_VERDICTS, ReportBuffer, Verdict};

/// How many control packets, with no data between them, show that a slot is jammed.
///
/// A node sends data at least twice as often as control packets, and a lossy link drops both
/// alike, so chance gives such a run less than once in 3ⁿ whatever the link's quality.
const JAMMED_AFTER: u8 = 12;

/// The same, for a slot that has not carried the node's data since anyone last claimed it.
const SUSPECT_JAMMED_AFTER: u8 = 5;

/// The strength of a claim: a settled node beats a fresh one, then the lower address wins.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Rank(u32);

impl Rank {
    pub(super) fn of(settled: bool, address: Address) -> Self {
        Self(u32::from(settled) << u16::BITS | u32::from(!address.get()))
    }
}

/// Appends up to [`MAX_VERDICTS`], going round the table from `turn` so that every slot gets one.
pub(super) fn write_verdicts<const B: usize>(
    entries: &[Entry<B>],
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
        let in_trouble = is_current(winner) && (contested.contains(slot) || is_jammed(winner));
        if !in_trouble || !judged.insert(slot) {
            continue;
        }
        for rival in entries {
            if rival.slot() == slot && is_current(rival) && rank_of(rival) > rank_of(winner) {
                winner = rival;
            }
        }
        // Whoever drowns the winner out does not hear us, so the winner has to move.
        let owner = (!is_jammed(winner)).then_some(winner.seen.address);
        Verdict { slot, owner }.write(out);
        written += 1;
        if written == MAX_VERDICTS {
            return;
        }
    }
}

fn is_current<const B: usize>(entry: &Entry<B>) -> bool {
    entry.seen.age <= CURRENT_FRAMES
}

fn is_jammed<const B: usize>(entry: &Entry<B>) -> bool {
    entry.notes.controls
        >= if entry.notes.proven {
            JAMMED_AFTER
        } else {
            SUSPECT_JAMMED_AFTER
        }
}

fn rank_of<const B: usize>(entry: &Entry<B>) -> Rank {
    Rank::of(entry.notes.settled, entry.seen.address)
}
