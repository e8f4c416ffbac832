//! Tells a neighbour's jammed slot from a weak link to it.
//!
//! Both lose data. They differ in the control packets, which travel in other slots. A weak link
//! loses those just as often, since they are as long, and a node sends fewer of them than of data.
//! So each one that arrives with no data since the last is evidence of a jam.

use super::survey::CURRENT_FRAMES;

/// The points of evidence that prove a jam.
const PROOF: u8 = 20;
/// The points against a slot that has carried no data since somebody claimed it.
const UNPROVEN: u8 = 12;
/// Control packets this many frames apart are routine ones, and not probes of which some are lost.
const ROUTINE_GAP: u8 = 15;
/// A jammed node that sends this many more has not heard the verdict either.
const STUCK_PACKETS: u8 = 32;

/// How a neighbour's slot fares at this node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::algorithm) enum Health {
    /// So many points of evidence have built up.
    Doubted(u8),
    /// Its holder has sent so many control packets since.
    Jammed(u8),
    /// Jammed, and its holder has stayed for so long that the verdict cannot have reached it.
    Stuck,
}

impl Health {
    /// The neighbour's last packet was data.
    pub(super) const SOUND: Self = Self::Doubted(0);
    pub(super) const UNPROVEN: Self = Self::Doubted(UNPROVEN);

    pub(super) fn is_jammed(self) -> bool {
        !matches!(self, Self::Doubted(_))
    }

    /// Takes in that another node has the same slot.
    pub(super) fn rival_heard(&mut self) {
        if let Self::Doubted(points) = self {
            *points = UNPROVEN.max(*points);
        }
    }

    /// Takes in a control packet that came `gap` frames after the neighbour's last packet.
    pub(super) fn control_heard(&mut self, gap: u8, is_padded: bool) {
        // It says less if the link loses probes too, or if it is one of the first release, which
        // are short and so cross weak links more easily.
        let is_telling = is_padded && !(2..ROUTINE_GAP).contains(&gap);
        let points = if is_telling { 2 } else { 1 };
        *self = match *self {
            Self::Doubted(before) if before < PROOF - points => Self::Doubted(before + points),
            Self::Doubted(_) => Self::Jammed(0),
            Self::Jammed(since @ ..STUCK_PACKETS) if gap <= CURRENT_FRAMES => {
                Self::Jammed(since + 1)
            }
            Self::Jammed(_) | Self::Stuck => Self::Stuck,
        };
    }
}
