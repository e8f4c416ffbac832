//! The tests of docs/porting.md.

include!(concat!(env!("OUT_DIR"), "/conformance.rs"));

#[test]
fn the_guide_counts_the_checks_right() {
    let count = selfslot_conformance::Check::all().len();
    let guide = include_str!("../../../docs/porting.md");
    assert!(guide.contains(&format!("each of the {count} checks")));
}

/// The guide's driver and model under real MACs, each woken only by its deadline and its interrupt.
mod grid {
    use selfslot::{Address, Config, Destination, Mac};
    use selfslot_mock::{Network, NodeId};

    use super::*;

    const SIDE: usize = 3;
    const PAYLOADS: u8 = 50;

    fn are_adjacent(a: usize, b: usize) -> bool {
        (a % SIDE).abs_diff(b % SIDE) + (a / SIDE).abs_diff(b / SIDE) == 1
    }

    fn neighbours(node: usize) -> impl Iterator<Item = usize> {
        (0..SIDE * SIDE).filter(move |&other| are_adjacent(node, other))
    }

    fn address(node: usize) -> Address {
        Address::new(node as u16 + 1)
    }

    struct Firmware {
        mac: Mac<MyRadio<Model, MockClock>, MockClock, MockRng>,
        received: Vec<(Address, Vec<u8>)>,
    }

    impl Firmware {
        fn boot(
            Board {
                node, radio, rng, ..
            }: Board,
        ) -> Self {
            let config = Config::builder(address(node.id().index())).build().unwrap();
            let mac = Mac::new(config, radio, node.clock(), rng).unwrap();
            Self {
                mac,
                received: Vec::new(),
            }
        }

        fn poll(&mut self) -> Instant {
            let deadline = self.mac.poll();
            while let Some(message) = self.mac.receive() {
                self.received
                    .push((message.source(), message.payload().to_vec()));
            }
            deadline
        }
    }

    fn carries_every_payload(seed: u64) {
        let medium = Medium::new(seed);
        let mut network = Network::new(&medium, Firmware::poll);
        for index in 0..SIDE * SIDE {
            let settings = NodeSettings::new()
                .with_clock(Instant::from_micros(index as u64 * 1_234_567))
                .with_drift_ppm(index as i32 * 10 - 40);
            let node = medium.add_node(settings);
            for other in neighbours(index).filter(|&other| other < index) {
                medium.connect(node.id(), NodeId::new(other), Link::PERFECT);
            }
            network.insert(node.id(), Firmware::boot(Board::new(node)));
        }
        let frame = network[NodeId::new(0)].mac.config().frame_length();
        network.run_for(frame * 200).unwrap();

        for payload in 0..PAYLOADS {
            for (_, node) in network.iter_mut() {
                node.mac.send(Destination::Broadcast, &[payload]).unwrap();
            }
            network.run_for(frame * 3).unwrap();
            for (id, node) in network.iter_mut() {
                let mut got = std::mem::take(&mut node.received);
                got.sort();
                let sent = neighbours(id.index()).map(|from| (address(from), vec![payload]));
                assert_eq!(got, sent.collect::<Vec<_>>(), "seed {seed}, {id}");
            }
        }
    }

    #[test]
    fn the_guides_driver_carries_every_payload() {
        (0..10).for_each(carries_every_payload);
    }
}
