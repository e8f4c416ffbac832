//! MACs as firmware runs them: on the chip's own clock, entropy and AES engine.

use std::rc::Rc;

use selfslot::{Address, Clock, Config, Destination, Duration, Instant, Key, Mac, Security};
use selfslot_boards::Nrf52840Bus;
use selfslot_chip_models::Activity;
use selfslot_mock::{Link, Medium, Network, NodeId, NodeSettings};
use selfslot_nrf52840::Crypto;

use crate::bench::{Bench, ChipClock, Driver, Model, bus, us};

const NODES: usize = 3;
const FRAME: Duration = Duration::from_millis(320);

struct SharedClock(Rc<ChipClock>);

impl Clock for SharedClock {
    fn now(&self) -> Instant {
        self.0.now()
    }

    fn max_unread(&self) -> Duration {
        self.0.max_unread()
    }
}

struct Kit {
    mac: Mac<Driver, SharedClock, Crypto<Nrf52840Bus>>,
    model: Model,
}

impl Kit {
    /// Its alarm is an RTC compare, and comes two ticks late.
    fn poll(&mut self) -> Instant {
        let left = self.mac.poll() - self.mac.clock().now();
        let late = if left > Duration::ZERO { 61 } else { 0 };
        self.model.node().clock().now() + left + us(late)
    }
}

/// A settled line, whose RTCs first wrap after one, two and three minutes.
fn line(sleeping: bool) -> Network<Kit> {
    let medium = Medium::new(5);
    let mut network = Network::new(&medium, Kit::poll);
    for (index, ppm) in [40, -40, 10].into_iter().enumerate() {
        let node = medium.add_node(NodeSettings::new().with_drift_ppm(ppm));
        if let Some(left) = index.checked_sub(1) {
            medium.connect(node.id(), NodeId::new(left), Link::PERFECT);
        }
        let model = Model::new(&node);
        model.set_crystal_offset_ppm(-2 * ppm as i16);
        model.set_rtc_counters(0u32.wrapping_sub((index as u32 + 1) * 60 * 32_768));

        let config = Config::builder(address(index)).sleeping(sleeping);
        let config = config.secured(true).acknowledged(true).build().unwrap();
        // The middle node's software AES checks the engines of the other two.
        let security = match index {
            1 => Security::new(Key::new([9; 16])),
            _ => Security::with_chip_aes(Key::new([9; 16])),
        };
        let crypto = Crypto::new(bus(&model)).unwrap();
        let bench = Bench::on(model.clone(), Default::default());
        let mac = Mac::secured(
            config,
            bench.radio,
            SharedClock(bench.clock),
            crypto,
            security,
        );
        let mac = mac.unwrap();
        network.insert(node.id(), Kit { mac, model });
    }
    network.run_for(FRAME * 100).unwrap();
    network
}

fn address(index: usize) -> Address {
    Address::new(index as u16 + 1)
}

/// Has each node send to a neighbour every 10 s. Every payload must arrive, and nothing else happen.
fn expect_a_quiet_life(network: &mut Network<Kit>, minutes: u32) {
    const NEIGHBOUR_OF: [usize; NODES] = [1, 2, 1];
    let state = |kit: &Kit| (kit.mac.slot().unwrap(), kit.mac.counters().missed_slots);
    let before: Vec<_> = network.iter().map(|(_, kit)| state(kit)).collect();
    for (_, kit) in network.iter_mut() {
        while kit.mac.next_event().is_some() {}
    }
    for round in 0..minutes * 6 {
        for (id, kit) in network.iter_mut() {
            let to = Destination::Node(address(NEIGHBOUR_OF[id.index()]));
            kit.mac.send(to, &round.to_le_bytes()).unwrap();
        }
        network.run_for(Duration::from_secs(10)).unwrap();
        let mut received = 0;
        for (id, kit) in network.iter_mut() {
            while let Some(message) = kit.mac.receive() {
                assert_eq!(message.payload(), round.to_le_bytes());
                received += 1;
            }
            assert_eq!(kit.mac.next_event(), None, "{id} in round {round}");
            assert_eq!(state(kit), before[id.index()], "{id} in round {round}");
        }
        assert_eq!(received, NODES, "in round {round}");
    }
}

#[test]
fn a_network_that_stays_awake_runs_through_a_wrap_of_each_timer() {
    let mut network = line(false);
    let wraps = network.iter().map(|(_, kit)| kit.model.next_timer_wrap());
    let last_wrap = wraps.max().unwrap().unwrap();
    expect_a_quiet_life(&mut network, 72);
    assert!(network.medium().now() > last_wrap);
}

#[test]
fn a_sleeping_network_runs_through_wraps_of_each_rtc() {
    let mut network = line(true);
    expect_a_quiet_life(&mut network, 21);
    let whole = network.medium().now().as_micros();
    for (id, kit) in network.iter() {
        let asleep = kit.model.time_in(Activity::Sleep).as_micros();
        assert!(asleep > whole / 10 * 9, "{id} slept {asleep} of {whole} µs");
    }
}
