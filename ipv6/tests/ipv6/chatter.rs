//! What the Linux kernel sends unasked, and what becomes of it.

use selfslot::Address;
use selfslot_ipv6::{Dropped, ethernet_address};
use smoltcp::phy::ChecksumCapabilities;
use smoltcp::wire::{Icmpv6Packet, Icmpv6Repr, Ipv6Packet, NdiscNeighborFlags, NdiscRepr};

use crate::bench::*;
use crate::packets::{BROADCAST, Body, Packet, ip};

fn solicitation(to: u16, target: &str) -> Packet {
    let body = [&[0; 4][..], &ip(target).octets(), &[1, 1, 2, 0, 0, 0, 0, 1]].concat();
    Packet::new(1, to, Body::Icmp(135, body))
}

fn duplicate_search(target: &str) -> Packet {
    let mut packet = solicitation(BROADCAST, target);
    packet.source = ip("::");
    packet
}

#[test]
fn solicitations_are_answered_without_the_air() {
    for (to, target, owner) in [
        (BROADCAST, "fe80::ff:fe00:102", 0x102),
        (BROADCAST, "fd00::ff:fe00:3", 3),
        (2, "fe80::ff:fe00:2", 2),
        (4, "2001:db8::1", 4),
    ] {
        let (mut node, question) = (adapter(1), solicitation(to, target));
        let answer = node.send(&question.frame(), START).unwrap().unwrap();
        assert_eq!(
            (node.queued(), node.counters().solicitations_answered),
            (0, 1)
        );

        let [asker, owner] = [1, owner].map(|node| ethernet_address(Address::new(node)));
        let (ethernet, packet) = answer.frame().split_at(14);
        assert_eq!(ethernet, [&asker[..], &owner, &[0x86, 0xdd]].concat());
        let packet = Ipv6Packet::new_checked(packet).unwrap();
        let (source, destination) = (packet.src_addr(), packet.dst_addr());
        assert_eq!(
            (source, destination, packet.hop_limit()),
            (ip(target), question.source, 255)
        );
        let message = Icmpv6Packet::new_checked(packet.payload()).unwrap();
        let expected = NdiscRepr::NeighborAdvert {
            flags: NdiscNeighborFlags::all(),
            target_addr: ip(target),
            lladdr: Some(smoltcp::wire::EthernetAddress(owner).into()),
        };
        assert_eq!(
            Icmpv6Repr::parse(
                &source,
                &destination,
                &message,
                &ChecksumCapabilities::default()
            ),
            Ok(Icmpv6Repr::Ndisc(expected))
        );
    }
}

#[test]
fn housekeeping_stays_off_the_air() {
    let after_router_alert = |kind| {
        let bytes = vec![58, 0, 5, 2, 0, 0, 1, 0, kind, 0, 0, 0, 0, 0, 0, 0];
        Packet::new(1, BROADCAST, Body::Other(0, bytes))
    };
    let others = [
        duplicate_search("fe80::ff:fe00:1"),
        solicitation(BROADCAST, "fd00::ff:fe00:1"),
        Packet::new(1, 2, Body::Icmp(137, vec![0; 200])),
    ];
    for packet in [130, 131, 132, 143]
        .map(after_router_alert)
        .iter()
        .chain(&others)
    {
        let mut node = adapter(1);
        assert_eq!(
            node.send(&packet.frame(), START),
            Err(Dropped::Chatter),
            "{packet:?}"
        );
        assert_eq!(node.queued(), 0);
    }
}

#[test]
fn what_only_a_neighbour_can_answer_gets_an_eighth_of_the_link() {
    for packet in [
        solicitation(BROADCAST, "fd00::2"),
        duplicate_search("fd00::1"),
        Packet::new(1, BROADCAST, Body::Icmp(133, vec![0; 4])),
    ] {
        let mut node = adapter(1);
        let sent = (0..=80).filter(|frame| {
            let outcome = node.send(&packet.frame(), START + FRAME * *frame);
            outcome == Ok(None)
        });
        assert_eq!(sent.count(), 4 + 10, "{packet:?}");
        assert_eq!(drops(&node), [(Dropped::Chatter, 81 - 14)]);
    }
}

#[test]
fn advertisements_and_a_routing_daemon_are_not_rationed() {
    let mut babel = Packet::new(1, BROADCAST, Body::Udp([6696; 2], vec![42; 30]));
    babel.destination = ip("ff02::1:6");
    let advertisement = |kind| Packet::new(1, BROADCAST, Body::Icmp(kind, vec![0; 28]));
    for packet in [babel, advertisement(134), advertisement(136)] {
        let mut node = adapter(1);
        for _ in 0..10 {
            assert_eq!(node.send(&packet.frame(), START), Ok(None));
        }
        assert_eq!(drain(&mut node).len(), 10);
    }
}
