//! Real MACs on real drivers on the chip models.

use selfslot::{Address, Config, Destination, Duration, Instant, Key, Mac, Security};
use selfslot_boards::RadioKind::{At86rf233, Cc2520, Mock, Nrf52840};
use selfslot_boards::{Board, BoardError, BoardRadio, RadioKind};
use selfslot_mock::{Link, Medium, MockClock, MockRng, Network, NodeId, NodeSettings, Outcome};
use selfslot_radio::spi::Error;

const SIDE: usize = 5;
/// The bytes of a payload, which tell it from a padded probe.
const FILL: u8 = 0x55;
const SLOT: Duration = Duration::from_millis(10);
const FRAME: Duration = Duration::from_millis(160);

/// A grid with random clocks and up to 40 ppm of drift, whose nodes take `kinds` in turn.
/// It has a key, acknowledgements and sleep, or none of them.
fn grid(
    seed: u64,
    kinds: &[RadioKind],
    features: bool,
) -> Network<Mac<BoardRadio, MockClock, MockRng>> {
    let (medium, mut rng) = (Medium::new(seed), MockRng::new(seed));
    let mut network = Network::new(&medium, Mac::poll);
    for (index, &kind) in kinds.iter().cycle().take(SIDE * SIDE).enumerate() {
        let settings = NodeSettings::new()
            .with_clock(Instant::from_micros(rng.below(1 << 32)))
            .with_drift_ppm(rng.below(81) as i32 - 40);
        let node = medium.add_node(settings);
        let left = (index % SIDE > 0).then(|| index - 1);
        for other in left.into_iter().chain(index.checked_sub(SIDE)) {
            medium.connect(node.id(), NodeId::new(other), Link::PERFECT);
        }
        let config = Config::builder(Address::new(index as u16 + 1));
        let config = config
            .secured(features)
            .acknowledged(features)
            .sleeping(features);
        let config = config.slots(16).slot_length(SLOT).build().unwrap();
        let board = Board::new(kind).with_edge_latency(Duration::from_micros(20));
        let mac = medium.in_parallel(|| {
            let (radio, clock, rng) = (board.start(&node).unwrap(), node.clock(), node.rng());
            match features {
                true => Mac::secured(config, radio, clock, rng, Security::new(Key::new([3; 16]))),
                false => Mac::new(config, radio, clock, rng),
            }
        });
        network.insert(node.id(), mac.unwrap());
    }
    assert_eq!(medium.now().as_nanos(), 0);
    network
}

#[test]
fn mixed_grids_settle_and_then_deliver_every_full_frame() {
    for (seed, kinds) in [
        (1, &[At86rf233, Cc2520][..]),
        (2, &[Cc2520, Mock, At86rf233]),
        (3, &[Nrf52840, At86rf233, Cc2520]),
    ] {
        let mut network = grid(seed, kinds, false);
        let medium = network.medium().clone();
        network.run_for(FRAME * 60).unwrap();
        let slots: Vec<_> = network.iter().map(|(_, mac)| mac.slot().unwrap()).collect();

        medium.set_recording(true);
        let mut received = 0;
        for frame in 0..42 {
            for (_, mac) in network.iter_mut() {
                if frame < 40 {
                    let payload = vec![FILL; mac.config().max_payload()];
                    mac.send(Destination::Broadcast, &payload).unwrap();
                }
            }
            for _ in 0..16 {
                network.run_for(SLOT).unwrap();
                for (_, mac) in network.iter_mut() {
                    received += std::iter::from_fn(|| mac.receive()).count();
                }
            }
        }
        let links = 4 * SIDE * (SIDE - 1);
        assert_eq!(received, 40 * links);

        let mut delivered = 0;
        medium.drain(|sent| {
            let full = sent.frame().bytes().ends_with(&[FILL; 80]);
            let outcomes = sent.outcomes();
            delivered += outcomes
                .filter(|&(_, o)| full && o == Outcome::Delivered)
                .count();
        });
        assert_eq!(delivered, received);
        for ((_, mac), slot) in network.iter_mut().zip(slots) {
            assert_eq!(mac.slot(), Some(slot));
            assert_eq!(mac.counters().missed_slots, 0);
            assert_eq!(mac.take_radio_error(), None);
        }
    }
}

#[test]
fn all_three_chips_sleep_together_and_confirm_every_payload() {
    let mut network = grid(4, &[Nrf52840, At86rf233, Cc2520], true);
    network.run_for(FRAME * 100).unwrap();
    let slots: Vec<_> = network.iter().map(|(_, mac)| mac.slot().unwrap()).collect();

    for round in 0..20 {
        // Along each row, and back from its end: every chip sends to both others.
        for (id, mac) in network.iter_mut() {
            let own = id.index() as u16 + 1;
            let to = if id.index() % SIDE == SIDE - 1 {
                own - 1
            } else {
                own + 1
            };
            mac.send_tracked(Address::new(to), &[round]).unwrap();
        }
        network.run_for(FRAME * 4).unwrap();
        let mut received = 0;
        for (_, mac) in network.iter_mut() {
            assert!(mac.next_outcome().unwrap().confirmed);
            let messages = std::iter::from_fn(|| mac.receive());
            received += messages.filter(|it| it.payload() == [round]).count();
        }
        assert_eq!(received, SIDE * SIDE);
    }
    let elapsed = network.medium().now().as_micros();
    for ((_, mac), slot) in network.iter_mut().zip(slots) {
        assert_eq!((mac.slot(), mac.take_radio_error()), (Some(slot), None));
        assert!(mac.radio_on_time().as_micros() < elapsed / 2);
    }
}

#[test]
fn an_impossible_bus_rate_is_the_drivers_error() {
    let node = Medium::new(1).add_node(NodeSettings::new());
    for (kind, max_hz) in [(At86rf233, 7_500_000), (Cc2520, 8_000_000)] {
        for hz in [0, max_hz + 1] {
            let error = Board::new(kind).with_spi_hz(hz).start(&node).unwrap_err();
            assert_eq!(error, BoardError::Driver(Error::SpiRate { max_hz }));
        }
    }
}
