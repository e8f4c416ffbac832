//! smoltcp, the adapter and the MAC together.

use selfslot::{Address, ConfigBuilder};
use selfslot_ipv6::{Dropped, Link};

use crate::bench::{destination, drops, payloads};
use crate::node::PORT;
use crate::packets::{Body, Packet, ip};
use crate::scene::{Scene, Wiring, direct, shared};

/// The most that UDP can carry.
const LARGEST: [u8; 1232] = [7; 1232];

/// Asserts that a packet of the MTU takes one frame for each of its `fragments`.
fn carries_at_full_speed<L: Link + 'static>(
    wiring: Wiring<L>,
    settings: fn(ConfigBuilder) -> ConfigBuilder,
    fragments: u32,
) {
    let mut scene = Scene::new(wiring, settings);
    let frames = scene.frames_to_carry(&LARGEST).unwrap();
    // It may just miss its first slot.
    assert!(
        (fragments..=fragments + 1).contains(&frames),
        "{frames} frames"
    );
    assert!(scene.frames_to_carry(b"small").unwrap() <= 2);
    assert_eq!(drops(scene.node(2).device.adapter()), []);
}

#[test]
fn the_largest_packet_takes_one_frame_a_fragment() {
    carries_at_full_speed(direct, |it| it, 14);
    carries_at_full_speed(shared, |it| it, 14);
    carries_at_full_speed(direct, |it| it.slots(64), 18);
    carries_at_full_speed(direct, |it| it.max_payload(67), 22);
    carries_at_full_speed(direct, |it| it.max_payload(13), 155);
}

#[test]
fn a_socket_that_never_rests_is_slowed_and_loses_nothing() {
    let mut scene = Scene::new(direct, |it| it);
    let (mut sent, mut received) = (0, 0);
    for _ in 0..200 {
        while scene.send(1, 2, &[sent; 90]) {
            sent += 1;
        }
        scene.run(1);
        while let Some(data) = scene.receive(2) {
            assert_eq!(data, [received; 90]);
            received += 1;
        }
    }
    assert!(received >= 199, "{received}");
    assert_eq!(drops(scene.node(1).device.adapter()), []);
}

#[test]
fn multicast_reaches_every_neighbour() {
    let mut scene = Scene::new(direct, |it| it);
    scene
        .node(1)
        .socket()
        .send_slice(&LARGEST, (ip("ff02::1"), PORT))
        .unwrap();
    scene.run(16);
    for node in [2, 3] {
        assert_eq!(scene.receive(node).unwrap(), LARGEST);
    }
}

#[test]
fn the_first_ping_from_a_stranger_is_answered() {
    let mut scene = Scene::new(direct, |it| it);
    let ping = payloads(&Packet::new(1, 2, Body::Icmp(128, vec![0; 60])), 96);
    scene
        .node(1)
        .device
        .link_mut()
        .send(destination(2), &ping[0])
        .unwrap();
    scene.run(3);
    let adapter = scene.node(1).device.adapter();
    assert_eq!(
        (adapter.address(), adapter.counters().packets_received),
        (Address::new(1), 1)
    );
}

#[test]
fn without_acknowledgements_loss_costs_packets_and_leaves_nothing_behind() {
    let mut scene = Scene::new(direct, |it| it);
    scene.set_delivery_ratio(0.7);
    assert_eq!(scene.frames_to_carry(&LARGEST), None);
    let counters = scene.node(2).device.adapter().counters();
    assert_eq!(counters.dropped(Dropped::MissingFragment), 1);

    scene.set_delivery_ratio(1.0);
    assert!(scene.frames_to_carry(&LARGEST).is_some());
}
