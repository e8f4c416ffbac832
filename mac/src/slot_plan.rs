//! Fits the radio's timing into a slot.
//!
//! ```text
//! SFD ends                                                                         SFD ends
//!    | frame | guard | turnaround | open | idle | margin | seal | load | window | latency |
//!                                               ^ load_from            ^ send_from
//! ```
//!
//! Opening and sealing take no time without a key.

use crate::config::DEFAULT_GUARDS_PER_SLOT;
use crate::room::{Room, SLEEP};
use crate::{Config, ConfigError, Duration, Timing, wire};

/// The radio's timing as the poll loop needs it, in microseconds.
#[derive(Debug)]
pub(crate) struct SlotPlan {
    /// How long before a slot begins the MAC starts on its packet. The frame of the slot before
    /// has been read by then, even from a sender a whole guard late: loading may overwrite it.
    pub(crate) load_from: u32,
    /// The least time before the slot in which a packet can still be loaded and sent.
    pub(crate) load_until: u32,
    /// How long before the slot the send window opens.
    pub(crate) send_from: u32,
    /// How long before the slot it closes.
    pub(crate) send_until: u32,
    /// The most by which timestamp error can make a sender look ahead. Senders are never early.
    pub(crate) noise: u32,
    empty_frame: u32,
    byte: u32,
    pub(crate) sleep: Room<SleepPlan, SLEEP>,
}

/// What a sleeping node needs to know besides, in microseconds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SleepPlan {
    /// What the radio declares.
    pub(crate) wake_up: Option<u32>,
    pub(crate) turnaround: u32,
    pub(crate) preamble: u32,
    /// How far into a slot the radio can tell whether a packet has begun.
    pub(crate) begun_by: u32,
    /// How far into a slot any packet has ended.
    pub(crate) ended_by: u32,
}

impl SlotPlan {
    /// `cipher` is how long it takes to seal or to open a frame.
    pub(crate) fn new(
        config: &Config,
        timing: &Timing,
        cipher: Duration,
    ) -> Result<Self, ConfigError> {
        let (slot_length, guard) = (config.slot_length(), config.guard());

        let (largest, limit) = (wire::max_packet_len(config), timing.max_frame_len());
        if largest > limit {
            return Err(ConfigError::RadioFrameTooShort {
                needed: largest,
                limit,
            });
        }
        let uncertainty = timing.uncertainty();
        if guard.as_micros() / 2 < uncertainty.as_micros() {
            return Err(ConfigError::GuardTooShort { guard, uncertainty });
        }

        let needs = Needs::of(largest, timing, cipher);
        if micros(slot_length) < needs.slot(micros(guard)) {
            let needed = if config.guard_is_default {
                needs.slot_with_default_guard()
            } else {
                needs.slot(micros(guard))
            };
            return Err(ConfigError::SlotTooShort {
                slot_length,
                needed: Duration::from_micros(needed.into()),
                airtime: timing.airtime(largest),
                guard,
            });
        }

        // From here on, every span is known to fit a slot.
        let (busy, to_send) = (needs.packet + micros(guard), needs.to_send);
        // Time for the host to wake and encode. No more than a guard: a loaded radio may be deaf.
        let margin = (micros(slot_length) - busy - to_send).min(micros(guard));
        let latency = micros(timing.send_latency());
        Ok(Self {
            load_from: to_send + margin,
            load_until: micros(cipher) + micros(timing.load()) + latency,
            send_from: micros(timing.send_window()) + latency,
            send_until: latency,
            noise: micros(uncertainty),
            empty_frame: micros(timing.airtime_after_sfd(0)),
            byte: micros(timing.byte()),
            sleep: Room::new(config.is_sleeping().then(|| SleepPlan {
                wake_up: timing.wake_up().map(micros),
                turnaround: micros(timing.turnaround()),
                preamble: micros(timing.preamble()),
                begun_by: micros(guard) + micros(uncertainty),
                ended_by: busy - micros(cipher),
            })),
        })
    }

    pub(crate) fn airtime_after_sfd(&self, len: u8) -> u32 {
        self.empty_frame + u32::from(len) * self.byte
    }
}

/// Saturates, far above the longest slot.
fn micros(span: Duration) -> u32 {
    u32::try_from(span.as_micros()).unwrap_or(u32::MAX)
}

/// What a slot must hold beside its guards, in microseconds.
struct Needs {
    packet: u32,
    to_send: u32,
    preamble: u32,
}

impl Needs {
    fn of(largest: usize, timing: &Timing, cipher: Duration) -> Self {
        Self {
            packet: micros(timing.airtime_after_sfd(largest) + timing.turnaround() + cipher),
            to_send: micros(cipher + timing.load() + timing.send_window() + timing.send_latency()),
            preamble: micros(timing.preamble()),
        }
    }

    fn slot(&self, guard: u32) -> u32 {
        // The next slot's sender may be a neighbour that runs a guard early.
        let to_receive = self.preamble.saturating_add(guard);
        self.packet
            .saturating_add(guard)
            .saturating_add(self.to_send.max(to_receive))
    }

    /// The shortest slot that holds the default guard for its own length.
    fn slot_with_default_guard(&self) -> u32 {
        let mut slot = 0u32;
        // Two guards are a fifth of a slot, so each round leaves a fifth of the shortfall.
        loop {
            let needed = self.slot(slot.div_ceil(DEFAULT_GUARDS_PER_SLOT));
            if needed <= slot {
                return slot;
            }
            slot = needed;
        }
    }
}
