//! Acknowledged unicast, with and without a key.

use std::collections::HashSet;

use selfslot::{Destination, Duration, Event, RandCore, SendError};
use selfslot_mock::{Collisions, NodeId};

use crate::net::*;

const BOTH: [Settings; 2] = [ACKED, |settings| ACKED(SECURED(settings))];

fn to(node: usize) -> Option<Destination> {
    Some(Destination::Node(address(node)))
}

fn confirmed(station: &Station) -> Vec<u32> {
    let confirmed = station
        .outcomes
        .iter()
        .filter(|(_, outcome)| outcome.confirmed);
    confirmed.map(|&(number, _)| number).collect()
}

#[test]
fn two_nodes_each_have_a_payload_confirmed_in_every_frame() {
    // Enough seeds for the two slots to be next to each other.
    for seed in 1..=24 {
        let mut net = Net::settled(
            seed,
            [BOTH[0], BOTH[1], EVERYTHING][seed as usize % 3],
            &PAIR,
        );
        (net[0].sends_to, net[1].sends_to) = (to(1), to(0));
        net.run(2);
        net.forget();
        net.run(200);
        for node in 0..2 {
            assert!(confirmed(&net[node]).len() >= 199, "seed {seed}");
            assert_eq!(net[node].mac.counters().retries, 0);
        }
    }
}

#[test]
fn a_quiet_hub_answers_eight_leaves_in_every_frame() {
    for settings in BOTH {
        let mut net = Net::settled(1, settings, &star(8));
        (1..=8).for_each(|leaf| net[leaf].sends_to = to(0));
        net.run(2);
        net.forget();
        net.run(100);
        assert!((1..=8).all(|leaf| confirmed(&net[leaf]).len() >= 99));
    }
}

#[test]
fn a_busy_hub_answers_its_leaves_in_turn() {
    let mut net = Net::settled(1, ACKED, &star(8));
    net[0].sends_to = Some(Destination::Broadcast);
    (1..=8).for_each(|leaf| net[leaf].sends_to = to(0));
    net.run(200);
    // Beside the hub's own payload there is room for two answers.
    for leaf in 1..=8 {
        let numbers = confirmed(&net[leaf]);
        assert!(
            numbers.len() >= 49 && numbers.len() == net[leaf].outcomes.len(),
            "{numbers:?}"
        );
    }
}

#[test]
fn a_lossy_link_delivers_each_payload_once_and_in_order() {
    for settings in BOTH {
        let mut net = Net::settled(2, settings, &PAIR);
        net.connect(&PAIR, 0.7);
        net[0].sends_to = to(1);
        net.run(3_000);
        let numbers = net[1].numbers_from(0);
        assert!(numbers.len() > 1_400 && numbers.iter().copied().eq(0..numbers.len() as u32));
        assert!(
            net[0]
                .outcomes
                .iter()
                .map(|&(number, _)| number)
                .eq(0..net[0].outcomes.len() as u32)
        );
    }
}

#[test]
fn a_payload_gets_its_tries_and_then_an_event() {
    let mut net = Net::settled(1, |settings| ACKED(settings).tries(3), &PAIR);
    net.switch_off(1);
    net[0].mac.send(to(1).unwrap(), b"anyone?").unwrap();
    let recording = net.record(FRAME * 10);
    assert_eq!(
        recording
            .iter()
            .filter(|sent| sent.frame.bytes().ends_with(b"anyone?"))
            .count(),
        3
    );
    assert_eq!(net[0].events, [Event::Undelivered(address(1))]);
    let counters = net[0].mac.counters();
    assert_eq!(
        (
            counters.payloads_sent,
            counters.retries,
            counters.payloads_undelivered
        ),
        (1, 2, 1)
    );
}

#[test]
fn a_radio_that_fails_in_mid_send_loses_no_acknowledged_payload() {
    let mut net = Net::settled(1, ACKED, &PAIR);
    net[0].sends_to = to(1);
    net.nodes[0].break_radio(selfslot_mock::Fault::SendNeverCompletes);
    net.run(10);
    assert!(net[0].events.contains(&Event::RadioStalled));
    assert!(!net[0].events.contains(&Event::PayloadUnconfirmed));
    assert!(confirmed(&net[0]).starts_with(&[0, 1, 2, 3]));
}

