//! Frames that the algorithm does not time: calls, and control packets that wait for a door.

use super::{AT_ONCE, Cargo, Step};
use crate::calls::Call;
use crate::sleep::door;
use crate::slot_clock::SlotTime;
use crate::wire::{FrameBuffer, Header};
use crate::{Clock, Mac, Radio, Rng};

#[derive(Clone, Copy)]
pub(super) enum Errand {
    Call(Call),
    Door(SlotTime),
}

impl<R: Radio, C: Clock, G: Rng, const N: usize, const Q: usize, const B: usize, const I: usize>
    Mac<R, C, G, N, Q, B, I>
{
    /// The next errand, and how long until its frame is due.
    pub(super) fn next_errand(&self) -> Option<(u32, Errand)> {
        let (clock, config) = (&self.node.state.clock, self.config());
        let call = self.caller.get()?.planned(self.now(), config);
        let call = call.map(|(left, call)| (left, Errand::Call(call)));

        let door = self
            .sleep
            .get()
            .filter(|sleep| sleep.owes_control)
            .map(|sleep| {
                let after = |slots: u16| clock.current.plus(slots.into(), config);
                let mut slots = 1 + door::slots_until(after(1), config);
                if after(slots) == sleep.door_tried {
                    slots += 1 + door::slots_until(after(slots + 1), config);
                }
                (clock.micros_to(slots, config), Errand::Door(after(slots)))
            });
        call.into_iter().chain(door).min_by_key(|&(left, _)| left)
    }

    /// Loads the errand's frame, which is due in `left`, or lets its moment go by unless `is_possible`.
    pub(super) fn run_errand(
        &mut self,
        errand: Errand,
        left: u32,
        is_possible: bool,
    ) -> Step<R::Error> {
        match errand {
            Errand::Call(call) => {
                let Some(caller) = self.caller.get_mut() else {
                    return Ok(AT_ONCE);
                };
                if !is_possible {
                    caller.cancel();
                    return Ok(AT_ONCE);
                }
                caller.made(call.at);
                // The answer takes a frame or two.
                if let Some(sleep) = self.sleep.get_mut() {
                    sleep.rouse();
                }
                self.await_proof();
                let mut frame = FrameBuffer::new();
                Header::call(self.sequence, call.shows, self.config())
                    .encode(self.config(), &mut frame);
                self.load(&frame, Cargo::Control, call.shows, left)
            }
            Errand::Door(door) => {
                let is_wanted =
                    is_possible && self.with_dice(|_, dice| door::is_worth_trying(dice));
                let kind = is_wanted
                    .then(|| self.node.extra_control(door.slot))
                    .flatten();
                if let Some(sleep) = self.sleep.get_mut() {
                    (sleep.door_tried, sleep.owes_control) = (door, kind.is_none());
                }
                kind.map_or(Ok(AT_ONCE), |kind| self.load_packet(kind, door, left))
            }
        }
    }
}
