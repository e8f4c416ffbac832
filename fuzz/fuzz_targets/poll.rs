//! Feeds settings, frames, radio faults and poll times to a running MAC. It must not panic or
//! stall, and must be sending again once it is left alone.
//!
//! `cargo fuzz run poll`, on a nightly toolchain or with `RUSTC_BOOTSTRAP=1`.

#![no_main]

use std::cell::Cell;

use libfuzzer_sys::arbitrary::{Result, Unstructured};
use libfuzzer_sys::fuzz_target;
use rand_xoshiro::Xoshiro128StarStar;
use rand_xoshiro::rand_core::SeedableRng;
use selfslot::{
    Address, Clock, Config, DegreeBounds, Destination, Duration, Instant, Lqi, MAX_FRAME_LEN,
    MIN_FRAME_LEN, Mac, Profile, Radio, RandCore, Reception, Rssi, SendOutcome, Timing, nb,
};

/// Longer than any table entry or back-off can last with the fewest slots.
const FRAMES_TO_RECOVER: u32 = 64;

struct Time(Cell<Instant>);

impl Clock for Time {
    fn now(&self) -> Instant {
        self.0.get()
    }
}

type Generator = RandCore<Xoshiro128StarStar>;

fn generator(input: &mut Unstructured<'_>) -> Result<Generator> {
    Ok(RandCore(Xoshiro128StarStar::seed_from_u64(
        input.arbitrary()?,
    )))
}

#[derive(Default)]
struct Puppet {
    incoming: Option<(Instant, Vec<u8>)>,
    /// Two bits for each coming call: 1 blocks where a call can, 2 fails.
    faults: u32,
}

impl Puppet {
    fn call(&mut self) -> nb::Result<(), ()> {
        let fault = self.faults & 3;
        self.faults >>= 2;
        match fault {
            1 => Err(nb::Error::WouldBlock),
            2 => Err(nb::Error::Other(())),
            _ => Ok(()),
        }
    }

    fn blocking_call(&mut self) -> Result<(), ()> {
        nb::block!(self.call())
    }
}

impl Radio for Puppet {
    type Error = ();

    fn timing(&self) -> Timing {
        Timing::IEEE_802_15_4
    }

    fn listen(&mut self) -> Result<(), ()> {
        self.blocking_call()
    }

    fn receive(&mut self, buffer: &mut [u8; MAX_FRAME_LEN]) -> nb::Result<Reception, ()> {
        self.call()?;
        let (at, frame) = self.incoming.take().ok_or(nb::Error::WouldBlock)?;
        buffer[..frame.len()].copy_from_slice(&frame);
        Ok(Reception::new(
            frame.len(),
            at,
            Rssi::from_dbm(0),
            Lqi::new(0),
        ))
    }

    fn load(&mut self, frame: &[u8]) -> Result<(), ()> {
        assert!((MIN_FRAME_LEN..=MAX_FRAME_LEN).contains(&frame.len()));
        self.blocking_call()
    }

    fn transmit(&mut self, _: Instant) -> nb::Result<SendOutcome, ()> {
        self.call().map(|()| SendOutcome::Started)
    }

    fn finish_transmit(&mut self) -> nb::Result<(), ()> {
        self.call()
    }

    fn sleep(&mut self) -> Result<(), ()> {
        self.blocking_call()
    }

    fn recover(&mut self) -> Result<(), ()> {
        self.blocking_call()
    }
}

/// A frame whose envelope and settings pass, so that the fuzzer spends its time behind them.
fn packet(config: &Config, input: &mut Unstructured<'_>) -> Result<Vec<u8>> {
    let paper = u8::from(config.profile() == Profile::Paper) << 2;
    let mut frame = vec![
        0x41,
        0x98,
        0,
        0x1f,
        0x5e,
        0xff,
        0xff,
        input.arbitrary()?,
        0,
        0x31,
    ];
    frame.extend([
        input.arbitrary::<u8>()? & !0b100 | paper,
        config.slots() as u8,
    ]);
    frame.extend(((config.slot_length().as_micros() % 65_521) as u16).to_le_bytes());
    let rest = input.int_in_range(0..=MAX_FRAME_LEN - frame.len())?;
    frame.extend(input.bytes(rest)?);
    Ok(frame)
}

fn run(input: &mut Unstructured<'_>) -> Result<()> {
    let settings = Config::builder(Address::new(1))
        .profile(*input.choose(&[Profile::Field, Profile::Paper])?)
        .slots(input.arbitrary::<u8>()?.into())
        .slot_length(Duration::from_micros(
            input.int_in_range(5_000..=1_000_000)?,
        ));
    let Ok(config) = settings.degree_bounds(DegreeBounds::new(4, 9)).build() else {
        return Ok(());
    };
    let time = Time(Cell::new(Instant::ZERO));
    let rng = generator(input)?;
    let built = Mac::<_, _, _, 10, 2, 32>::with_capacity(config, Puppet::default(), &time, rng);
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
        for _ in 0..frames * (u32::from(config.slots()) + 8) {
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

fn step(
    mac: &mut Mac<Puppet, &Time, Generator, 10, 2, 32>,
    input: &mut Unstructured<'_>,
) -> Result<()> {
    let time = *mac.clock();
    let after = |micros: u32| time.now() + Duration::from_micros(micros.into());
    match input.int_in_range(0..=8)? {
        0 => time.0.set(mac.poll_at()),
        1 => time.0.set(after(input.arbitrary::<u16>()?.into())),
        // Short of the end of time, where no deadline could advance.
        2 => time.0.set(Instant::from_micros(
            input.int_in_range(0..=u64::MAX - (1 << 48))?,
        )),
        3 => mac.radio_mut().incoming = Some((time.now(), packet(mac.config(), input)?)),
        4 => {
            let at = Instant::from_micros(input.arbitrary()?);
            mac.radio_mut().incoming = Some((at, packet(mac.config(), input)?));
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
        _ => mac.corrupt(&mut generator(input)?),
    }
    Ok(())
}

fuzz_target!(|bytes: &[u8]| {
    // An error only means that the input ran out.
    run(&mut Unstructured::new(bytes)).ok();
});
