//! Frames that the algorithm does not time: calls, and a sleeping network's extra control packets.

use super::{AT_ONCE, Cargo, Step};
use crate::algorithm::Dice;
use crate::calls::Caller;
use crate::wire::{FrameBuffer, Header};
use crate::{Clock, Mac, Radio, Rng};

#[derive(Clone, Copy)]
pub(super) enum Errand {
    Call,
    /// In the slot that is this many after the current one.
    Control {
        slots: u16,
    },
}

impl<R: Radio, C: Clock, G: Rng, const N: usize, const Q: usize, const B: usize, const I: usize>
    Mac<R, C, G, N, Q, B, I>
{
    /// The next errand, and how long until its frame is due.
    pub(super) fn next_errand(&self) -> Option<(u32, Errand)> {
        let (clock, config) = (&self.node.state.clock, self.config());
        let call = self.caller.get()?.planned(self.now(), config);
        let control = self
            .sleep
            .get()
            .and_then(|sleep| sleep.next_control(clock.current, config));
        let to_control = control.map_or(u32::MAX, |slots| clock.micros_to(slots, config));
        match call {
            Some(left) if left < to_control => Some((left, Errand::Call)),
            _ => control.map(|slots| (to_control, Errand::Control { slots })),
        }
    }

    /// Loads the errand's frame, which is due in `left`, or lets its moment go by unless `is_in_time`.
    #[inline(never)] // Smaller, as measured by `footprint.sh`.
    pub(super) fn run_errand(
        &mut self,
        errand: Errand,
        left: u32,
        is_in_time: bool,
    ) -> Step<R::Error> {
        match errand {
            Errand::Call => self.call(left, is_in_time),
            Errand::Control { slots } => self.extra_control(slots, left, is_in_time),
        }
    }

    fn call(&mut self, left: u32, is_in_time: bool) -> Step<R::Error> {
        let shows = self.caller.get_mut().and_then(Caller::take);
        let Some(shows) = shows.filter(|_| is_in_time) else {
            return Ok(AT_ONCE);
        };
        // The answer takes a frame or two.
        if let Some(sleep) = self.sleep.get_mut() {
            sleep.rouse();
        }
        self.await_proof();
        let mut frame = FrameBuffer::new();
        Header::call(self.sequence, shows, self.config()).encode(self.config(), &mut frame);
        self.load(&frame, Cargo::Control, shows, left)
    }

    fn extra_control(&mut self, slots: u16, left: u32, is_in_time: bool) -> Step<R::Error> {
        let config = &self.node.state.config;
        let sent = self.node.state.clock.current.plus(slots.into(), config);
        let dice = &mut Dice::new(&mut self.rng, config.address());
        if let Some(sleep) = self.sleep.get_mut()
            && sleep.wants_control(sent, config, dice)
            && is_in_time
            && let Some(kind) = self.node.extra_control(sent.slot)
        {
            sleep.control_sent(sent, &self.node.state.config);
            return self.load_packet(kind, sent, left);
        }
        Ok(AT_ONCE)
    }
}
