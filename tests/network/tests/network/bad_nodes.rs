//! One node, or every driver, misbehaves. The others should carry on.

use selfslot::{Address, Destination, Duration, Event, Instant, Slot};
use selfslot_sim::network::{Network, Settings};
use selfslot_sim::topology::Topology;

use crate::quirks::{boot_repeating, boot_tampering, burst};
use crate::scene::{
    Delivery, FRAME, Random, assert_reported, by_features, observed, realistic, seeds, settled,
    total, without_key,
};

const NODES: usize = 25;
const CENTRE: usize = 12;
const AROUND_CENTRE: [usize; 4] = [7, 11, 13, 17];

/// The percentage that a grid delivers between nodes other than the `excused`, after `start` and
/// with `each_frame` before every frame.
fn delivery_despite(
    excused: &[usize],
    start: impl Fn(&mut Network, u64),
    mut each_frame: impl FnMut(&mut Network),
) -> f64 {
    let mut delivery = Delivery::default();
    let counts = |node| node < NODES && !excused.contains(&node);
    for seed in seeds(3) {
        let mut network = settled(Topology::grid(5, 5), realistic(seed));
        start(&mut network, seed);
        for _ in 0..300 {
            each_frame(&mut network);
            delivery.step(&mut network, |from, to| counts(from) && counts(to));
        }
    }
    println!("{:.1} % delivered", delivery.percent());
    delivery.percent()
}

#[test]
fn a_neighbour_that_keeps_rebooting_harms_nobody() {
    let mut random = Random::new(1);
    let reboot = |network: &mut Network| {
        if random.below(5) == 0 {
            network.boot(CENTRE).unwrap();
        }
    };
    assert!(delivery_despite(&[CENTRE], |_, _| {}, reboot) >= 97.0);
}

#[test]
fn a_neighbour_that_sends_but_never_hears_harms_nobody() {
    let deafen = |network: &mut Network, _| {
        AROUND_CENTRE
            .iter()
            .for_each(|&node| network.set_link(node, CENTRE, 0.0));
        network.boot(CENTRE).unwrap();
    };
    assert!(delivery_despite(&[CENTRE], deafen, |_| {}) >= 97.0);
}

#[test]
fn a_neighbour_whose_clock_is_far_off_harms_nobody() {
    // Each jump takes a node out of its sleeping neighbours' windows.
    let least = by_features(97.0, 95.0);
    for ppm in [-10_000, 10_000] {
        let replace_centre = |network: &mut Network, _| {
            network.switch_off(CENTRE);
            let odd = network.add_node_with_drift(Address::new(99), ppm);
            AROUND_CENTRE
                .iter()
                .for_each(|&node| network.connect(node, odd, 1.0));
            network.boot(odd).unwrap();
        };
        assert!(
            delivery_despite(&[CENTRE], replace_centre, |_| {}) >= least,
            "{ppm}"
        );
    }
}

#[test]
fn a_transmitter_that_sticks_on_harms_nobody_beyond_its_range() {
    let span = Duration::from_millis(4);
    let babble = |network: &mut Network| {
        for index in 1..=(FRAME.as_micros() / span.as_micros()) as u32 {
            network
                .hardware(CENTRE)
                .send_raw(burst(span), network.medium().now() + span * index);
        }
    };
    let in_range = [&AROUND_CENTRE[..], &[CENTRE]].concat();
    assert!(delivery_despite(&in_range, |network, _| network.switch_off(CENTRE), babble) >= 95.0);
}

/// The delivery of a grid whose centre's driver lets `spoil` at one frame in 100.
fn delivery_with_bad_driver(spoil: fn(&mut [u8], &mut Instant, &mut Random)) -> f64 {
    let start = |network: &mut Network, seed| {
        let mut random = Random::new(seed);
        boot_tampering(network, CENTRE, move |frame, timestamp| {
            if random.below(100) == 0 {
                spoil(frame, timestamp, &mut random);
            }
        });
    };
    delivery_despite(&[CENTRE], start, |_| {})
}

