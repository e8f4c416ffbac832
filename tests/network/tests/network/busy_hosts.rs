//! Hosts that block after a payload, or stall at random.

use selfslot::{Duration, Event, LossCause, Status};
use selfslot_sim::network::{Network, Settings};
use selfslot_sim::topology::Topology;

use crate::scene::{FRAME, Random, SLOT, realistic, seeds, settled, total};

#[test]
fn a_busy_host_that_joins_always_gets_a_slot() {
    for seed in seeds(100) {
        let mut network = Network::new(Topology::line(2), realistic(seed)).unwrap();
        network.switch_off(1);
        network.run(12).unwrap();
        network.set_busy(1, Duration::from_millis(20));
        network.boot(1).unwrap();
        network.run(20).unwrap();
        assert!(network.mac(1).counters().payloads_sent > 0, "seed {seed}");
    }
}

#[test]
fn a_busy_host_moves_to_a_slot_that_it_can_meet() {
    let micros = Duration::from_micros;
    let mut moves = 0;
    for (nodes, slots, slot_length, busy) in [
        (2, 16, SLOT, 16_000),
        (2, 16, SLOT, 50_000),
        (9, 32, SLOT, 17_000),
        (9, 32, micros(6_500), 2_500),
    ] {
        for seed in seeds(16) {
            let settings = Settings {
                slots,
                slot_length,
                ..realistic(seed)
            };
            let mut network = settled(Topology::star(nodes), settings);
            let before = network.mac(0).counters();
            network.set_busy(0, micros(busy));
            let mut events = Vec::new();
            for _ in 0..100 {
                network.step().unwrap();
                events.extend(network.take_events(0));
            }

            let sent = network.mac(0).counters().payloads_sent - before.payloads_sent;
            assert!(sent >= 75, "{sent} sent with {busy} µs, seed {seed}");
            assert_eq!(sent < 99, events.contains(&Event::SlotMissed));
            let is_move = |event: &&Event| {
                matches!(
                    event,
                    Event::SlotLost {
                        cause: LossCause::Missed,
                        ..
                    }
                )
            };
            moves += events.iter().filter(is_move).count();
        }
    }
    assert!(moves >= 4, "{moves}");
}

#[test]
fn no_node_of_a_busy_grid_is_silent_without_saying_why() {
    let (mut longest, mut sent, mut frames) = (0, 0, 0);
    for seed in seeds(8) {
        let settings = Settings {
            busy: Duration::from_millis(20),
            ..realistic(seed)
        };
        let mut network = Network::new(Topology::grid(5, 5), settings).unwrap();
        // Each node's data packets, and the last frame with one of them or with an excuse.
        let mut last = [(0, 0); 25];
        for frame in 1..=300 {
            network.step().unwrap();
            for (node, last) in last.iter_mut().enumerate() {
                let data_sent = network.mac(node).counters().data_sent;
                let is_excuse =
                    |event: &Event| matches!(event, Event::SlotMissed | Event::NoFreeSlot);
                if data_sent > last.0 || network.take_events(node).iter().any(is_excuse) {
                    *last = (data_sent, frame);
                }
                longest = longest.max(frame - last.1);
            }
        }
        sent += total(&network, 25, |counters| counters.data_sent);
        frames += 25 * 300;
    }
    println!("{sent} packets in {frames} frames; {longest} frames of silence without a cause");
    assert!(longest < 50 && 100 * sent >= 85 * frames);
}

#[test]
fn a_host_that_meets_no_slot_is_passive_and_says_why() {
    let mut network = settled(Topology::line(2), realistic(1));
    for _ in 0..60 {
        network.hardware(0).hold_up(FRAME);
        network.step().unwrap();
    }
    assert_eq!(network.mac(0).status(), Status::Passive);
    assert!(network.take_events(0).contains(&Event::SlotMissed));
}

#[test]
fn random_stalls_cost_few_payloads_and_hardly_a_slot() {
    const NODES: usize = 16;
    let (mut delivered, mut possible, mut lost, mut runs) = (0, 0, 0, 0);
    for seed in seeds(3) {
        let mut random = Random::new(seed);
        let mut network = settled(Topology::grid(4, 4), realistic(seed));
        let (first, delivered_before) = (network.frames().len(), network.payloads().delivered);
        while network.frames().len() < first + 600 {
            // Each host stalls about once a frame.
            network.run_for(random.within(SLOT * 2)).unwrap();
            let longest = match random.below(500) {
                0 => Duration::from_secs(4),
                1..10 => Duration::from_millis(200),
                _ => Duration::from_millis(10),
            };
            network
                .hardware(random.below(NODES))
                .hold_up(random.within(longest));
        }
        let payloads = network.payloads();
        assert_eq!(payloads.unexpected, 0);
        delivered += payloads.delivered - delivered_before;
        possible += 600 * network.topology().links().count() as u64;
        lost += network.verdict_since(0).slot_changes_after;
        runs += 1;
    }
    println!("{delivered} of {possible} delivered, {lost} slots lost in {runs} runs");
    assert!(100 * delivered >= 90 * possible && lost <= runs);
}
