//! Loss that no other slot would escape, so that nobody should move.

use selfslot::Duration;
use selfslot_mock::LossModel;
use selfslot_sim::network::Settings;
use selfslot_sim::topology::Topology;

use crate::quirks::burst;
use crate::scene::{FRAME, Random, by_features, realistic, seeds, settled, slot_changes, total};

#[test]
fn two_nodes_on_a_link_with_bit_errors_stay_put_and_seldom_probe() {
    const FRAMES: u32 = 4_000;
    for ratio in [0.7, 0.3, 0.1, 0.05, 0.01] {
        let (mut changes, mut controls, mut frames) = (0, 0, 0);
        let mut awake = 0.0;
        for seed in seeds(4) {
            let settings = Settings {
                loss_model: LossModel::Bits,
                ..realistic(seed)
            };
            let mut network = settled(Topology::line(2), settings);
            network.connect(0, 1, ratio);
            changes += slot_changes(&mut network, FRAMES as usize);
            controls += total(&network, 2, |counters| counters.control_sent);
            frames += 2 * FRAMES;
            awake = network
                .radio_time_since(100)
                .duty_cycle()
                .unwrap()
                .max(awake);
        }
        println!(
            "{ratio}: {changes} changes, {:.3} control packets a frame",
            f64::from(controls) / f64::from(frames)
        );
        // Routine control packets are one in 16. A sleeping node adds beacons, but must go on sleeping.
        let is_calm = by_features(controls < frames / 10, awake < 0.15);
        assert!(changes == 0 && is_calm, "{ratio}: awake for {awake}");
    }
}

#[test]
fn random_bursts_of_noise_move_nobody() {
    let mut changes = 0;
    let span = Duration::from_millis(1);
    // Bursts overlap, so these cover 18, 30 and 40 % of the time.
    for bursts_per_frame in [64, 114, 163] {
        for seed in seeds(1) {
            let mut random = Random::new(seed);
            let mut network = settled(Topology::grid(5, 5), realistic(seed));
            for _ in 0..by_features(1_000, 300) {
                for _ in 0..bursts_per_frame {
                    let at = network.medium().now() + span + random.within(FRAME);
                    network.hardware(12).inject(burst(span), at);
                }
                changes += slot_changes(&mut network, 1);
            }
        }
    }
    println!("{changes} changes");
    assert_eq!(changes, 0);
}

/// The most frames in a row in which one of two nodes does not hear the other's data, while noise
/// fills 8 ms of every cycle of mains that run 0.01 Hz slow.
fn longest_silence_beside_an_oven(slot_length: Duration) -> u32 {
    let settings = Settings {
        slot_length,
        ..realistic(1)
    };
    let mut network = settled(Topology::line(2), settings);
    let (cycle, half) = (Duration::from_micros(20_004), Duration::from_millis(4));
    let mut next = network.medium().now() + cycle;
    let (mut silence, mut longest) = (0, 0);
    for _ in 0..700 {
        while next < network.medium().now() + slot_length * 18 {
            network.hardware(1).inject(burst(half), next);
            network.hardware(1).inject(burst(half), next + half);
            next = next + cycle;
        }
        let before = network.mac(1).counters().packets_received;
        network.step().unwrap();
        let is_silent = network.mac(1).counters().packets_received == before;
        silence = if is_silent { silence + 1 } else { 0 };
        longest = longest.max(silence);
    }
    longest
}

#[test]
fn the_advised_slot_lengths_escape_noise_at_50_hz() {
    let silences = [20, 21, 19].map(|ms| longest_silence_beside_an_oven(Duration::from_millis(ms)));
    println!("frames of silence with slots of 20, 21 and 19 ms: {silences:?}");
    assert!(matches!(silences, [100..1_000, 0..=6, 0..=6]));
}
