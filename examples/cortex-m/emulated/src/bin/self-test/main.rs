//! Four MACs with unrelated clocks find their slots and exchange data on the emulated Cortex-M0:
//! first from the main loop, then polled by an interrupt through `Shared` handles.
//! QEMU exits with status 0 if they do, and 1 if not.

#![no_std]
#![no_main]

mod air;
mod interrupt;
mod traffic;

use air::Air;
use cortex_m_semihosting::{debug, hprintln};
use emulated::{Loopback, Port, Xorshift};
use selfslot::{Address, Config, Destination, Mac, Shared};
use traffic::{PAYLOADS, Traffic};

const NODES: usize = 4;
/// Few enough that first claims clash.
const SLOTS: u16 = 8;
const SEEDS: u32 = 4;
const SETTLING_FRAMES: u32 = 60;

/// With a small table, so that four fit the chip's 16 KB.
type Node<'a> = Mac<Loopback<'a>, &'a Port, Xorshift, NODES>;

static HANDLES: [Shared; NODES] = [const { Shared::new() }; NODES];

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
    let mut storage = [const { None }; NODES];
    for (index, place) in storage.iter_mut().enumerate() {
        boot(place, index, &ports[index], seed);
    }
    let nodes = &mut storage.each_mut().map(|node| node.as_mut().unwrap());
    let frame = nodes[0].config().frame_length();

    while air.elapsed() < frame * SETTLING_FRAMES {
        air.advance(nodes.each_mut().map(|node| node.poll()));
    }
    let slots = check_schedule(nodes);

    let config = *nodes[0].config();
    let span = frame * (u32::from(PAYLOADS) + 2);
    let (mut traffic, end) = (Traffic::new(config), air.elapsed() + span);
    while air.elapsed() < end {
        air.advance(nodes.each_mut().map(|node| node.poll()));
        for (index, node) in nodes.iter_mut().enumerate() {
            traffic.offer(index, |payload| node.send(Destination::Broadcast, payload));
            traffic.take(index, || node.receive());
        }
    }
    traffic.check();

    // The same again, with the MACs in an interrupt and the application in the main loop.
    let (mut traffic, end) = (Traffic::new(config), air.elapsed() + span + frame);
    let mut poll = || {
        air.advance(core::array::from_fn(|index| {
            HANDLES[index].poll(nodes[index])
        }));
        air.elapsed() < end
    };
    interrupt::alongside(&mut poll, || {
        for (index, handle) in HANDLES.iter().enumerate() {
            traffic.offer(index, |payload| {
                handle.send(Destination::Broadcast, payload)
            });
            traffic.take(index, || handle.receive());
        }
    });
    traffic.check();
    assert_eq!(check_schedule(nodes), slots, "a settled node moved");

    hprintln!("seed {}: slots {:?}, every payload delivered", seed, slots);
    air.collisions
}

/// One at a time and not inlined, or the copies made while building would fill the stack.
#[inline(never)]
fn boot<'a>(place: &mut Option<Node<'a>>, index: usize, port: &'a Port, seed: u32) {
    let config = Config::builder(address(index))
        .slots(SLOTS)
        .build()
        .unwrap();
    let rng = Xorshift::new(seed * NODES as u32 + index as u32);
    *place = Mac::with_capacity(config, Loopback(port), port, rng).ok();
}

fn address(index: usize) -> Address {
    Address::new(index as u16 + 1)
}

/// Checks that all nodes share a clock and that no slot repeats within two hops.
fn check_schedule(nodes: &[&mut Node; NODES]) -> [u8; NODES] {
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
