//! Reassembly, with fragments that are lost, repeated, forged and late.

use proptest::collection::vec;
use proptest::prelude::*;
use selfslot::{Address, Config, Duration};
use selfslot_ipv6::{Adapter, Dropped};

use crate::bench::*;
use crate::packets::{BROADCAST, Body, Packet};

/// The largest packet for node 2, and its fragments.
fn large(from: u16) -> (Packet, Vec<Vec<u8>>) {
    let packet = Packet::udp(from, 2, 1280);
    let fragments = payloads(&packet, 96);
    (packet, fragments)
}

/// Node 2, with the first `count` fragments of a large packet from each sender.
fn begun(senders: &[u16], count: usize) -> Adapter {
    let mut receiver = adapter(2);
    for (packet, fragments) in senders.iter().copied().map(large) {
        for fragment in &fragments[..count] {
            assert_eq!(hear(&mut receiver, &packet, fragment, START), Ok(None));
        }
    }
    receiver
}

#[test]
fn the_largest_packet_fits_the_smallest_adapter_at_every_payload_size() {
    let mut packet = Packet::udp(1, 2, 1280);
    packet.source = "2001:db8::1".parse().unwrap();
    for max_payload in 13..=96 {
        let small = |node| Adapter::<1281, 1294>::with_capacity(&config(node, max_payload));
        let (mut sender, mut receiver) = (small(1).unwrap(), small(2).unwrap());
        assert!(sender.has_room());
        sender.send(&packet.frame(), START).unwrap();
        let mut frames = Vec::new();
        sender.transmit(START, |to, payload| {
            let frame = receiver
                .receive(Address::new(1), to, payload, START)
                .unwrap();
            frames.extend(frame.map(<[u8]>::to_vec));
            Ok(())
        });
        assert_eq!(frames, [packet.frame()]);
    }
}

#[test]
fn a_repeat_is_dropped_and_does_no_harm() {
    let ((packet, fragments), mut receiver) = (large(1), begun(&[1], 3));
    for repeat in &fragments[..3] {
        assert!(hear(&mut receiver, &packet, repeat, START).is_err());
    }
    assert_completes(&mut receiver, &packet, &fragments[3..], START);
    assert!(hear(&mut receiver, &packet, fragments.last().unwrap(), START).is_err());
    let expected = [(Dropped::RepeatedFragment, 3), (Dropped::StrayFragment, 1)];
    assert_eq!(drops(&receiver), expected);
    assert_eq!(receiver.counters().packets_received, 1);
}

#[test]
fn an_overlap_or_a_gap_ends_the_packet() {
    let (packet, fragments) = large(1);
    let (mut altered, mut early) = (fragments[2].clone(), fragments[3].clone());
    altered[20] ^= 1;
    early[4] -= 1;
    for (fragment, cause) in [
        (&altered, Dropped::OverlappingFragment),
        (&early, Dropped::OverlappingFragment),
        (&fragments[4], Dropped::MissingFragment),
    ] {
        let mut receiver = begun(&[1], 3);
        assert_eq!(hear(&mut receiver, &packet, fragment, START), Err(cause));
        assert!(hear(&mut receiver, &packet, &fragments[3], START).is_err());
        assert_eq!(drops(&receiver), [(cause, 1), (Dropped::StrayFragment, 1)]);
    }
}

#[test]
fn a_fragment_that_cannot_be_is_dropped_and_does_no_harm() {
    let (packet, fragments) = large(1);
    let edited = |which: usize, at: usize, byte| {
        let mut fragment = fragments[which].clone();
        fragment[at] = byte;
        fragment
    };
    for (fragment, cause) in [
        (edited(0, 1, 1), Dropped::Oversized),
        (edited(0, 0, 0xc0), Dropped::Oversized),
        (edited(3, 4, 159), Dropped::Oversized),
        (edited(3, 4, 0), Dropped::Malformed),
        (fragments[3][..5].to_vec(), Dropped::Malformed),
        (fragments[3][..20].to_vec(), Dropped::Malformed),
        (edited(3, 3, 9), Dropped::StrayFragment),
    ] {
        let mut receiver = begun(&[1], 3);
        assert_eq!(hear(&mut receiver, &packet, &fragment, START), Err(cause));
        assert_completes(&mut receiver, &packet, &fragments[3..], START);
        assert_eq!(drops(&receiver), [(cause, 1)]);
    }
}

