//! The simulator's own reading of the wire format, so that the judge need not ask the MAC.

use crate::key::Cipher;

pub(crate) const FRAME_CONTROL: [u8; 2] = [0x41, 0x98];
pub(crate) const ENVELOPE_LEN: usize = 9;
pub(crate) const VERSION: u8 = 0x31;
/// What a network with acknowledgements adds to [`VERSION`].
pub(crate) const ACKS: u8 = 2;
/// What a network that sleeps adds to [`VERSION`].
pub(crate) const SLEEP: u8 = 4;
/// The flag of a packet that is only a header, and takes no part in the schedule.
pub(crate) const CALL: u8 = 0x80;
/// The flag of a sender whose radio sleeps.
pub(crate) const DOZING: u8 = 0x40;

/// What a packet is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// The control packet with which a passive node takes a slot.
    Claim,
    /// A control packet of an active node.
    Control,
    /// A data packet, with or without a payload.
    Data,
}

/// The fields of a packet that the judge needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Packet {
    /// What it is for.
    pub kind: Kind,
    /// The slot in which its sender says it was sent.
    pub slot: u8,
    /// The frame in which its sender says it was sent.
    pub frame: u32,
}

impl Packet {
    /// Reads a frame that is sealed by `cipher` if there is one, and plain if not.
    pub fn open(frame: &[u8], cipher: Option<&Cipher>) -> Option<Self> {
        match cipher {
            Some(cipher) => Self::read(&cipher.open(frame)?),
            None => Self::read(frame),
        }
    }

    /// Reads a plain frame without its FCS. A call, or another format, gives `None`.
    pub fn read(frame: &[u8]) -> Option<Self> {
        let (mac_header, rest) = frame.split_first_chunk::<ENVELOPE_LEN>()?;
        let &[version, flags, _slots, _, _, slot, frame @ ..] = rest.first_chunk::<10>()?;
        let kind = match flags & 0b11 {
            0 => Kind::Claim,
            1 => Kind::Control,
            _ => Kind::Data,
        };
        let frame = u32::from_le_bytes(frame);
        let is_ours =
            mac_header.starts_with(&FRAME_CONTROL) && version & !(ACKS | SLEEP) == VERSION;
        (is_ours && flags & CALL == 0).then_some(Self { kind, slot, frame })
    }
}
