//! Header compression (RFC 6282), for IPv6 and UDP, without contexts.
//!
//! ```text
//! 0 1 1 TF:2 NH HLIM:2 | CID SAC SAM:2 M DAC DAM:2 | the fields that these do not stand for
//! ```

use core::net::Ipv6Addr;

use heapless::Vec;

use crate::address::{Hop, short_address};
use crate::bytes::{array, join, take};
use crate::packet::{Header, IPV6_HEADER_LEN, Packet};
use crate::{Dropped, link_local_address};

const UDP: u8 = 17;
const UDP_HEADER_LEN: usize = 8;
/// An IPv6 and a UDP header. No compressed form is longer.
pub(crate) const MAX_HEADERS_LEN: usize = IPV6_HEADER_LEN + UDP_HEADER_LEN;

const DISPATCH_UNCOMPRESSED: u8 = 0b0100_0001;
const DISPATCH_COMPRESSED: u8 = 0b0110_0000;
const NEXT_HEADER_COMPRESSED: u8 = 0b100;
/// What HLIM 1, 2 and 3 stand for.
const HOP_LIMITS: [u8; 3] = [1, 64, 255];
/// SAC with SAM 0.
const UNSPECIFIED_SOURCE: u8 = 0b100;
/// M, beside DAC and DAM.
const MULTICAST: u8 = 0b1000;
/// With the checksum in line. The last two bits tell how the ports are shortened.
const COMPRESSED_UDP: u8 = 0b1111_0000;

/// A packet in two pieces: headers that were rewritten, and the rest as it was.
pub(crate) struct Pieces<'a> {
    pub(crate) headers: Vec<u8, MAX_HEADERS_LEN>,
    pub(crate) rest: &'a [u8],
}

impl Pieces<'_> {
    pub(crate) fn len(&self) -> usize {
        self.headers.len() + self.rest.len()
    }
}

/// The packet behind RFC 4944's dispatch for plain IPv6, whose header may span fragments.
pub(crate) fn uncompressed<'a>(packet: &Packet<'a>) -> Pieces<'a> {
    let header = packet.header.to_bytes(packet.payload.len() as u16);
    Pieces {
        headers: join(&[&[DISPATCH_UNCOMPRESSED], &header]),
        rest: packet.payload,
    }
}

pub(crate) fn compress<'a>(packet: &Packet<'a>, hop: Hop) -> Pieces<'a> {
    let header = &packet.header;
    let (tf, traffic) = compress_traffic(header);
    let (nh, next_header, (udp, rest)): (_, &[u8], _) = match compress_udp(packet) {
        Some(udp) => (NEXT_HEADER_COMPRESSED, &[], udp),
        None => (0, &[header.next_header], (Vec::new(), packet.payload)),
    };
    let (hlim, hop_limit): (_, &[u8]) =
        match (1..).zip(HOP_LIMITS).find(|it| it.1 == header.hop_limit) {
            Some((hlim, _)) => (hlim, &[]),
            None => (0, &[header.hop_limit]),
        };
    let (sam, source) = match header.source {
        Ipv6Addr::UNSPECIFIED => (UNSPECIFIED_SOURCE, Vec::new()),
        address => AddressModes::source(hop).compress(address),
    };
    let multicast = header.destination.is_multicast();
    let (dam, destination) = AddressModes::destination(hop, multicast).compress(header.destination);

    let modes = [
        DISPATCH_COMPRESSED | tf << 3 | nh | hlim,
        sam << 4 | if multicast { MULTICAST } else { 0 } | dam,
    ];
    let headers = join(&[
        &modes,
        &traffic,
        next_header,
        hop_limit,
        &source,
        &destination,
        &udp,
    ]);
    Pieces { headers, rest }
}

/// Restores the headers at the start of `bytes`. `size` is the length of the whole packet, if
/// `bytes` is only its first fragment.
pub(crate) fn expand(mut bytes: &[u8], hop: Hop, size: Option<u16>) -> Result<Pieces<'_>, Dropped> {
    let rest = &mut bytes;
    let [first] = take(rest)?;
    if first == DISPATCH_UNCOMPRESSED {
        let headers = Vec::new();
        return Ok(Pieces { headers, rest });
    }
    if first & 0b1110_0000 != DISPATCH_COMPRESSED {
        return Err(Dropped::Unsupported);
    }
    let [second] = take(rest)?;
    let (traffic_class, flow_label) = expand_traffic(first >> 3 & 0b11, rest)?;
    let has_udp = first & NEXT_HEADER_COMPRESSED != 0;
    let [next_header] = if has_udp { [UDP] } else { take(rest)? };
    let [hop_limit] = match (1..).zip(HOP_LIMITS).find(|it| it.0 == first & 0b11) {
        Some((_, hop_limit)) => [hop_limit],
        None => take(rest)?,
    };
    let source = match second >> 4 {
        UNSPECIFIED_SOURCE => Ipv6Addr::UNSPECIFIED,
        mode => AddressModes::source(hop).expand(mode, rest)?,
    };
    let multicast = second & MULTICAST != 0;
    let header = Header {
        traffic_class,
        flow_label,
        next_header,
        hop_limit,
        source,
        destination: AddressModes::destination(hop, multicast).expand(second & 0b111, rest)?,
    };
    let udp = has_udp.then(|| expand_udp(rest)).transpose()?;

    let payload_len = match size {
        Some(size) => size.saturating_sub(IPV6_HEADER_LEN as u16),
        None => (rest.len() + if has_udp { UDP_HEADER_LEN } else { 0 }) as u16,
    };
    let header = header.to_bytes(payload_len);
    let headers = match udp {
        Some((ports, checksum)) => join(&[&header, &ports, &payload_len.to_be_bytes(), &checksum]),
        None => join(&[&header]),
    };
    Ok(Pieces { headers, rest })
}

