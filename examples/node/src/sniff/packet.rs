//! The header of a selfslot packet of any network: see `docs/wire-format.md`.

const DISPATCH: u8 = 0x31;
const VERSION: u8 = 0x0f;
const KIND: u8 = 0b11;
const PAPER: u8 = 1 << 2;
const CRITICAL_EXTENSION: u8 = 1 << 7;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Packet {
    Known(Known),
    /// Another wire format, or a feature that this release lacks.
    Later,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Known {
    pub(super) kind: &'static str,
    pub(super) slot: u8,
    pub(super) frame: u32,
    pub(super) settings: Settings,
}

/// What all nodes of a network must share, besides the channel and the PAN.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Settings {
    pub(super) slots: u8,
    /// The slot length in microseconds, modulo [`Self::MODULUS`].
    pub(super) fingerprint: u16,
    pub(super) is_paper: bool,
}

impl Settings {
    pub(super) const MODULUS: u64 = 65_521;
}

impl Packet {
    /// `None` if it is another protocol's.
    pub(super) fn decode(body: &[u8]) -> Option<Self> {
        let &[dispatch, flags, slots, l0, l1, slot, f0, f1, f2, f3] = body.first_chunk()?;
        if dispatch & !VERSION != DISPATCH & !VERSION {
            return None;
        }
        if dispatch != DISPATCH || flags & CRITICAL_EXTENSION != 0 {
            return Some(Self::Later);
        }
        Some(Self::Known(Known {
            kind: ["claim", "control", "empty", "data"][usize::from(flags & KIND)],
            slot,
            frame: u32::from_le_bytes([f0, f1, f2, f3]),
            settings: Settings {
                slots,
                fingerprint: u16::from_le_bytes([l0, l1]),
                is_paper: flags & PAPER != 0,
            },
        }))
        .filter(|_| slot < slots)
    }
}
