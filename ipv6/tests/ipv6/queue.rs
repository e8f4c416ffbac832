//! How destinations share the send queue and the link.

use selfslot::{Address, Destination, Duration, SendError};
use selfslot_ipv6::{Adapter, Delivery, Dropped};

use crate::bench::*;
use crate::packets::{BROADCAST, Packet};

fn send(node: &mut Adapter, to: u16, size: usize) -> Result<(), Dropped> {
    node.send(&Packet::udp(1, to, size).frame(), START)
        .map(drop)
}

fn destinations(node: &mut Adapter) -> Vec<Destination> {
    drain(node).into_iter().map(|(to, _)| to).collect()
}

#[test]
fn destinations_take_turns_when_the_mac_takes_one_payload_at_a_time() {
    let mut node = adapter(1);
    for (to, size) in [(BROADCAST, 300), (BROADCAST, 48), (3, 200), (2, 48)] {
        send(&mut node, to, size).unwrap();
    }
    let mut order = Vec::new();
    for frame in 1..=7 {
        node.transmit(START, |to, _| {
            (order.len() < frame)
                .then(|| order.push(to))
                .ok_or(SendError::QueueFull)
        });
    }
    assert_eq!(
        order,
        [2, 3, BROADCAST, 3, BROADCAST, BROADCAST, BROADCAST].map(destination)
    );
    assert_eq!((node.queued(), node.counters().packets_sent), (0, 4));
}

#[test]
fn a_destination_that_is_refused_holds_up_no_other_and_loses_nothing() {
    let mut node = adapter(1);
    send(&mut node, 2, 1280).unwrap();
    send(&mut node, 3, 1280).unwrap();
    node.transmit(START, |to, _| {
        (to != destination(2))
            .then_some(())
            .ok_or(SendError::QueueFull)
    });
    assert_eq!(node.queued(), 1);
    let rest: Vec<_> = drain(&mut node)
        .into_iter()
        .map(|(_, payload)| payload)
        .collect();
    assert_completes(&mut adapter(2), &Packet::udp(1, 2, 1280), &rest, START);
}

#[test]
fn a_flood_loses_its_own_packets() {
    for (flood, size, evicted) in [(BROADCAST, 48, 1), (BROADCAST, 1280, 1), (3, 300, 3)] {
        let mut node = adapter(1);
        while send(&mut node, flood, size).is_ok() {}
        assert!(!node.has_room());
        send(&mut node, 2, 1000).unwrap();
        while send(&mut node, flood, size).is_ok() {}
        let for_node_2 = destinations(&mut node)
            .into_iter()
            .filter(|to| *to == destination(2));
        assert_eq!(for_node_2.count(), 11);
        assert_eq!(drops(&node), [(Dropped::QueueFull, 2 + evicted)]);
    }
}

#[test]
fn a_failure_drops_what_waits_for_that_neighbour() {
    let mut node = adapter(1);
    for (to, size) in [(2, 1280), (3, 48), (2, 48)] {
        send(&mut node, to, size).unwrap();
    }
    node.note(Delivery::Failed(Address::new(2)));
    assert_eq!(destinations(&mut node), [destination(3)]);
    assert_eq!(drops(&node), [(Dropped::Unreachable, 2)]);
}

#[test]
fn a_silent_neighbour_gets_only_spare_room_until_it_answers() {
    let mut node = adapter(1);
    node.note(Delivery::Failed(Address::new(2)));
    send(&mut node, 2, 1280).unwrap();
    send(&mut node, 3, 1280).unwrap();
    assert!(node.has_room());
    send(&mut node, 3, 1280).unwrap();
    assert_eq!(send(&mut node, 2, 1280), Err(Dropped::QueueFull));
    assert!(!destinations(&mut node).contains(&destination(2)));

    node.note(Delivery::Confirmed(Address::new(2)));
    send(&mut node, 2, 1280).unwrap();
    send(&mut node, 3, 1280).unwrap();
    assert!(!node.has_room());
}

#[test]
fn a_packet_waits_a_minute_for_the_mac() {
    let mut node = adapter(1);
    send(&mut node, 2, 48).unwrap();
    for (seconds, queued) in [(60, 1), (61, 0)] {
        node.transmit(START + Duration::from_secs(seconds), |_, _| {
            Err(SendError::NotStarted)
        });
        assert_eq!(node.queued(), queued);
    }
    assert_eq!(drops(&node), [(Dropped::Expired, 1)]);
}

#[test]
fn a_mac_with_other_settings_does_not_jam_the_queue() {
    let mut node = adapter(1);
    send(&mut node, 2, 1280).unwrap();
    node.transmit(START, |_, payload| {
        Err(SendError::TooLong {
            len: payload.len(),
            limit: 50,
        })
    });
    assert_eq!(
        (drops(&node), node.queued()),
        (vec![(Dropped::Refused, 1)], 0)
    );
}

#[test]
fn silent_neighbours_have_one_payload_in_the_mac_between_them() {
    let mut node = adapter(1);
    for silent in [2, 3, 4] {
        node.note(Delivery::Failed(Address::new(silent)));
        send(&mut node, silent, 200).unwrap();
    }
    assert_eq!(destinations(&mut node), [destination(2)]);
    assert_eq!(destinations(&mut node), []);
    node.note(Delivery::Failed(Address::new(2)));
    assert_eq!(destinations(&mut node), [destination(3)]);
    node.note(Delivery::Confirmed(Address::new(3)));
    assert_eq!(destinations(&mut node), [4, 3].map(destination));
}
