//! The shortest slot that real MACs sustain on this chip, with full frames in adjacent slots.

use selfslot::{Address, ConfigError, DegreeBounds, Destination, Mac, Profile};
use selfslot_mock::{Link, Medium, MockRng, Network, NodeId, NodeSettings, Outcome};
use selfslot_radio::{Duration, Instant, MAX_FRAME_LEN, Radio};

use super::bench::{Board, Ticks, us};
use crate::chip::{self, Config, Driver, Model};

const GUARD: Duration = us(400);
const SLOTS: u16 = 8;
/// With one slot spare, every node has a neighbour in the slot before or after its own.
const DRIFTS_PPM: [i32; 7] = [40, -40, 40, -40, 0, 20, -20];
const SETTLING_FRAMES: u32 = 100;
const MEASURED_FRAMES: u32 = 200;
/// The bytes of a payload, which tell it from a padded probe.
const FILL: u8 = 0x55;
const WAKE_LATENCY: Duration = us(50);

type Station = Mac<Driver, Ticks, MockRng>;

/// Keeps the queue full of the largest payloads.
fn run(mac: &mut Station) -> Instant {
    let payload = &[FILL; MAX_FRAME_LEN][..mac.config().max_payload()];
    while mac.send(Destination::Broadcast, payload).is_ok() {}
    let deadline = mac.poll();
    while mac.receive().is_some() {}
    deadline
}

fn network(
    slot: Duration,
    profile: Profile,
    wake_latency: Duration,
) -> Result<Network<Station>, ConfigError> {
    let medium = Medium::new(1);
    let mut network = Network::new(&medium, run);
    for (index, ppm) in DRIFTS_PPM.into_iter().enumerate() {
        let settings = NodeSettings::new()
            .with_clock(Instant::from_micros(1_234_567 * index as u64))
            .with_drift_ppm(ppm)
            .with_wake_latency(wake_latency);
        let node = medium.add_node(settings);
        for earlier in 0..index {
            medium.connect(node.id(), NodeId::new(earlier), Link::PERFECT);
        }
        let (model, board) = (Model::new(&node), Board::CAPTURE);
        let radio = chip::drive(&model, board.host(&model), Config::new()).unwrap();
        let config = selfslot::Config::builder(Address::new(index as u16 + 1))
            .profile(profile)
            .degree_bounds(DegreeBounds::new(6, 6));
        let config = config.slots(SLOTS).slot_length(slot).guard(GUARD).build()?;
        network.insert(
            node.id(),
            Mac::new(config, radio, board.clock(&model), node.rng())?,
        );
    }
    Ok(network)
}

/// Whether every node sends in every frame, and every other node's application gets it all.
fn sustains(slot: Duration, profile: Profile, wake_latency: Duration) -> bool {
    let Ok(mut network) = network(slot, profile, wake_latency) else {
        return false;
    };
    let (medium, frame) = (network.medium().clone(), slot * SLOTS.into());
    let totals = |network: &Network<Station>| {
        let counters = network.iter().map(|(_, mac)| mac.counters());
        counters.fold((0, 0), |(received, trouble), node| {
            (
                received + node.payloads_received,
                trouble + node.missed_slots + node.radio_faults,
            )
        })
    };
    network.run_for(frame * SETTLING_FRAMES).unwrap();
    let before = totals(&network);
    medium.set_recording(true);
    network.run_for(frame * MEASURED_FRAMES).unwrap();
    let after = totals(&network);

    // The field profile keeps room for two verdicts, which a settled network does not need.
    let spare = if profile == Profile::Field { 6 } else { 0 };
    let (mut full, mut lost) = (0, 0);
    medium.drain(|sent| {
        let bytes = sent.frame().bytes();
        if bytes.len() >= MAX_FRAME_LEN - spare && bytes.ends_with(&[FILL; 8]) {
            full += 1;
            lost += sent
                .outcomes()
                .filter(|(_, outcome)| *outcome != Outcome::Delivered)
                .count();
        }
    });
    // The measurement starts and ends in the middle of a slot, so one frame may fall outside.
    let nodes = DRIFTS_PPM.len() as u32;
    let (sent, received) = (nodes * MEASURED_FRAMES - 1, after.0 - before.0);
    full >= sent && received >= sent * (nodes - 1) && lost == 0 && after.1 == before.1
}

#[test]
fn the_shortest_slot_is_under_6_ms() {
    let is_sustained = |&slot: &Duration| {
        [Profile::Field, Profile::Paper]
            .into_iter()
            .all(|profile| sustains(slot, profile, WAKE_LATENCY))
    };
    let shortest = (4_500..=6_000).step_by(10).map(us).find(is_sustained);
    let shortest = shortest.expect("no slot of up to 6 ms is sustained");
    assert!(is_sustained(&us(6_000)));

    let timing = network(shortest, Profile::Field, WAKE_LATENCY).unwrap()[NodeId::new(0)]
        .radio()
        .timing();
    println!(
        "shortest slot: {shortest} at {} Hz\n{timing:?}",
        chip::MAX_SPI_HZ
    );
}

#[test]
fn a_host_that_wakes_later_than_its_send_window_loses_slots() {
    assert!(!sustains(us(6_000), Profile::Field, us(400)));
}
