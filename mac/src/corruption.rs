//! Arbitrary states, for testing that the MAC recovers from them.

use crate::poll::{Cargo, Stage};
use crate::slot_clock::{Epoch, SlotTime};
use crate::{Clock, Duration, Instant, Mac, Radio, Rng, Slot};

/// Draws values that are often plausible, and so hard to tell from true ones, and often wild.
pub(crate) struct Noise<'a>(&'a mut dyn Rng);

impl Noise<'_> {
    pub(crate) fn any(&mut self) -> u32 {
        self.0.next_u32()
    }

    pub(crate) fn below(&mut self, bound: u32) -> u32 {
        ((u64::from(self.any()) * u64::from(bound)) >> 32) as u32
    }

    pub(crate) fn flip(&mut self) -> bool {
        self.below(2) == 0
    }

    /// Three times in four a value below `bound`, otherwise any.
    pub(crate) fn mostly_below(&mut self, bound: u32) -> u32 {
        if self.below(4) == 0 {
            self.any()
        } else {
            self.below(bound)
        }
    }

    pub(crate) fn slot_time(&mut self) -> SlotTime {
        SlotTime {
            epoch: self.epoch(),
            ..SlotTime::new(self.any(), Slot::new(self.mostly_below(16) as u8))
        }
    }

    /// Often one that other nodes have too, on either side of the wrap.
    fn epoch(&mut self) -> Epoch {
        Epoch::new(self.mostly_below(3).wrapping_sub(1))
    }

    /// Three times in four an instant within a second of `now`, otherwise any.
    pub(crate) fn instant(&mut self, now: Instant) -> Instant {
        if self.below(4) == 0 {
            Instant::from_micros(u64::from(self.any()) << 32 | u64::from(self.any()))
        } else {
            now + Duration::from_micros(self.below(2_000_000).into()) - Duration::from_secs(1)
        }
    }
}

impl<
    R: Radio,
    C: Clock,
    G: Rng,
    const NEIGHBOURS: usize,
    const QUEUE: usize,
    const SLOT_BYTES: usize,
    const INBOX: usize,
> Mac<R, C, G, NEIGHBOURS, QUEUE, SLOT_BYTES, INBOX>
{
    /// Sets every variable of the protocol to an arbitrary value, in or out of its range: status,
    /// slot, back-off, table entries, clock, what the MAC believes the radio is doing, and the
    /// state of security, acknowledgements and sleep.
    ///
    /// It leaves the settings, the key, the queued payloads and the [`counters`](Self::counters). Poll next.
    /// The values drawn from a given `rng` may differ between releases.
    pub fn corrupt(&mut self, rng: &mut impl Rng) {
        let noise = &mut Noise(rng);
        let now = self.clock.now();
        self.node.corrupt(now, noise);

        let journal = &mut self.node.state.journal;
        journal.muted = noise.any();
        journal.muted_frames = noise.any() as u8;
        journal.silent_frames = noise.any() as u8;
        journal.receiver_suspect = noise.flip();

        self.stage_due = noise.instant(now);
        let cargo = match noise.below(3) {
            0 => Cargo::Control,
            1 => Cargo::Nothing,
            _ => Cargo::Payload,
        };
        self.stage = match noise.below(8) {
            0 => Stage::Loaded {
                cargo,
                len: noise.any() as u8,
            },
            1 => Stage::Sending {
                cargo,
                tries: noise.mostly_below(8) as u8,
            },
            2 => Stage::Recovering,
            3 => Stage::Listening,
            _ => Stage::Idle,
        };
        self.frames_in_a_row = noise.any() as u8;
        self.sequence = noise.any() as u8;
        self.deadline = now;

        self.delivery.corrupt(now, &self.node.state.config, noise);
        if let Some(gate) = self.gate.get_mut() {
            gate.corrupt(now, noise);
            self.node.state.clock.current.epoch = noise.epoch();
        }
        if let Some(caller) = self.caller.get_mut() {
            caller.corrupt(now, noise);
        }
        if let Some(sleep) = self.sleep.get_mut() {
            sleep.corrupt(noise);
            match noise.below(8) {
                0 | 1 => self.stage = Stage::Asleep,
                2 => self.stage = Stage::Waking,
                _ => {}
            }
        }
    }
}
