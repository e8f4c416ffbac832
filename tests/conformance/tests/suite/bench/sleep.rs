//! The simulated driver's steps out of sleep, and its sense of a frame that is arriving.

use selfslot::{Duration, Instant};

use super::air::{Mode, World};
use crate::broken::Defect::*;

impl World {
    /// Waits for the crystal, if it is not running yet, and turns the receiver on.
    pub(super) fn wake_and_wait(&mut self, node: usize) {
        let chip = &self.chips[node];
        let ready = match chip.mode {
            Mode::Waking { ready } => ready,
            _ => self.now + chip.design.wake_up,
        };
        if !self.has(WakingDoesNotWaitForTheCrystal) {
            self.advance_to(ready);
        }
        self.start_listening(node, ready.saturating_sub(self.now));
    }

    pub(super) fn wake_step(&mut self, node: usize) -> Option<Instant> {
        let (now, chip) = (self.now, &mut self.chips[node]);
        let fresh = now + chip.design.wake_up;
        let ready = match (chip.mode, self.defect) {
            (Mode::Asleep, _) => fresh,
            (Mode::Waking { ready }, Some(EarlyWakeRestartsTheCrystal)) if now < ready => fresh,
            (Mode::Waking { ready }, _) => ready,
            (_, Some(WakeRestartsARunningReceiver)) => {
                self.start_listening(node, 0);
                return None;
            }
            _ => return None,
        };
        chip.mode = Mode::Waking { ready };
        chip.filters |= self.defect == Some(WakeSkipsTheSettings);
        chip.interrupt.masked |= self.defect == Some(WakeForgetsTheInterrupt);
        if now >= ready || self.has(WakeBusyWaits) {
            self.wake_and_wait(node);
            return None;
        }
        let again = if self.has(WakeAsksToBeCalledAtOnce) {
            now
        } else {
            ready
        };
        let tick = self.chips[node].design.tick();
        Some(self.reading(node, again) + Duration::from_micros(tick))
    }

    pub(super) fn senses_a_frame(&mut self, node: usize) -> bool {
        let lag = if self.has(SensesOnlyAfterTheHeader) {
            300
        } else {
            0
        };
        let chip = &self.chips[node];
        let arriving = self.flights.iter().any(|flight| {
            chip.hears_from <= flight.start && (flight.sfd + lag..flight.end).contains(&self.now)
        });
        let unread = !chip.unread.is_empty();
        match self.defect {
            Some(SensingOverlooksAnUnreadFrame) => arriving,
            Some(SensingStuckAfterABadFrame) => arriving || unread || chip.last_was_damaged,
            Some(SensingRestartsTheReceiver) if arriving => {
                self.start_listening(node, 0);
                true
            }
            _ => arriving || unread,
        }
    }
}