#[test]
fn a_sender_that_reboots_starts_afresh() {
    // Both have the tag of the packet that was cut short.
    let same_size = Packet::new(1, 2, Body::Udp([7, 7], vec![1; 1232]));
    for (packet, cause) in [
        (same_size, Dropped::OverlappingFragment),
        (Packet::udp(1, 2, 500), Dropped::MissingFragment),
    ] {
        let mut receiver = begun(&[1], 3);
        assert_completes(&mut receiver, &packet, &payloads(&packet, 96), START);
        assert_eq!(drops(&receiver), [(cause, 1)]);
    }
}

#[test]
fn reassembly_ends_after_a_minute() {
    let (packet, fragments) = large(1);
    let minute = START + Duration::from_secs(60);
    assert_completes(&mut begun(&[1], 3), &packet, &fragments[3..], minute);

    let mut receiver = begun(&[1], 3);
    receiver.transmit(minute + FRAME, |_, _| Ok(()));
    assert_eq!(drops(&receiver), [(Dropped::MissingFragment, 1)]);
}

#[test]
fn a_slow_link_gets_longer() {
    let config = Config::builder(Address::new(2)).slots(255).build().unwrap();
    let packet = Packet::udp(1, 2, 1280);
    let (mut receiver, mut now) = (Adapter::new(&config).unwrap(), START);
    for fragment in payloads(&packet, config.max_payload()) {
        now += config.frame_length() * 4;
        hear(&mut receiver, &packet, &fragment, now).unwrap();
    }
    assert_eq!(receiver.counters().packets_received, 1);
}

#[test]
fn when_full_it_keeps_what_is_under_way_and_takes_small_packets() {
    let ((third, fragments), mut receiver) = (large(4), begun(&[1, 3], 1));
    let outcome = hear(&mut receiver, &third, &fragments[0], START + FRAME);
    assert_eq!(outcome, Err(Dropped::ReassemblyFull));

    let small = Packet::udp(4, 2, 100);
    assert_completes(&mut receiver, &small, &payloads(&small, 96), START);
    for (packet, fragments) in [1, 3].map(large) {
        assert_completes(&mut receiver, &packet, &fragments[1..], START);
    }
    assert_eq!(drops(&receiver), [(Dropped::ReassemblyFull, 1)]);
}

#[test]
fn a_sender_that_has_stopped_yields_its_room() {
    let ((third, fragments), mut receiver) = (large(4), begun(&[1, 3], 1));
    assert_completes(&mut receiver, &third, &fragments, START + FRAME * 17);
    assert_eq!(drops(&receiver), [(Dropped::MissingFragment, 1)]);
}

proptest! {
    #![proptest_config(seeded(500))]

    /// Eight hops at once, each fragment arriving not at all, once or twice.
    #[test]
    fn exactly_the_packets_that_lost_nothing_arrive(
        sizes in vec(200..300_usize, 8),
        turns in vec((0..8_usize, prop_oneof![1 => Just(0), 8 => 1..=2]), 200),
    ) {
        let mut hops: Vec<_> = (0..8).zip(sizes).map(|(hop, size)| {
            let packet = Packet::udp(3 + hop / 2, [2, BROADCAST][usize::from(hop % 2)], size);
            (payloads(&packet, 67).into_iter(), packet, true)
        }).collect();
        let mut receiver = adapter(2);
        for (hop, copies) in turns {
            let (fragments, packet, intact) = &mut hops[hop];
            let Some(fragment) = fragments.next() else { continue };
            *intact &= copies > 0;
            let heard = (0..copies).map(|_| hear(&mut receiver, packet, &fragment, START));
            let frames: Vec<_> = heard.flatten().flatten().collect();
            let expected = (*intact && fragments.len() == 0).then(|| packet.frame());
            prop_assert_eq!(frames, Vec::from_iter(expected));
        }
    }
}
