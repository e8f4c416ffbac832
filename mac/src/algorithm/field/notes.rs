//! What the field profile remembers about a neighbour, and what it concludes from that.
//!
//! A jammed slot and a weak link both lose data. They differ in the control packets, which travel
//! in other slots: a weak link loses those too.

use crate::slot::SlotSet;

/// The evidence that shows a slot to be jammed. Each point stands for something that a link that
/// is merely weak does at most about half of the time, whatever its quality.
const PROOF: u8 = 20;

/// The same, for a slot that has not carried the neighbour's data since anyone last claimed it.
const PROOF_IF_SUSPECT: u8 = 8;

/// [`Notes::grace`] once a jam is proven. It falls to zero if the neighbour stays regardless.
const JAMMED: u8 = 1;

/// The least period at which routine control packets say more than any others.
const RARE_PERIOD: u8 = 16;

/// For how many reports a node probes a neighbour that shows no sign of hearing it.
const BLIND_PROBES: u8 = 8;

/// The most missed reports in a row that a node learns to put down to a weak link.
const MAX_PATIENCE: u8 = 32;

#[derive(Clone, Copy, Debug)]
pub(in crate::algorithm) struct Notes<const B: usize> {
    /// The slots that its neighbours hold, as of its last packet.
    pub(in crate::algorithm) claimed: SlotSet<B>,
    /// Whether it has held its slot long enough to outrank a fresh claim.
    pub(in crate::algorithm) settled: bool,
    /// Falls with each of its control packets, and is restored by its data.
    pub(in crate::algorithm) grace: u8,
    /// Its reports in a row that have lacked this node's data.
    pub(in crate::algorithm) misses: u8,
    /// The longest such run that has come to an end.
    pub(in crate::algorithm) patience: u8,
}

impl<const B: usize> Default for Notes<B> {
    fn default() -> Self {
        Self {
            claimed: SlotSet::EMPTY,
            settled: false,
            grace: JAMMED + PROOF_IF_SUSPECT,
            misses: 0,
            patience: 0,
        }
    }
}

impl<const B: usize> Notes<B> {
    // Whether we hear it.

    pub(super) fn data_heard(&mut self) {
        self.grace = JAMMED + PROOF;
    }

    /// Takes in a control packet that came `gap` frames after the neighbour's last packet. Routine
    /// ones come every `period` frames.
    pub(super) fn control_heard(&mut self, gap: u8, period: u8) {
        let routine = gap.abs_diff(period) <= 1;
        if self.is_jammed() {
            self.grace = if routine { 0 } else { self.grace };
            return;
        }
        let evidence = if gap <= 1 {
            // The data was lost, and the very next packet was not.
            2
        } else if routine && period >= RARE_PERIOD {
            // Routine control packets are rare beside data, yet they are all that arrives.
            self.suspect();
            4
        } else {
            1
        };
        self.grace = self
            .grace
            .min(JAMMED + PROOF)
            .saturating_sub(evidence)
            .max(JAMMED);
    }

    pub(super) fn moved(&mut self) {
        self.grace = JAMMED + PROOF_IF_SUSPECT;
    }

    pub(super) fn suspect(&mut self) {
        self.grace = self.grace.min(JAMMED + PROOF_IF_SUSPECT);
    }

    pub(super) fn is_healthy(&self) -> bool {
        self.grace >= JAMMED + PROOF
    }

    pub(super) fn is_jammed(&self) -> bool {
        self.grace <= JAMMED
    }

    /// Whether it has stayed in a jammed slot for so long that it cannot have heard the verdict.
    pub(super) fn is_out_of_reach(&self) -> bool {
        self.grace == 0
    }

    // Whether it hears us.

    pub(super) fn acknowledged_us(&mut self) {
        self.patience = self.patience.max(self.misses);
        self.misses = 0;
    }

    /// Takes in a report that lacks this node's data, and returns whether to probe.
    ///
    /// Only a run that is long for this link is worth a probe, so probes on a weak link thin out.
    /// They stop unless the neighbour `lists_our_slot`, which shows that they arrive.
    pub(super) fn missed_us(&mut self, lists_our_slot: bool) -> bool {
        self.misses = self.misses.saturating_add(1);
        self.misses > self.patience.min(MAX_PATIENCE)
            && (lists_our_slot || self.misses <= BLIND_PROBES)
    }
}
