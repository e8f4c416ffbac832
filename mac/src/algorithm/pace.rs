//! Notices network time running faster than any crystal.
//!
//! A radio whose timestamps are too early sees its neighbours ahead, and follows them; they then
//! follow it.

use crate::Config;

/// The most by which two sound crystals differ: 200 ppm.
const MICROS_PER_TOLERATED_MICRO: u32 = 5_000;
/// How many guards a node may gain at once, as when it joins or two networks merge.
const TOLERATED_GUARDS: u32 = 2;

#[derive(Debug, Default)]
pub(super) struct Pace {
    /// The microseconds gained on the local clock, less what crystals can account for.
    pub(super) excess: u32,
}

impl Pace {
    /// Takes in a step toward a neighbour's clock, and returns whether the steps are too many.
    pub(super) fn step(&mut self, micros: u32, config: &Config) -> bool {
        self.excess = self.excess.saturating_add(micros);
        let is_fast = self.excess > TOLERATED_GUARDS * config.guard_micros;
        if is_fast {
            self.excess = 0;
        }
        is_fast
    }

    pub(super) fn grow_older(&mut self, frames: u8, config: &Config) {
        let tolerated = config.frame_micros().div_ceil(MICROS_PER_TOLERATED_MICRO);
        self.excess = self.excess.saturating_sub(tolerated * u32::from(frames));
    }
}
