//! Packets cross unchanged, in as few bytes as RFC 6282 allows without contexts.

use proptest::collection::vec;
use proptest::prelude::*;
use selfslot_ipv6::{Adapter, Dropped, MAX_ETHERNET_FRAME_LEN};

use crate::bench::*;
use crate::packets::{BROADCAST, Body, Packet, any_packet, ip};

proptest! {
    #![proptest_config(seeded(2_000))]

    #[test]
    fn any_packet_crosses_unchanged(packet in any_packet(), max_payload in 13..=96_usize) {
        assert_completes(&mut adapter(2), &packet, &payloads(&packet, max_payload), START);
    }

    #[test]
    fn so_does_any_other_protocol_and_udp_that_lies_about_its_length(
        next_header in prop_oneof![Just(17), 1..58_u8],
        data in vec(any::<u8>(), 0..200),
        max_payload in 13..=96_usize,
    ) {
        let packet = Packet::new(1, 2, Body::Other(next_header, data));
        assert_completes(&mut adapter(2), &packet, &payloads(&packet, max_payload), START);
    }

    #[test]
    fn damaged_payloads_give_a_well_formed_frame_or_none(
        packet in any_packet(),
        max_payload in 13..=96_usize,
        damage in vec((0..4_usize, 0..8_usize, any::<u8>(), 0..200_usize), 1..4),
    ) {
        let mut payloads = payloads(&packet, max_payload);
        let count = payloads.len();
        for (which, at, byte, len) in damage {
            let payload = &mut payloads[which % count];
            payload.truncate(len);
            if let Some(victim) = payload.get_mut(at) {
                *victim = byte;
            }
        }
        let mut receiver = adapter(2);
        for payload in payloads {
            if let Ok(Some(frame)) = hear(&mut receiver, &packet, &payload, START) {
                let stated = usize::from(u16::from_be_bytes([frame[18], frame[19]]));
                prop_assert_eq!((frame[14] >> 4, frame.len()), (6, 54 + stated));
                prop_assert!(frame.len() <= MAX_ETHERNET_FRAME_LEN);
            }
        }
    }

    #[test]
    fn a_damaged_frame_is_queued_or_counted(
        packet in any_packet(),
        damage in vec((0..64_usize, any::<u8>()), 0..4),
        len in prop_oneof![Just(None), (0..1400_usize).prop_map(Some)],
    ) {
        let mut frame = packet.frame();
        for (at, byte) in damage {
            let at = at % frame.len();
            frame[at] = byte;
        }
        frame.resize(len.unwrap_or(frame.len()), 0);
        let mut sender = adapter(1);
        match sender.send(&frame, START) {
            Ok(answer) => prop_assert_eq!(drain(&mut sender).is_empty(), answer.is_some()),
            Err(cause) => prop_assert_eq!(drops(&sender), [(cause, 1)]),
        }
    }
}

#[test]
fn link_local_udp_has_six_bytes_of_headers() {
    let packet = Packet::udp(1, 2, 50);
    let checksum = &packet.frame()[60..62];
    let expected = [&[0x7e, 0x33, 0xf3, 0x12], checksum, &[48, 49]].concat();
    assert_eq!(payloads(&packet, 96), [expected]);
}

#[test]
fn each_address_takes_its_shortest_form() {
    for (to, destination, extra) in [
        (2, "fe80::ff:fe00:2", 0),
        (2, "fe80::ff:fe00:3", 2),
        (2, "fe80::2", 8),
        (2, "fd00::ff:fe00:2", 16),
        (BROADCAST, "ff02::1", 1),
        (BROADCAST, "ff02::1:6", 4),
        (BROADCAST, "ff02::1:ff00:2", 6),
        (BROADCAST, "ff02::100:0:0", 16),
    ] {
        let mut packet = Packet::udp(1, to, 48);
        packet.destination = ip(destination);
        assert_eq!(payloads(&packet, 96)[0].len(), 6 + extra, "{destination}");
    }
}

#[test]
fn ethernet_padding_is_not_sent() {
    let packet = Packet::new(1, 2, Body::Other(59, Vec::new()));
    let mut sender = adapter(1);
    sender
        .send(&[packet.frame(), vec![0; 6]].concat(), START)
        .unwrap();
    assert_eq!(drain(&mut sender)[0].1, [0x7a, 0x33, 59]);
}

#[test]
fn what_cannot_be_restored_is_refused() {
    for (payload, cause) in [
        (&[][..], Dropped::Malformed),
        (&[0x7e, 0x33, 0xf3, 0x12, 0], Dropped::Malformed),
        (&[0x41, 0x60, 0, 0, 0], Dropped::Malformed),
        (&[0x7a; 128], Dropped::Oversized),
        (b"Hello", Dropped::Unsupported),
        // A mesh header, three uses of a context, an extension header, and UDP with no checksum.
        (&[0xb1, 0, 1, 0, 2, 0x7a, 0x33, 59], Dropped::Unsupported),
        (&[0x7a, 0xb3, 0, 59], Dropped::Unsupported),
        (&[0x7a, 0x73, 59], Dropped::Unsupported),
        (&[0x7a, 0x37, 59], Dropped::Unsupported),
        (&[0x7e, 0x33, 0xe0, 59, 0], Dropped::Unsupported),
        (&[0x7e, 0x33, 0xf7, 0x12], Dropped::Unsupported),
    ] {
        let mut receiver = adapter(2);
        let outcome = hear(&mut receiver, &Packet::udp(1, 2, 48), payload, START);
        assert_eq!(outcome, Err(cause), "{payload:02x?}");
        assert_eq!(drops(&receiver), [(cause, 1)]);
    }
}

#[test]
fn a_frame_that_cannot_be_sent_is_refused() {
    let mut arp = Packet::udp(1, 2, 48).frame();
    arp[12..14].copy_from_slice(&[0x08, 0x06]);
    for (frame, cause) in [
        (arp, Dropped::NotIpv6),
        (Packet::udp(3, 2, 48).frame(), Dropped::WrongSource),
        (Packet::udp(1, 1, 48).frame(), Dropped::NoSuchNeighbour),
        (Packet::udp(1, 0xfffe, 48).frame(), Dropped::NoSuchNeighbour),
        (Packet::udp(1, 2, 1281).frame(), Dropped::Oversized),
        (
            Packet::udp(1, 2, 60).frame()[..70].to_vec(),
            Dropped::Malformed,
        ),
    ] {
        let mut sender = adapter(1);
        assert_eq!(sender.send(&frame, START), Err(cause));
        assert_eq!((drops(&sender), sender.queued()), (vec![(cause, 1)], 0));
    }
}

#[test]
fn a_payload_too_small_for_a_fragment_is_refused() {
    let error = Adapter::new(&config(1, 12)).unwrap_err().to_string();
    assert!(
        error.contains("13 bytes") && error.contains("allow 12"),
        "{error}"
    );
}
