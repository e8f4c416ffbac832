//! Sending, receiving and events, as the application sees them.

use selfslot::{Address, Clock, Destination, Duration, Event, Profile, SendError, Setting};

use crate::bench::{Bench, FRAME, Heard, ME, after, settings};

fn carrying(payload: &[u8], slot: u8) -> Heard {
    Heard {
        payload: Some(payload.to_vec()),
        ..Heard::data(7, slot)
    }
}

#[test]
fn payloads_wait_for_a_slot_and_go_out_once_in_order() {
    let mut bench = Bench::new(settings(), 1);
    bench.mac.send(Destination::Broadcast, &[0xab; 96]).unwrap();
    bench
        .mac
        .send(Destination::Node(Address::new(0x0708)), b"")
        .unwrap();
    assert_eq!(
        bench.mac.send(Destination::Broadcast, b"third"),
        Err(SendError::QueueFull)
    );
    assert_eq!(bench.mac.queued(), 2);

    bench.run(10 * FRAME);

    let sent = bench.take_sent();
    let payloads: Vec<_> = sent
        .iter()
        .filter_map(|s| Some((&s.bytes[5..7], s.payload()?)))
        .collect();
    assert_eq!(
        payloads,
        [(&[0xff, 0xff][..], &[0xab; 96][..]), (&[8, 7], b"")]
    );
    assert_eq!(
        (bench.mac.queued(), bench.mac.counters().payloads_sent),
        (0, 2)
    );
}

#[test]
fn bad_payloads_are_refused_with_the_cause() {
    let mut mac = Bench::new(settings(), 1).mac;
    for len in [97, 1_000] {
        let refusal = mac.send(Destination::Broadcast, &vec![0; len]);
        assert_eq!(refusal, Err(SendError::TooLong { len, limit: 96 }));
    }
    for address in [ME, 0xfffe, 0xffff].map(Address::new) {
        let refusal = mac.send(Destination::Node(address), b"x");
        assert_eq!(refusal, Err(SendError::InvalidDestination { address }));
    }
    assert_eq!(mac.queued(), 0);
}

#[test]
fn a_message_carries_its_source_signal_and_time() {
    let (mut bench, own) = Bench::active(Profile::Field);
    bench.hear(&Heard {
        destination: ME,
        ..carrying(b"hello", after(own, 3))
    });

    let message = bench.mac.receive().unwrap();
    assert_eq!(message.payload(), b"hello");
    assert_eq!(message.source(), Address::new(7));
    assert_eq!(message.destination(), Destination::Node(Address::new(ME)));
    assert_eq!((message.rssi().as_dbm(), message.lqi().get()), (-61, 200));
    assert_eq!(
        message.timestamp(),
        bench.clock.now() - Duration::from_millis(1)
    );
}

#[test]
fn empty_packets_and_other_nodes_payloads_only_introduce_the_sender() {
    let (mut bench, own) = Bench::active(Profile::Field);
    bench.hear(&Heard {
        destination: 8,
        ..carrying(b"private", after(own, 3))
    });
    bench.hear(&Heard::data(9, after(own, 5)));

    assert_eq!(bench.mac.receive(), None);
    let neighbours: Vec<_> = bench
        .mac
        .neighbours()
        .map(|n| (n.address.get(), n.slot.get()))
        .collect();
    assert_eq!(neighbours, [(7, after(own, 3)), (9, after(own, 5))]);
}

#[test]
fn a_full_receive_queue_keeps_the_oldest_and_counts_the_rest() {
    let (mut bench, own) = Bench::active(Profile::Field);
    for number in 0..5 {
        bench.hear(&carrying(&[number], after(own, 3)));
    }
    let kept: Vec<_> = std::iter::from_fn(|| bench.mac.receive())
        .map(|m| m.payload()[0])
        .collect();
    assert_eq!(kept, [0, 1]);
    assert_eq!(bench.mac.counters().receive_overflows, 3);
    assert!(bench.events.contains(&Event::ReceiveOverflow));
}

#[test]
fn unread_events_make_way_for_new_ones_and_are_counted() {
    let mut bench = Bench::new(settings(), 1);
    bench.poll();
    for source in 1..=10 {
        let frame = Heard::data(source, 0).bytes(Profile::Field, 1_000);
        bench
            .mac
            .radio_mut()
            .incoming
            .push_back((bench.clock.now(), frame));
        // The second poll finds that no more frames are waiting.
        bench.mac.poll();
        bench.mac.poll();
    }
    assert_eq!(bench.mac.counters().events_lost, 2);
    assert_eq!(
        bench.mac.next_event(),
        Some(Event::NeighbourFound(Address::new(3)))
    );
}

#[test]
fn a_lasting_fault_is_reported_once_in_16_frames_and_always_counted() {
    let (mut bench, _) = Bench::active(Profile::Field);
    for _ in 0..64 {
        bench.hear_bytes(Heard::data(7, 0).bytes(Profile::Paper, 0));
        bench.run(FRAME - 1_000);
    }
    let event = Event::SettingsMismatch {
        neighbour: Address::new(7),
        setting: Setting::Profile,
    };
    assert_eq!(
        bench.events.iter().filter(|&&seen| seen == event).count(),
        5
    );
    assert_eq!(bench.mac.counters().mismatched_frames, 64);
}
