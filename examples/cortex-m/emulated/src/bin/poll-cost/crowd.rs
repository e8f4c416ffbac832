//! Sixteen scripted neighbours. Unlike real ones they never give way, so trouble lasts as long as
//! the script says. They write the frames of `docs/wire-format.md`.

use emulated::{Frame, Transmission, Xorshift};
use selfslot::{Config, Duration, Instant, Profile, Rng, Slot};

pub const NEIGHBOURS: u8 = 16;
pub const SLOTS: u8 = 64;
/// The address of the node under test. It loses every tie.
pub const SUBJECT: u8 = 200;
/// The nodes two hops away, in the paper profile: with the neighbours, its default Δ of 63.
const DISTANT: u8 = 47;

const CLAIM: u8 = 0;
const CONTROL: u8 = 1;
const DATA: u8 = 3;
const PAPER: u8 = 1 << 2;
const SETTLED: u8 = 1 << 3;
const VERDICT_SHIFT: u8 = 4;
const FLAGS_OFFSET: usize = 10;

/// What the neighbours do.
#[derive(Clone, Copy, PartialEq)]
pub enum Mood {
    /// Each sends a full payload in a slot of its own.
    Calm,
    /// They claim eight slots in pairs, and the node's own now and then, and pass verdicts.
    Quarrelsome,
    /// They send nothing.
    Gone,
}

pub struct Crowd {
    config: Config,
    rng: Xorshift,
    pub mood: Mood,
    /// How far the crowd's time is ahead of the node's local clock.
    pub lead: Duration,
}

/// Whether a frame of the field profile carries a verdict.
pub fn has_verdict(frame: &[u8]) -> bool {
    frame[FLAGS_OFFSET] >> VERDICT_SHIFT & 0b11 != 0
}

/// In runs of eight, so that frames come back to back, also across the start of a frame.
fn home(neighbour: u8) -> u8 {
    (neighbour / 8 * 32 + neighbour % 8 + SLOTS - 4) % SLOTS
}

impl Crowd {
    pub fn new(config: Config, seed: u32) -> Self {
        Self {
            config,
            rng: Xorshift::new(seed),
            mood: Mood::Calm,
            lead: Duration::from_secs(86_400 * 365),
        }
    }

    pub fn below(&mut self, bound: u32) -> u32 {
        (self.rng.next_u32() >> 8) % bound
    }

    /// The first packet after the local instant `after`, to a node that holds the slot `own`.
    pub fn next_packet(&mut self, after: Instant, own: Option<Slot>) -> Option<Transmission> {
        if self.mood == Mood::Gone {
            return None;
        }
        let length = self.config.slot_length().as_micros();
        let first = (after + self.lead).as_micros() / length + 1;
        let (count, sender) = (first..).find_map(|count| {
            let sender = (0..NEIGHBOURS).find(|&sender| home(sender) == count as u8 % SLOTS)?;
            Some((count, sender))
        })?;
        // Crystals drift, so that the node has its clock to trim.
        self.lead += Duration::from_micros(1);
        Some(Transmission {
            at: Instant::from_micros(count * length) - self.lead,
            frame: self.write(
                sender,
                (count / u64::from(SLOTS)) as u32,
                own.map(Slot::get),
            ),
        })
    }

    fn write(&mut self, sender: u8, frame_count: u32, own: Option<u8>) -> Frame {
        let (kind, holds) = match (self.mood, self.below(32), own) {
            (Mood::Quarrelsome, 0, _) => (CLAIM, None),
            (Mood::Quarrelsome, 1, Some(own)) => (CONTROL, Some(own)),
            (Mood::Quarrelsome, ..) if sender % 2 == 1 => (CONTROL, Some(home(sender - 1))),
            _ => (DATA, None),
        };
        let [pan_low, pan_high] = self.config.pan().get().to_le_bytes();
        let fingerprint = (self.config.slot_length().as_micros() % 65_521) as u16;

        let mut frame = Frame::new();
        frame.extend([0x41, 0x98, 0, pan_low, pan_high, 0xff, 0xff, sender + 1, 0]);
        frame.extend([0x31, kind, SLOTS]);
        frame.extend(fingerprint.to_le_bytes());
        frame.extend([home(sender)]);
        frame.extend(frame_count.to_le_bytes());
        frame.extend(holds);
        frame[FLAGS_OFFSET] |= match self.config.profile() {
            Profile::Paper => self.write_sightings(sender, own, &mut frame),
            _ => self.write_bitmaps(own, &mut frame),
        };
        if kind == DATA {
            frame.extend((0..self.config.max_payload()).map(|byte| byte as u8));
        }
        frame
    }

    /// Appends the field profile's report, and returns its flags.
    fn write_bitmaps(&mut self, own: Option<u8>, frame: &mut Frame) -> u8 {
        // Three quarters of the slots are taken within two hops.
        let taken = 0xf0ff_ff0f_f0ff_ff0f_u64;
        let with_own = taken | own.map_or(0, |own| 1 << own);
        let calm = self.mood == Mood::Calm;
        frame.extend(with_own.to_le_bytes());
        frame.extend(if calm { with_own } else { taken }.to_le_bytes());
        if calm {
            return SETTLED;
        }
        for _ in 0..2 {
            // A neighbour's address, or one of the two at the top that mean a jammed slot.
            let owner = match self.below(2) {
                0 => self.below(NEIGHBOURS.into()) + 1,
                _ => 0xfffe + self.below(2),
            };
            frame.extend([self.below(SLOTS.into()) as u8]);
            frame.extend((owner as u16).to_le_bytes());
        }
        (self.below(2) as u8 * SETTLED) | 2 << VERDICT_SHIFT
    }

    /// Appends the paper profile's report, and returns its flags.
    fn write_sightings(&mut self, sender: u8, own: Option<u8>, frame: &mut Frame) -> u8 {
        frame.extend([NEIGHBOURS]);
        for index in 1..NEIGHBOURS {
            let distant = (sender * 3 + index) % DISTANT;
            let slot = match self.mood {
                Mood::Calm => 4 + distant % 16,
                _ => self.below(SLOTS.into()) as u8,
            };
            frame.extend([100 + distant, 0, slot, self.below(2) as u8]);
        }
        frame.extend([SUBJECT, 0, own.unwrap_or(0), 0]);
        PAPER
    }
}
