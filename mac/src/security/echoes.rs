//! The frames whose senders are waiting for an echo, or soon may be.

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
    /// If not, the frame is kept in case this node's clock jumps, which leaves its sender behind.
    pub(super) is_owed: bool,
}

impl Heard {
    /// How many microseconds have passed by `at`, unless that is too long for an echo.
    fn held_until(&self, at: Instant, config: &Config) -> Option<u32> {
        let held = u32::try_from(at.abs_diff(self.at).as_micros()).ok()?;
        (held <= HOLD_FRAMES * config.frame_micros()).then_some(held)
    }
}

#[derive(Debug, Default)]
pub(super) struct Echoes {
    pub(super) frames: [Option<Heard>; CAPACITY],
    /// How many owed frames have found no room since the last echo left.
    pub(super) turned_away: u8,
}

impl Echoes {
    /// Every sender has the same chance of a place, so recordings cannot keep a newcomer out.
    pub(super) fn add(&mut self, heard: Heard, config: &Config, dice: &mut Dice<'_>) {
        let mut spare = None;
        for (index, place) in self.frames.iter_mut().enumerate() {
            place.take_if(|known| known.held_until(heard.at, config).is_none());
            match place {
                Some(known) if known.stamp.boot == heard.stamp.boot => {
                    // Nor can a recording of the newcomer displace its live frame.
                    if heard.stamp.counter > known.stamp.counter {
                        *known = heard;
                    }
                    return;
                }
                Some(known) if !known.is_owed && heard.is_owed => spare = spare.or(Some(index)),
                Some(_) => {}
                None => spare = Some(index),
            }
        }
        if spare.is_none() && heard.is_owed {
            self.turned_away = self.turned_away.saturating_add(1);
            spare = Some(
                dice.below(CAPACITY as u16 + u16::from(self.turned_away))
                    .into(),
            );
        }
        if let Some(place) = spare.and_then(|index| self.frames.get_mut(index)) {
            *place = Some(heard);
        }
    }

    pub(super) fn owe_all(&mut self) {
        self.frames
            .iter_mut()
            .flatten()
            .for_each(|heard| heard.is_owed = true);
    }

    pub(super) fn is_any_owed(&self) -> bool {
        self.frames.iter().flatten().any(|heard| heard.is_owed)
    }

    /// The echoes for a frame that is to leave at `at`. Those taken are done with unless `keep`.
    pub(super) fn owed(
        &mut self,
        at: Instant,
        keep: bool,
        config: &Config,
    ) -> impl Iterator<Item = Echo> {
        self.turned_away = 0;
        self.frames.iter_mut().filter_map(move |place| {
            let heard = place.filter(|heard| heard.is_owed)?;
            place.take_if(|_| !keep);
            Some(Echo {
                of: heard.stamp,
                held_micros: heard.held_until(at, config)?,
            })
        })
    }
}
