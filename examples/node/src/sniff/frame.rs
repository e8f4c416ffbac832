//! Any IEEE 802.15.4 frame, as the `ieee802154` crate reads its header.

use byte::TryRead;
use ieee802154::mac::Address::{Extended, Short};
use ieee802154::mac::{self, FrameType, FrameVersion, Header, ShortAddress};
use selfslot::PanId;

use super::packet::Packet;
use crate::key::KeyBytes;

#[derive(Debug, Default)]
pub(super) struct Frame {
    pub(super) pan: Option<PanId>,
    pub(super) from: Option<mac::Address>,
    pub(super) to: Option<mac::Address>,
    pub(super) is_secured: bool,
    /// The standard's type of frame, or `None` if the header makes no sense.
    pub(super) frame_type: Option<&'static str>,
    pub(super) packet: Option<Packet>,
}

impl Frame {
    pub(super) fn decode(bytes: &[u8], key: Option<&KeyBytes>) -> Self {
        let Ok((header, header_len)) = Header::try_read(bytes, ()) else {
            return Self::default();
        };
        let (mut from, to) = match has_2006_addressing(&header) {
            true => (header.source, header.destination),
            false => (None, None),
        };
        let has_our_envelope = header.frame_type == FrameType::Data
            && header.version == FrameVersion::Ieee802154_2006
            && header.pan_id_compress
            && matches!(to, Some(Short(..)));
        let packet = match (from, header.has_security()) {
            _ if !has_our_envelope => None,
            (Some(Short(..)), false) => Packet::decode(&bytes[header_len..], false),
            (Some(Extended(pan, extended)), true) => Packet::open(bytes, key).inspect(|_| {
                // The rest of it is drawn anew on each boot.
                from = Some(Short(pan, ShortAddress(extended.0 as u16)));
            }),
            _ => None,
        };
        Self {
            pan: from.or(to).map(|address| address.pan_id().into()),
            from,
            to,
            is_secured: header.has_security(),
            frame_type: Some(match header.frame_type {
                FrameType::Beacon => "beacon",
                FrameType::Data => "data",
                FrameType::Acknowledgement => "ack",
                FrameType::MacCommand => "command",
                _ => "other",
            }),
            packet,
        }
    }
}

/// The crate reads every header by the rules of 2006, and would misread some later ones.
fn has_2006_addressing(header: &Header) -> bool {
    let is_later_form = match (header.source, header.destination) {
        (Some(Extended(..)), Some(Extended(..))) => true,
        (Some(_), Some(_)) => false,
        _ => header.pan_id_compress,
    };
    let is_later_type = header.frame_type as u8 > FrameType::MacCommand as u8;
    !is_later_type
        && (header.version != FrameVersion::Ieee802154
            || !(is_later_form || header.seq_no_suppress))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_frame_control_is_survived_at_every_length() {
        let mut ours = Vec::new();
        for control in 0..=u16::MAX {
            let mut bytes = [0x31; 40];
            bytes[14] = 0;
            bytes[..2].copy_from_slice(&control.to_le_bytes());
            let packets =
                (0..=bytes.len()).filter_map(|len| Frame::decode(&bytes[..len], None).packet);
            ours.extend((packets.count() > 0).then_some(control));
        }
        // Bits 4, 5 and 7 to 9 leave the layout of a 2006 header as it is.
        assert!(ours.contains(&0x9841) && ours.iter().all(|control| control & !0x03b0 == 0x9841));
    }
}
