//! Calls: bare headers with which a node gets the attention of neighbours on another clock.
//!
//! A call shows *their* clock, and is timed by it. It wakes those who doze, and with a key it asks
//! for an echo. It changes nobody's clock, table or slot.

use crate::algorithm::Dice;
use crate::sleep::door;
use crate::slot::bitmap_contains;
use crate::slot_clock::SlotTime;
use crate::wire::{FieldReport, Packet};
use crate::{Config, Duration, Instant, Slot};

/// How many calls a node may make in quick succession, after booting or adopting a clock.
const BURST: u8 = 4;
/// Otherwise it makes one in this many frames, so that recordings cannot drain its battery.
const PAUSE_FRAMES: u32 = 96;
/// Leaves time to load the call, even if the packet that prompts it is read late in its slot.
const SOONEST_SLOT: u16 = 2;
/// How many doors ahead a node looks for one that is unused.
const DOORS: u32 = 3;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Call {
    pub(crate) at: Instant,
    pub(crate) shows: SlotTime,
}

#[derive(Debug)]
pub(crate) struct Caller {
    planned: Option<Call>,
    burst: u8,
    last_at: Instant,
}

impl Caller {
    pub(crate) const fn new() -> Self {
        Self {
            planned: None,
            burst: BURST,
            last_at: Instant::ZERO,
        }
    }

    /// The node has a new clock, and may have left neighbours behind.
    pub(crate) fn clock_adopted(&mut self) {
        (self.planned, self.burst) = (None, BURST);
    }

    /// Plans a call to the sender of a packet that arrived at `at`, and returns whether it has.
    ///
    /// `known_slot` is one in which that sender still listens for this node.
    pub(crate) fn plan(
        &mut self,
        (packet, at): (&Packet<'_>, Instant),
        known_slot: Option<Slot>,
        config: &Config,
        dice: &mut Dice<'_>,
    ) -> bool {
        let pause = match self.burst {
            0 => config.frame_length() * PAUSE_FRAMES,
            // Time for an answer to the last one.
            _ => config.frame_length() + Duration::from_micros((config.frame_micros() / 2).into()),
        };
        if self.planned.is_some() || (self.burst != BURST && at.abs_diff(self.last_at) < pause) {
            return false;
        }
        let (slots, offset) = if packet.dozing {
            (slot_to_wake(packet, known_slot, config, dice), 0)
        } else {
            // A node that is awake hears mid-slot too, where most schedules have a gap.
            let slots = SOONEST_SLOT + dice.below(config.slots());
            (
                Some(slots).filter(|&slots| is_unused(packet, slots, config)),
                config.slot_micros.get() / 2,
            )
        };
        self.planned = slots.map(|slots| Call {
            at: at + config.slot_length() * slots.into() + Duration::from_micros(offset.into()),
            shows: packet.sent.plus(slots.into(), config),
        });
        self.planned.is_some()
    }

    /// The planned call, and how long until it is due.
    pub(crate) fn planned(&self, now: Instant, config: &Config) -> Option<(u32, Call)> {
        let call = self.planned?;
        let left = call.at - now;
        // Any further off is a corrupted plan, or a clock that has leapt. It counts as missed.
        let is_near = left <= config.frame_length() * (DOORS + 2);
        Some((if is_near { left.as_micros() as u32 } else { 0 }, call))
    }

    pub(crate) fn cancel(&mut self) {
        self.planned = None;
    }

    pub(crate) fn made(&mut self, at: Instant) {
        self.planned = None;
        self.burst = self.burst.min(BURST).saturating_sub(1);
        self.last_at = at;
    }

    #[cfg(feature = "corruption")]
    pub(crate) fn corrupt(&mut self, now: Instant, noise: &mut crate::corruption::Noise<'_>) {
        *self = Self {
            planned: noise.flip().then(|| Call {
                at: noise.instant(now),
                shows: noise.slot_time(),
            }),
            burst: noise.mostly_below(BURST.into()) as u8,
            last_at: noise.instant(now),
        };
    }
}

/// How many slots after `packet` its dozing sender first listens, with nobody else to hear.
fn slot_to_wake(
    packet: &Packet<'_>,
    known_slot: Option<Slot>,
    config: &Config,
    dice: &mut Dice<'_>,
) -> Option<u16> {
    let after = |slots: u16| packet.sent.plus(slots.into(), config);
    let claimed = FieldReport::parse(packet.report, config.slots).claimed;
    let to_known = known_slot
        .filter(|&slot| bitmap_contains(claimed, slot))
        .map(|slot| SOONEST_SLOT + u16::from(after(SOONEST_SLOT).slot.until(slot, config.slots)));

    let mut from = SOONEST_SLOT;
    let to_door = (0..DOORS).find_map(|_| {
        let slots = from + door::slots_until(after(from), config);
        from = slots + 1;
        (is_unused(packet, slots, config) && door::is_worth_trying(dice)).then_some(slots)
    });
    to_known.into_iter().chain(to_door).min()
}

/// Whether the sender of `packet` knows no holder of the slot that comes `slots` after it.
fn is_unused(packet: &Packet<'_>, slots: u16, config: &Config) -> bool {
    let slot = packet.sent.plus(slots.into(), config).slot;
    slot != packet.slot()
        && !bitmap_contains(
            FieldReport::parse(packet.report, config.slots).claimed,
            slot,
        )
}
