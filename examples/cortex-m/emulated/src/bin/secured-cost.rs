//! Two secured nodes send each other the largest payloads, on the emulated Cortex-M0. With the
//! `everything` feature, they also acknowledge and sleep.
//!
//! It prints `ram BYTES`, and `poll INSTRUCTIONS STACK_BYTES` for the worst poll. A poll seals or
//! opens one packet at the most.

#![no_std]
#![no_main]

use cortex_m_semihosting::{debug, hprintln};
use emulated::meter::{self, Cost, Meter, Unmetered};
use emulated::{Loopback, Port, Transmission, Xorshift};
use selfslot::{Address, Config, Destination, Instant, Key, MAX_FRAME_LEN, Mac, Security};

const FRAMES: u32 = 60;
const STACK_LIMIT: usize = 4_096;

type Node<'a> = Mac<Unmetered<'a>, &'a Port, Xorshift>;

#[cortex_m_rt::entry]
fn main() -> ! {
    meter::start();
    let (ports, meter) = ([Port::default(), Port::default()], Meter::default());
    let (mut first, mut second) = (None, None);
    boot(&mut first, 0, &ports[0], &meter);
    boot(&mut second, 1, &ports[1], &meter);
    let mut nodes = [&mut first, &mut second].map(|node| node.as_mut().unwrap());

    let worst = run(&mut nodes, &ports, &meter);
    for node in nodes {
        assert!(
            node.counters().payloads_received > FRAMES * 2 / 3,
            "the nodes did not meet"
        );
    }
    hprintln!("ram {}", size_of::<Node>());
    hprintln!("poll {} {}", worst.instructions, worst.stack_bytes);
    emulated::exit(debug::EXIT_SUCCESS)
}

/// Not inlined, so that the stack for building a MAC is free again afterwards.
#[inline(never)]
fn boot<'a>(place: &mut Option<Node<'a>>, index: u16, port: &'a Port, meter: &'a Meter) {
    let settings = Config::builder(Address::new(index)).secured(true);
    #[cfg(feature = "everything")]
    let settings = settings.acknowledged(true).sleeping(true);
    let (radio, rng) = (
        Unmetered(Loopback(port), meter),
        Xorshift::new(u32::from(index) + 1),
    );
    let security = Security::new(Key::new([7; 16]));
    *place = Mac::secured(settings.build().unwrap(), radio, port, rng, security).ok();
}

fn run(nodes: &mut [&mut Node; 2], ports: &[Port; 2], meter: &Meter) -> Cost {
    let end = Instant::ZERO + nodes[0].config().frame_length() * FRAMES;
    let mut on_air: [Option<Transmission>; 2] = [None, None];
    let mut worst = Cost::default();
    loop {
        let deadlines = nodes.iter().map(|node| node.poll_at());
        let now = deadlines
            .chain(on_air.iter().flatten().map(Transmission::end))
            .min()
            .unwrap();
        if now > end {
            return worst;
        }
        for (index, node) in nodes.iter_mut().enumerate() {
            ports[index].set_time(now);
            if let Some(frame) = on_air[1 - index].take_if(|frame| frame.end() == now) {
                ports[index].deliver(frame);
            }
            let other = Destination::Node(Address::new(1 - index as u16));
            let payload = &[0; MAX_FRAME_LEN][..node.config().max_payload()];
            node.send(other, payload).ok();
            node.receive();
            worst = worst.max(meter.measure(STACK_LIMIT, &mut || _ = node.poll()));
            on_air[index] = ports[index].take_sent().or(on_air[index].take());
        }
    }
}