#[test]
fn one_try_is_enough_on_a_good_link() {
    let mut net = Net::settled(1, |settings| ACKED(settings).tries(1), &PAIR);
    net[0].sends_to = to(1);
    net.run(20);
    assert!(confirmed(&net[0]).len() >= 19);
}

#[test]
fn a_full_receive_queue_slows_the_sender_and_loses_nothing() {
    for settings in BOTH {
        let mut net = Net::settled(3, settings, &PAIR);
        net[0].sends_to = to(1);
        // For longer than the tries last, and than an age can count.
        net[1].is_reading = false;
        net.run(400);
        assert_eq!(confirmed(&net[0]), [0, 1]);
        net[1].is_reading = true;
        net.run(10);
        assert!(net[1].numbers_from(0).starts_with(&[0, 1, 2, 3, 4]));
        assert_eq!(confirmed(&net[0]).len(), net[0].outcomes.len());
        assert_eq!(net[1].mac.counters().receive_overflows, 0);
    }
}

#[test]
fn a_dead_destination_takes_no_more_than_its_share() {
    let mut net = Net::settled(4, ACKED, &PAIR);
    for _ in 0..200 * 16 {
        // The dead one always asks first.
        net[0].mac.send(to(9).unwrap(), b"dead").ok();
        net[0].mac.send(to(9).unwrap(), b"dead").ok();
        net[0].mac.send(to(1).unwrap(), b"live").ok();
        net.stations.run_for(SLOT).unwrap();
    }
    assert!(net[1].messages.len() >= 90, "{}", net[1].messages.len());
    assert!(net[0].mac.counters().payloads_undelivered >= 7);
}

#[test]
fn an_outcome_waits_and_holds_its_place_until_it_is_taken() {
    let net = Net::new(1, 2, ACKED);
    net.connect(&PAIR, 1.0);
    let mut network = selfslot_mock::Network::new(&net.medium, TestMac::poll);
    for (index, node) in net.nodes.iter().enumerate() {
        network.insert(node.id(), mac(node, net.config(index), KEY));
    }
    let sender = NodeId::new(0);
    network.run_for(FRAME * 20).unwrap();
    let tickets = [9, 1].map(|node| network[sender].send_tracked(address(node), b"?").unwrap());
    network.run_for(FRAME * 100).unwrap();

    let mac = &mut network[sender];
    assert_eq!(
        (mac.queued(), mac.send_tracked(address(2), b"?")),
        (0, Err(SendError::QueueFull))
    );
    let outcomes: Vec<_> = std::iter::from_fn(|| mac.next_outcome())
        .map(|it| (it.ticket, it.destination, it.confirmed))
        .collect();
    assert_eq!(
        outcomes,
        [
            (tickets[0], address(9), false),
            (tickets[1], address(1), true)
        ]
    );
}

#[test]
fn an_outcome_needs_a_network_with_acknowledgements() {
    let mut net = Net::new(1, 1, SECURED);
    net.boot(0);
    assert_eq!(
        net[0].mac.send_tracked(address(1), b"?"),
        Err(SendError::NotAcknowledged)
    );
}

