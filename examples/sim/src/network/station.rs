//! A node's program: the MAC, and the application above it.

use selfslot::{Duration, Event, Instant, Message};
use selfslot_mock::Node;

use super::traffic::Application;
use super::{AnyMac, Payloads, Traffic};
use crate::judge::Sample;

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
    application: Application,
    traffic: Traffic,
}

impl Station {
    pub(super) fn new(
        mac: Box<dyn AnyMac>,
        host: Host,
        application: Application,
        traffic: Traffic,
    ) -> Self {
        Self {
            mac,
            messages: Vec::new(),
            events: Vec::new(),
            host,
            application,
            traffic,
        }
    }

    pub(super) fn poll(&mut self) -> Instant {
        match self.traffic {
            Traffic::Saturated if self.mac.queued() == 0 => {
                self.application.broadcast(&mut *self.mac)
            }
            Traffic::Unicast => self.application.unicast(&mut *self.mac),
            _ => {}
        }
        let deadline = self.mac.poll();
        while let Some(message) = self.mac.receive() {
            self.host.hardware.hold_up(self.host.busy);
            match self.traffic {
                Traffic::Manual => self.messages.push(message),
                Traffic::Saturated => self.application.receive_broadcast(&*self.mac, &message),
                Traffic::Unicast => self.application.receive_unicast(&*self.mac, &message),
                Traffic::None => self.application.payloads.unexpected += 1,
            }
        }
        match self.traffic {
            Traffic::Manual => self
                .events
                .extend(std::iter::from_fn(|| self.mac.next_event())),
            Traffic::Unicast => self.application.take_outcomes(&mut *self.mac),
            _ => {}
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
        let payloads = self.application.payloads;
        Payloads {
            sent: payloads.sent.saturating_sub(self.mac.queued() as u64),
            ..payloads
        }
    }
}
