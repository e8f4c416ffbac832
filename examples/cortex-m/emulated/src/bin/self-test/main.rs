//! Four MACs with unrelated clocks find their slots and exchange data, on the emulated Cortex-M0.
//! QEMU exits with status 0 if they do, and 1 if not.

#![no_std]
#![no_main]

mod air;

use air::{Air, neighbours};
use cortex_m_semihosting::{debug, hprintln};
use emulated::{Loopback, Port, Xorshift};
use selfslot::{Address, Config, Destination, Mac, SendError};

const NODES: usize = 4;
/// Few enough that first claims clash.
const SLOTS: u16 = 8;
const SEEDS: u32 = 8;
const SETTLING_FRAMES: u32 = 60;
const PAYLOADS: u8 = 20;

type Node<'a> = Mac<Loopback<'a>, &'a Port, Xorshift>;

#[cortex_m_rt::entry]
fn main() -> ! {
    let collisions: u32 = (0..SEEDS).map(run).sum();
    assert!(collisions > 0, "no seed made the nodes contend");
    hprintln!("self-test passed");
    emulated::exit(debug::EXIT_SUCCESS)
}

/// Runs one network from power-up, and returns how many receptions collisions spoiled.
fn run(seed: u32) -> u32 {
    let ports: [Port; NODES] = Default::default();
    let mut air = Air::new(&ports);
    // One at a time: building the array as a value would take twice its size of stack.
    let mut storage = heapless::Vec::<Node, NODES>::new();
    for (index, port) in ports.iter().enumerate() {
        let config = Config::builder(address(index))
            .slots(SLOTS)
            .build()
            .unwrap();
        let rng = Xorshift::new(seed * NODES as u32 + index as u32);
        assert!(
            storage
                .push(Mac::new(config, Loopback(port), port, rng).unwrap())
                .is_ok()
        );
    }
    let nodes: &mut [Node; NODES] = storage.as_mut_slice().try_into().unwrap();
    let frame = nodes[0].config().frame_length();

    while air.elapsed() < frame * SETTLING_FRAMES {
        air.advance(nodes.each_mut().map(Mac::poll));
    }
    let slots = check_schedule(nodes);

    let mut traffic = [Traffic::default(); NODES];
    while air.elapsed() < frame * (SETTLING_FRAMES + u32::from(PAYLOADS) + 2) {
        air.advance(nodes.each_mut().map(Mac::poll));
        for (traffic, node) in traffic.iter_mut().zip(&mut *nodes) {
            traffic.exchange(node);
        }
    }
    for (index, traffic) in traffic.iter().enumerate() {
        let mut expected = [0; NODES];
        neighbours(index).for_each(|sender| expected[sender] = PAYLOADS);
        assert_eq!(traffic.received, expected, "payloads at node {index}");
    }
    assert_eq!(check_schedule(nodes), slots, "a settled node moved");

    hprintln!("seed {}: slots {:?}, every payload delivered", seed, slots);
    air.collisions
}

fn address(index: usize) -> Address {
    Address::new(index as u16 + 1)
}

/// Checks that all nodes share a clock and that no slot repeats within two hops.
fn check_schedule(nodes: &[Node; NODES]) -> [u8; NODES] {
    let slots = nodes
        .each_ref()
        .map(|node| node.slot().expect("a node has no slot").get());
    let distinct = |near: &[u8]| near[0] != near[1] && near[1] != near[2] && near[0] != near[2];
    assert!(slots.windows(3).all(distinct), "slots clash: {slots:?}");

    let times = nodes.each_ref().map(|node| node.network_time().as_micros());
    assert!(
        times.iter().all(|&time| time == times[0]),
        "clocks differ: {times:?}"
    );
    slots
}

/// How many of the numbered payloads a node has sent, and received from each other node.
#[derive(Clone, Copy, Default)]
struct Traffic {
    sent: u8,
    received: [u8; NODES],
}

impl Traffic {
    fn exchange(&mut self, node: &mut Node) {
        let len = node.config().max_payload();
        if self.sent < PAYLOADS {
            let payload = numbered(node.config().address(), self.sent);
            match node.send(Destination::Broadcast, &payload[..len]) {
                Ok(()) => self.sent += 1,
                Err(error) => assert_eq!(error, SendError::QueueFull),
            }
        }
        while let Some(message) = node.receive() {
            let next = &mut self.received[usize::from(message.source().get() - 1)];
            assert_eq!(message.payload(), &numbered(message.source(), *next)[..len]);
            *next += 1;
        }
    }
}

fn numbered(source: Address, number: u8) -> [u8; selfslot::MAX_FRAME_LEN] {
    core::array::from_fn(|index| (index as u8).wrapping_mul(source.get() as u8) ^ number)
}