/// Leaves send to a hub under loss and capture, while `disturb` has its way with a random node.
/// Demands that nothing arrives twice or is confirmed falsely, and returns how many were confirmed.
fn survive(
    seed: u64,
    settings: Settings,
    leaves: usize,
    disturb: impl Fn(&mut Net, usize) -> Option<Station>,
) -> usize {
    let mut net = Net::new(seed, leaves + 1, settings);
    net.medium.set_collisions(Collisions::Capture);
    for leaf in 1..=leaves {
        // Unequal, so that of two leaves in one slot the hub hears one.
        let link = selfslot_mock::Link::with_ratio(0.8).unwrap();
        let link = link.with_signal(
            selfslot::Rssi::from_dbm(-30 - 7 * (leaf % 8) as i8),
            link.lqi(),
        );
        net.medium.connect(NodeId::new(0), NodeId::new(leaf), link);
    }
    (0..=leaves).for_each(|node| net.boot(node));

    let mut lives = Vec::new();
    for round in 0..300 {
        for leaf in 1..=leaves {
            if net[leaf].sends_to.is_none() {
                // The application's numbers differ from life to life. The MAC's start over.
                (net[leaf].sends_to, net[leaf].next_number) = (to(0), round << 16);
            }
        }
        let span = Duration::from_micros(net.below(12 * FRAME.as_micros()));
        net.stations.run_for(span).unwrap();
        let node = net.below(leaves as u64 + 1) as usize;
        lives.extend(disturb(&mut net, node).map(|life| (node, life)));
    }
    lives.extend((0..=leaves).map(|node| (node, net.switch_off(node).unwrap())));

    let mut arrived = HashSet::new();
    for (_, hub) in lives.iter().filter(|(node, _)| *node == 0) {
        for leaf in 1..=leaves {
            for number in hub.numbers_from(leaf) {
                assert!(
                    arrived.insert((leaf, number)),
                    "seed {seed}: {number} came twice"
                );
            }
        }
    }
    let all = lives
        .iter()
        .flat_map(|(leaf, life)| confirmed(life).into_iter().map(|number| (*leaf, number)));
    all.inspect(|it| assert!(arrived.contains(it), "seed {seed}: {it:?} never came"))
        .count()
}

fn reboot(net: &mut Net, node: usize) -> Option<Station> {
    let life = net.switch_off(node);
    net.boot(node);
    life
}

#[test]
fn reboots_cause_no_duplicate_and_no_false_confirmation() {
    for seed in 1..=12 {
        let (settings, leaves) = (
            [BOTH[0], BOTH[1], EVERYTHING][seed as usize % 3],
            [1, 5][seed as usize % 2],
        );
        let confirmed = survive(seed, settings, leaves, reboot);
        assert!(confirmed > 30, "seed {seed}: {confirmed}");
    }
}

#[test]
fn nor_do_more_senders_than_the_receiver_can_remember() {
    assert!(survive(1, |settings| ACKED(settings).slots(32), 20, |_, _| None) > 5_000);
}

#[test]
fn after_any_state_payloads_are_confirmed_again() {
    for seed in 1..=60 {
        let mut net = Net::settled(seed, BOTH[seed as usize % 2], &PAIR);
        (net[0].sends_to, net[1].sends_to) = (to(1), to(0));
        net.run(2);
        let mut noise = RandCore(net.random.clone());
        (0..2).for_each(|node| net[node].mac.corrupt(&mut noise));
        net.run(100);
        net.forget();
        net.run(20);
        assert!(
            (0..2).all(|node| confirmed(&net[node]).len() >= 19),
            "seed {seed}"
        );
    }
}

/// Released nodes send these bytes. If this test fails, the code is wrong.
#[test]
fn a_try_and_its_answer_on_the_air() {
    let mut net = Net::new(1, 1, ACKED);
    net.boot(0);
    net.run(20);
    let envelope = [0x41, 0x98, 0, 0x1f, 0x5e, 1, 0, 0x34, 0x12];
    let header = [0x33, 0x03, 16, 0x20, 0x4e, 0, 0, 0, 0, 0];
    let (report, section) = ([0; 4], [0x80, 0x55, 0]);
    let bytes = [&envelope[..], &header, &report, &section, b"hi"].concat();
    let node = &net.nodes[0];
    node.plant(
        &selfslot_mock::Frame::new(&bytes).unwrap(),
        node.clock_at(node.now()),
    );
    net[0].is_reading = true;

    let recording = net.record(FRAME + SLOT);
    assert_eq!(net[0].messages[0].payload(), b"hi");
    let answer = [0x01, 0x34, 0x12, 0x55];
    assert!(
        recording
            .iter()
            .any(|sent| sent.frame.bytes().ends_with(&answer))
    );
}
