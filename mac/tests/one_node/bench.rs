//! One MAC in virtual time, with a radio that plays back frames and records what is sent.

use std::cell::Cell;
use std::collections::VecDeque;
use std::convert::Infallible;
use std::rc::Rc;

use rand_core::SeedableRng;
use rand_xoshiro::Xoshiro128StarStar;
use selfslot::{
    Address, Clock, Config, ConfigBuilder, Duration, Event, Instant, Lqi, MAX_FRAME_LEN, Mac,
    Profile, Radio, RandCore, Reception, Rssi, SendOutcome, Timing, nb,
};

pub(crate) const ME: u16 = 100;
pub(crate) const SLOT: u64 = 20_000;
pub(crate) const FRAME: u64 = 16 * SLOT;

pub(crate) const CLAIM: u8 = 0;
pub(crate) const CONTROL: u8 = 1;
pub(crate) const DATA: u8 = 2;

/// The owners in verdicts that declare a jam.
pub(crate) const NOBODY: u16 = 0xffff;
pub(crate) const PASS_ON: u16 = 0xfffe;

pub(crate) type TestRng = RandCore<Xoshiro128StarStar>;

pub(crate) fn rng(seed: u64) -> TestRng {
    RandCore(Xoshiro128StarStar::seed_from_u64(seed))
}

pub(crate) fn settings() -> ConfigBuilder {
    Config::builder(Address::new(ME))
}

#[derive(Clone, Debug, Default)]
pub(crate) struct TestClock(Rc<Cell<u64>>);

impl TestClock {
    pub(crate) fn set(&self, to: Instant) {
        self.0.set(to.as_micros());
    }
}

impl Clock for TestClock {
    fn now(&self) -> Instant {
        Instant::from_micros(self.0.get())
    }
}

/// A frame that the MAC sent, read by the documented offsets and not by the MAC's own decoder.
#[derive(Clone, Debug)]
pub(crate) struct Sent {
    pub(crate) at: Instant,
    pub(crate) bytes: Vec<u8>,
}

impl Sent {
    pub(crate) fn kind(&self) -> u8 {
        (self.bytes[10] & 3).min(DATA)
    }

    pub(crate) fn slot(&self) -> u8 {
        self.bytes[14]
    }

    pub(crate) fn frame(&self) -> u32 {
        u32::from_le_bytes(self.bytes[15..19].try_into().unwrap())
    }

    /// The report and the payload.
    pub(crate) fn body(&self) -> &[u8] {
        &self.bytes[19 + usize::from(self.kind() == CONTROL)..]
    }

    pub(crate) fn verdicts(&self) -> Vec<(u8, u16)> {
        let verdicts = self.body()[4..]
            .chunks(3)
            .take(usize::from(self.bytes[10] >> 4 & 3));
        verdicts
            .map(|v| (v[0], u16::from_le_bytes([v[1], v[2]])))
            .collect()
    }

    pub(crate) fn payload(&self) -> Option<&[u8]> {
        (self.bytes[10] & 3 == 3).then(|| &self.body()[4 + 3 * self.verdicts().len()..])
    }
}

#[derive(Debug)]
pub(crate) struct TestRadio {
    pub(crate) clock: TestClock,
    pub(crate) timing: Timing,
    pub(crate) incoming: VecDeque<(Instant, Vec<u8>)>,
    pub(crate) sent: Vec<Sent>,
    pub(crate) recoveries: u32,
    loaded: Option<Vec<u8>>,
}

impl TestRadio {
    pub(crate) fn new(clock: TestClock, timing: Timing) -> Self {
        let (incoming, sent) = Default::default();
        Self {
            clock,
            timing,
            incoming,
            sent,
            recoveries: 0,
            loaded: None,
        }
    }
}

impl Radio for TestRadio {
    type Error = Infallible;

    fn timing(&self) -> Timing {
        self.timing
    }

    fn listen(&mut self) -> Result<(), Infallible> {
        self.loaded = None;
        Ok(())
    }

    fn receive(&mut self, buffer: &mut [u8; MAX_FRAME_LEN]) -> nb::Result<Reception, Infallible> {
        let (at, frame) = self.incoming.pop_front().ok_or(nb::Error::WouldBlock)?;
        buffer[..frame.len()].copy_from_slice(&frame);
        Ok(Reception::new(
            frame.len(),
            at,
            Rssi::from_dbm(-61),
            Lqi::new(200),
        ))
    }

