//! A node's program: the MAC, and the application above it.

use selfslot::{Destination, Duration, Event, Instant, MAX_FRAME_LEN, Message};
use selfslot_mock::Node;

use super::{AnyMac, Traffic};
use crate::judge::Sample;

/// Payloads, as the applications count them under [`Traffic::Saturated`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Payloads {
    /// Accepted by a MAC and no longer in its queue.
    pub sent: u64,
    /// Received intact, once for each receiver.
    pub delivered: u64,
    /// Received, but not such as any application sends.
    pub unexpected: u64,
}

/// What a node keeps across reboots.
#[derive(Clone)]
pub(super) struct Host {
    pub(super) hardware: Node,
    pub(super) drift_ppm: i32,
    /// How long it blocks after every payload that it receives.
    pub(super) busy: Duration,
}

pub(super) struct Station {
    pub(super) mac: Box<dyn AnyMac>,
    pub(super) messages: Vec<Message>,
    pub(super) events: Vec<Event>,
    pub(super) host: Host,
    payloads: Payloads,
    traffic: Traffic,
}

impl Station {
    pub(super) fn new(mac: Box<dyn AnyMac>, host: Host, traffic: Traffic) -> Self {
        Self {
            mac,
            messages: Vec::new(),
            events: Vec::new(),
            host,
            payloads: Payloads::default(),
            traffic,
        }
    }

    pub(super) fn poll(&mut self) -> Instant {
        if self.traffic == Traffic::Saturated && self.mac.queued() == 0 {
            self.send_next();
        }
        let deadline = self.mac.poll();
        while let Some(message) = self.mac.receive() {
            self.host.hardware.hold_up(self.host.busy);
            match self.traffic {
                Traffic::Manual => self.messages.push(message),
                Traffic::Saturated if self.is_intact(&message) => self.payloads.delivered += 1,
                _ => self.payloads.unexpected += 1,
            }
        }
        if self.traffic == Traffic::Manual {
            self.events
                .extend(std::iter::from_fn(|| self.mac.next_event()));
        }
        deadline
    }

    /// The node's state now, for the judge.
    pub(super) fn sample(&self) -> Sample {
        Sample {
            slot: self.mac.slot(),
            clock: self.mac.network_time().as_micros(),
            at: self.host.hardware.now().as_micros(),
            drift_ppm: self.host.drift_ppm.into(),
        }
    }

    pub(super) fn payloads(&self) -> Payloads {
        let sent = self.payloads.sent.saturating_sub(self.mac.queued() as u64);
        Payloads {
            sent,
            ..self.payloads
        }
    }

    /// A payload repeats four bytes: its sender's address and its number, both little-endian.
    fn send_next(&mut self) {
        let config = self.mac.config();
        let word = u32::from(config.address().get()) | (self.payloads.sent as u32) << 16;
        let bytes: [u8; MAX_FRAME_LEN] = std::array::from_fn(|at| word.to_le_bytes()[at % 4]);
        let payload = &bytes[..config.max_payload()];
        self.payloads.sent += u64::from(self.mac.send(Destination::Broadcast, payload).is_ok());
    }

    fn is_intact(&self, message: &Message) -> bool {
        let payload = message.payload();
        let source = message.source().get().to_le_bytes();
        payload.len() == self.mac.config().max_payload()
            && payload
                .iter()
                .zip(source)
                .all(|(&byte, expected)| byte == expected)
            && payload.starts_with(payload.get(4..).unwrap_or_default())
    }
}
