//! From the radio to the algorithm and the application.

use super::Stage;
use crate::journal::count;
use crate::wire::{Packet, Rejection};
use crate::{Address, Clock, Event, MAX_FRAME_LEN, Mac, Message, Radio, Reception, Rng};

impl<R: Radio, C: Clock, G: Rng, const N: usize, const Q: usize, const B: usize>
    Mac<R, C, G, N, Q, B>
{
    /// Handles the oldest waiting frame, and returns whether there was one.
    pub(super) fn read_frame(&mut self) -> Result<bool, R::Error> {
        if matches!(self.stage, Stage::Idle | Stage::Recovering) {
            return Ok(false);
        }
        let mut buffer = [0; MAX_FRAME_LEN];
        let mut reception = match self.radio.receive(&mut buffer) {
            Ok(reception) => reception,
            Err(nb::Error::WouldBlock) => return Ok(false),
            Err(nb::Error::Other(error)) => return Err(error),
        };
        self.follow_clock();
        reception.timestamp = reception.timestamp.min(self.now());

        let frame = buffer.get(..reception.len).unwrap_or_default();
        match Packet::decode(frame, self.config()) {
            Ok(packet) if self.node.is_new(&packet) => self.accept(&packet, &reception),
            Ok(_) => count(&mut self.journal().counters.duplicate_frames),
            Err(rejection) => self.reject(rejection),
        }
        Ok(true)
    }

    fn accept(&mut self, packet: &Packet<'_>, reception: &Reception) {
        let address = self.config().address();
        self.journal().packet_received();
        if packet.source == address {
            self.journal().report(Event::AddressConflict);
        }

        let noise = self.plan.noise;
        self.with_dice(|node, dice| node.receive(packet, reception, noise, dice));

        // The paper's `MAC_deliver`.
        if let Some(payload) = packet.payload
            && (packet.destination == address || packet.destination == Address::BROADCAST)
        {
            let message = Message::new(packet.source, packet.destination, reception, payload);
            if self.inbox.push_back(message).is_ok() {
                count(&mut self.journal().counters.payloads_received);
            } else {
                count(&mut self.journal().counters.receive_overflows);
                self.journal().report(Event::ReceiveOverflow);
            }
        }
    }

    fn reject(&mut self, rejection: Rejection) {
        let journal = self.journal();
        match rejection {
            Rejection::Foreign => count(&mut journal.counters.foreign_frames),
            Rejection::Malformed => count(&mut journal.counters.malformed_frames),
            Rejection::Mismatch(neighbour, setting) => {
                count(&mut journal.counters.mismatched_frames);
                journal.report(Event::SettingsMismatch { neighbour, setting });
            }
        }
    }
}
