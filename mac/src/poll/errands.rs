//! Frames that the algorithm does not time: calls, and control packets that wait for a door.

use super::{AT_ONCE, Cargo, Step};
use crate::algorithm::Dice;
use crate::calls::Call;
use crate::sleep::{WIDEST_WINDOW, door};
use crate::slot_clock::{Skew, SlotTime};
use crate::wire::{FrameBuffer, Header, Packet};
use crate::{Clock, Instant, Mac, Radio, Rng, Status};

#[derive(Clone, Copy)]
pub(super) enum Errand {
    Call(Call),
    Door(SlotTime),
}

impl<R: Radio, C: Clock, G: Rng, const N: usize, const Q: usize, const B: usize, const I: usize>
    Mac<R, C, G, N, Q, B, I>
{
    /// Takes in a packet that may be a recording. A call asks its sender for proof.
    pub(super) fn heard_stale(&mut self, packet: &Packet<'_>, skew: Skew, at: Instant) {
        let is_worth_a_call = match skew {
            Skew::Level { .. } => false,
            // A newcomer sends nothing else that could be echoed.
            _ if self.status() == Status::Listening => true,
            Skew::Ahead => packet.dozing,
            // Most recordings are behind, but so are the neighbours of a node that has just jumped.
            Skew::Behind => packet.dozing && !self.is_dozing(),
        };
        if is_worth_a_call {
            self.plan_call(packet, skew, at);
        }
    }

    /// Takes in an accepted packet, which had this `skew`, and may be level now.
    pub(super) fn heard_fresh(
        &mut self,
        packet: &Packet<'_>,
        skew: Skew,
        is_level: bool,
        at: Instant,
    ) {
        let Some(caller) = self.caller.get_mut() else {
            return;
        };
        if !is_level {
            // One that has only just drifted out of the guard finds this node by listening earlier.
            let (clock, config) = (&self.node.state.clock, &self.node.state.config);
            let reach = i64::from(WIDEST_WINDOW * config.guard_micros);
            if packet.dozing && clock.lead(packet.sent, at, config) < -reach {
                self.plan_call(packet, skew, at);
            }
            return;
        }
        if !skew.is_level() {
            caller.clock_adopted();
            if self.config().is_secured() {
                // Until now it could believe none of what it heard.
                self.node.listen_again();
            }
        }
        if let Some(sleep) = self.sleep.get_mut() {
            sleep.served = packet.sent;
            if !skew.is_level() {
                sleep.unsettle();
            }
        }
    }

    fn plan_call(&mut self, packet: &Packet<'_>, skew: Skew, at: Instant) {
        let (clock, config) = (&self.node.state.clock, &self.node.state.config);
        // A slot's number survives a jump, and those left behind still listen in it. That is no
        // use if their slot of that number overlaps ours.
        let earlier = packet.sent.slot.plus(config.slots.get() - 1, config.slots);
        let overlaps = earlier.until(clock.current.slot, config.slots) <= 2;
        let has_jumped = skew == Skew::Behind && !self.is_dozing();
        let known_slot = self.slot().filter(|_| has_jumped && !overlaps);
        let mut dice = Dice::new(&mut self.rng, config.address());
        if let Some(caller) = self.caller.get_mut()
            && caller.plan((packet, at), known_slot, config, &mut dice)
            && config.is_secured()
        {
            self.node.listen_again();
        }
    }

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
                self.rouse();
                if self.config().is_secured() {
                    self.node.listen_again();
                }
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
