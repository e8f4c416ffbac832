//! Puts the radio to sleep between packets, and wakes it in time for the next.

use super::{AT_ONCE, Stage, Step};
use crate::sleep::Sleep;
use crate::{Clock, Mac, Radio, Rng};

impl<R: Radio, C: Clock, G: Rng, const N: usize, const Q: usize, const B: usize, const I: usize>
    Mac<R, C, G, N, Q, B, I>
{
    pub(super) fn is_dozing(&self) -> bool {
        self.sleep.get().is_some_and(Sleep::is_dozing)
    }

    /// Sleeps if no packet can come before the radio is needed for loading, in `to_load`.
    pub(super) fn rest(&mut self, to_load: u32) -> Step<R::Error> {
        let (Some(sleep), Some(&plan)) = (self.sleep.get(), self.plan.sleep.get()) else {
            return Ok(to_load);
        };
        let (clock, config) = (self.node.state.clock, self.config());
        if sleep.is_awake(config) {
            // It may doze from the start of the next frame.
            let slots_left = config
                .slots()
                .saturating_sub(clock.current.slot.get().into());
            let to_frame = clock.micros_to(slots_left, config).max(1);
            return Ok(if config.features.stay_awake {
                to_load
            } else {
                to_load.min(to_frame)
            });
        }

        let first = u16::from(clock.into_slot >= plan.begun_by);
        let (slots, early) = sleep.next_window(&self.node, first);
        let to_window = clock
            .micros_to(slots, config)
            .saturating_sub(early + plan.preamble);
        let wake_up = plan
            .wake_up
            .unwrap_or(sleep.timed_wake_micros().saturating_add(plan.turnaround));
        let nap = to_load.min(to_window).saturating_sub(wake_up);
        // A nap that is shorter than waking from it would save next to nothing.
        if nap < wake_up / 2 + 1 {
            let to_close = clock.micros_to(slots, config) + plan.begun_by;
            let to_close = if slots == 0 {
                to_close - clock.into_slot
            } else {
                to_close
            };
            return Ok(to_load.min(to_close));
        }

        let is_awaited = clock.into_slot < plan.ended_by && sleep.served != clock.current;
        if is_awaited && self.radio.may_be_receiving()? {
            // Asking can take the interrupt of a frame that has just ended.
            let has_arrived = self.read_frame()?;
            return Ok(if has_arrived {
                AT_ONCE
            } else {
                to_load.min(plan.ended_by - clock.into_slot)
            });
        }
        let nap = self.wait_in(Stage::Asleep, nap.min(self.config().frame_micros()));
        self.radio.sleep()?;
        Ok(nap)
    }

    /// Takes the radio a step toward listening, when that is due.
    pub(super) fn wake(&mut self) -> Step<R::Error> {
        if self.sleep.get().is_none() {
            return self.listen();
        }
        let wait = self.stage_wait();
        if wait != AT_ONCE {
            return Ok(wait);
        }

        self.stage = Stage::Waking;
        let start = self.now();
        if let Some(next_step) = self.radio.wake()? {
            self.stage_due = next_step;
            return Ok(self.stage_wait());
        }
        self.now_listening();
        let time = self.now() - start;
        if let Some(sleep) = self.sleep.get_mut() {
            sleep.woke_in(time);
        }
        Ok(AT_ONCE)
    }
}
