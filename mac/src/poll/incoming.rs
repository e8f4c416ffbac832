//! From the radio to the algorithm and the application.

use super::Stage;
use crate::algorithm::Dice;
use crate::journal::count;
use crate::slot_clock::Skew;
use crate::wire::secured::Credentials;
use crate::wire::{Header, Packet, Rejection};
use crate::{Clock, Event, Instant, MAX_FRAME_LEN, Mac, Radio, Reception, Rng, Setting};

impl<R: Radio, C: Clock, G: Rng, const N: usize, const Q: usize, const B: usize, const I: usize>
    Mac<R, C, G, N, Q, B, I>
{
    /// Handles the oldest waiting frame, and returns whether there was one.
    pub(super) fn read_frame(&mut self) -> Result<bool, R::Error> {
        if matches!(
            self.stage,
            Stage::Idle | Stage::Recovering | Stage::Asleep | Stage::Waking
        ) {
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

        let frame = buffer.get_mut(..reception.len).unwrap_or_default();
        if let Err(rejection) = self.take_in(frame, &reception) {
            self.reject(rejection);
        }
        Ok(true)
    }

    fn take_in(&mut self, frame: &mut [u8], reception: &Reception) -> Result<(), Rejection> {
        let config = &self.node.state.config;
        let (frame, credentials) = match self.gate.get() {
            Some(gate) => {
                let (plain, credentials) = gate.open(frame, config, &mut self.rng)?;
                (plain, Some(credentials))
            }
            None => (&*frame, None),
        };
        let (mut header, rest) = Header::decode(frame, config)?;
        if let Some(credentials) = &credentials {
            header.sent.epoch = credentials.epoch;
        }
        let packet = match header.is_call() {
            true => None,
            false => Some(Packet::decode(&header, rest, config)?),
        };

        if let (None, Some(packet)) = (self.caller.get(), &packet) {
            // With neither a key nor sleep, the algorithm needs no help with clocks.
            self.accept(packet, reception);
            return Ok(());
        }

        let at = reception.timestamp;
        let skew = self.skew(&header, at);
        let is_fresh =
            credentials.is_none_or(|credentials| self.vet(&credentials, &header, skew, at));
        let Some(packet) = packet else {
            // Even a node that has stopped trusting its clock must wake, to get proof of one.
            if skew.is_level() {
                self.called();
            }
            return Ok(());
        };
        if !is_fresh {
            self.heard_stale(&packet, skew, at);
            return Err(Rejection::Stale);
        }

        self.accept(&packet, reception);
        let is_level = skew.is_level() || self.skew(&header, at).is_level();
        if let Some(gate) = self.gate.get_mut() {
            gate.accepted((header.sent, at), is_level);
        }
        if let (Some(sleep), true) = (self.sleep.get_mut(), is_level) {
            sleep.heard(&packet, &self.node);
        }
        match (skew.is_level(), is_level) {
            (true, _) => {}
            (false, true) => self.jumped(),
            (false, false) => self.heard_behind(&packet, at),
        }
        Ok(())
    }

    fn skew(&self, header: &Header, at: Instant) -> Skew {
        self.node.state.clock.skew(header.sent, at, self.config())
    }

    /// Returns whether an authentic frame is fresh, and sees to the echo that its sender may need.
    fn vet(
        &mut self,
        credentials: &Credentials<'_>,
        header: &Header,
        skew: Skew,
        at: Instant,
    ) -> bool {
        // What may be a recording gets no packet of its own from a node that is saving power.
        let may_answer = skew.is_level() || !self.is_dozing();
        let Some(gate) = self.gate.get_mut() else {
            return true;
        };
        let config = &self.node.state.config;
        let is_fresh = gate.is_fresh(credentials, (header.sent, at), skew, config);
        let mut dice = Dice::new(&mut self.rng, config.address());
        if gate.owe_echo(credentials, header, skew, at, config, &mut dice) && may_answer {
            self.node.ask_for_control_packets(1, &mut dice);
        }
        is_fresh
    }

    fn accept(&mut self, packet: &Packet<'_>, reception: &Reception) {
        if !self.node.is_new(packet) {
            return count(&mut self.journal().counters.duplicate_frames);
        }
        self.journal().packet_received();
        if packet.source == self.config().address() {
            self.journal().report(Event::AddressConflict);
        }

        let noise = self.plan.noise;
        self.with_dice(|node, dice| node.receive(packet, reception, noise, dice));
        let state = &mut self.node.state;
        self.delivery
            .deliver(packet, reception, &state.config, &mut state.journal);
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
            Rejection::Unauthentic(neighbour) => {
                count(&mut journal.counters.unauthentic_frames);
                let setting = Setting::Key;
                journal.report(Event::SettingsMismatch { neighbour, setting });
            }
            Rejection::Stale => count(&mut journal.counters.stale_frames),
            Rejection::Unopened => journal.report(Event::CryptoFailed),
        }
    }
}
