//! From the algorithm and the application to the radio: load, send, finish.

use super::{AT_ONCE, Cargo, Fault, Stage, Step, micros};
use crate::algorithm::{Dice, Node};
use crate::delivery::Load;
use crate::journal::count;
use crate::message::Payload;
use crate::security::Gate;
use crate::slot_clock::SlotTime;
use crate::wire::{self, FieldReport, FrameBuffer, Kind, Packet, ReportBuffer};
use crate::{Clock, Event, Instant, Mac, Radio, Rng, SendOutcome};

/// The first wait for a radio that is not quite ready: one byte at 250 kb/s.
const RETRY_MICROS: u32 = 32;

impl<R: Radio, C: Clock, G: Rng, const N: usize, const Q: usize, const B: usize, const I: usize>
    Mac<R, C, G, N, Q, B, I>
{
    /// Loads the next frame if that is due, and otherwise rests until it is.
    pub(super) fn prepare(&mut self) -> Step<R::Error> {
        let to_busy = self.node.micros_to_busy_slot();
        let errand = self.next_errand().filter(|&(left, _)| left < to_busy);
        let left = errand.map_or(to_busy, |(left, _)| left);
        if left > self.plan.load_from {
            return self.rest(left - self.plan.load_from);
        }

        let is_in_time = left >= self.plan.load_until;
        if let Some((_, errand)) = errand {
            return self.run_errand(errand, left, is_in_time);
        }
        if !is_in_time {
            self.with_dice(Node::skip);
            return Ok(AT_ONCE);
        }
        let Some((kind, sent)) = self.with_dice(Node::decide) else {
            return Ok(AT_ONCE);
        };
        if let Some(sleep) = self.sleep.get_mut() {
            let dice = &mut Dice::new(&mut self.rng, self.node.state.config.address());
            sleep.decided(kind, &self.node, dice);
        }
        self.load_packet(kind, sent, left)
    }

    /// Loads a packet for the slot `sent`, which begins in `left`.
    pub(super) fn load_packet(&mut self, kind: Kind, sent: SlotTime, left: u32) -> Step<R::Error> {
        let mut frame = FrameBuffer::new();
        let cargo = self.compose(kind, sent, self.now() + micros(left), &mut frame);
        if let Some(sleep) = self.sleep.get_mut() {
            sleep.served = sent;
        }
        self.load(&frame, cargo, sent, left)
    }

    fn compose(
        &mut self,
        kind: Kind,
        sent: SlotTime,
        at: Instant,
        frame: &mut FrameBuffer,
    ) -> Cargo {
        let mut report = ReportBuffer::new();
        let settled = self.node.report(&mut report);
        if let Some(sleep) = self.sleep.get_mut()
            && FieldReport::parse(&report, self.node.state.config.slots)
                .verdicts()
                .next()
                .is_some()
        {
            // Rivals may be too many for the door, so their referee listens everywhere.
            sleep.rouse();
        }
        let (dozing, is_settled) = (self.is_dozing(), self.is_settled());
        let (config, journal) = (&self.node.state.config, &mut self.node.state.journal);

        let mut scratch = Payload::new();
        let (mut load, mut cargo) = (Load::NONE, Cargo::Control);
        if kind == Kind::Data {
            self.delivery.give_up_spent(at, config, journal);
            let is_held = config.holds_until_settled() && !is_settled;
            let room = wire::room_after(&report, config);
            load = self
                .delivery
                .fetch(is_held, (room, at), config, &mut scratch);
            cargo = if load.has_payload {
                Cargo::Payload
            } else {
                Cargo::Nothing
            };
        }
        let packet = Packet {
            sequence: self.sequence,
            source: config.address(),
            destination: load.destination,
            kind,
            sent,
            settled,
            dozing,
            report: &report,
            payload: load.bytes,
        };
        packet.encode(config, frame);

        let len = self.node.padded_len(frame.len() as u8);
        // Echoes need the room more.
        if !self.gate.get().is_some_and(Gate::owes_echoes) {
            wire::pad(frame, len.into(), self.config());
        }
        cargo
    }

    /// Seals and loads a frame that shows the clock `sent`, and is due in `left`.
    pub(super) fn load(
        &mut self,
        plain: &[u8],
        cargo: Cargo,
        sent: SlotTime,
        left: u32,
    ) -> Step<R::Error> {
        let at = self.now() + micros(left);
        let config = &self.node.state.config;
        let (mut frame, mut sealed) = (plain, FrameBuffer::new());
        if let Some(gate) = self.gate.get_mut() {
            let is_data = cargo != Cargo::Control;
            if gate
                .seal(
                    plain,
                    is_data,
                    (sent, at),
                    config,
                    &mut self.rng,
                    &mut sealed,
                )
                .is_err()
            {
                self.journal().report(Event::CryptoFailed);
                self.with_dice(Node::not_sent);
                self.follow_clock();
                return Ok(AT_ONCE);
            }
            frame = &sealed;
        }
        // Entered first, so that a failure counts the slot as missed.
        let len = frame.len() as u8;
        self.wait_in(Stage::Loaded { cargo, len }, left);
        self.radio.load(frame)?;
        self.follow_clock();
        Ok(AT_ONCE)
    }

    pub(super) fn transmit(&mut self, cargo: Cargo, len: u8) -> Step<R::Error> {
        let left = self.stage_wait();
        if left > self.plan.send_from {
            return Ok(left - self.plan.send_from);
        }
        let outcome = match left {
            AT_ONCE => Ok(SendOutcome::TooLate),
            _ => self.radio.transmit(self.stage_due),
        };
        match outcome {
            Ok(SendOutcome::Started) => {
                let cargo = self.count_as_sent(cargo);
                let airtime = self.plan.airtime_after_sfd(len);
                Ok(self.wait_in(Stage::Sending { cargo, tries: 0 }, left + airtime))
            }
            Ok(_) => {
                self.journal().slots_missed(1);
                self.with_dice(Node::not_sent);
                self.stage = Stage::Idle;
                Ok(AT_ONCE)
            }
            Err(nb::Error::WouldBlock) if left >= self.plan.send_until => Ok(RETRY_MICROS),
            Err(nb::Error::WouldBlock) => Err(Fault::Stalled),
            Err(nb::Error::Other(error)) => Err(error.into()),
        }
    }

    /// Returns what would be lost if the radio failed now.
    fn count_as_sent(&mut self, cargo: Cargo) -> Cargo {
        self.sequence = self.sequence.wrapping_add(1);
        let journal = &mut self.node.state.journal;
        match cargo {
            Cargo::Control => count(&mut journal.counters.control_sent),
            Cargo::Nothing | Cargo::Payload => count(&mut journal.counters.data_sent),
        }
        if cargo == Cargo::Payload && !self.delivery.sent(self.stage_due, journal) {
            return Cargo::Nothing;
        }
        cargo
    }

    pub(super) fn finish(&mut self, cargo: Cargo, tries: u8) -> Step<R::Error> {
        match self.radio.finish_transmit() {
            Ok(()) => {
                self.now_listening();
                self.with_dice(Node::sent);
                // Just after a packet is when a reset is least likely to cost this node its slot.
                if core::mem::take(&mut self.journal().receiver_suspect) {
                    self.wait_in(Stage::Recovering, AT_ONCE);
                }
                Ok(AT_ONCE)
            }
            Err(nb::Error::Other(error)) => Err(error.into()),
            Err(nb::Error::WouldBlock) => {
                // Doubling the wait each time, up to a slot, gives the radio about two slots.
                let retry = RETRY_MICROS << tries.min(16);
                match self.stage_wait() {
                    AT_ONCE if retry > self.config().slot_micros.get() => Err(Fault::Stalled),
                    AT_ONCE => Ok(self.wait_in(
                        Stage::Sending {
                            cargo,
                            tries: tries + 1,
                        },
                        retry,
                    )),
                    wait => Ok(wait),
                }
            }
        }
    }
}
