//! When the receiver must be on.
//!
//! A node *dozes* once nothing has troubled it for a few frames. It then listens only in its
//! neighbours' slots and at the [`door`], and through one whole frame now and then, to find other
//! clocks. Its own control packets are repeated at a door, since that is where its neighbours listen.

mod controls;
pub(crate) mod door;

use controls::Controls;

use crate::algorithm::{Dice, Node};
use crate::slot_clock::SlotTime;
use crate::wire::{Kind, Packet};
use crate::{Config, Duration, Status};

/// How long a node stays awake after a call or a sign of conflict: long enough to prove a clock.
const ROUSED_FRAMES: u8 = 6;
/// How long it stays awake after adopting a clock, to call the neighbours that it has left behind.
const NEW_CLOCK_FRAMES: u8 = 10;
/// How long it stays awake after taking a slot: long enough for most networks to start from cold.
const NEW_SLOT_FRAMES: u8 = 32;
/// A dozing node listens through one frame in this many.
const SCAN_PERIOD: u8 = 128;
/// A silent neighbour's clock may gain one part in this many: 122 ppm.
const DRIFT_RATIO: u32 = 8_192;
/// How many guards early a node listens for it, at the most.
pub(crate) const WIDEST_WINDOW: u32 = 3;

#[derive(Debug)]
pub(crate) struct Sleep {
    /// Frames left to stay awake for.
    alert: u8,
    /// Frames until the next one to listen through.
    until_scan: u8,
    /// The frame count when those two last fell.
    frame: u32,
    /// The last slot whose packet has come or gone, so that no other is expected in it.
    pub(crate) served: SlotTime,
    controls: Controls,
    /// How long waking takes, if the radio does not declare that.
    timed_wake_micros: u32,
}

impl Sleep {
    pub(crate) fn new(now: SlotTime, config: &Config, dice: &mut Dice<'_>) -> Self {
        Self {
            alert: NEW_SLOT_FRAMES,
            until_scan: dice.below(SCAN_PERIOD.into()) as u8,
            frame: now.frame,
            served: now,
            controls: Controls {
                doors_left: 0,
                beacon: None,
                tried: now,
            },
            timed_wake_micros: config.slot_micros.get(),
        }
    }

    pub(crate) fn is_dozing(&self) -> bool {
        self.alert == 0
    }

    pub(crate) fn rouse(&mut self) {
        self.alert = self.alert.max(ROUSED_FRAMES);
    }

    pub(crate) fn clock_adopted(&mut self) {
        self.alert = self.alert.max(NEW_CLOCK_FRAMES);
    }

    /// Takes in a packet that agrees with this node's clock.
    pub(crate) fn heard<const N: usize, const B: usize>(
        &mut self,
        packet: &Packet<'_>,
        node: &Node<N, B>,
    ) {
        self.served = packet.sent;
        // Its sender is new, or its data collides here. Mere loss seldom spares only control packets.
        let mut neighbours = node.state.table.neighbours();
        if packet.kind != Kind::Data
            && neighbours.any(|it| it.address == packet.source && it.delivery_percent == 0)
        {
            self.rouse();
        }
    }

    /// Keeps up with the node's frame and status.
    pub(crate) fn follow(&mut self, frame: u32, status: Status) {
        if core::mem::replace(&mut self.frame, frame) != frame {
            self.alert = self.alert.min(NEW_SLOT_FRAMES).saturating_sub(1);
            self.until_scan = self.until_scan.wrapping_sub(1) % SCAN_PERIOD;
            if self.is_dozing() {
                self.timed_wake_micros -= self.timed_wake_micros / 8;
            }
        }
        if status.slot().is_none() {
            self.alert = NEW_SLOT_FRAMES;
        }
    }

    /// Whether the receiver stays on, whatever the schedule.
    pub(crate) fn is_awake(&self, config: &Config) -> bool {
        !self.is_dozing() || self.until_scan == 0 || config.features.stay_awake
    }

    pub(crate) fn timed_wake_micros(&self) -> u32 {
        self.timed_wake_micros
    }

    /// Takes in how long the radio took to wake. The allowance has a margin, and falls slowly.
    pub(crate) fn woke_in(&mut self, time: Duration) {
        let micros = u32::try_from(time.as_micros()).unwrap_or(u32::MAX);
        self.timed_wake_micros = self
            .timed_wake_micros
            .max(micros.saturating_add(micros / 4));
    }

    /// The next slot in which a packet may come, counted from the current one and no sooner than
    /// `first`; and by how many microseconds that packet may be early.
    pub(crate) fn next_window<const N: usize, const B: usize>(
        &self,
        node: &Node<N, B>,
        mut first: u16,
    ) -> (u16, u32) {
        let (clock, config) = (&node.state.clock, &node.state.config);
        if clock.current.plus(first.into(), config) == self.served {
            first += 1;
        }
        let from = clock.current.plus(first.into(), config);

        let expected = node.slots_in_use_nearby();
        let to_neighbour = (0..config.slots.get())
            .find(|&count| expected.contains(from.slot.plus(count, config.slots)));
        let to_door = door::slots_until(from, config);
        let mut slots = first + to_neighbour.map_or(to_door, |count| to_door.min(count.into()));
        if self.until_scan == 1 {
            slots = slots.min(
                config
                    .slots()
                    .saturating_sub(clock.current.slot.get().into()),
            );
        }

        let slot = clock.current.plus(slots.into(), config).slot;
        let holder = node
            .state
            .table
            .neighbours()
            .find(|neighbour| neighbour.slot == slot);
        let missed = holder.map_or(0, |holder| holder.silent_frames.saturating_sub(1));
        let drift = u32::from(missed) * (config.frame_micros() / DRIFT_RATIO);
        let early = (config.guard_micros + drift).min(WIDEST_WINDOW * config.guard_micros);
        (slots, early)
    }

    #[cfg(feature = "corruption")]
    pub(crate) fn corrupt(&mut self, noise: &mut crate::corruption::Noise<'_>) {
        *self = Self {
            alert: noise.mostly_below(2) as u8,
            until_scan: noise.any() as u8,
            frame: noise.any(),
            served: noise.slot_time(),
            controls: Controls {
                doors_left: noise.mostly_below(2) as u8,
                beacon: noise.flip().then(|| noise.slot_time().slot),
                tried: noise.slot_time(),
            },
            timed_wake_micros: noise.mostly_below(2_000),
        };
    }
}
