//! Neighbour discovery and the rest of a stack's housekeeping.
//!
//! Stacks expect Ethernet's speed. They give a neighbour a second to answer, where one large
//! packet takes this link five, so whatever can be answered here is.

use core::net::Ipv6Addr;

use selfslot::{Address, Config, Destination, Duration, Instant};

use crate::address::{Hop, node_named_by};
use crate::bytes::{array, take};
use crate::packet::{ETHERNET_HEADER_LEN, Header, IPV6_HEADER_LEN, Packet, ethernet_header};
use crate::{Dropped, ethernet_address};

const HOP_BY_HOP: u8 = 0;
const ICMPV6: u8 = 58;

const LISTENER_QUERY: u8 = 130;
const LISTENER_REPORT: u8 = 131;
const LISTENER_DONE: u8 = 132;
const ROUTER_SOLICITATION: u8 = 133;
const NEIGHBOUR_SOLICITATION: u8 = 135;
const NEIGHBOUR_ADVERTISEMENT: u8 = 136;
const REDIRECT: u8 = 137;
const LISTENER_REPORT_V2: u8 = 143;

/// Solicitations that need the air get one frame in this many,
const FRAMES_PER_SOLICITATION: u32 = 8;
/// and this many may be saved up.
const SOLICITATION_BURST: u32 = 4;

/// Decides which of the stack's packets are worth the air.
pub(crate) struct Discovery {
    /// The time that it takes to earn one solicitation.
    price: Duration,
    credit: Duration,
    credited_at: Instant,
}

impl Discovery {
    pub(crate) fn new(config: &Config) -> Self {
        let price = config.frame_length() * FRAMES_PER_SOLICITATION;
        Self {
            price,
            credit: price * SOLICITATION_BURST,
            credited_at: Instant::ZERO,
        }
    }

    /// Answers a packet from the stack, drops it, or with `None` lets it pass.
    pub(crate) fn screen(
        &mut self,
        packet: &Packet<'_>,
        hop: Hop,
        now: Instant,
    ) -> Result<Option<Advertisement>, Dropped> {
        match icmp_message(packet).unwrap_or_default() {
            // Every node gets every multicast, whoever listens.
            [
                LISTENER_QUERY | LISTENER_REPORT | LISTENER_DONE | LISTENER_REPORT_V2,
                ..,
            ] => Err(Dropped::Chatter),
            // A router takes two of its neighbours to be in range of each other. They may not be.
            [REDIRECT, ..] => Err(Dropped::Chatter),
            [ROUTER_SOLICITATION, ..] => self.ration(now).map(|()| None),
            [NEIGHBOUR_SOLICITATION, _, _, _, _, _, _, _, body @ ..] => {
                let target = Ipv6Addr::from(take::<16>(&mut &*body)?);
                let asker = packet.header.source;
                let owner = match hop.destination {
                    // A probe of a neighbour that the stack has found already.
                    Destination::Node(node) => Some(node),
                    _ => node_named_by(target),
                };
                match owner {
                    None => self.ration(now).map(|()| None),
                    // A search for duplicates. The MAC reports a duplicate short address itself.
                    Some(owner) if asker.is_unspecified() || owner == hop.source => {
                        Err(Dropped::Chatter)
                    }
                    Some(owner) => Ok(Some(Advertisement::new(owner, target, hop.source, asker))),
                }
            }
            _ => Ok(None),
        }
    }

    fn ration(&mut self, now: Instant) -> Result<(), Dropped> {
        let earned = now - self.credited_at;
        self.credit = (self.credit + earned).min(self.price * SOLICITATION_BURST);
        self.credited_at = now;
        if self.credit < self.price {
            return Err(Dropped::Chatter);
        }
        self.credit = self.credit - self.price;
        Ok(())
    }
}

/// The packet's ICMPv6 message. Those about multicast listeners follow a hop-by-hop header.
fn icmp_message<'a>(packet: &Packet<'a>) -> Option<&'a [u8]> {
    match (packet.header.next_header, packet.payload) {
        (ICMPV6, message) => Some(message),
        (HOP_BY_HOP, [ICMPV6, units, ..]) => packet.payload.get(8 * (usize::from(*units) + 1)..),
        _ => None,
    }
}

/// An Ethernet frame for the stack: a neighbour advertisement, made on that neighbour's behalf.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Advertisement([u8; ETHERNET_HEADER_LEN + IPV6_HEADER_LEN + Self::MESSAGE_LEN]);

impl Advertisement {
    const MESSAGE_LEN: usize = 32;

    /// Tells the stack on `node`, at the address `asker`, that `target` is at `owner`.
    pub(crate) fn new(owner: Address, target: Ipv6Addr, node: Address, asker: Ipv6Addr) -> Self {
        // Any neighbour may be a router, and a stack forgets a default router that denies it.
        const ROUTER: u8 = 0x80;
        const SOLICITED: u8 = 0x40;
        const OVERRIDE: u8 = 0x20;
        const TARGET_LINK_ADDRESS_OPTION: [u8; 2] = [2, 1];

        let hop = Hop {
            source: owner,
            destination: Destination::Node(node),
        };
        let header = Header {
            traffic_class: 0,
            flow_label: 0,
            next_header: ICMPV6,
            hop_limit: 255,
            source: target,
            destination: asker,
        };
        let solicited = if asker.is_multicast() { 0 } else { SOLICITED };
        let kind = [NEIGHBOUR_ADVERTISEMENT, 0];
        let body: [u8; Self::MESSAGE_LEN - 4] = array(&[
            &[ROUTER | solicited | OVERRIDE, 0, 0, 0],
            &target.octets(),
            &TARGET_LINK_ADDRESS_OPTION,
            &ethernet_address(owner),
        ]);
        let length_and_protocol = [0, Self::MESSAGE_LEN as u8, 0, ICMPV6];
        let summed = [
            &target.octets()[..],
            &asker.octets(),
            &length_and_protocol,
            &kind,
            &body,
        ];
        Self(array(&[
            &ethernet_header(hop, asker),
            &header.to_bytes(Self::MESSAGE_LEN as u16),
            &kind,
            &checksum(&summed).to_be_bytes(),
            &body,
        ]))
    }

    /// The frame.
    pub fn frame(&self) -> &[u8] {
        &self.0
    }
}

/// The Internet checksum of parts of even length.
fn checksum(parts: &[&[u8]]) -> u16 {
    let words = parts.iter().flat_map(|part| part.as_chunks().0);
    !words.fold(0, |sum: u16, word| {
        let (sum, carry) = sum.overflowing_add(u16::from_be_bytes(*word));
        sum + u16::from(carry)
    })
}