    fn load(&mut self, frame: &[u8]) -> Result<(), Infallible> {
        assert!((3..=MAX_FRAME_LEN).contains(&frame.len()));
        self.loaded = Some(frame.to_vec());
        Ok(())
    }

    fn transmit(&mut self, at: Instant) -> nb::Result<SendOutcome, Infallible> {
        match self.loaded.take() {
            Some(bytes) if self.clock.now() + self.timing.send_latency() <= at => {
                self.sent.push(Sent { at, bytes });
                Ok(SendOutcome::Started)
            }
            _ => Ok(SendOutcome::TooLate),
        }
    }

    fn finish_transmit(&mut self) -> nb::Result<(), Infallible> {
        Ok(())
    }

    fn sleep(&mut self) -> Result<(), Infallible> {
        unreachable!("the MAC never turns the radio off")
    }

    fn recover(&mut self) -> Result<(), Infallible> {
        self.recoveries += 1;
        self.listen()
    }
}

/// A neighbour's packet, for 16 slots of 20 ms.
#[derive(Clone, Debug)]
pub(crate) struct Heard {
    pub(crate) source: u16,
    pub(crate) destination: u16,
    pub(crate) kind: u8,
    /// The slot that it holds.
    pub(crate) slot: u8,
    /// The slot that it is sent in.
    pub(crate) sent_in: u8,
    /// How far the sender's clock is ahead.
    pub(crate) ahead: i64,
    pub(crate) settled: bool,
    pub(crate) claimed: u16,
    pub(crate) heard: u16,
    pub(crate) verdict: Option<(u8, u16)>,
    /// The paper profile's entries: address and slot.
    pub(crate) names: Vec<(u16, u8)>,
    pub(crate) payload: Option<Vec<u8>>,
    /// How many bytes follow the report of a control packet.
    pub(crate) padding: usize,
}

impl Heard {
    pub(crate) fn data(source: u16, slot: u8) -> Self {
        Self {
            source,
            destination: 0xffff,
            kind: DATA,
            slot,
            sent_in: slot,
            ahead: 0,
            settled: false,
            claimed: 0,
            heard: 0,
            verdict: None,
            names: Vec::new(),
            payload: None,
            padding: 0,
        }
    }

    pub(crate) fn claim(source: u16, slot: u8) -> Self {
        Self {
            kind: CLAIM,
            ..Self::data(source, slot)
        }
    }

    pub(crate) fn control(source: u16, slot: u8, sent_in: u8) -> Self {
        Self {
            kind: CONTROL,
            padding: 1,
            sent_in,
            ..Self::data(source, slot)
        }
    }

    pub(crate) fn bytes(&self, profile: Profile, frame: u32) -> Vec<u8> {
        let paper = profile == Profile::Paper;
        let flags = (self.kind + u8::from(self.payload.is_some()))
            | u8::from(paper) << 2
            | u8::from(self.settled) << 3
            | u8::from(self.verdict.is_some()) << 4;
        let mut bytes = vec![0x41, 0x98, 0, 0x1f, 0x5e];
        bytes.extend(self.destination.to_le_bytes());
        bytes.extend(self.source.to_le_bytes());
        bytes.extend([0x31, flags, 16, 0x20, 0x4e, self.sent_in]);
        bytes.extend(frame.to_le_bytes());
        bytes.extend((self.kind == CONTROL).then_some(self.slot));
        if paper {
            bytes.push(self.names.len() as u8);
            for (address, slot) in &self.names {
                bytes.extend(address.to_le_bytes().into_iter().chain([*slot, 0]));
            }
        } else {
            bytes.extend(
                self.claimed
                    .to_le_bytes()
                    .into_iter()
                    .chain(self.heard.to_le_bytes()),
            );
        }
        if let Some((slot, owner)) = self.verdict {
            bytes.extend([slot].into_iter().chain(owner.to_le_bytes()));
        }
        bytes.extend(self.payload.iter().flatten());
        bytes.resize(bytes.len() + self.padding, 0);
        bytes
    }
}

pub(crate) struct Bench {
    pub(crate) mac: Mac<TestRadio, TestClock, TestRng>,
    pub(crate) clock: TestClock,
    pub(crate) events: Vec<Event>,
    pub(crate) polls: u32,
}

