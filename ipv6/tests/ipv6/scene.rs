//! Nodes that run smoltcp and the MAC, all in range of each other on the simulated medium.

use selfslot::{
    Address, Clock, Config, ConfigBuilder, Duration, Instant, Key, Mac, Security, Shared,
};
use selfslot_ipv6::{Adapter, Link, link_local_address};
use selfslot_mock::{Medium, MockClock, MockRadio, MockRng, Network, NodeId, NodeSettings};

use crate::node::{Memory, Node, PORT};

type MockMac = Mac<MockRadio, MockClock, MockRng>;
type PollMac<L> = Box<dyn FnMut(&mut L) -> Instant>;
/// Makes a link of a MAC.
pub(crate) type Wiring<L> = fn(MockMac) -> (L, PollMac<L>);

pub(crate) fn direct(mac: MockMac) -> (MockMac, PollMac<MockMac>) {
    (mac, Box::new(Mac::poll))
}

pub(crate) fn shared(mut mac: MockMac) -> (&'static Shared, PollMac<&'static Shared>) {
    (
        Box::leak(Box::default()),
        Box::new(move |link| link.poll(&mut mac)),
    )
}

struct Station<L> {
    node: Node<'static, L>,
    poll_mac: PollMac<L>,
    clock: MockClock,
}

/// Nodes 1, 2 and 3, once they have settled.
pub(crate) struct Scene<L> {
    network: Network<Station<L>>,
    frame: Duration,
}

impl<L: Link + 'static> Scene<L> {
    pub(crate) fn new(
        seed: u64,
        wiring: Wiring<L>,
        settings: fn(ConfigBuilder) -> ConfigBuilder,
    ) -> Self {
        let medium = Medium::new(seed);
        let mut network = Network::new(&medium, |station: &mut Station<L>| {
            let wake_at = (station.poll_mac)(station.node.device.link_mut());
            station.node.poll(station.clock.now());
            wake_at
        });
        let mut frame = Duration::ZERO;
        for address in 1..=3 {
            let board = medium.add_node(NodeSettings::new());
            let config = settings(Config::builder(Address::new(address)))
                .build()
                .unwrap();
            let (radio, clock, rng) = (board.radio(), board.clock(), board.rng());
            let mac = if config.is_secured() {
                Mac::secured(config, radio, clock, rng, Security::new(Key::new([6; 16])))
            } else {
                Mac::new(config, radio, clock, rng)
            };
            let (link, poll_mac) = wiring(mac.unwrap());
            let memory = Box::leak(Box::new(Memory::EMPTY));
            let node = Node::new(Adapter::new(&config).unwrap(), link, memory);
            let clock = board.clock();
            network.insert(
                board.id(),
                Station {
                    node,
                    poll_mac,
                    clock,
                },
            );
            frame = config.frame_length();
        }
        let mut scene = Self { network, frame };
        scene.set_delivery_ratio(1.0);
        scene.run(50);
        scene
    }

    pub(crate) fn set_delivery_ratio(&mut self, ratio: f64) {
        let link = selfslot_mock::Link::with_ratio(ratio).unwrap();
        for (a, b) in [(1, 2), (1, 3), (2, 3)] {
            self.network.medium().connect(id(a), id(b), link);
        }
    }

    pub(crate) fn node(&mut self, address: u16) -> &mut Node<'static, L> {
        &mut self.network[id(address)].node
    }

    pub(crate) fn run(&mut self, frames: u32) {
        self.network.run_for(self.frame * frames).unwrap();
    }

    /// Returns whether the socket had room.
    pub(crate) fn send(&mut self, from: u16, to: u16, data: &[u8]) -> bool {
        let recipient = (link_local_address(Address::new(to)), PORT);
        self.node(from).socket().send_slice(data, recipient).is_ok()
    }

    pub(crate) fn receive(&mut self, address: u16) -> Option<Vec<u8>> {
        let (data, _) = self.node(address).socket().recv().ok()?;
        Some(data.to_vec())
    }

    /// How many frames `data` takes from node 1 to node 2, if it arrives within 200.
    pub(crate) fn frames_to_carry(&mut self, data: &[u8]) -> Option<u32> {
        assert!(self.send(1, 2, data));
        (1..=200).find(|_| {
            self.run(1);
            self.receive(2).inspect(|it| assert_eq!(it, data)).is_some()
        })
    }
}

fn id(address: u16) -> NodeId {
    NodeId::new(usize::from(address) - 1)
}
