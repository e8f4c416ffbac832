//! The IEEE 802.15.4 MAC header around our packets.
//!
//! We send and accept one form, secured or not, so a general parser would only add flash and panic paths. The
//! tests hold this against the `ieee802154` crate.

use crate::{Address, PanId};

const DATA_FRAME: u16 = 0b001;
const SECURITY: u16 = 1 << 3;
const FRAME_PENDING: u16 = 1 << 4;
const ACK_REQUEST: u16 = 1 << 5;
const PAN_ID_COMPRESSION: u16 = 1 << 6;
const SHORT_DESTINATION: u16 = 0b10 << 10;
const VERSION_2006: u16 = 0b01 << 12;
const SHORT_SOURCE: u16 = 0b10 << 14;
const EXTENDED_SOURCE: u16 = 0b11 << 14;

const COMMON: u16 = DATA_FRAME | PAN_ID_COMPRESSION | SHORT_DESTINATION | VERSION_2006;
pub(super) const FRAME_CONTROL: u16 = COMMON | SHORT_SOURCE;
pub(super) const SECURED_FRAME_CONTROL: u16 = COMMON | EXTENDED_SOURCE | SECURITY;

/// The header of an unsecured 2006 data frame between short addresses in one PAN.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Envelope {
    pub(super) sequence: u8,
    pub(super) pan: PanId,
    pub(super) destination: Address,
    pub(super) source: Address,
}

impl Envelope {
    pub(super) const LEN: usize = 9;

    pub(super) fn encode(&self) -> [u8; Self::LEN] {
        let [c0, c1] = FRAME_CONTROL.to_le_bytes();
        let [p0, p1] = self.pan.get().to_le_bytes();
        let [d0, d1] = self.destination.get().to_le_bytes();
        let [s0, s1] = self.source.get().to_le_bytes();
        [c0, c1, self.sequence, p0, p1, d0, d1, s0, s1]
    }

    /// Splits a frame into its header and the rest, unless the header is of another form.
    pub(super) fn decode(frame: &[u8]) -> Option<(Self, &[u8])> {
        let (&[c0, c1, sequence, p0, p1, d0, d1, s0, s1], rest) = frame.split_first_chunk()?;
        let envelope = Self {
            sequence,
            pan: PanId::new(u16::from_le_bytes([p0, p1])),
            destination: Address::new(u16::from_le_bytes([d0, d1])),
            source: Address::new(u16::from_le_bytes([s0, s1])),
        };
        // These two bits leave the layout as it is, and a later release may set them.
        let form = u16::from_le_bytes([c0, c1]) & !(FRAME_PENDING | ACK_REQUEST);
        (form == FRAME_CONTROL).then_some((envelope, rest))
    }
}

#[cfg(test)]
mod tests {
    use byte::TryRead;
    use ieee802154::mac::Address::Short;
    use ieee802154::mac::{FrameType, FrameVersion, Header};
    use proptest::prelude::*;

    use super::*;

    /// What the `ieee802154` crate makes of a header, if it has our form.
    fn reference(bytes: &[u8]) -> Option<Envelope> {
        match Header::try_read(bytes, ()).ok()? {
            (
                Header {
                    frame_type: FrameType::Data,
                    version: FrameVersion::Ieee802154_2006,
                    seq_no_suppress: false,
                    ie_present: false,
                    auxiliary_security_header: None,
                    seq,
                    destination: Some(Short(pan, destination)),
                    source: Some(Short(_, source)),
                    ..
                },
                Envelope::LEN,
            ) => Some(Envelope {
                sequence: seq,
                pan: PanId::new(pan.0),
                destination: Address::new(destination.0),
                source: Address::new(source.0),
            }),
            _ => None,
        }
    }

    #[test]
    fn every_frame_control_is_read_as_the_reference_reads_it() {
        // The crate overlooks this reserved bit; we take a frame with it for another protocol's.
        const RESERVED: u16 = 1 << 7;
        for control in 0..=u16::MAX {
            let [c0, c1] = control.to_le_bytes();
            let bytes = [c0, c1, 1, 2, 3, 4, 5, 6, 7];
            let expected = reference(&bytes).filter(|_| control & RESERVED == 0);
            assert_eq!(
                Envelope::decode(&bytes).map(|(envelope, _)| envelope),
                expected
            );
        }
    }

    proptest! {
        #![proptest_config(crate::seeded_cases())]

        #[test]
        fn the_reference_reads_what_we_write(sequence: u8, pan: u16, to: u16, from: u16) {
            let (destination, source) = (Address::new(to), Address::new(from));
            let envelope = Envelope { sequence, pan: PanId::new(pan), destination, source };
            prop_assert_eq!(reference(&envelope.encode()), Some(envelope));
        }
    }
}
