//! Slot lengths that do not repeat with the mains.
//!
//! A microwave oven or a dimmer makes noise at one phase of the mains, in every cycle or half
//! cycle. If a frame lasts a whole number of those, a slot that is hit once is hit every time.

use selfslot::Duration;

const MAINS_HZ: [u64; 2] = [50, 60];
const MILLION: u64 = 1_000_000;
/// The least that a slot must move through the half cycle in each frame, in millionths of it.
const LEAST_STEP: u64 = MILLION / 10;

/// The frequency of the mains that a frame of such slots repeats with, if any.
pub(crate) fn in_step_with(slots: u16, slot_length: Duration) -> Option<u64> {
    let frame = slot_length.as_micros() * u64::from(slots);
    MAINS_HZ.into_iter().find(|hz| {
        let step = frame * 2 * hz % MILLION;
        step.min(MILLION - step) < LEAST_STEP
    })
}

/// A round slot length, `least` or a little more, that repeats with neither.
pub(crate) fn slot_length_from(least: Duration, slots: u16) -> Duration {
    let steps = [1_000, 100, 10].map(Duration::from_micros).into_iter();
    steps
        .flat_map(|step| (0..5).map(move |count| least + step * count))
        .find(|&length| in_step_with(slots, length).is_none())
        .unwrap_or(least)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_frame_of_whole_cycles_is_noticed_whatever_the_slot() {
        for (slots, micros, hz) in [
            (16, 20_000, Some(50)),
            (20, 19_000, Some(50)),
            (16, 16_667, Some(60)),
            (16, 19_000, None),
        ] {
            assert_eq!(in_step_with(slots, Duration::from_micros(micros)), hz);
        }
    }

    #[test]
    fn every_slot_count_and_guard_has_advice() {
        for slots in 2..=255 {
            for least in (20..=816).step_by(2).map(Duration::from_millis) {
                let advised = slot_length_from(least, slots);
                assert_eq!(in_step_with(slots, advised), None, "{slots} of {least}");
            }
        }
    }
}
