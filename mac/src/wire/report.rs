//! The part of a packet in which a node tells what it hears: one form for each profile.

use core::num::{NonZeroU8, NonZeroU16};

use crate::slot::SlotSet;
use crate::{Address, Slot};

/// The most verdicts that this release sends in a packet.
pub(crate) const MAX_VERDICTS: usize = 2;

/// The most sightings that fit a frame.
pub(crate) const MAX_SIGHTINGS: usize = 26;

/// Holds the longest report of either profile.
pub(crate) type ReportBuffer = super::FrameBuffer;

const fn bitmap_len(slots: NonZeroU8) -> usize {
    (slots.get() as usize).div_ceil(8)
}

pub(super) const fn field_len(slots: NonZeroU8, verdicts: usize) -> usize {
    2 * bitmap_len(slots) + verdicts * Verdict::LEN
}

pub(super) fn verdict_count(report: &[u8], slots: NonZeroU8) -> u8 {
    (report.len().saturating_sub(field_len(slots, 0)) / Verdict::LEN) as u8
}

/// The field profile's report.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FieldReport<'a> {
    /// A bitmap of the slots that the sender's neighbours hold.
    pub(crate) claimed: &'a [u8],
    /// A bitmap of the slots in which the sender has heard data lately.
    pub(crate) heard: &'a [u8],
    verdicts: &'a [[u8; Verdict::LEN]],
}

impl<'a> FieldReport<'a> {
    #[inline(never)] // Smaller, as measured by `footprint.sh`.
    pub(crate) fn parse(bytes: &'a [u8], slots: NonZeroU8) -> Self {
        let (claimed, rest) = bytes
            .split_at_checked(bitmap_len(slots))
            .unwrap_or_default();
        let (heard, rest) = rest.split_at_checked(bitmap_len(slots)).unwrap_or_default();
        Self {
            claimed,
            heard,
            verdicts: rest.as_chunks().0,
        }
    }

    /// Starts a report. Up to [`MAX_VERDICTS`] may follow.
    pub(crate) fn write<const BYTES: usize>(
        claimed: &SlotSet<BYTES>,
        heard: &SlotSet<BYTES>,
        slots: NonZeroU8,
        out: &mut ReportBuffer,
    ) {
        for set in [claimed, heard] {
            out.append(set.bitmap().get(..bitmap_len(slots)).unwrap_or_default());
        }
    }

    pub(crate) fn verdicts(&self) -> impl Iterator<Item = Verdict> {
        self.verdicts.iter().map(|&[slot, low, high]| Verdict {
            slot: Slot::new(slot),
            ruling: match Address::new(u16::from_le_bytes([low, high])) {
                Verdict::JAMMED => Ruling::Jammed,
                Verdict::JAMMED_PASS_ON => Ruling::JammedPassOn,
                owner => Ruling::Owner(owner),
            },
        })
    }
}

/// A node's ruling on a slot in which it cannot hear its neighbours.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Verdict {
    pub(crate) slot: Slot,
    pub(crate) ruling: Ruling,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ruling {
    /// Only this node may keep the slot.
    Owner(Address),
    /// Nobody may keep it.
    Jammed,
    /// The same, and neighbours are to repeat that, because its holder does not hear the sender.
    JammedPassOn,
}

impl Verdict {
    const LEN: usize = 3;
    const JAMMED: Address = Address::new(0xffff);
    const JAMMED_PASS_ON: Address = Address::new(0xfffe);

    pub(crate) fn write(&self, out: &mut ReportBuffer) {
        let owner = match self.ruling {
            Ruling::Owner(owner) => owner,
            Ruling::Jammed => Self::JAMMED,
            Ruling::JammedPassOn => Self::JAMMED_PASS_ON,
        };
        let [low, high] = owner.get().to_le_bytes();
        out.append(&[self.slot.get(), low, high]);
    }
}

/// A time within the frame, in eighths of a slot: the paper's `rxTime`, reduced to what decides
/// the slots that it covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Position(pub(crate) u16);

impl Position {
    pub(crate) const PER_SLOT: u16 = 8;

    pub(crate) fn start_of(slot: Slot) -> Self {
        Self(u16::from(slot.get()) * Self::PER_SLOT)
    }

    pub(crate) fn slot(self) -> Slot {
        Slot::new((self.0 / Self::PER_SLOT) as u8)
    }

    fn eighths(self) -> u8 {
        (self.0 % Self::PER_SLOT) as u8
    }

    /// `[Slot(t), Slot(t + ξ − 1)]`: the same slot twice if `t` is on a boundary.
    pub(crate) fn covered(self, slots: NonZeroU8) -> [Slot; 2] {
        [
            self.slot(),
            self.slot().plus(u8::from(self.eighths() != 0), slots),
        ]
    }

    /// This position on a clock that shows `to` when this one shows `from`.
    pub(crate) fn translated(self, from: Self, to: Self, slots: NonZeroU8) -> Self {
        const PER_SLOT: NonZeroU16 = NonZeroU16::new(Position::PER_SLOT).unwrap();
        let frame = NonZeroU16::from(slots).saturating_mul(PER_SLOT);
        Self((self.0 % frame + to.0 + frame.get() - from.0) % frame)
    }
}

/// One entry of the paper profile's report: a neighbour, and when the sender heard it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Sighting {
    pub(crate) address: Address,
    pub(crate) position: Position,
    /// Frames begun since.
    pub(crate) age: u8,
}

impl Sighting {
    pub(super) const LEN: usize = 4;
    const AGE_BITS: u8 = 5;
    const MAX_AGE: u8 = (1 << Self::AGE_BITS) - 1;

    pub(crate) fn parse_all(bytes: &[u8]) -> impl Iterator<Item = Self> + Clone {
        bytes
            .as_chunks()
            .0
            .iter()
            .map(|&[low, high, slot, rest]| Self {
                address: Address::new(u16::from_le_bytes([low, high])),
                position: Position(
                    Position::start_of(Slot::new(slot)).0 + u16::from(rest >> Self::AGE_BITS),
                ),
                age: rest & Self::MAX_AGE,
            })
    }

    pub(crate) fn write(&self, out: &mut ReportBuffer) {
        let [low, high] = self.address.get().to_le_bytes();
        let rest = self.position.eighths() << Self::AGE_BITS | self.age.min(Self::MAX_AGE);
        out.append(&[low, high, self.position.slot().get(), rest]);
    }
}
