//! What has been accepted, so that nothing is accepted twice or late.

use crate::slot_clock::{SlotTime, frames_between};
use crate::{Config, Instant};

/// For how long a clock is trusted after it was last seen to agree with another. A clock that runs
/// alone falls behind its network's, and recordings from the gap would look level.
const TRUST_FRAMES: u32 = 256;

#[derive(Debug)]
pub(super) struct Freshness {
    /// The slot of the last packet that agreed with this node's clock, and when it arrived.
    pub(super) level: (SlotTime, Instant),
    /// When the last packet of any clock was accepted.
    pub(super) accepted_at: Instant,
}

impl Freshness {
    /// A clock that has just been drawn at random is in no recording, so it starts out trusted.
    pub(super) fn new(clock: SlotTime, now: Instant) -> Self {
        Self {
            level: (clock, now),
            accepted_at: now,
        }
    }

    pub(super) fn trusts_clock(&self, at: Instant, config: &Config) -> bool {
        let (_, level_at) = self.level;
        level_at <= at && frames_between(level_at, at, config) < TRUST_FRAMES
    }

    /// Whether a level frame is the first of its slot. Time does not go back, so a frame of any
    /// earlier slot would not be level.
    pub(super) fn admits_level(&self, sent: SlotTime, at: Instant, config: &Config) -> bool {
        self.trusts_clock(at, config) && sent != self.level.0
    }

    /// Whether a frame with a good echo cannot be a copy of one that was accepted. An echo is good
    /// for a guard either way.
    pub(super) fn admits_proof(&self, at: Instant, config: &Config) -> bool {
        at.abs_diff(self.accepted_at) > config.guard() * 2
    }

    pub(super) fn accepted(&mut self, sent: SlotTime, at: Instant, is_level: bool) {
        self.accepted_at = at;
        if is_level {
            self.level = (sent, at);
        }
    }
}
