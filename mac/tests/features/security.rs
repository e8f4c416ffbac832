//! What a key keeps out, and what it must not get in the way of.

use std::collections::HashSet;

use rand_core::Rng;
use selfslot::{
    Config, ConfigError, Destination, Duration, Event, Key, Mac, Profile, RandCore, Security,
    Setting,
};
use selfslot_mock::{Frame, Link, NodeId};

use crate::net::*;

#[test]
fn payloads_arrive_and_cannot_be_read_on_the_air() {
    let mut net = Net::settled(1, SECURED, &PAIR);
    let secret = [b"attack at dawn".as_slice(); 6].concat();
    let secret = &secret[..net[0].mac.config().max_payload()];
    net[0].mac.send(Destination::Broadcast, secret).unwrap();
    let recording = net.record(FRAME * 2);

    assert_eq!(net[1].messages[0].payload(), secret);
    assert!(
        recording
            .iter()
            .any(|sent| sent.frame.bytes().len() > secret.len())
    );
    for sent in recording {
        assert!(!sent.frame.bytes().windows(4).any(|bytes| bytes == b"dawn"));
    }
}

#[test]
fn each_feature_costs_what_it_says() {
    let largest = |settings: Settings| {
        settings(Config::builder(address(0)))
            .build()
            .unwrap()
            .max_payload()
    };
    assert_eq!(
        [SECURED, ACKED, SLEEPING, EVERYTHING].map(largest),
        [72, 90, 96, 66]
    );
}

#[test]
fn settings_that_cannot_work_are_refused() {
    let secured = SECURED(Config::builder(address(0)));
    assert_eq!(
        secured.profile(Profile::Paper).build(),
        Err(ConfigError::NeedsFieldProfile)
    );
    assert_eq!(
        secured.slots(241).build(),
        Err(ConfigError::SecuredSlotCount { slots: 241 })
    );
    assert_eq!(ACKED(secured).slots(240).build().unwrap().max_payload(), 10);
    assert_eq!(ACKED(secured).tries(0).build(), Err(ConfigError::NoTries));

    let node = &Net::new(1, 1, SECURED).nodes[0];
    let keyless = Mac::new(
        secured.build().unwrap(),
        node.radio(),
        node.clock(),
        node.rng(),
    );
    assert_eq!(keyless.err(), Some(ConfigError::KeyMissing));
    let (open, security) = (
        secured.secured(false).build().unwrap(),
        Security::new(Key::new(KEY)),
    );
    let keyed = Mac::secured(open, node.radio(), node.clock(), node.rng(), security);
    assert_eq!(keyed.err(), Some(ConfigError::KeyUnused));
}

#[test]
fn the_shortest_payload_still_leaves_room_for_proof() {
    let net = Net::settled(1, |settings| SECURED(settings).max_payload(4), &line(3));
    assert!(net.have_met(0, 1) && net.have_met(1, 2));
}

#[test]
fn the_key_is_never_printed() {
    let mut net = Net::new(1, 1, SECURED);
    net.boot_with(0, net.config(0), [0xa7; 16]);
    let key = Key::new([0xa7; 16]);
    assert_eq!(format!("{key:?}"), "Key(..)");
    assert_eq!(
        format!("{:?}", Security::<selfslot_mock::MockRng>::new(key)),
        "Security { .. }"
    );
    assert!(!format!("{:?}", net[0].mac).contains("167, 167"));
}

/// Cuts node 0 off from node 1, and hands each of its data frames over at the very moment that it
/// would have arrived, after `alter` has had it. Returns how many payloads node 1 accepted.
fn relay(net: &mut Net, frames: usize, mut alter: impl FnMut(&mut Vec<u8>)) -> usize {
    net.medium.remove_link(NodeId::new(0), NodeId::new(1));
    net[0].sends_to = Some(Destination::Broadcast);
    net.forget();
    let mut relayed = 0;
    while relayed < frames {
        for sent in net.record(Duration::from_millis(5)) {
            if sent.sender == 0 && sent.frame.bytes().len() > 100 {
                let mut bytes = sent.frame.bytes().to_vec();
                alter(&mut bytes);
                let node = &net.nodes[1];
                node.plant(&Frame::new(&bytes).unwrap(), node.clock_at(sent.sfd));
                net[1].is_reading = true;
                relayed += 1;
            }
        }
    }
    net.run(1);
    net[1].messages.len()
}

#[test]
fn no_frame_with_a_flipped_bit_is_accepted() {
    // The relay itself is good enough to be believed.
    assert_eq!(relay(&mut Net::settled(1, SECURED, &PAIR), 3, |_| {}), 3);

    for first in (0..119 * 8).step_by(8) {
        // A fresh pair for each byte, so that the victim still trusts its clock.
        let mut net = Net::settled(1, SECURED, &PAIR);
        let (before, mut bit) = (net[1].mac.counters().packets_received, first);
        let accepted = relay(&mut net, 8, |bytes| {
            assert_eq!(bytes.len(), 119);
            bytes[bit / 8] ^= 1 << (bit % 8);
            bit += 1;
        });
        let counters = net[1].mac.counters();
        assert_eq!(
            (accepted, counters.packets_received),
            (0, before),
            "byte {}",
            first / 8
        );
        assert_eq!(counters.unauthentic_frames + counters.foreign_frames, 8);
    }
}

