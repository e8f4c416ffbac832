//! Ethernet and IPv6 headers, uncompressed.

use core::net::Ipv6Addr;

use selfslot::Destination;

use crate::address::{Hop, destination_of};
use crate::bytes::{array, take};
use crate::{Dropped, MTU, ethernet_address};

pub(crate) const ETHERNET_HEADER_LEN: usize = 14;
pub(crate) const IPV6_HEADER_LEN: usize = 40;
const ETHERTYPE_IPV6: [u8; 2] = [0x86, 0xdd];

/// An IPv6 header, but for the length.
#[derive(Clone, Copy)]
pub(crate) struct Header {
    pub(crate) traffic_class: u8,
    pub(crate) flow_label: u32,
    pub(crate) next_header: u8,
    pub(crate) hop_limit: u8,
    pub(crate) source: Ipv6Addr,
    pub(crate) destination: Ipv6Addr,
}

impl Header {
    pub(crate) const FLOW_LABEL_MASK: u32 = 0xf_ffff;

    pub(crate) fn to_bytes(self, payload_len: u16) -> [u8; IPV6_HEADER_LEN] {
        let first_word = 6 << 28 | u32::from(self.traffic_class) << 20 | self.flow_label;
        array(&[
            &first_word.to_be_bytes(),
            &payload_len.to_be_bytes(),
            &[self.next_header, self.hop_limit],
            &self.source.octets(),
            &self.destination.octets(),
        ])
    }
}

/// An IPv6 packet that is whole and within the MTU.
pub(crate) struct Packet<'a> {
    pub(crate) header: Header,
    pub(crate) payload: &'a [u8],
}

impl<'a> Packet<'a> {
    /// Ignores what follows the packet, since Ethernet pads short frames.
    pub(crate) fn parse(mut bytes: &'a [u8]) -> Result<Self, Dropped> {
        if bytes.len() > MTU {
            return Err(Dropped::Oversized);
        }
        let first_word = u32::from_be_bytes(take(&mut bytes)?);
        if first_word >> 28 != 6 {
            return Err(Dropped::Malformed);
        }
        let payload_len = usize::from(u16::from_be_bytes(take(&mut bytes)?));
        let [next_header, hop_limit] = take(&mut bytes)?;
        let header = Header {
            traffic_class: (first_word >> 20) as u8,
            flow_label: first_word & Header::FLOW_LABEL_MASK,
            next_header,
            hop_limit,
            source: take::<16>(&mut bytes)?.into(),
            destination: take::<16>(&mut bytes)?.into(),
        };
        let payload = bytes.get(..payload_len).ok_or(Dropped::Malformed)?;
        Ok(Self { header, payload })
    }

    /// The packet in an Ethernet frame, and the hop that the frame's addresses stand for.
    pub(crate) fn parse_ethernet(mut frame: &'a [u8]) -> Result<(Hop, Self), Dropped> {
        let (to, from) = (take(&mut frame)?, take(&mut frame)?);
        if take(&mut frame)? != ETHERTYPE_IPV6 {
            return Err(Dropped::NotIpv6);
        }
        let Some(Destination::Node(source)) = destination_of(from) else {
            return Err(Dropped::WrongSource);
        };
        let hop = Hop {
            source,
            destination: destination_of(to).ok_or(Dropped::NoSuchNeighbour)?,
        };
        Ok((hop, Self::parse(frame)?))
    }

    pub(crate) fn len(&self) -> usize {
        IPV6_HEADER_LEN + self.payload.len()
    }
}

/// The Ethernet header of a packet for `address` that crossed `hop`.
pub(crate) fn ethernet_header(hop: Hop, address: Ipv6Addr) -> [u8; ETHERNET_HEADER_LEN] {
    let to = match (hop.destination, address.octets()) {
        (Destination::Node(node), _) => ethernet_address(node),
        (_, [0xff, .., a, b, c, d]) => [0x33, 0x33, a, b, c, d],
        _ => [0xff; 6],
    };
    array(&[&to, &ethernet_address(hop.source), &ETHERTYPE_IPV6])
}
