//! Other networks on the channel, and nodes that are set up wrongly.

use std::fs::File;

use pcap_file::pcap::PcapReader;
use selfslot::{Address, ConfigBuilder, Duration, Event, LossCause, PanId, Profile, Setting};
use selfslot_mock::Frame;
use selfslot_sim::network::Network;
use selfslot_sim::topology::Topology;

use crate::scene::{
    FRAME, Random, SLOT, assert_reported, by_features, config, converge, observed, plain_bytes,
    settle, settled, test_data, total,
};

const NODES: usize = 9;
const CENTRE: usize = 4;

/// Runs `trouble` on a settled grid. No slot may change and no clock may jump.
fn unmoved_by(mut network: Network, trouble: impl FnOnce(&mut Network)) -> Network {
    let disturbances = |network: &Network| total(network, NODES, |c| c.slots_lost + c.clock_jumps);
    let (before, time, start) = (
        disturbances(&network),
        network.mac(0).network_time(),
        network.medium().now(),
    );
    trouble(&mut network);

    // Secured packets are longer, and sleep adds beacons, so a stranger's may blot out a slot.
    let events = [1, 3, 5, 7]
        .into_iter()
        .flat_map(|node| network.take_events(node));
    let jams = events.filter(|event| {
        matches!(
            event,
            Event::SlotLost {
                cause: LossCause::Jammed,
                ..
            }
        )
    });
    let excused = by_features(0, jams.count() as u32);
    assert_eq!(disturbances(&network), before + excused);
    let elapsed = network.medium().now().as_micros() - start.as_micros();
    let counted = network.mac(0).network_time().as_micros() - time.as_micros();
    assert!(
        counted.abs_diff(elapsed) <= 100 + elapsed * 40 / 1_000_000,
        "time kept its pace"
    );
    network
}

fn grid(seed: u64) -> Network {
    settled(Topology::grid(3, 3), observed(seed))
}

/// Starts a node next to the centre, with its clock far ahead.
fn start_stranger(network: &mut Network, settings: ConfigBuilder, random: &mut Random) -> usize {
    let stranger = network.add_node(Address::new(99));
    network.connect(stranger, CENTRE, 1.0);
    let clock = selfslot::Instant::from_micros(1 << 40) + random.within(FRAME);
    network.hardware(stranger).set_clock(clock);
    network
        .boot_with(stranger, settings.build().unwrap())
        .unwrap();
    stranger
}

fn stranger() -> ConfigBuilder {
    config(Address::new(99))
}

#[test]
fn another_pan_is_ignored_and_counted() {
    for seed in 1..=8 {
        let network = unmoved_by(grid(seed), |network| {
            start_stranger(
                network,
                stranger().pan(PanId::new(7)),
                &mut Random::new(seed),
            );
            network.run(200).unwrap();
        });
        assert!(network.mac(CENTRE).counters().foreign_frames > 0);
        assert_eq!(network.mac(CENTRE).neighbours().len(), 4);
    }
}

#[test]
#[ignore = "needs SELFSLOT_TEST_DATA"]
fn zigbee_traffic_on_our_own_pan_is_ignored_and_counted() {
    let mut capture =
        PcapReader::new(File::open(test_data("zigbee-join-authenticate.pcap")).unwrap()).unwrap();
    let mut frames = Vec::new();
    while let Some(packet) = capture.next_packet() {
        frames.push(packet.unwrap().data().to_vec());
    }
    let is_data = |frame: &&Vec<u8>| frame[0] & 7 == 1;
    let their_pan = frames
        .iter()
        .find(is_data)
        .map(|f| u16::from_le_bytes([f[3], f[4]]))
        .unwrap();
    // Zigbee sends 2003 frames. Marked as 2006, they reach our own header's checks too.
    let upgraded = frames
        .iter()
        .filter(is_data)
        .map(|f| [&[f[0], f[1] | 0x10], &f[2..]].concat());
    let frames = [frames.clone(), upgraded.collect()].concat();

    let mut network = Network::new(Topology::grid(3, 3), observed(1)).unwrap();
    for node in 0..NODES {
        let settings = config(network.mac(node).config().address());
        network
            .boot_with(node, settings.pan(PanId::new(their_pan)).build().unwrap())
            .unwrap();
    }
    settle(&mut network);

    let mut random = Random::new(1);
    let mut network = unmoved_by(network, |network| {
        for bytes in frames.iter().cycle().take(10 * frames.len()) {
            let sfd = network.medium().now() + Duration::from_millis(1);
            for node in 0..NODES {
                network
                    .hardware(node)
                    .inject(Frame::new(bytes).unwrap(), sfd);
            }
            network
                .run_for(Duration::from_millis(10) + random.within(SLOT * 5))
                .unwrap();
        }
    });
    for node in 0..NODES {
        let counters = network.mac(node).counters();
        // A radio that sleeps hears little of it.
        assert!(counters.foreign_frames as usize > by_features(8 * frames.len(), 0));
        assert_eq!(
            (counters.mismatched_frames, counters.malformed_frames),
            (0, 0)
        );
        assert!(network.take_messages(node).is_empty());
    }
}

#[test]
fn a_neighbour_with_other_settings_is_named_and_harms_nothing() {
    for (settings, setting) in [
        (stranger().slots(17), Setting::SlotCount),
        (
            stranger().slot_length(Duration::from_millis(21)),
            Setting::SlotLength,
        ),
        // The features need the field profile.
        by_features(
            (stranger().profile(Profile::Paper), Setting::Profile),
            (stranger().secured(false), Setting::Security),
        ),
    ] {
        let mut network = unmoved_by(grid(1), |network| {
            start_stranger(network, settings, &mut Random::new(1));
            network.run(200).unwrap();
        });
        let neighbour = Address::new(99);
        assert_reported(
            &mut network,
            CENTRE,
            Event::SettingsMismatch { neighbour, setting },
        );
    }
}

#[test]
fn a_neighbour_with_our_address_is_reported_and_harms_nothing() {
    for seed in 1..=8 {
        let mut network = unmoved_by(grid(seed), |network| {
            let twin = config(network.mac(CENTRE).config().address());
            let twin = start_stranger(network, twin, &mut Random::new(seed));
            network.connect(twin, CENTRE + 1, 1.0);
            network.run(10).unwrap();
            // A node that hears both takes them for one, so a control packet may hit data now and then.
            assert!((0..200).all(|_| network.step().unwrap().violation.is_none()));
        });
        assert_reported(&mut network, CENTRE, Event::AddressConflict);
    }
}

#[test]
fn a_node_leaves_a_slot_that_a_stranger_blots_out_for_good() {
    let mut network = settled(Topology::line(2), observed(1));
    let (victim, receiver) = (network.hardware(0).id(), network.hardware(1).clone());
    let slot = network.slots()[0].unwrap();

    let mut last = None;
    for _ in 0..60 {
        let step = network.step_watching(|packet| {
            if packet.sender() == Some(victim) && plain_bytes(packet.frame())[14] == slot.get() {
                last = Some(packet.sfd());
            }
        });
        step.unwrap();
        if let Some(sfd) = last.take() {
            receiver.inject(Frame::new(&[0; 40]).unwrap(), sfd + FRAME);
        }
    }
    assert_reported(
        &mut network,
        0,
        Event::SlotLost {
            slot,
            cause: LossCause::Jammed,
        },
    );
    assert!(converge(&mut network, 0).is_some());
}