#[test]
fn no_random_frame_is_accepted() {
    let mut net = Net::settled(2, SECURED, &PAIR);
    let model = net.record(FRAME).remove(0).frame;
    net.switch_off(0);
    let before = net[1].mac.counters();
    for _ in 0..2_000 {
        let mut bytes = vec![0; 3 + net.below(123) as usize];
        net.random.fill_bytes(&mut bytes);
        // Half of them look right up to the counter, so that they reach the cipher.
        let kept = bytes.len().min(16 * net.below(2) as usize);
        bytes[..kept].copy_from_slice(&model.bytes()[..kept]);
        let node = &net.nodes[1];
        node.plant(&Frame::new(&bytes).unwrap(), node.clock_at(node.now()));
        net[1].is_reading = true;
        net.stations.run_for(SLOT).unwrap();
    }
    let after = net[1].mac.counters();
    assert_eq!(
        (after.packets_received, after.stale_frames),
        (before.packets_received, before.stale_frames)
    );
    assert!(
        after.unauthentic_frames > 800 && after.foreign_frames > 800,
        "{after:?}"
    );
}

#[test]
fn nodes_that_disagree_ignore_each_other_and_say_on_what() {
    let plain: Settings = |settings| settings;
    for (ours, theirs, key, setting) in [
        (SECURED, SECURED, [9; 16], Setting::Key),
        (SECURED, plain, KEY, Setting::Security),
        (ACKED, plain, KEY, Setting::Acknowledgements),
        (SLEEPING, plain, KEY, Setting::Sleep),
        (
            EVERYTHING,
            |settings| EVERYTHING(settings).sleeping(false),
            KEY,
            Setting::Sleep,
        ),
    ] {
        let mut net = Net::new(3, 2, ours);
        net.connect(&PAIR, 1.0);
        net.boot(0);
        net.boot_with(1, theirs(Config::builder(address(1))).build().unwrap(), key);
        net.run(64);
        for (node, other) in [(0, 1), (1, 0)] {
            let event = Event::SettingsMismatch {
                neighbour: address(other),
                setting,
            };
            let reports = net[node]
                .events
                .iter()
                .filter(|&&seen| seen == event)
                .count();
            assert!(
                (1..=5).contains(&reports),
                "{setting}: {:?}",
                net[node].events
            );
            assert_eq!(net[node].mac.counters().packets_received, 0);
        }
    }
}

#[test]
fn no_nonce_repeats_through_reboots_corruption_and_a_shared_address() {
    let mut net = Net::new(4, 3, SECURED);
    net.connect(&line(3), 1.0);
    let mut nonces = HashSet::new();
    for round in 0..200 {
        for node in 0..3 {
            if round == 0 || net.below(4) == 0 {
                net.boot_with(node, net.config(node % 2), KEY);
            } else if net.below(3) == 0 {
                let mut noise = RandCore(net.random.clone());
                net[node].mac.corrupt(&mut noise);
            }
        }
        for sent in net.record(FRAME * 6) {
            // The extended source, the level and the counter.
            assert!(
                nonces.insert(sent.frame.bytes()[7..20].to_vec()),
                "round {round}"
            );
        }
    }
    assert!(nonces.len() > 2_000, "{}", nonces.len());
}

#[test]
fn a_rebooted_node_soon_has_a_slot_on_the_networks_clock() {
    let frames = mean(32, |seed| {
        let mut net = Net::settled(seed, SECURED, &grid(4));
        let node = net.below(16) as usize;
        net.boot(node);
        let frames = net.run_until(60, |net| {
            net[node].mac.slot().is_some() && net[node].mac.neighbours().count() > 1
        });
        net.run(20);
        for other in (0..16).filter(|&other| other != node) {
            let is_moved =
                |event: &Event| matches!(event, Event::ClockAdopted(_) | Event::SlotLost { .. });
            assert!(
                !net[other].events.iter().any(is_moved),
                "seed {seed}: {:?}",
                net[other].events
            );
        }
        frames
    });
    println!("a slot after {frames:.1} frames");
    assert!(frames <= 8.0);
}

#[test]
fn a_node_that_has_long_been_alone_is_joined() {
    let mut net = Net::new(5, 2, SECURED);
    net.connect(&PAIR, 1.0);
    net.boot(0);
    net.run(1_000);
    net.boot(1);
    net.run_until(30, |net| net.have_met(0, 1));
}

#[test]
fn a_node_that_nobody_hears_believes_nobody() {
    let mut net = Net::new(6, 2, SECURED);
    net.medium
        .set_link(NodeId::new(0), NodeId::new(1), Link::PERFECT);
    (0..2).for_each(|node| net.boot(node));
    net.run(60);
    assert!(!net[1].knows(0) && net[1].events.contains(&Event::Isolated));
    assert!(net[1].mac.counters().stale_frames > 40);
}
