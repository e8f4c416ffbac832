//! Frames that the algorithm does not time: calls, and a sleeping network's extra control packets.

use super::{AT_ONCE, Cargo, Step};
use crate::algorithm::Dice;
use crate::calls::Call;
use crate::slot_clock::SlotTime;
use crate::wire::{FrameBuffer, Header};
use crate::{Clock, Mac, Radio, Rng};

#[derive(Clone, Copy)]
pub(super) enum Errand {
    Call(Call),
    Control(SlotTime),
}

impl<R: Radio, C: Clock, G: Rng, const N: usize, const Q: usize, const B: usize, const I: usize>
    Mac<R, C, G, N, Q, B, I>
{
    /// The next errand, and how long until its frame is due.
    pub(super) fn next_errand(&self) -> Option<(u32, Errand)> {
        let (clock, config) = (&self.node.state.clock, self.config());
        let call = self.caller.get()?.planned(self.now(), config);
        let call = call.map(|(left, call)| (left, Errand::Call(call)));

        let control = self
            .sleep
            .get()
            .and_then(|sleep| sleep.next_control(clock.current, config));
        let control = control.map(|slots| {
            let sent = clock.current.plus(slots.into(), config);
            (clock.micros_to(slots, config), Errand::Control(sent))
        });
        call.into_iter()
            .chain(control)
            .min_by_key(|&(left, _)| left)
    }

    /// Loads the errand's frame, which is due in `left`, or lets its moment go by unless `is_in_time`.
    pub(super) fn run_errand(
        &mut self,
        errand: Errand,
        left: u32,
        is_in_time: bool,
    ) -> Step<R::Error> {
        match errand {
            Errand::Call(call) => {
                let Some(caller) = self.caller.get_mut() else {
                    return Ok(AT_ONCE);
                };
                if !is_in_time {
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
            Errand::Control(sent) => {
                let Some(sleep) = self.sleep.get_mut() else {
                    return Ok(AT_ONCE);
                };
                let config = self.node.state.config;
                let dice = &mut Dice::new(&mut self.rng, config.address());
                let offer = || is_in_time.then(|| self.node.extra_control(sent.slot))?;
                match sleep.try_control(sent, &config, dice, offer) {
                    Some(kind) => self.load_packet(kind, sent, left),
                    None => Ok(AT_ONCE),
                }
            }
        }
    }
}
