//! The judge on real MACs.

use selfslot::{Address, Destination, Duration, Profile};
use selfslot_mock::Fault;
use selfslot_sim::judge::Violation;
use selfslot_sim::network::{Network, Settings, Traffic};
use selfslot_sim::topology::Topology;

fn settled(topology: Topology, settings: Settings) -> Network {
    let mut network = Network::new(topology, settings).unwrap();
    while network.verdict_since(0).converged_frame.is_none() {
        assert!(network.frames().len() < 1000, "it never settled");
        network.run(10).unwrap();
    }
    network
}

#[test]
fn every_good_link_carries_one_intact_payload_a_frame() {
    for profile in [Profile::Field, Profile::Paper] {
        let mut network = settled(
            Topology::grid(3, 3),
            Settings {
                profile,
                ..Settings::default()
            },
        );
        let before = network.payloads();
        let frames = (0..10).map(|_| network.step().unwrap());
        assert_eq!(frames.map(|frame| frame.data_receptions).sum::<u32>(), 240);
        let after = network.payloads();
        assert_eq!(
            (after.sent - before.sent, after.delivered - before.delivered),
            (90, 240)
        );
        assert_eq!(after.unexpected, 0);
    }
}

#[test]
fn a_mac_that_holds_a_slot_but_does_not_send_is_illegal() {
    let mut network = settled(Topology::line(3), Settings::default());
    network.hardware(1).hold_up(Duration::from_secs(2));
    network.run(3).unwrap();
    assert!(network.slots()[1].is_some());
    assert_eq!(
        network.step().unwrap().violation,
        Some(Violation::Silent(Address::new(2)))
    );
}

#[test]
fn a_busy_host_blocks_after_a_payload_and_only_then() {
    let settings = Settings {
        traffic: Traffic::Manual,
        ..Settings::default()
    };
    let mut network = settled(Topology::line(2), settings);
    network.set_busy(1, Duration::from_secs(1));
    network.run(5).unwrap();
    assert_eq!(network.mac(1).counters().missed_slots, 0);
    network
        .mac_mut(0)
        .send(Destination::Broadcast, b"flash")
        .unwrap();
    network.run(6).unwrap();
    assert!(network.mac(1).counters().missed_slots > 0);
    assert_eq!(network.mac(0).counters().missed_slots, 0);
}

#[test]
fn a_dead_radio_is_illegal_until_its_node_is_switched_off() {
    let mut network = settled(Topology::line(3), Settings::default());
    network.hardware(2).break_radio(Fault::Dead);
    network.run(3).unwrap();
    assert!(network.step().unwrap().violation.is_some());
    network.switch_off(2);
    assert_eq!(network.step().unwrap().violation, None);
}

#[test]
fn a_new_link_between_holders_of_one_slot_is_illegal_and_their_packets_collide() {
    let mut network = settled(Topology::line(20), Settings::default());
    let slots = network.slots();
    let mut pairs = (0..20).flat_map(|a| (0..a).map(move |b| (a, b)));
    let (a, b) = pairs.find(|&(a, b)| slots[a] == slots[b]).unwrap();
    network.connect(a, b, 1.0);
    let frame = network.step().unwrap();
    assert!(matches!(frame.violation, Some(Violation::SharedSlot(..))));
    assert_eq!(
        frame.data_collisions, 2,
        "each was sending when the other's packet came"
    );
}

#[test]
fn a_node_can_join_and_be_sent_to() {
    let settings = Settings {
        traffic: Traffic::Manual,
        ..Settings::default()
    };
    let mut network = settled(Topology::line(2), settings);
    let (joined, address) = (network.frames().len(), Address::new(77));
    let newcomer = network.add_node(address);
    network.connect(1, newcomer, 1.0);
    network.run_for(Duration::from_millis(100)).unwrap();
    network.boot(newcomer).unwrap();
    network.run(50).unwrap();
    assert_eq!(
        network.frames()[joined].violation,
        Some(Violation::NoSlot(address))
    );
    assert!(network.verdict_since(joined).converged_frame.is_some());
    assert!(!network.take_events(newcomer).is_empty());

    network
        .mac_mut(1)
        .send(Destination::Node(address), b"hello")
        .unwrap();
    network.run(2).unwrap();
    assert_eq!(network.take_messages(newcomer)[0].payload(), b"hello");
    assert!(network.take_messages(0).is_empty());
}

#[test]
fn clocks_start_many_frames_apart_and_off_the_slot_grid() {
    let network = Network::new(Topology::line(8), Settings::default()).unwrap();
    let clocks: Vec<_> = (0..8)
        .map(|node| network.mac(node).network_time().as_micros())
        .collect();
    assert!(clocks.iter().max().unwrap() - clocks.iter().min().unwrap() > 1000 * 320_000);
    assert!(clocks.iter().all(|clock| clock % 20_000 != 0));
}

#[test]
fn most_forged_frames_are_believed() {
    for profile in [Profile::Field, Profile::Paper] {
        // With no links, whatever a node receives was forged.
        let settings = Settings {
            profile,
            slots: 21,
            corrupt: true,
            ..Settings::default()
        };
        let mut network = Network::new(Topology::line(300).with_loss(1.0), settings).unwrap();
        network.run(1).unwrap();
        let counters: Vec<_> = (0..300).map(|node| network.mac(node).counters()).collect();
        let believed: u32 = counters.iter().map(|c| c.packets_received).sum();
        let dropped: u32 = counters
            .iter()
            .map(|c| c.malformed_frames + c.foreign_frames + c.mismatched_frames)
            .sum();
        assert!(
            dropped > 0 && believed > 2 * dropped,
            "{profile:?}: {believed} and {dropped}"
        );
    }
}
