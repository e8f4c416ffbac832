//! The part of a mock radio that the medium acts on.

use std::ops::Range;

use selfslot_radio::{Duration, Instant, MIN_FRAME_LEN, Reception};

use super::{Call, Fault, RadioError};
use crate::world::{Station, World};
use crate::{Frame, Link, NodeId, Outcome, Transmission, TrueTime};

#[derive(Default)]
pub(super) enum State {
    /// Never used yet. It is asleep, but `listen` finds its crystal running.
    #[default]
    New,
    Asleep,
    /// Its crystal is starting.
    Waking {
        until: TrueTime,
    },
    Listening,
    Loaded(Frame),
    Sending {
        end: TrueTime,
    },
}

#[derive(Default)]
pub(super) struct Faults {
    pub(super) deaf: bool,
    pub(super) stuck: bool,
    pub(super) dead: bool,
    /// A bit for each [`Call`].
    pub(super) fail_once: u16,
}

#[derive(Default)]
pub(crate) struct Hardware {
    pub(super) faults: Faults,
    /// The last two spans in which the receiver was on, the later first. The earlier one counts
    /// when a frame's fate is decided after the node has moved on.
    receiving: [Range<TrueTime>; 2],
    /// The end of the turnaround after the last frame received.
    ready: TrueTime,
    pub(super) unread: Option<Reception>,
    pub(super) state: State,
    /// The bytes of the unread frame.
    pub(super) buffer: Vec<u8>,
    /// Whether it has kept a frame since a test last asked.
    pub(crate) has_interrupted: bool,
}

impl Hardware {
    pub(crate) fn suffer(&mut self, fault: Fault) {
        match fault {
            Fault::Deaf => self.faults.deaf = true,
            Fault::SendNeverCompletes => self.faults.stuck = true,
            Fault::FailOnce(call) => self.faults.fail_once |= 1 << call as u8,
            Fault::Dead => self.faults.dead = true,
        }
    }

    pub(crate) fn repair(&mut self) {
        self.faults = Faults::default();
    }

    pub(crate) fn keep(&mut self, frame: &Frame, timestamp: Instant, link: Link) {
        let reception = Reception::new(frame.bytes().len(), timestamp, link.rssi, link.lqi);
        self.unread = Some(reception);
        self.has_interrupted = true;
        self.buffer.clear();
        self.buffer.extend_from_slice(frame.bytes());
    }

    /// Whether the receiver is fit to receive, and on, from `start` until `end`.
    fn listens(&self, start: TrueTime, end: TrueTime) -> bool {
        let covers = |on: &Range<TrueTime>| on.start <= start && end <= on.end;
        !self.faults.deaf
            && !self.faults.dead
            && self.ready <= start
            && self.receiving.iter().any(covers)
    }

    pub(super) fn stop_receiving(&mut self, now: TrueTime) {
        self.receiving[0].end = self.receiving[0].end.min(now);
        self.unread = None;
    }

    pub(super) fn wrong_state(&self, call: Call) -> RadioError {
        let state = match self.state {
            State::New | State::Asleep => "asleep",
            State::Waking { .. } => "waking",
            State::Listening => "listening",
            State::Loaded(_) => "loaded",
            State::Sending { .. } => "sending",
        };
        RadioError::WrongState(call, state)
    }
}

impl Station {
    /// Offers the mock radio a frame that has reached it unharmed.
    pub(crate) fn hear(&mut self, flight: &Transmission, link: Link) -> Outcome {
        let (radio, frame) = (&self.radio, flight.frame());
        if !radio.listens(flight.start(), flight.end()) {
            return Outcome::NotListening;
        }
        let lengths = MIN_FRAME_LEN..=self.timing.max_frame_len();
        if !frame.fcs_is_good() || !lengths.contains(&frame.bytes().len()) || radio.unread.is_some()
        {
            return Outcome::Discarded;
        }
        let mut timestamp = self.crystal.reading(flight.sfd());
        if self.jitter > Duration::ZERO {
            let choices = (self.jitter * 2).as_micros().saturating_add(1);
            let draw = Duration::from_micros(self.rng.below(choices));
            timestamp = timestamp + (draw - self.jitter) - (self.jitter - draw);
        }
        self.radio.keep(frame, timestamp, link);
        self.radio.ready = self.after_turnaround(flight.end());
        Outcome::Delivered
    }

    fn after_turnaround(&self, time: TrueTime) -> TrueTime {
        time.plus_nanos(self.crystal.true_nanos(self.timing.turnaround()))
    }

    /// When the crystal will have started, if a sleeping radio is woken `now`.
    pub(super) fn crystal_started(&self, now: TrueTime) -> TrueTime {
        // The declared time includes the turnaround with which listening begins.
        let span = self.timing.wake_up().unwrap_or(Duration::ZERO) - self.timing.turnaround();
        self.crystal
            .first_shows(self.crystal.reading(now) + span)
            .max(now)
    }

    /// Turns the receiver on as soon as the crystal runs, and returns when that is.
    pub(super) fn start_listening(&mut self, now: TrueTime) -> TrueTime {
        let at = match self.radio.state {
            State::Asleep => self.crystal_started(now),
            State::Waking { until } => until.max(now),
            _ => now,
        };
        self.awake.set(now, true);
        self.radio.receiving.swap(0, 1);
        self.radio.receiving[0] = self.after_turnaround(at)..TrueTime::NEVER;
        self.radio.state = State::Listening;
        at
    }
}

impl World {
    /// Whether the node's mock radio holds a frame, or has found the start of one that is yet to end.
    pub(super) fn is_receiving(&self, node: NodeId, now: TrueTime) -> bool {
        let Station { radio, timing, .. } = &self.stations[node.index()];
        let has_begun = |flight: &Transmission| {
            flight.sfd() + timing.uncertainty() <= now && radio.listens(flight.start(), now)
        };
        radio.unread.is_some() || self.air.arriving(node, self.now).any(has_begun)
    }
}