#[test]
fn stale_and_zero_timestamps_cost_little() {
    assert!(
        delivery_with_bad_driver(
            |_, timestamp, random| *timestamp = *timestamp - random.within(FRAME)
        ) >= 97.0
    );
    assert!(delivery_with_bad_driver(|_, timestamp, _| *timestamp = Instant::ZERO) >= 97.0);
}

#[test]
fn bits_that_flip_after_the_check_cost_little() {
    assert!(
        delivery_with_bad_driver(
            |frame, _, random| frame[random.below(frame.len())] ^= 1 << random.below(8)
        ) >= 97.0
    );
}

#[test]
fn a_radio_that_sends_each_frame_twice_delivers_each_payload_once() {
    let mut network = Network::new(Topology::line(2), observed(1)).unwrap();
    boot_repeating(&mut network, 0, Duration::from_millis(2));
    network.run(20).unwrap();
    // The same bytes each time: only the copies may be dropped.
    for _ in 0..50 {
        network
            .mac_mut(0)
            .send(Destination::Broadcast, b"again")
            .unwrap();
        network.step().unwrap();
    }
    network.run(2).unwrap();
    assert_eq!(network.take_messages(1).len(), 50);
    // With a key a copy is stale, and a radio that sleeps does not even hear it.
    let counters = network.mac(1).counters();
    assert!(counters.duplicate_frames + counters.stale_frames > by_features(50, 0));
}

#[test]
fn timestamps_that_are_too_early_are_reported_and_sound_ones_are_not() {
    // The radios declare 50 µs.
    for (early, is_reported) in [(0, false), (220, true), (1_500, true)] {
        let mut network = Network::new(Topology::line(2), observed(1)).unwrap();
        boot_tampering(&mut network, 0, move |_, timestamp| {
            *timestamp = *timestamp - Duration::from_micros(early)
        });
        network.run(300).unwrap();

        let gain = network.mac(0).counters().clock_gain_micros;
        let ppm = u64::from(gain) * 1_000_000 / (FRAME * 300).as_micros();
        println!("{early} µs early: {ppm} ppm");
        assert_eq!(
            network.take_events(0).contains(&Event::ClockRunsFast),
            is_reported
        );
        assert_eq!(ppm > 80, is_reported);
    }
}

#[test]
fn a_clock_that_steps_over_every_frame_start_does_not_stop_time() {
    for seed in seeds(4) {
        // With a key, no proof passes between crystals so far apart.
        let mut network = settled(
            Topology::clique(3),
            Settings {
                slots: 64,
                ..without_key(observed(seed))
            },
        );
        let fast = network.add_node_with_drift(Address::new(99), 3_000);
        while network.slots()[fast] != Some(Slot::new(0)) {
            network.boot(fast).unwrap();
            network.run(4).unwrap();
        }
        (0..3).for_each(|node| network.connect(node, fast, 1.0));
        network.run(80).unwrap();

        network.switch_off(2);
        network.run(34).unwrap();
        assert_reported(&mut network, 0, Event::NeighbourLost(Address::new(3)));
        for _ in 0..4 {
            network.boot(2).unwrap();
            network.run(8).unwrap();
            assert!(network.slots()[2].is_some(), "seed {seed}");
        }
    }
}

#[test]
fn a_node_that_is_not_heard_backs_off_and_says_so() {
    for ratio in [0.0, 0.01] {
        for seed in seeds(1) {
            let mut network = settled(Topology::grid(5, 5), observed(seed));
            AROUND_CENTRE
                .iter()
                .for_each(|&node| network.set_link(CENTRE, node, ratio));
            let before = total(&network, NODES, |counters| counters.slots_lost);
            network.run(by_features(4_000, 1_000)).unwrap();

            let changes = total(&network, NODES, |counters| counters.slots_lost) - before;
            println!("heard {ratio}: {changes} changes");
            assert!(changes <= 60);
            assert_reported(&mut network, CENTRE, Event::NotHeard);
            assert!(!network.take_events(CENTRE - 1).contains(&Event::NotHeard));
        }
    }
}
