//! The slot lengths of the senders that have been heard.
//!
//! A packet gives its slot length only modulo 65,521 µs. Two packets of one sender give the rest.

use std::collections::HashMap;

use ieee802154::mac::Address;
use selfslot::{Duration, Instant};

use super::packet::{Known, Settings};

/// Bounds the memory that invented senders can take. At this size, a table starts again.
const MAX_ENTRIES: usize = 4_096;
/// A timed slot length may be out by this much. More means that the sender's clock has jumped.
const TOLERANCE_MICROS: u64 = 2_000;
const MAX_SLOT_MICROS: u64 = 1_000_000;

#[derive(Default)]
pub(super) struct SlotLengths {
    latest: HashMap<(Address, Settings), Sighting>,
}

#[derive(Clone, Copy)]
struct Sighting {
    at: Instant,
    /// How many slots the sender's clock has counted.
    slot_count: u64,
    slot_length: Option<Duration>,
}

impl SlotLengths {
    /// Notes a packet, and returns its sender's slot length if that is known yet.
    pub(super) fn note(&mut self, from: Address, packet: &Known, at: Instant) -> Option<Duration> {
        let Known {
            settings,
            frame,
            slot,
            ..
        } = *packet;
        let slot_count = u64::from(frame) * u64::from(settings.slots) + u64::from(slot);
        let slot_length = self.latest.get(&(from, settings)).and_then(|earlier| {
            let slots = slot_count.saturating_sub(earlier.slot_count);
            let timed = (at - earlier.at).as_micros().checked_div(slots);
            timed
                .and_then(|timed| nearest(timed, settings))
                .or(earlier.slot_length)
        });
        if self.latest.len() == MAX_ENTRIES {
            self.latest.clear();
        }
        self.latest.insert(
            (from, settings),
            Sighting {
                at,
                slot_count,
                slot_length,
            },
        );
        slot_length
    }
}

/// The length with the right fingerprint that is near to the one `timed`, if there is one.
fn nearest(timed: u64, settings: Settings) -> Option<Duration> {
    (u64::from(settings.fingerprint)..=MAX_SLOT_MICROS)
        .step_by(Settings::MODULUS as usize)
        .find(|length| length.abs_diff(timed) <= TOLERANCE_MICROS.min(length / 50))
        .map(Duration::from_micros)
}
