//! The IEEE 802.15.4 MAC header around our packets.

use byte::{TryRead, TryWrite};
use ieee802154::mac::security::SecurityContext;
use ieee802154::mac::security::default::Unimplemented;
use ieee802154::mac::{self, FrameType, FrameVersion, Header, ShortAddress};

use crate::{Address, PanId};

const NO_SECURITY: Option<&mut SecurityContext<Unimplemented, Unimplemented>> = None;

/// The header of an unsecured 2006 data frame between short addresses in one PAN.
#[derive(Clone, Copy, Debug)]
pub(super) struct Envelope {
    pub(super) sequence: u8,
    pub(super) pan: PanId,
    pub(super) source: Address,
    pub(super) destination: Address,
}

impl Envelope {
    pub(super) const LEN: usize = 9;

    pub(super) fn encode(&self) -> Option<[u8; Self::LEN]> {
        let in_pan = |address: Address| {
            Some(mac::Address::Short(
                mac::PanId(self.pan.get()),
                ShortAddress(address.get()),
            ))
        };
        let header = Header {
            frame_type: FrameType::Data,
            frame_pending: false,
            ack_request: false,
            pan_id_compress: true,
            seq_no_suppress: false,
            ie_present: false,
            version: FrameVersion::Ieee802154_2006,
            seq: self.sequence,
            destination: in_pan(self.destination),
            source: in_pan(self.source),
            auxiliary_security_header: None,
        };
        let mut bytes = [0; Self::LEN];
        header.try_write(&mut bytes, &NO_SECURITY).ok()?;
        Some(bytes)
    }

    /// Splits a frame into its header and the rest, unless the header is of another form.
    pub(super) fn decode(frame: &[u8]) -> Option<(Self, &[u8])> {
        let (bytes, rest) = frame.split_first_chunk::<{ Self::LEN }>()?;
        // Only this version: the parser reads the 2015 layout as if it were the older one.
        let Ok((
            Header {
                frame_type: FrameType::Data,
                version: FrameVersion::Ieee802154_2006,
                pan_id_compress: true,
                seq_no_suppress: false,
                ie_present: false,
                auxiliary_security_header: None,
                seq: sequence,
                destination: Some(mac::Address::Short(pan, destination)),
                source: Some(mac::Address::Short(_, source)),
                ..
            },
            _,
        )) = Header::try_read(bytes, ())
        else {
            return None;
        };
        let envelope = Self {
            sequence,
            pan: PanId::new(pan.0),
            source: Address::new(source.0),
            destination: Address::new(destination.0),
        };
        Some((envelope, rest))
    }
}
