//! `Shared` over the mock medium: polled as by an interrupt, and run on an executor.

mod handle;
mod tasks;

use std::iter;

use selfslot::Destination::Broadcast;
use selfslot::{Address, Config, Duration, Event, Instant, Mac, SendError, Shared};
use selfslot_mock::{Link, Medium, MockClock, MockRadio, MockRng, Network, Node, NodeSettings};

const FRAME: Duration = Duration::from_millis(320);

type Program = Box<dyn FnMut() -> Instant>;

fn config(node: &Node) -> Config {
    Config::builder(Address::new(node.id().index() as u16 + 1))
        .build()
        .unwrap()
}

fn mac(node: &Node) -> Mac<MockRadio, MockClock, MockRng> {
    Mac::new(config(node), node.radio(), node.clock(), node.rng()).unwrap()
}

/// Two nodes in range of each other, each with a handle. `far` is polled as by an interrupt.
struct Pair {
    network: Network<Program>,
    node: Node,
    near: &'static Shared,
    far: &'static Shared,
}

impl Pair {
    /// A pair that has settled, with the near node running what `start` returns.
    fn with(start: impl FnOnce(&Node, &'static Shared) -> Program) -> Self {
        let medium = Medium::new(5);
        let nodes = [(); 2].map(|()| medium.add_node(NodeSettings::new()));
        medium.connect(nodes[0].id(), nodes[1].id(), Link::PERFECT);
        let [near, far] = [(); 2].map(|()| &*Box::leak(Box::default()));
        let mut network = Network::new(&medium, |program: &mut Program| program());
        network.insert(nodes[0].id(), start(&nodes[0], near));
        network.insert(nodes[1].id(), interrupt(&nodes[1], far));
        let [node, _] = nodes;
        let mut pair = Self {
            network,
            node,
            near,
            far,
        };
        pair.run(20);
        pair
    }

    fn run(&mut self, frames: u32) {
        self.network.run_for(FRAME * frames).unwrap();
    }

    /// Runs, and returns the payloads that reach the far node.
    fn collect(&mut self, frames: u32) -> Vec<Vec<u8>> {
        let mut payloads = Vec::new();
        for _ in 0..frames {
            self.run(1);
            payloads.extend(drain(self.far));
        }
        payloads
    }
}

fn interrupt(node: &Node, shared: &'static Shared) -> Program {
    let mut mac = mac(node);
    Box::new(move || shared.poll(&mut mac))
}

fn drain(shared: &Shared) -> Vec<Vec<u8>> {
    iter::from_fn(|| shared.receive())
        .map(|message| message.payload().to_vec())
        .collect()
}

fn events(shared: &Shared) -> Vec<Event> {
    iter::from_fn(|| shared.next_event()).collect()
}

/// Sends `[0]`, `[1]`, … until the queue is full.
fn fill(shared: &Shared) {
    for number in 0.. {
        if let Err(error) = shared.send(Broadcast, &[number]) {
            return assert_eq!(error, SendError::QueueFull);
        }
    }
}
