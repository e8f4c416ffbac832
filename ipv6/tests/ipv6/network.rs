//! smoltcp, the adapter and the MAC together.

use selfslot::{Address, Config, ConfigBuilder};
use selfslot_ipv6::{Dropped, Link};

use crate::bench::{destination, drops, payloads};
use crate::node::PORT;
use crate::packets::{Body, Packet, ip};
use crate::scene::{Scene, Wiring, direct, shared};

/// The most that UDP can carry.
const LARGEST: [u8; 1232] = [7; 1232];

/// Enough to put the two nodes' slots side by side, in either order.
const SEEDS: u64 = 24;

fn acknowledged(settings: ConfigBuilder) -> ConfigBuilder {
    settings.acknowledged(true)
}

fn keyed(settings: ConfigBuilder) -> ConfigBuilder {
    acknowledged(settings).secured(true)
}

/// Asserts that a packet of the MTU takes one frame for each of its `fragments`.
fn carries_at_full_speed<L: Link + 'static>(
    wiring: Wiring<L>,
    settings: fn(ConfigBuilder) -> ConfigBuilder,
    fragments: u32,
) {
    let config = settings(Config::builder(Address::new(1))).build().unwrap();
    let cut = payloads(&Packet::udp(1, 2, 1280), config.max_payload());
    assert_eq!(cut.len(), fragments as usize);
    for seed in 0..SEEDS {
        let mut scene = Scene::new(seed, wiring, settings);
        let frames = scene.frames_to_carry(&LARGEST).unwrap();
        // It may just miss its first slot.
        assert!(
            (fragments..=fragments + 1).contains(&frames),
            "seed {seed}: {frames} frames"
        );
        assert!(scene.frames_to_carry(b"small").unwrap() <= 2);
        assert_eq!(drops(scene.node(2).device.adapter()), []);
    }
}

#[test]
fn the_largest_packet_takes_one_frame_a_fragment() {
    carries_at_full_speed(direct, |it| it, 15);
    carries_at_full_speed(shared, |it| it, 15);
    carries_at_full_speed(direct, |it| it.slots(64), 18);
    carries_at_full_speed(direct, acknowledged, 16);
    carries_at_full_speed(direct, keyed, 22);
    carries_at_full_speed(shared, keyed, 22);
    carries_at_full_speed(direct, |it| it.max_payload(13), 155);
}

#[test]
fn a_socket_that_never_rests_is_slowed_and_loses_nothing() {
    let mut scene = Scene::new(1, direct, |it| it);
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
    let mut scene = Scene::new(1, direct, |it| it);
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
    let mut scene = Scene::new(1, direct, |it| it);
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
    let mut scene = Scene::new(1, direct, |it| it);
    scene.set_delivery_ratio(0.7);
    assert_eq!(scene.frames_to_carry(&LARGEST), None);
    let counters = scene.node(2).device.adapter().counters();
    assert!(counters.dropped(Dropped::StrayFragment) > 0);

    scene.set_delivery_ratio(1.0);
    assert!(scene.frames_to_carry(&LARGEST).is_some());
}

fn carries_through_loss<L: Link + 'static>(wiring: Wiring<L>) {
    let frames = (0..SEEDS).map(|seed| {
        let mut scene = Scene::new(seed, wiring, keyed);
        scene.set_delivery_ratio(0.7);
        scene
            .frames_to_carry(&LARGEST)
            .unwrap_or_else(|| panic!("seed {seed}"))
    });
    let mean = u64::from(frames.sum::<u32>()) / SEEDS;
    println!("30 % loss: {mean} frames on average");
    assert!(mean <= 50);
}

#[test]
fn with_acknowledgements_the_largest_packet_survives_loss() {
    carries_through_loss(direct);
    carries_through_loss(shared);
}

/// Node 1 sends as fast as it can to node 2 and to each of `dead` in turn.
fn outlasts<L: Link + 'static>(wiring: Wiring<L>, dead: &[u16]) {
    let mut scene = Scene::new(1, wiring, acknowledged);
    let mut recipients = dead.iter().chain(&[2]).cycle().peekable();
    let (mut received, mut silence, mut longest_silence) = (0, 0, 0);
    for _ in 0..600 {
        while recipients
            .next_if(|to| scene.send(1, **to, &[0; 300]))
            .is_some()
        {}
        scene.run(1);
        silence += 1;
        longest_silence = longest_silence.max(silence);
        if scene.receive(2).is_some() {
            (received, silence) = (received + 1, 0);
        }
    }
    println!("{dead:?} dead: {received} packets, at most {longest_silence} frames apart");
    // Half the link, at four fragments each, would be 75.
    assert!(received >= 65 && longest_silence <= 60);
    let counters = scene.node(1).device.adapter().counters();
    assert!(counters.dropped(Dropped::Unreachable) > 0);
}

#[test]
fn dead_destinations_leave_the_others_half_the_link() {
    for dead in [&[7][..], &[7, 8, 9]] {
        outlasts(direct, dead);
        outlasts(shared, dead);
    }
}

#[test]
fn a_neighbour_that_comes_back_is_reached_at_once() {
    let mut scene = Scene::new(1, direct, acknowledged);
    scene.set_delivery_ratio(0.0);
    assert_eq!(scene.frames_to_carry(&LARGEST), None);
    assert_eq!(
        drops(scene.node(1).device.adapter()),
        [(Dropped::Unreachable, 1)]
    );
    scene.set_delivery_ratio(1.0);
    scene.run(50);
    assert!(scene.frames_to_carry(&LARGEST).unwrap() <= 16);
}
