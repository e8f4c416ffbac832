//! Real MACs that sleep this chip, woken only by their deadlines and its interrupt.

use selfslot::{Address, Destination, Mac};
use selfslot_mock::{Link, Medium, MockRng, Network, NodeId, NodeSettings};
use selfslot_radio::{Duration, Instant};

use super::bench::{Board, Ticks, us};
use crate::chip::{self, Config, Driver, Model};

const DRIFTS_PPM: [i32; 4] = [40, -40, 0, 20];
const SLOT: Duration = us(20_000);
const FRAME: Duration = us(16 * 20_000);
const SETTLING_FRAMES: u32 = 100;
const MEASURED_FRAMES: u32 = 300;

/// A line of nodes whose hosts wake up to 50 µs late.
fn line(board: Board, slowest_chips: bool) -> Network<Mac<Driver, Ticks, MockRng>> {
    let medium = Medium::new(1);
    let mut network = Network::new(&medium, Mac::poll);
    for (index, ppm) in DRIFTS_PPM.into_iter().enumerate() {
        let origin = Instant::from_micros(7_654_321 * index as u64);
        let settings = NodeSettings::new().with_clock(origin).with_drift_ppm(ppm);
        let node = medium.add_node(settings.with_wake_latency(us(50)));
        if let Some(previous) = index.checked_sub(1) {
            medium.connect(node.id(), NodeId::new(previous), Link::PERFECT);
        }
        let model = Model::new(&node);
        if slowest_chips {
            chip::slow_down(&model);
        }
        let radio = board.drive(&model, Config::new()).unwrap();
        let config = selfslot::Config::builder(Address::new(index as u16 + 1)).sleeping(true);
        let config = config.slots(16).slot_length(SLOT).guard(us(400));
        let mac = Mac::new(
            config.build().unwrap(),
            radio,
            board.clock(&model),
            node.rng(),
        );
        network.insert(node.id(), mac.unwrap());
    }
    network
}

#[test]
fn a_sleeping_line_delivers_every_payload_with_its_chips_mostly_asleep() {
    for (board, slowest_chips) in [
        (Board::CAPTURE, false),
        (Board::FRUGAL, false),
        (Board::FRUGAL, true),
        (Board::COARSE, true),
    ] {
        let mut network = line(board, slowest_chips);
        let middle = network.medium().node(NodeId::new(1));
        network.run_for(FRAME * SETTLING_FRAMES).unwrap();
        let awake_before = middle.awake_time();
        let mut received = 0;
        for frame in 0..MEASURED_FRAMES {
            for (_, mac) in network.iter_mut() {
                received += std::iter::from_fn(|| mac.receive()).count();
                if frame % 3 == 0 {
                    mac.send(Destination::Broadcast, b"reading").unwrap();
                }
            }
            network.run_for(FRAME).unwrap();
        }
        let links = 2 * (DRIFTS_PPM.len() - 1);
        assert_eq!(received, links * MEASURED_FRAMES as usize / 3, "{board:?}");
        for (_, mac) in network.iter_mut() {
            assert_eq!(mac.take_radio_error(), None);
            assert_eq!(mac.counters().missed_slots, 0, "{board:?}");
        }
        let awake = middle.awake_time() - awake_before;
        let share = awake.as_micros() as f64 / (FRAME * MEASURED_FRAMES).as_micros() as f64;
        println!("not asleep for {:.1} % on {board:?}", 100.0 * share);
        assert!(share < 0.1, "{share}");
    }
}
