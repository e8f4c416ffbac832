//! Ethernet frames as a stack would send them, written by smoltcp.

use std::net::Ipv6Addr;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use selfslot::Address;
use selfslot_ipv6::{ethernet_address, link_local_address};
use smoltcp::wire::{Icmpv6Packet, IpProtocol, Ipv6Packet, UdpPacket};

pub(crate) const BROADCAST: u16 = 0xffff;

pub(crate) fn ip(text: &str) -> Ipv6Addr {
    text.parse().unwrap()
}

#[derive(Clone, Debug)]
pub(crate) struct Packet {
    pub(crate) from: u16,
    pub(crate) to: u16,
    pub(crate) source: Ipv6Addr,
    pub(crate) destination: Ipv6Addr,
    pub(crate) traffic_class: u8,
    pub(crate) flow_label: u32,
    pub(crate) hop_limit: u8,
    pub(crate) body: Body,
}

#[derive(Clone, Debug)]
pub(crate) enum Body {
    Udp([u16; 2], Vec<u8>),
    /// The type, and what follows the checksum.
    Icmp(u8, Vec<u8>),
    Other(u8, Vec<u8>),
}

impl Packet {
    /// Between link-local addresses, or to all nodes.
    pub(crate) fn new(from: u16, to: u16, body: Body) -> Self {
        Self {
            from,
            to,
            source: link_local_address(Address::new(from)),
            destination: match to {
                BROADCAST => ip("ff02::1"),
                _ => link_local_address(Address::new(to)),
            },
            traffic_class: 0,
            flow_label: 0,
            hop_limit: 64,
            body,
        }
    }

    /// A UDP packet of `size` bytes, headers included.
    pub(crate) fn udp(from: u16, to: u16, size: usize) -> Self {
        let data = (48..size).map(|at| (at % 251) as u8).collect();
        Self::new(from, to, Body::Udp([0xf0b1, 0xf0b2], data))
    }

    pub(crate) fn frame(&self) -> Vec<u8> {
        let (next_header, payload) = self.payload();
        let mut bytes = vec![0; 40 + payload.len()];
        let mut packet = Ipv6Packet::new_unchecked(&mut bytes);
        packet.set_version(6);
        packet.set_traffic_class(self.traffic_class);
        packet.set_flow_label(self.flow_label);
        packet.set_payload_len(payload.len() as u16);
        packet.set_next_header(next_header);
        packet.set_hop_limit(self.hop_limit);
        packet.set_src_addr(self.source);
        packet.set_dst_addr(self.destination);
        packet.payload_mut().copy_from_slice(&payload);

        let to = match (self.to, self.destination.octets()) {
            (BROADCAST, [0xff, .., a, b, c, d]) => [0x33, 0x33, a, b, c, d],
            (BROADCAST, _) => [0xff; 6],
            (node, _) => ethernet_address(Address::new(node)),
        };
        let from = ethernet_address(Address::new(self.from));
        [&to[..], &from, &[0x86, 0xdd], &bytes].concat()
    }

    fn payload(&self) -> (IpProtocol, Vec<u8>) {
        match &self.body {
            Body::Udp([from, to], data) => {
                let mut udp = UdpPacket::new_unchecked([&[0; 8], &data[..]].concat());
                udp.set_src_port(*from);
                udp.set_dst_port(*to);
                udp.set_len(8 + data.len() as u16);
                udp.fill_checksum(&self.source.into(), &self.destination.into());
                (IpProtocol::Udp, udp.into_inner())
            }
            Body::Icmp(kind, data) => {
                let mut icmp = Icmpv6Packet::new_unchecked([&[*kind, 0, 0, 0], &data[..]].concat());
                icmp.fill_checksum(&self.source, &self.destination);
                (IpProtocol::Icmpv6, icmp.into_inner())
            }
            Body::Other(next_header, data) => ((*next_header).into(), data.clone()),
        }
    }
}

/// An address for each mode of compression, and those that just miss one.
const UNICAST: [&str; 9] = [
    "fe80::ff:fe00:1",
    "fe80::ff:fe00:2",
    "fe80::ff:fe00:ffff",
    "fe80::ff:fe01:2",
    "fe80::1234:5678:9abc:def0",
    "fe80:0:0:1:0:ff:fe00:1",
    "fd00::ff:fe00:2",
    "2001:db8:1:2:3:4:5:6",
    "::",
];
const MULTICAST: [&str; 8] = [
    "ff02::1",
    "ff02::100",
    "ff05::2",
    "ff02::1:6",
    "ff02::100:0",
    "ff02::1:ff00:2",
    "ff02::100:0:0",
    "ff3e:40:2001:db8::1",
];

/// UDP and echo requests from node 1, in every form that compression tells apart.
pub(crate) fn any_packet() -> impl Strategy<Value = Packet> {
    let data = || prop_oneof![vec(any::<u8>(), 4..100), vec(any::<u8>(), 4..=1232)];
    let port = || {
        prop_oneof![
            0xf0b0..=0xf0bf_u16,
            0xf000..=0xf0ff_u16,
            0xf100..=0xffff_u16
        ]
    };
    let body = prop_oneof![
        ([port(), port()], data()).prop_map(|(ports, data)| Body::Udp(ports, data)),
        data().prop_map(|data| Body::Icmp(128, data)),
    ];
    let fields = (
        select(&[2, BROADCAST]),
        select(&UNICAST),
        prop_oneof![select(&UNICAST), select(&MULTICAST)],
        prop_oneof![Just(0), 0..4_u8, any::<u8>()],
        prop_oneof![Just(0), 0..1_u32 << 20],
        prop_oneof![select(&[1, 64, 255]), any::<u8>()],
    );
    (fields, body).prop_map(|(fields, body)| {
        let (to, source, destination, traffic_class, flow_label, hop_limit) = fields;
        Packet {
            source: ip(source),
            destination: ip(destination),
            traffic_class,
            flow_label,
            hop_limit,
            ..Packet::new(1, to, body)
        }
    })
}
