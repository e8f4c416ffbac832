//! Feeds settings, frames, radio faults and poll times to a running MAC, with any features. It must not panic or
//! stall, and must be sending again once it is left alone.
//!
//! `cargo fuzz run poll`, on a nightly toolchain or with `RUSTC_BOOTSTRAP=1`.

#![no_main]

mod frames;
mod puppet;

use std::cell::Cell;

use libfuzzer_sys::arbitrary::{Result, Unstructured};
use libfuzzer_sys::fuzz_target;
use rand_xoshiro::Xoshiro128StarStar;
use rand_xoshiro::rand_core::SeedableRng;
use selfslot::{
    Address, Clock, Config, CryptoFault, DegreeBounds, Destination, Duration, Entropy, Instant,
    Key, MAX_FRAME_LEN, Mac, Profile, RandCore, Rng, Security,
};

use puppet::Puppet;

/// Longer than any table entry or back-off can last with the fewest slots.
const FRAMES_TO_RECOVER: u32 = 64;

struct Time(Cell<Instant>);

impl Clock for Time {
    fn now(&self) -> Instant {
        self.0.get()
    }
}

struct Generator(RandCore<Xoshiro128StarStar>);

impl Rng for Generator {
    fn next_u32(&mut self) -> u32 {
        self.0.next_u32()
    }
}

/// Not real entropy: a run must repeat.
impl Entropy for Generator {
    fn fill(&mut self, bytes: &mut [u8]) -> Result<(), CryptoFault> {
        bytes.fill_with(|| self.next_u32() as u8);
        Ok(())
    }
}

fn generator(input: &mut Unstructured<'_>) -> Result<Generator> {
    let seeded = Xoshiro128StarStar::seed_from_u64(input.arbitrary()?);
    Ok(Generator(RandCore(seeded)))
}

type Target<'a> = Mac<Puppet, &'a Time, Generator, 10, 2, 32>;

fn run(input: &mut Unstructured<'_>) -> Result<()> {
    let settings = Config::builder(Address::new(1))
        .profile(*input.choose(&[Profile::Field, Profile::Paper])?)
        .secured(input.arbitrary()?)
        .acknowledged(input.arbitrary()?)
        .sleeping(input.arbitrary()?)
        .slots(input.arbitrary::<u8>()?.into())
        .slot_length(Duration::from_micros(
            input.int_in_range(5_000..=1_000_000)?,
        ));
    let Ok(config) = settings.degree_bounds(DegreeBounds::new(4, 9)).build() else {
        return Ok(());
    };
    let time = Time(Cell::new(Instant::ZERO));
    let rng = generator(input)?;
    let (radio, security) = (Puppet::default(), Security::new(Key::new(frames::KEY)));
    let built = match config.is_secured() {
        true => Target::secured_with_capacity(config, radio, &time, rng, security),
        false => Target::with_capacity(config, radio, &time, rng),
    };
    let Ok(mut mac) = built else { return Ok(()) };

    while let (false, Ok(())) = (input.is_empty(), step(&mut mac, input)) {
        let wait = mac.poll() - time.now();
        assert!(wait > Duration::ZERO && wait <= config.frame_length() + config.slot_length());
    }

    *mac.radio_mut() = Puppet::default();
    let mut run_frames = |frames| {
        let (end, sent) = (
            time.now() + config.frame_length() * frames,
            mac.counters().data_sent,
        );
        for _ in 0..frames * (4 * u32::from(config.slots()) + 8) {
            time.0.set(mac.poll());
            if time.now() >= end {
                return mac.counters().data_sent - sent;
            }
        }
        panic!("the MAC asks for polls without letting time pass");
    };
    run_frames(FRAMES_TO_RECOVER);
    assert!(run_frames(4) >= 3, "the MAC has stopped sending");
    Ok(())
}

fn step(mac: &mut Target<'_>, input: &mut Unstructured<'_>) -> Result<()> {
    let time = *mac.clock();
    let after = |micros: u32| time.now() + Duration::from_micros(micros.into());
    match input.int_in_range(0..=10)? {
        0 => time.0.set(mac.poll_at()),
        1 => time.0.set(after(input.arbitrary::<u16>()?.into())),
        // Short of the end of time, where no deadline could advance.
        2 => time.0.set(Instant::from_micros(
            input.int_in_range(0..=u64::MAX - (1 << 48))?,
        )),
        3 => mac.radio_mut().incoming = Some((time.now(), packet(mac, input)?)),
        4 => {
            let at = Instant::from_micros(input.arbitrary()?);
            mac.radio_mut().incoming = Some((at, packet(mac, input)?));
        }
        5 => {
            let len = input.int_in_range(0..=MAX_FRAME_LEN)?;
            mac.radio_mut().incoming = Some((time.now(), input.bytes(len)?.to_vec()));
        }
        6 => mac.radio_mut().faults = input.arbitrary()?,
        7 => drop(mac.send(
            Destination::Broadcast,
            &vec![0; input.arbitrary::<u8>()?.into()],
        )),
        8 => drop(mac.send_tracked(Address::new(input.int_in_range(2..=3)?), &[0; 9])),
        9 => _ = (mac.receive(), mac.next_outcome()),
        _ => mac.corrupt(&mut generator(input)?),
    }
    Ok(())
}

fn packet(mac: &Target<'_>, input: &mut Unstructured<'_>) -> Result<Vec<u8>> {
    frames::packet(mac.config(), mac.network_time(), &mac.radio().loaded, input)
}

fuzz_target!(|bytes: &[u8]| {
    // An error only means that the input ran out.
    run(&mut Unstructured::new(bytes)).ok();
});
