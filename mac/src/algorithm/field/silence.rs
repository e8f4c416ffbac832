//! What a node makes of reports that lack its data.

/// For how many reports a node probes a neighbour that shows no sign of hearing it.
const BLIND_PROBES: u8 = 8;
/// The most missed reports in a row that a node learns to put down to a weak link.
const MAX_PATIENCE: u8 = 32;

/// After this many frames unheard, the application is told.
const REPORTED_FRAMES: u8 = 16;
/// For this many, a node takes it for a crowd, and starts over as often as it takes.
const CROWD_FRAMES: u8 = 64;
/// After that it is more likely a weak transmitter, and keeps each slot for this long.
const RESIGNED_FRAMES: u8 = 128;
/// How many frames unheard are made up for by one in which the node is heard.
const RELIEF: u8 = 4;
/// A claim is put off by one more choice for each so many frames unheard.
const FRAMES_PER_CHOICE: u8 = 4;

/// One neighbour's reports.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::algorithm) struct Misses {
    /// Its reports in a row that have lacked this node's data.
    pub(in crate::algorithm) run: u8,
    /// The longest such run that has come to an end.
    pub(in crate::algorithm) patience: u8,
}

impl Misses {
    pub(super) fn take_in(&mut self, hears_us: bool) {
        if hears_us {
            self.patience = self.patience.max(self.run);
            self.run = 0;
        } else {
            self.run = self.run.saturating_add(1);
        }
    }

    /// Only a run that is long for this link is worth a probe, so probes on a weak link thin out.
    /// They stop unless the neighbour `lists_our_slot`, which shows that they arrive.
    pub(super) fn are_worth_a_probe(self, lists_our_slot: bool) -> bool {
        self.run > self.patience.min(MAX_PATIENCE) && (lists_our_slot || self.run <= BLIND_PROBES)
    }
}

/// For about how many frames all neighbours have missed this node, whichever slots it has held.
#[derive(Clone, Copy, Debug)]
pub(in crate::algorithm) struct Unheard(pub(in crate::algorithm) u8);

impl Unheard {
    /// Takes in a frame, and returns whether to tell the application.
    pub(super) fn take_in(&mut self, is_unheard: bool) -> bool {
        self.0 = if is_unheard {
            self.0.saturating_add(1)
        } else {
            self.0.saturating_sub(RELIEF)
        };
        is_unheard && self.0 >= REPORTED_FRAMES
    }

    /// Whether to try another slot, after `held` frames in this one.
    pub(super) fn allows_a_move(self, held: u8) -> bool {
        self.0 < CROWD_FRAMES || held >= RESIGNED_FRAMES
    }

    /// How many more ways there are to sit a frame out, so that a crowd thins out.
    pub(super) fn reluctance(self) -> u16 {
        (self.0.min(CROWD_FRAMES) / FRAMES_PER_CHOICE).into()
    }
}