impl Bench {
    pub(crate) fn new(settings: ConfigBuilder, seed: u64) -> Self {
        let clock = TestClock::default();
        clock.set(Instant::from_micros(1_000 * FRAME));
        let timing = Timing::IEEE_802_15_4.with_uncertainty(Duration::from_micros(50));
        let radio = TestRadio::new(clock.clone(), timing);
        let mac = Mac::new(settings.build().unwrap(), radio, clock.clone(), rng(seed)).unwrap();
        Self {
            mac,
            clock,
            events: Vec::new(),
            polls: 0,
        }
    }

    /// A node that has just taken a slot, and that slot. Nothing is on record yet.
    pub(crate) fn active(profile: Profile) -> (Self, u8) {
        let mut bench = Self::new(settings().profile(profile), 1);
        let slot = bench.run_until_active();
        bench.run(SLOT);
        bench.events.clear();
        bench.take_sent();
        (bench, slot)
    }

    /// A node that has held its slot for long enough to have settled and finished its probation.
    pub(crate) fn settled() -> (Self, u8) {
        let (mut bench, slot) = Self::active(Profile::Field);
        bench.run(32 * FRAME);
        bench.events.clear();
        bench.take_sent();
        (bench, slot)
    }

    pub(crate) fn poll(&mut self) -> Instant {
        let deadline = self.mac.poll();
        assert!(deadline > self.clock.now(), "the deadline must advance");
        self.polls += 1;
        self.events
            .extend(std::iter::from_fn(|| self.mac.next_event()));
        deadline
    }

    /// Polls at every deadline for `micros`.
    pub(crate) fn run(&mut self, micros: u64) {
        let end = self.clock.now() + Duration::from_micros(micros);
        while self.mac.poll_at() <= end {
            self.clock.set(self.mac.poll_at().max(self.clock.now()));
            self.poll();
        }
        self.clock.set(end);
    }

    pub(crate) fn run_until_active(&mut self) -> u8 {
        for _ in 0..1_000 {
            if let Some(slot) = self.slot() {
                return slot;
            }
            self.run(SLOT);
        }
        panic!("no slot after 1000 slots");
    }

    /// Runs until the neighbour's packet has been sent, and delivers it.
    pub(crate) fn hear(&mut self, packet: &Heard) {
        let theirs = self.time().checked_add_signed(packet.ahead).unwrap();
        let wait = (u64::from(packet.sent_in) * SLOT + FRAME - theirs % FRAME) % FRAME;
        self.run(wait);
        let frame = ((theirs + wait) / FRAME) as u32;
        self.hear_bytes(packet.bytes(self.mac.config().profile(), frame));
    }

    pub(crate) fn hear_bytes(&mut self, bytes: Vec<u8>) {
        let at = self.clock.now();
        self.run(1_000);
        self.mac.radio_mut().incoming.push_back((at, bytes));
        self.poll();
    }

    pub(crate) fn time(&self) -> u64 {
        self.mac.network_time().as_micros()
    }

    /// Network time less local time.
    pub(crate) fn offset(&self) -> i64 {
        self.time() as i64 - self.clock.now().as_micros() as i64
    }

    pub(crate) fn slot(&self) -> Option<u8> {
        self.mac.slot().map(|slot| slot.get())
    }

    pub(crate) fn take_sent(&mut self) -> Vec<Sent> {
        std::mem::take(&mut self.mac.radio_mut().sent)
    }

    pub(crate) fn take_controls(&mut self) -> Vec<Sent> {
        self.take_sent()
            .into_iter()
            .filter(|sent| sent.kind() == CONTROL)
            .collect()
    }

    /// Why the node first gave up a slot, if it has.
    pub(crate) fn loss(&self) -> Option<selfslot::LossCause> {
        self.events.iter().find_map(|event| match event {
            Event::SlotLost { cause, .. } => Some(*cause),
            _ => None,
        })
    }
}

/// A neighbour that hears the node in `own` perfectly well.
pub(crate) fn content(own: u8) -> Heard {
    Heard {
        claimed: 1 << own,
        heard: 1 << own,
        ..Heard::data(7, after(own, 8))
    }
}

/// The slot `count` after `slot`.
pub(crate) fn after(slot: u8, count: u8) -> u8 {
    (slot + count) % 16
}
