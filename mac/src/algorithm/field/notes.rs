//! What the field profile remembers about a neighbour.

use crate::slot::SlotSet;

/// What one report without this node's slot adds to [`Notes::doubt`]; one with it takes off 1. So
/// doubt builds up on a link that misses more than one report in five.
const DOUBT_PER_MISS: u8 = 4;

/// The doubt at which probing stops: 32 missed reports in a row, which is ample for a verdict.
const HOPELESS: u8 = 32 * DOUBT_PER_MISS;

#[derive(Clone, Copy, Debug)]
pub(in crate::algorithm) struct Notes<const B: usize> {
    /// The slots that its neighbours hold, as of its last packet.
    pub(in crate::algorithm) claimed: SlotSet<B>,
    /// Whether it has held its slot long enough to outrank a fresh claim.
    pub(in crate::algorithm) settled: bool,
    /// Whether its data has come through since it, or a rival, last laid claim to its slot.
    pub(in crate::algorithm) proven: bool,
    /// Control packets heard from it since its last data packet.
    pub(in crate::algorithm) controls: u8,
    /// How persistently it has failed to hear this node.
    pub(in crate::algorithm) doubt: u8,
}

impl<const B: usize> Notes<B> {
    pub(in crate::algorithm) const BLANK: Self = Self {
        claimed: SlotSet::EMPTY,
        settled: false,
        proven: false,
        controls: 0,
        doubt: 0,
    };

    /// Takes in whether the neighbour's report shows that it hears this node, and returns whether
    /// a probe is called for.
    pub(super) fn weigh_report(&mut self, hears_us: bool) -> bool {
        self.doubt = if hears_us {
            self.doubt.saturating_sub(1)
        } else {
            self.doubt.saturating_add(DOUBT_PER_MISS)
        };
        !hears_us && self.doubt < HOPELESS
    }
}
