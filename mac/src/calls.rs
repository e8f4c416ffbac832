//! Calls: bare headers with which a node gets the attention of neighbours on another clock.
//!
//! A call shows *their* clock, and is timed by it. It wakes those who doze, and with a key it asks
//! for an echo. It changes nobody's clock, table or slot.

use crate::algorithm::Dice;
use crate::sleep::door;
use crate::slot::SlotSet;
use crate::slot_clock::{SlotTime, frames_between};
use crate::wire::{FieldReport, Packet};
use crate::{Config, Duration, Instant, Slot};

/// How many calls a node may make in quick succession, after booting or adopting a clock.
const BURST: u8 = 4;
/// Then it pauses for this long, doubling twice, so that recordings cannot drain its battery.
const PAUSE_FRAMES: u32 = 96;
const PAUSE_DOUBLINGS: u8 = 2;
/// Leaves time to load the call, even if the packet that prompts it is read late in its slot.
const SOONEST_SLOT: u16 = 2;
/// How many doors ahead a node looks for one that is unused.
const DOORS: u32 = 8;

#[derive(Clone, Copy, Debug)]
struct Call {
    at: Instant,
    shows: SlotTime,
}

/// Neighbours on another clock.
pub(crate) struct Audience<const B: usize> {
    /// What their clock showed at the local instant `at`.
    time: SlotTime,
    at: Instant,
    /// Their slots in which a call would collide.
    used: SlotSet<B>,
    is_dozing: bool,
    /// A slot in which they listen for this node.
    known_slot: Option<Slot>,
}

impl<const B: usize> Audience<B> {
    /// The sender of a packet that arrived at `at`. If this node has just left that clock, they
    /// may still listen in its slot, `left_in`.
    pub(crate) fn of_packet(
        packet: &Packet<'_>,
        at: Instant,
        left_in: Option<Slot>,
        config: &Config,
    ) -> Self {
        let mut used = SlotSet::EMPTY;
        used.overwrite(FieldReport::parse(packet.report, config.slots).claimed);
        let known_slot = left_in.filter(|&slot| used.contains(slot));
        used.insert(packet.slot());
        Self {
            time: packet.sent,
            at,
            used,
            is_dozing: packet.dozing,
            known_slot,
        }
    }

    /// Rules out the slots that overlap this node's own, which is `to_own` slots from now.
    pub(crate) fn avoid_own_slot(&mut self, to_own: u8, config: &Config) {
        let own = self.time.slot.plus(to_own, config.slots);
        for count in [config.slots.get() - 1, 0, 1] {
            let slot = own.plus(count, config.slots);
            self.used.insert(slot);
            self.known_slot = self.known_slot.filter(|&known| known != slot);
        }
    }

    fn next_call(&self, config: &Config, dice: &mut Dice<'_>) -> Option<Call> {
        let after = |slots: u16| self.time.plus(slots.into(), config);
        let is_unused = |slots| !self.used.contains(after(slots).slot);
        let soonest = after(SOONEST_SLOT).slot;
        let slots_to = |slot| SOONEST_SLOT + u16::from(soonest.until(slot, config.slots));
        let (slots, offset) = if self.is_dozing {
            let to_known = self.known_slot.map(slots_to);
            let mut from = SOONEST_SLOT;
            let to_door = (0..DOORS).find_map(|_| {
                let slots = from + door::slots_until(after(from), config);
                from = slots + 1;
                (is_unused(slots) && door::is_worth_trying(dice)).then_some(slots)
            });
            (
                to_door
                    .filter(|&slots| to_known.is_none_or(|known| slots < known))
                    .or(to_known)?,
                0,
            )
        } else {
            // A node that is awake hears mid-slot too, where most schedules have a gap.
            let unused = self.used.complement(config.slots);
            (
                slots_to(unused.nth(dice.below(unused.len()))?),
                config.slot_micros.get() / 2,
            )
        };
        let micros = u32::from(slots) * config.slot_micros.get() + offset;
        Some(Call {
            at: self.at + Duration::from_micros(micros.into()),
            shows: after(slots),
        })
    }
}

#[derive(Debug)]
pub(crate) struct Caller {
    planned: Option<Call>,
    /// Attempts since the node booted or adopted a clock.
    made: u8,
    last_at: Instant,
}

impl Caller {
    pub(crate) const fn new() -> Self {
        Self {
            planned: None,
            made: 0,
            last_at: Instant::ZERO,
        }
    }

    /// The node has a new clock, and may have left neighbours behind.
    pub(crate) fn clock_adopted(&mut self) {
        (self.planned, self.made) = (None, 0);
    }

    /// Plans a call, unless it is too soon after the last, and returns whether there is hope of
    /// an answer soon.
    pub(crate) fn plan<const B: usize>(
        &mut self,
        audience: &Audience<B>,
        config: &Config,
        dice: &mut Dice<'_>,
    ) -> bool {
        let pause = match self.made {
            0 => 0,
            // Time for an answer to the last one.
            1..BURST => 2,
            made => PAUSE_FRAMES << (made - BURST).min(PAUSE_DOUBLINGS),
        };
        let has_paused = frames_between(self.last_at, audience.at, config) >= pause;
        if self.planned.is_none() && has_paused {
            self.planned = audience.next_call(config, dice);
            self.made = self.made.saturating_add(1);
            self.last_at = self.planned.map_or(audience.at, |call| call.at);
        }
        self.planned.is_some() || self.made < BURST
    }

    /// How long until the planned call is due.
    pub(crate) fn planned(&self, now: Instant, config: &Config) -> Option<u32> {
        // Any further off is a corrupted plan, or a clock that has leapt. It counts as missed.
        let left = u32::try_from((self.planned?.at - now).as_micros()).ok();
        Some(
            left.filter(|&left| left <= (DOORS + 2) * config.frame_micros())
                .unwrap_or(0),
        )
    }

    /// Clears the plan, and returns the clock that its call shows.
    pub(crate) fn take(&mut self) -> Option<SlotTime> {
        Some(self.planned.take()?.shows)
    }

    #[cfg(feature = "corruption")]
    pub(crate) fn corrupt(&mut self, now: Instant, noise: &mut crate::corruption::Noise<'_>) {
        *self = Self {
            planned: noise.flip().then(|| Call {
                at: noise.instant(now),
                shows: noise.slot_time(),
            }),
            made: noise.mostly_below(BURST.into()) as u8,
            last_at: noise.instant(now),
        };
    }
}
