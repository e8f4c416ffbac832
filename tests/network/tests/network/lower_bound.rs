//! Lemma 1 of the paper: with fewer than 2δ slots, five leaves can shut their centre out for ever.

use selfslot::{Clock, DegreeBounds, Duration, Profile};
use selfslot_mock::Collisions;
use selfslot_sim::network::{Network, Settings};
use selfslot_sim::topology::Topology;

use crate::scene::{SLOT, converge, ideal};

const LEAVES: usize = 5;
const CENTRE: usize = 0;

/// The lemma's configuration: each leaf is active, its slot starts 2ξ − 1 ticks after the slot of
/// the leaf before, and the centre has no slot.
fn blocked_star(profile: Profile, slots: u16, seed: u64) -> Network {
    let settings = Settings {
        profile,
        slots,
        collisions: Collisions::Paper,
        bounds: Some(DegreeBounds::new(5, 5)),
        ..ideal(seed)
    };
    let mut network = Network::new(Topology::star(1 + LEAVES), settings).unwrap();
    network.medium().set_packet_span(SLOT);
    network.switch_off(CENTRE);
    network.run(10).unwrap();

    let (slot, frame) = (SLOT.as_micros(), SLOT.as_micros() * u64::from(slots));
    for leaf in 1..=LEAVES {
        let mac = network.mac(leaf);
        let own = u64::from(mac.slot().unwrap().get()) * slot;
        let due_in = (2 * slot - 1) * (leaf as u64 - 1);
        let leap = (2 * frame + own - due_in - mac.network_time().as_micros() % frame) % frame;
        let hardware = network.hardware(leaf);
        hardware.set_clock(hardware.clock().now() + Duration::from_micros(leap));
    }
    network.run(2).unwrap();
    network.boot(CENTRE).unwrap();
    network
}

#[test]
fn nine_slots_stay_blocked() {
    for profile in [Profile::Paper, Profile::Field] {
        for seed in 1..=4 {
            let mut network = blocked_star(profile, 9, seed);
            assert_eq!(converge(&mut network, 2_000), None);

            let centre = network.mac(CENTRE).counters();
            assert!(centre.packets_received > 0 && centre.control_sent > 0);
            for leaf in 1..=LEAVES {
                assert_eq!(network.mac(leaf).counters().packets_received, 0);
            }
        }
    }
}

#[test]
fn twenty_one_slots_converge() {
    assert_eq!(DegreeBounds::new(5, 5).safe_slot_count(), 21);
    for profile in [Profile::Paper, Profile::Field] {
        for seed in 1..=16 {
            let mut network = blocked_star(profile, 21, seed);
            assert!(
                converge(&mut network, 2_000).is_some(),
                "{profile:?}, seed {seed}"
            );
        }
    }
}
