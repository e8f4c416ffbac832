//! The frames whose senders are waiting for an echo.

use crate::algorithm::Dice;
use crate::wire::secured::{Echo, Stamp};
use crate::{Config, Instant};

/// As many as a control packet holds with 64 slots.
pub(super) const CAPACITY: usize = 4;
const HOLD_FRAMES: u32 = 2;

#[derive(Clone, Copy, Debug)]
pub(super) struct Heard {
    pub(super) stamp: Stamp,
    pub(super) at: Instant,
}

impl Heard {
    /// How many microseconds have passed by `at`, unless that is too long for an echo.
    fn held_until(&self, at: Instant, config: &Config) -> Option<u32> {
        let held = u32::try_from(at.abs_diff(self.at).as_micros()).ok()?;
        (held <= HOLD_FRAMES * config.frame_micros()).then_some(held)
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct OwedEchoes {
    pub(super) frames: heapless::Vec<Heard, CAPACITY>,
    /// How many frames have found no room since the last echo left.
    pub(super) turned_away: u8,
}

impl OwedEchoes {
    /// Every sender has the same chance of a place, so recordings cannot keep a newcomer out.
    pub(super) fn add(&mut self, heard: Heard, config: &Config, dice: &mut Dice<'_>) {
        self.frames
            .retain(|known| known.held_until(heard.at, config).is_some());
        let same_sender = |known: &&mut Heard| known.stamp.boot == heard.stamp.boot;
        if let Some(known) = self.frames.iter_mut().find(same_sender) {
            // Nor can a recording of the newcomer displace its live frame.
            if heard.stamp.counter > known.stamp.counter {
                *known = heard;
            }
        } else if self.frames.push(heard).is_err() {
            self.turned_away = self.turned_away.saturating_add(1);
            let place = dice.below(CAPACITY as u16 + u16::from(self.turned_away));
            if let Some(displaced) = self.frames.get_mut(usize::from(place)) {
                *displaced = heard;
            }
        }
    }

    /// The next echo for a frame that is to leave at `at`.
    pub(super) fn take(&mut self, at: Instant, config: &Config) -> Option<Echo> {
        self.turned_away = 0;
        core::iter::from_fn(|| self.frames.pop()).find_map(|heard| {
            Some(Echo {
                of: heard.stamp,
                held_micros: heard.held_until(at, config)?,
            })
        })
    }
}
