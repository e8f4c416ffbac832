//! The header of a selfslot packet of any network: see `docs/wire-format.md`.

use selfslot_cipher::{open, with_software_aes};

use crate::key::KeyBytes;

const DISPATCH: u8 = 0x31;
const DISPATCH_FAMILY: u8 = 0xf0;
const DISPATCH_ACKS: u8 = 1 << 1;
const DISPATCH_SLEEP: u8 = 1 << 2;

const KIND: u8 = 0b11;
const PAPER: u8 = 1 << 2;
const CALL: u8 = 1 << 7;

const SECURITY_LEVEL: u8 = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Packet {
    Known(Known),
    /// It has the form of a secured packet, but the key is missing or does not open it.
    Sealed,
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
    pub(super) is_secured: bool,
    pub(super) is_acknowledged: bool,
    pub(super) is_sleeping: bool,
}

impl Settings {
    pub(super) const MODULUS: u64 = 65_521;
}

impl Packet {
    /// Reads what follows the envelope. `None` if it is another protocol's.
    pub(super) fn decode(body: &[u8], is_secured: bool) -> Option<Self> {
        let &[dispatch, flags, slots, l0, l1, slot, f0, f1, f2, f3] = body.first_chunk()?;
        if (dispatch ^ DISPATCH) & DISPATCH_FAMILY != 0 {
            return None;
        }
        let settings = Settings {
            slots,
            fingerprint: u16::from_le_bytes([l0, l1]),
            is_paper: flags & PAPER != 0,
            is_secured,
            is_acknowledged: dispatch & DISPATCH_ACKS != 0,
            is_sleeping: dispatch & DISPATCH_SLEEP != 0,
        };
        let kind = match flags & CALL {
            _ if dispatch & !(DISPATCH_ACKS | DISPATCH_SLEEP) != DISPATCH => {
                return Some(Self::Later);
            }
            0 => ["claim", "control", "empty", "data"][usize::from(flags & KIND)],
            _ if is_secured || settings.is_sleeping => "call",
            _ => return Some(Self::Later),
        };
        let frame = u32::from_le_bytes([f0, f1, f2, f3]);
        (slot < slots).then_some(Self::Known(Known {
            kind,
            slot,
            frame,
            settings,
        }))
    }

    /// Reads a whole secured frame. `None` if it is another protocol's.
    pub(super) fn open(frame: &[u8], key: Option<&KeyBytes>) -> Option<Self> {
        let (header, rest) = frame.split_first_chunk()?;
        let (body, tag) = rest.split_last_chunk()?;
        let [
            ..,
            a0,
            a1,
            a2,
            a3,
            a4,
            a5,
            a6,
            a7,
            SECURITY_LEVEL,
            c0,
            c1,
            c2,
            c3,
        ]: [u8; 20] = *header
        else {
            return None;
        };
        let nonce = [
            a7,
            a6,
            a5,
            a4,
            a3,
            a2,
            a1,
            a0,
            c3,
            c2,
            c1,
            c0,
            SECURITY_LEVEL,
        ];
        let (mut body, mut is_authentic) = (body.to_vec(), false);
        if let Some(key) = key {
            with_software_aes(key, &mut |aes| {
                is_authentic = open(aes, &nonce, header, &mut body, tag)
            });
        }
        if is_authentic {
            Self::decode(&body, true)
        } else {
            Some(Self::Sealed)
        }
    }
}
