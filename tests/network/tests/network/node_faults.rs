//! Hosts that are late, and radios that fail or differ.

use selfslot::{Address, Destination, Duration, Event, Mac, Timing};
use selfslot_mock::{Call, Fault, Link, Medium, NodeSettings};
use selfslot_sim::network::{Network, Settings};
use selfslot_sim::topology::Topology;

use crate::scene::{
    FRAME, Random, SLOT, assert_reported, assert_undisturbed, config, converge, mac, observed,
    plain_bytes, settled,
};

const fn micros(micros: u64) -> Duration {
    Duration::from_micros(micros)
}

/// Keeps the queue of node 1 full of numbered payloads for `frames`, with `trouble` before each
/// frame, and demands that every one goes on the air once, in order.
fn assert_sends_each_payload_once(
    network: &mut Network,
    frames: usize,
    mut trouble: impl FnMut(&mut Network, usize),
) {
    const MARK: &[u8] = b"payload";
    let (mut accepted, mut on_air) = (0u32, Vec::new());
    let sender = network.hardware(1).id();
    for frame in 0..frames + 20 {
        if frame < frames {
            let mac = network.mac_mut(1);
            while mac
                .send(
                    Destination::Broadcast,
                    &[MARK, &accepted.to_le_bytes()].concat(),
                )
                .is_ok()
            {
                accepted += 1;
            }
            trouble(network, frame);
        }
        let step = network.step_watching(|packet| {
            let bytes = plain_bytes(packet.frame());
            let payload = bytes
                .windows(MARK.len() + 4)
                .find(|window| window.starts_with(MARK));
            if let (true, Some(payload)) = (packet.sender() == Some(sender), payload) {
                on_air.push(u32::from_le_bytes(*payload.last_chunk().unwrap()));
            }
        });
        step.unwrap();
    }
    assert!(accepted as usize > frames / 4);
    assert!(on_air.into_iter().eq(0..accepted));
}

#[test]
fn a_node_that_loses_its_slot_with_a_full_queue_sends_each_payload_once() {
    let mut network = settled(
        Topology::line(2),
        Settings {
            slots: 5,
            ..observed(1)
        },
    );
    let lost_before = network.mac(1).counters().slots_lost;
    // A rival with a lower address, which has settled elsewhere, moves in whenever it has the slot.
    assert_sends_each_payload_once(&mut network, 1_500, |network, frame| match frame % 50 {
        0 => {
            network.connect(0, 1, 0.0);
            network.boot(0).unwrap();
        }
        20 => network.connect(0, 1, 1.0),
        _ => {}
    });
    assert!(network.mac(1).counters().slots_lost > lost_before);
}

#[test]
fn a_host_that_is_often_late_skips_slots_and_sends_nothing_late() {
    let mut random = Random::new(1);
    let mut network = settled(Topology::line(3), observed(1));
    let (first, slots) = (network.frames().len(), network.slots());

    assert_sends_each_payload_once(&mut network, 300, |network, frame| {
        if frame % 2 == 0 {
            network.hardware(1).hold_up(random.within(FRAME));
        }
    });

    assert!(network.mac(1).counters().missed_slots > 0);
    assert_reported(&mut network, 1, Event::SlotMissed);
    assert_eq!(network.slots(), slots);
    for frame in &network.frames()[first..] {
        let sent_late = matches!(
            frame.violation,
            Some(selfslot_sim::judge::Violation::OutsideSlot(_))
        );
        assert!(!sent_late && frame.data_collisions == 0);
    }
}

#[test]
fn every_kind_of_radio_fault_is_reported_and_outlived() {
    let failing = [
        Call::Receive,
        Call::Load,
        Call::Transmit,
        Call::FinishTransmit,
    ];
    let faults = failing
        .map(|call| (Fault::FailOnce(call), Event::RadioFailed))
        .into_iter()
        .chain([
            (Fault::SendNeverCompletes, Event::RadioStalled),
            (Fault::Deaf, Event::Isolated),
        ]);
    for (fault, event) in faults {
        let mut network = settled(Topology::line(3), observed(1));
        assert_sends_each_payload_once(&mut network, 20, |network, frame| {
            if frame == 3 {
                network.hardware(1).break_radio(fault);
            }
        });
        assert_reported(&mut network, 1, event);

        let heard = network.mac(1).counters().packets_received;
        assert_undisturbed(&mut network, 10);
        assert!(
            network.mac(1).counters().packets_received >= heard + 19,
            "{fault:?}"
        );
    }
}

#[test]
fn a_node_rejoins_when_its_dead_radio_comes_back() {
    let mut network = settled(Topology::grid(3, 3), observed(1));
    network.hardware(4).break_radio(Fault::Dead);
    network.run(200).unwrap();
    assert_reported(&mut network, 4, Event::RadioFailed);
    assert!(network.mac_mut(4).take_radio_error().is_some());

    network.hardware(4).repair_radio();
    assert!(converge(&mut network, 20).is_some());
}

#[test]
fn a_node_that_has_never_heard_anyone_can_tell() {
    let mut network = Network::new(Topology::line(3), observed(1)).unwrap();
    network.set_link(1, 2, 0.0);
    network.run(20).unwrap();

    for node in 0..3 {
        let isolated = network.take_events(node).contains(&Event::Isolated);
        assert_eq!(
            (isolated, network.mac(node).neighbours().is_empty()),
            (node == 2, node == 2)
        );
    }
}

#[test]
fn radios_with_different_latencies_agree_within_their_uncertainty() {
    let jitter = micros(20);
    let quick = Timing::IEEE_802_15_4.with_send_latency(micros(176));
    let slow = Timing::IEEE_802_15_4
        .with_load(micros(900))
        .with_send_latency(micros(352));

    for lengths in [[0, 0], [0, 96], [96, 0], [96, 96]] {
        let medium = Medium::new(1);
        let mut network = selfslot_mock::Network::new(&medium, Mac::poll);
        let nodes = [(1, quick), (2, slow)].map(|(address, timing)| {
            let clock = selfslot::Instant::from_micros(1_234_567 * u64::from(address));
            let node = medium.add_node(
                NodeSettings::new()
                    .with_timing(timing)
                    .with_jitter(jitter)
                    .with_clock(clock),
            );
            let config = config(Address::new(address)).build().unwrap();
            network.insert(
                node.id(),
                mac(config, node.radio(), node.clock(), node.rng()),
            );
            node.id()
        });
        medium.connect(nodes[0], nodes[1], Link::PERFECT);
        let uncertainty = selfslot::Radio::timing(network[nodes[0]].radio()).uncertainty();

        for slot in 0..100 * 16 {
            for (node, len) in nodes.into_iter().zip(lengths) {
                let len = network[node].config().max_payload().min(len);
                network[node]
                    .send(Destination::Broadcast, &vec![0; len])
                    .ok();
            }
            network.run_for(SLOT).unwrap();
            let [a, b] = nodes.map(|node| network[node].network_time().as_micros());
            assert!(
                slot < 10 * 16 || a.abs_diff(b) <= uncertainty.as_micros(),
                "{lengths:?}"
            );
        }
        assert!(
            nodes
                .iter()
                .all(|&node| network[node].counters().payloads_sent > 90)
        );
    }
}
