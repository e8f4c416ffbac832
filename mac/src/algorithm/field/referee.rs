//! A node's rulings on the slots of its neighbours, who cannot hear each other.

use core::cmp::Reverse;

use super::CURRENT_FRAMES;
use crate::algorithm::frame_info::Entry;
use crate::slot::SlotSet;
use crate::wire::{MAX_VERDICTS, ReportBuffer, Verdict};
use crate::{Address, Slot};

/// How many control packets, with no data between them, show that a slot is jammed.
///
/// A node sends data at least twice as often as control packets, and a lossy link drops both
/// alike, so chance gives such a run less than once in 3ⁿ whatever the link's quality.
const JAMMED_AFTER: u8 = 12;

/// The same, for a slot that has never carried the node's data or that another has claimed.
const SUSPECT_JAMMED_AFTER: u8 = 5;

/// The strength of a claim: a settled node beats a fresh one, then the lower address wins.
pub(super) fn rank(settled: bool, address: Address) -> impl Ord {
    (settled, Reverse(address))
}

/// Appends up to [`MAX_VERDICTS`], going round the table from `turn` so that every slot gets one.
pub(super) fn write_verdicts<const B: usize>(
    entries: &[Entry<B>],
    turn: &mut u8,
    out: &mut ReportBuffer,
) {
    let (mut claimed, mut contested) = (SlotSet::<B>::EMPTY, SlotSet::<B>::EMPTY);
    for slot in entries.iter().map(Entry::slot) {
        if claimed.contains(slot) {
            contested.insert(slot);
        }
        claimed.insert(slot);
    }

    let mut judged = SlotSet::<B>::EMPTY;
    let mut written = 0;
    for _ in entries {
        *turn = if usize::from(*turn) + 1 < entries.len() {
            turn.wrapping_add(1)
        } else {
            0
        };
        let Some(entry) = entries.get(usize::from(*turn)) else {
            return;
        };
        let slot = entry.slot();
        let in_question = contested.contains(slot) || entry.notes.controls >= SUSPECT_JAMMED_AFTER;
        if !in_question || judged.contains(slot) {
            continue;
        }
        judged.insert(slot);
        if let Some(verdict) = judge(entries, slot, contested.contains(slot)) {
            verdict.write(out);
            written += 1;
            if written == MAX_VERDICTS {
                return;
            }
        }
    }
}

fn judge<const B: usize>(entries: &[Entry<B>], slot: Slot, contested: bool) -> Option<Verdict> {
    let mut claimants = 0;
    let winner = entries
        .iter()
        .filter(|entry| entry.slot() == slot && entry.seen.age <= CURRENT_FRAMES)
        .inspect(|_| claimants += 1)
        .max_by_key(|entry| rank(entry.notes.settled, entry.seen.address))?;

    let suspect = contested || !winner.notes.proven;
    if winner.notes.controls
        >= if suspect {
            SUSPECT_JAMMED_AFTER
        } else {
            JAMMED_AFTER
        }
    {
        // Whoever drowns the winner out does not hear us, so the winner has to move.
        Some(Verdict { slot, owner: None })
    } else {
        (claimants > 1).then_some(Verdict {
            slot,
            owner: Some(winner.seen.address),
        })
    }
}
