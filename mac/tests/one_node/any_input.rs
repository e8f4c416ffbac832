//! Any frames, poll times and corruptions: no panic, no stall, and a recovery afterwards.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use selfslot::{Clock, Destination, Duration, Instant, MAX_FRAME_LEN, Profile};

use crate::bench::{Bench, DATA, FRAME, Heard, ME, SLOT, rng, settings};

#[derive(Clone, Debug)]
enum Input {
    Junk(Vec<u8>),
    /// A packet of this network, with arbitrary bytes after its header.
    Packet {
        source: u16,
        flags: u8,
        slot: u8,
        frame: u32,
        rest: Vec<u8>,
        timestamp: Option<u64>,
    },
    Run(u64),
    Oversleep(u64),
    Leap(u64),
    Send(usize),
    Corrupt(u64),
}

fn input() -> impl Strategy<Value = Input> {
    let frame = prop_oneof![1_000u32..1_020, u32::MAX - 40.., any::<u32>()];
    let rest = vec(prop_oneof![0u8..16, any::<u8>()], 0..MAX_FRAME_LEN - 19);
    let packet = (
        ME - 12..ME + 12,
        any::<u8>(),
        0u8..17,
        frame,
        rest,
        any::<Option<u64>>(),
    );
    prop_oneof![
        1 => vec(any::<u8>(), 0..=MAX_FRAME_LEN).prop_map(Input::Junk),
        8 => packet.prop_map(|(source, flags, slot, frame, rest, timestamp)| {
            Input::Packet { source, flags, slot, frame, rest, timestamp }
        }),
        4 => (0..2 * FRAME).prop_map(Input::Run),
        2 => (0..2 * SLOT).prop_map(Input::Oversleep),
        1 => (0..u64::MAX - (1 << 40)).prop_map(Input::Leap),
        1 => (0..100usize).prop_map(Input::Send),
        1 => any::<u64>().prop_map(Input::Corrupt),
    ]
}

fn apply(bench: &mut Bench, input: Input) {
    let now = bench.clock.now();
    match input {
        Input::Junk(bytes) => bench.hear_bytes(bytes),
        Input::Packet {
            source,
            flags,
            slot,
            frame,
            rest,
            timestamp,
        } => {
            let mut bytes = Heard::data(source, slot).bytes(bench.mac.config().profile(), frame);
            bytes.truncate(19);
            bytes[10] = bytes[10] & 0b100 | flags & 0b0111_1011;
            bytes.extend(rest);
            let at = timestamp.map_or(now, Instant::from_micros);
            bench.mac.radio_mut().incoming.push_back((at, bytes));
        }
        Input::Run(micros) => bench.run(micros),
        Input::Oversleep(micros) => bench.clock.set(now + Duration::from_micros(micros)),
        Input::Leap(micros) => bench.clock.set(Instant::from_micros(micros)),
        Input::Send(len) => drop(bench.mac.send(Destination::Broadcast, &vec![0; len])),
        Input::Corrupt(seed) => bench.mac.corrupt(&mut rng(seed)),
    }
}

proptest! {
    #![proptest_config(Config {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        cases: 1_000,
        ..Config::default()
    })]

    #[test]
    fn a_node_outlives_any_input(paper: bool, seed: u64, inputs in vec(input(), 0..80)) {
        let profile = if paper { Profile::Paper } else { Profile::Field };
        let mut bench = Bench::new(settings().profile(profile), seed);
        for input in inputs {
            apply(&mut bench, input);
            let wait = bench.poll() - bench.clock.now();
            prop_assert!(wait <= Duration::from_micros(FRAME + SLOT));
        }

        bench.run(50 * FRAME);
        bench.take_sent();
        bench.polls = 0;
        bench.run(10 * FRAME);
        prop_assert_eq!(bench.take_sent().iter().filter(|sent| sent.kind() == DATA).count(), 10);
        prop_assert_eq!((bench.mac.neighbours().count(), bench.mac.queued()), (0, 0));
        prop_assert!(bench.polls <= 80);
    }
}
