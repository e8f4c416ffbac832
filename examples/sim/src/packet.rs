//! The simulator's own reading of the wire format, so that the judge need not ask the MAC.

pub(crate) const FRAME_CONTROL: [u8; 2] = [0x41, 0x98];
pub(crate) const VERSION: u8 = 0x31;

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
    /// Reads a frame without its FCS. Anything but version 1 of the format gives `None`.
    pub fn read(frame: &[u8]) -> Option<Self> {
        let (mac_header, rest) = frame.split_first_chunk::<9>()?;
        let &[version, flags, _slots, _, _, slot, frame @ ..] = rest.first_chunk::<10>()?;
        let kind = match flags & 0b11 {
            0 => Kind::Claim,
            1 => Kind::Control,
            _ => Kind::Data,
        };
        let frame = u32::from_le_bytes(frame);
        (mac_header.starts_with(&FRAME_CONTROL) && version == VERSION).then_some(Self {
            kind,
            slot,
            frame,
        })
    }
}
