//! What a node with a key, or one that sleeps, does about neighbours on another clock.

use crate::algorithm::Dice;
use crate::calls::Audience;
use crate::sleep::WIDEST_WINDOW;
use crate::slot_clock::Skew;
use crate::wire::Packet;
use crate::{Clock, Instant, Mac, Radio, Rng, Status};

/// Two clocks can keep data packets colliding in every frame. Control packets get through.
const CONTROL_FRAMES: u8 = 4;

impl<R: Radio, C: Clock, G: Rng, const N: usize, const Q: usize, const B: usize, const I: usize>
    Mac<R, C, G, N, Q, B, I>
{
    /// Takes in a call that shows this node's clock.
    pub(super) fn called(&mut self) {
        if let Some(sleep) = self.sleep.get_mut() {
            sleep.rouse();
            self.with_dice(|node, dice| node.ask_for_control_packets(CONTROL_FRAMES, dice));
        }
    }

    /// Takes in a packet that may be a recording. A call asks its sender for proof.
    pub(super) fn heard_stale(&mut self, packet: &Packet<'_>, skew: Skew, at: Instant) {
        let is_worth_a_call = match skew {
            Skew::Level { .. } => false,
            // A newcomer sends nothing else that could be echoed.
            _ if self.status() == Status::Listening => true,
            Skew::Ahead => packet.dozing,
            // This network's own past is a recording, unless the node has just jumped out of it.
            Skew::Behind => {
                let is_own_epoch = packet.sent.epoch == self.node.state.clock.current.epoch;
                packet.dozing && !(is_own_epoch && self.is_dozing())
            }
        };
        if is_worth_a_call {
            self.call_sender(packet, skew, at);
        }
    }

    /// Takes in an accepted packet whose clock this node has not adopted.
    pub(super) fn heard_behind(&mut self, packet: &Packet<'_>, at: Instant) {
        // One that has only just drifted out of the guard finds this node by listening earlier.
        let (clock, config) = (&self.node.state.clock, self.config());
        let reach = i64::from(WIDEST_WINDOW * config.guard_micros);
        if config.is_sleeping() && packet.dozing && clock.lead(packet.sent, at, config) < -reach {
            self.call_sender(packet, Skew::Behind, at);
        }
    }

    /// Takes in that this node has adopted a clock, and so fallen out of its neighbours' windows.
    /// It stays awake to hear those that it has left behind, and calls them.
    pub(super) fn jumped(&mut self) {
        if let Some(caller) = self.caller.get_mut() {
            caller.clock_adopted();
        }
        if let Some(sleep) = self.sleep.get_mut() {
            sleep.clock_adopted();
        }
        if let Some(gate) = self.gate.get_mut() {
            gate.clock_adopted();
            self.with_dice(|node, dice| node.ask_for_control_packets(1, dice));
        }
        self.await_proof();
    }

    /// A newcomer with a key learns nothing from listening until it has proof of a clock.
    pub(super) fn await_proof(&mut self) {
        if self.config().is_secured() {
            self.node.listen_again();
        }
    }

    fn call_sender(&mut self, packet: &Packet<'_>, skew: Skew, at: Instant) {
        // A slot's number survives a jump.
        let left_in = self
            .slot()
            .filter(|_| skew == Skew::Behind && !self.is_dozing());
        let (clock, config) = (&self.node.state.clock, &self.node.state.config);
        let mut audience = Audience::<B>::of_packet(packet, at, left_in, config);
        if let Some(own) = self.slot() {
            audience.avoid_own_slot(clock.current.slot.until(own, config.slots), config);
        }
        let mut dice = Dice::new(&mut self.rng, config.address());
        if self
            .caller
            .get_mut()
            .is_some_and(|caller| caller.plan(&audience, config, &mut dice))
        {
            self.await_proof();
        }
    }
}
