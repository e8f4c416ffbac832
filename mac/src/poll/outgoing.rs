//! From the algorithm and the application to the radio: load, send, finish.

use super::{AT_ONCE, Cargo, Fault, Stage, Step};
use crate::algorithm::Node;
use crate::journal::count;
use crate::slot_clock::SlotTime;
use crate::wire::{self, FrameBuffer, Kind, Packet, ReportBuffer};
use crate::{Address, Clock, Mac, Radio, Rng, SendOutcome};

/// The first wait for a radio that is not quite ready: one byte at 250 kb/s.
const RETRY_MICROS: u32 = 32;

impl<R: Radio, C: Clock, G: Rng, const N: usize, const Q: usize, const B: usize>
    Mac<R, C, G, N, Q, B>
{
    /// Runs the algorithm for the coming slot, if that is due, and loads its packet.
    pub(super) fn prepare(&mut self) -> Step<R::Error> {
        let left = self.node.micros_to_busy_slot();
        if left > self.plan.load_from {
            return Ok(left - self.plan.load_from);
        }
        if left < self.plan.load_until {
            self.with_dice(Node::skip);
            return Ok(AT_ONCE);
        }

        if let Some((kind, slot)) = self.with_dice(Node::decide) {
            let mut frame = FrameBuffer::new();
            let cargo = self.compose(kind, slot, &mut frame);
            // Entered first, so that a failure counts the slot as missed.
            self.wait_in(
                Stage::Loaded {
                    cargo,
                    len: frame.len() as u8,
                },
                left,
            );
            self.radio.load(&frame)?;
            self.follow_clock();
        }
        Ok(AT_ONCE)
    }

    fn compose(&mut self, kind: Kind, sent: SlotTime, frame: &mut FrameBuffer) -> Cargo {
        let mut report = ReportBuffer::new();
        let settled = self.node.report(&mut report);
        let is_held = self.config().holds_until_settled() && !self.node.is_settled();
        let next = self.outbox.front().filter(|_| !is_held);
        // The paper's `MAC_fetch`. The payload leaves the queue only once it is on its way.
        let (cargo, destination, payload) = match (kind, next) {
            (Kind::Data, Some(next)) => (Cargo::Payload, next.destination, Some(&*next.payload)),
            (Kind::Data, None) => (Cargo::Nothing, Address::BROADCAST, None),
            _ => (Cargo::Control, Address::BROADCAST, None),
        };
        let packet = Packet {
            sequence: self.sequence,
            source: self.config().address(),
            destination,
            kind,
            sent,
            settled,
            report: &report,
            payload,
        };
        packet.encode(self.config(), frame);
        let len = self.node.padded_len(frame.len() as u8);
        wire::pad(frame, len.into(), self.config());
        cargo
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
                self.count_as_sent(cargo);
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

    fn count_as_sent(&mut self, cargo: Cargo) {
        self.sequence = self.sequence.wrapping_add(1);
        let counters = &mut self.node.state.journal.counters;
        match cargo {
            Cargo::Control => count(&mut counters.control_sent),
            Cargo::Nothing => count(&mut counters.data_sent),
            Cargo::Payload => {
                count(&mut counters.data_sent);
                count(&mut counters.payloads_sent);
                self.outbox.pop_front();
            }
        }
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
