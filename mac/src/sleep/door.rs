//! The door: one slot of each frame in which every node listens, so that strangers can be heard.

use core::num::NonZeroU8;

use crate::algorithm::Dice;
use crate::slot_clock::SlotTime;
use crate::{Config, Slot};

/// It wanders, so that it is often a slot that is unused nearby, whatever the schedule.
fn of_frame(frame: u32, slots: NonZeroU8) -> Slot {
    // 2³² divided by the golden ratio spreads successive frames evenly.
    let fraction = frame.wrapping_mul(0x9e37_79b9) >> 16;
    Slot::new(((fraction * u32::from(slots.get())) >> 16) as u8)
}

/// How many slots after `from` the next door is; 0 if that is one.
pub(crate) fn slots_until(from: SlotTime, config: &Config) -> u16 {
    let door = |time: SlotTime| u16::from(of_frame(time.frame, config.slots).get());
    let slot = u16::from(from.slot.get());
    door(from).checked_sub(slot).unwrap_or_else(|| {
        let rest = config.slots().saturating_sub(slot);
        rest + door(from.plus(rest.into(), config))
    })
}

/// Lets one door in four go by, so that rivals for the same doors do not collide in step.
pub(crate) fn is_worth_trying(dice: &mut Dice<'_>) -> bool {
    dice.below(4) != 0
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Released nodes listen in these slots. If this fails, the code is wrong.
    #[test]
    fn the_doors_of_the_first_frames() {
        let door = |frame| of_frame(frame, NonZeroU8::new(16).unwrap()).get();
        assert_eq!([0, 1, 2, 3, 4, 5].map(door), [0, 9, 3, 13, 7, 1]);
    }
}
