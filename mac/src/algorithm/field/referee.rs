//! A node's rulings on the slots of its neighbours, who cannot hear each other.

use super::health::Health;
use super::survey::Peer;
use crate::slot::SlotSet;
use crate::wire::{FieldReport, MAX_VERDICTS, ReportBuffer, Ruling, Verdict};
use crate::{Address, Slot};

/// The strength of a claim: a senior node beats a fresh one, then the lower address wins.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Rank(u32);

impl Rank {
    pub(super) fn of(is_senior: bool, address: Address) -> Self {
        Self(u32::from(is_senior) << u16::BITS | u32::from(!address.get()))
    }
}

#[derive(Debug)]
pub(in crate::algorithm) struct Referee {
    /// A slot that a neighbour has asked this node to declare jammed.
    pub(in crate::algorithm) hearsay: Option<Slot>,
    /// Goes round the slots in dispute, so that one that stays so cannot shut out the rest.
    pub(in crate::algorithm) turn: u8,
}

impl Referee {
    pub(super) const fn new() -> Self {
        Self {
            hearsay: None,
            turn: 0,
        }
    }

    /// Takes note of a verdict that its sender wants passed on.
    pub(super) fn overhear(&mut self, report: FieldReport<'_>) {
        for verdict in report.verdicts() {
            if verdict.ruling == Ruling::JammedPassOn {
                self.hearsay = Some(verdict.slot);
            }
        }
    }

    /// Appends up to [`MAX_VERDICTS`].
    pub(super) fn write_verdicts<const B: usize>(
        &mut self,
        peers: &[Peer<B>],
        out: &mut ReportBuffer,
    ) {
        let hearsay = self.hearsay.take();
        let disputed = disputed_slots(peers, hearsay);
        let count = disputed.len();
        for _ in 0..MAX_VERDICTS.min(count.into()) {
            self.turn = if u16::from(self.turn) + 1 < count {
                self.turn + 1
            } else {
                0
            };
            let verdict = disputed
                .nth(self.turn.into())
                .and_then(|slot| judge(peers, slot, hearsay));
            if let Some(verdict) = verdict {
                verdict.write(out);
            }
        }
    }
}

fn disputed_slots<const B: usize>(peers: &[Peer<B>], hearsay: Option<Slot>) -> SlotSet<B> {
    let (mut claimed, mut disputed) = (SlotSet::<B>::EMPTY, SlotSet::EMPTY);
    for peer in peers.iter().filter(|peer| peer.is_recent()) {
        let slot = peer.slot();
        let has_rival = peer.is_contender() && !claimed.insert(slot);
        // A jam is announced for as long as it is remembered, since its victim may seldom hear us.
        if has_rival || peer.notes.health.is_jammed() || hearsay == Some(slot) {
            disputed.insert(slot);
        }
    }
    disputed
}

#[inline(never)] // Smaller, as measured by `footprint.sh`.
fn judge<const B: usize>(peers: &[Peer<B>], slot: Slot, hearsay: Option<Slot>) -> Option<Verdict> {
    let rank = |peer: &Peer<B>| {
        (
            peer.is_contender(),
            Rank::of(peer.notes.is_senior, peer.seen.address),
        )
    };
    let holders = peers.iter().filter(|peer| peer.slot() == slot);
    let winner = holders.reduce(|best, peer| if rank(peer) > rank(best) { peer } else { best })?;
    let ruling = match winner.notes.health {
        Health::Stuck => Ruling::JammedPassOn,
        // Whoever drowns the winner out does not hear us, so the winner has to move.
        Health::Jammed(_) => Ruling::Jammed,
        Health::Doubted(_) if hearsay == Some(slot) => Ruling::Jammed,
        Health::Doubted(_) => Ruling::Owner(winner.seen.address),
    };
    Some(Verdict { slot, ruling })
}