/// TF, and the traffic class and flow label that go with it.
fn compress_traffic(header: &Header) -> (u8, Vec<u8, 4>) {
    // On the air the two ECN bits come first.
    let class = header.traffic_class.rotate_right(2);
    let [_, high, middle, low] = header.flow_label.to_be_bytes();
    match (header.traffic_class, header.flow_label) {
        (0, 0) => (0b11, Vec::new()),
        (_, 0) => (0b10, [class].into()),
        (0..=0b11, _) => (0b01, [class | high, middle, low].into()),
        _ => (0b00, [class, high, middle, low].into()),
    }
}

fn expand_traffic(tf: u8, bytes: &mut &[u8]) -> Result<(u8, u32), Dropped> {
    let [class, high, middle, low] = match tf {
        0b11 => [0; 4],
        0b10 => array(&[&take::<1>(bytes)?]),
        0b01 => take(bytes).map(|[both, middle, low]| [both & 0b1100_0000, both, middle, low])?,
        _ => take(bytes)?,
    };
    let flow_label = u32::from_be_bytes([0, high, middle, low]) & Header::FLOW_LABEL_MASK;
    Ok((class.rotate_left(2), flow_label))
}

/// The compressed UDP header and what follows it, if there is one that can be restored exactly.
fn compress_udp<'a>(packet: &Packet<'a>) -> Option<(Vec<u8, 7>, &'a [u8])> {
    let mut rest = packet.payload;
    let ports = take(&mut rest).ok()?;
    let len = u16::from_be_bytes(take(&mut rest).ok()?);
    let checksum = take::<2>(&mut rest).ok()?;
    if packet.header.next_header != UDP || usize::from(len) != packet.payload.len() {
        return None;
    }
    let (mode, ports): (u8, &[u8]) = match ports {
        [0xf0, from @ 0xb0..=0xbf, 0xf0, to @ 0xb0..=0xbf] => (0b11, &[from << 4 | to & 0xf]),
        [0xf0, from, to_high, to_low] => (0b10, &[from, to_high, to_low]),
        [from_high, from_low, 0xf0, to] => (0b01, &[from_high, from_low, to]),
        _ => (0b00, &ports),
    };
    Some((join(&[&[COMPRESSED_UDP | mode], ports, &checksum]), rest))
}

/// The ports and the checksum.
fn expand_udp(bytes: &mut &[u8]) -> Result<([u8; 4], [u8; 2]), Dropped> {
    let [kind] = take(bytes)?;
    let ports = match kind ^ COMPRESSED_UDP {
        0b11 => take(bytes).map(|[both]| [0xf0, 0xb0 | both >> 4, 0xf0, 0xb0 | both & 0xf]),
        0b10 => take(bytes).map(|[from, to_high, to_low]| [0xf0, from, to_high, to_low]),
        0b01 => take(bytes).map(|[from_high, from_low, to]| [from_high, from_low, 0xf0, to]),
        0b00 => take(bytes),
        // An extension header, or UDP without its checksum.
        _ => Err(Dropped::Unsupported),
    }?;
    Ok((ports, take(bytes)?))
}

/// The four ways to shorten one kind of address.
struct AddressModes {
    /// Supplies the octets that are left out.
    template: Ipv6Addr,
    /// For each mode, the octets that are sent: the highest bit stands for the first.
    sent: [u16; 4],
}

impl AddressModes {
    const UNICAST: [u16; 4] = [0xffff, 0x00ff, 0x0003, 0x0000];

    fn source(hop: Hop) -> Self {
        Self {
            template: link_local_address(hop.source),
            sent: Self::UNICAST,
        }
    }

    fn destination(hop: Hop, multicast: bool) -> Self {
        if multicast {
            Self {
                template: Ipv6Addr::new(0xff02, 0, 0, 0, 0, 0, 0, 0),
                sent: [0xffff, 0x401f, 0x4007, 0x0001],
            }
        } else {
            Self {
                template: link_local_address(short_address(hop.destination)),
                sent: Self::UNICAST,
            }
        }
    }

    /// The shortest mode that fits, and the octets to send.
    fn compress(&self, address: Ipv6Addr) -> (u8, Vec<u8, 16>) {
        let pairs = address.octets().into_iter().zip(self.template.octets());
        let differing = pairs.fold(0, |bits, (a, b)| bits << 1 | u16::from(a != b));
        let mut modes = (0..4).zip(self.sent);
        let (mode, sent) = (modes.rfind(|(_, sent)| differing & !sent == 0)).unwrap_or((0, 0xffff));
        (mode, select(address.octets(), sent).collect())
    }

    /// Modes above 3 are those with a context.
    fn expand(&self, mode: u8, bytes: &mut &[u8]) -> Result<Ipv6Addr, Dropped> {
        let sent = self
            .sent
            .get(usize::from(mode))
            .ok_or(Dropped::Unsupported)?;
        let mut octets = self.template.octets();
        for octet in select(&mut octets, *sent) {
            [*octet] = take(bytes)?;
        }
        Ok(octets.into())
    }
}

/// The octets whose bit is set in `bits`, from the highest down.
fn select<T>(octets: impl IntoIterator<Item = T>, bits: u16) -> impl Iterator<Item = T> {
    let numbered = octets.into_iter().zip((0..16).rev());
    numbered.filter_map(move |(octet, bit)| (bits >> bit & 1 == 1).then_some(octet))
}
