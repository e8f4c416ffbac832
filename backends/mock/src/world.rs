//! The state behind every handle, and the step from one event to the next.

use std::collections::VecDeque;

use selfslot_radio::{Duration, Instant, Timing};

use crate::air::{Air, FlightId, Origin};
use crate::awake::AwakeMeter;
use crate::clock::Crystal;
use crate::phy::Port;
use crate::radio::Hardware;
use crate::schedule::{Event, Schedule};
use crate::time::nanos;
use crate::transmission::Airtime;
use crate::{Frame, MockRng, NodeId, NodeSettings, Outcome, TrueTime};

/// One node's processor, clock and radio.
pub(crate) struct Station {
    pub(crate) crystal: Crystal,
    /// Until when the processor is taken up by calls that it has already made.
    pub(crate) busy_until: TrueTime,
    /// The reading that the node asked to be woken at, and when it will be.
    pub(crate) deadline: Option<(Instant, TrueTime)>,
    /// The last wake-up that it went to sleep for. Until that time, the schedule has its entry.
    alarm: TrueTime,
    wake_latency: Duration,
    pub(crate) jitter: Duration,
    pub(crate) port: Option<Box<Port>>,
    /// Counts the radios made for this node; only the last is connected.
    pub(crate) generation: u32,
    is_due: bool,
    pub(crate) timing: Timing,
    pub(crate) rng: MockRng,
    pub(crate) radio: Hardware,
    pub(crate) awake: AwakeMeter,
}

pub(crate) struct World {
    pub(crate) now: TrueTime,
    /// Whether time that a node spends passes for that node alone.
    pub(crate) parallel: bool,
    /// Whether any node has had a [`Port`]. If none has, a launch need not look at its receivers.
    pub(crate) has_ports: bool,
    pub(crate) air: Air,
    pub(crate) schedule: Schedule,
    pub(crate) stations: Vec<Station>,
    due: VecDeque<NodeId>,
    rng: MockRng,
}

/// Why [`World::run`] returned.
pub(crate) enum Pause {
    /// A node's [`Receiver`](crate::Receiver) must be called, with the world unborrowed.
    Signal(NodeId),
    Due(NodeId),
    Limit,
}

impl World {
    pub(crate) fn new(seed: u64) -> Self {
        let mut rng = MockRng::new(seed);
        Self {
            now: TrueTime::ZERO,
            parallel: false,
            has_ports: false,
            air: Air::new(rng.split()),
            schedule: Schedule::default(),
            stations: Vec::new(),
            due: VecDeque::new(),
            rng,
        }
    }

    pub(crate) fn add_station(&mut self, settings: NodeSettings) -> NodeId {
        let mut crystal = Crystal::new(settings.drift_ppm);
        crystal.set(self.now, settings.clock);
        self.air.add_antenna();
        self.stations.push(Station {
            crystal,
            busy_until: self.now,
            deadline: None,
            alarm: TrueTime::NEVER,
            is_due: false,
            wake_latency: settings.wake_latency,
            timing: settings.timing(),
            jitter: settings.jitter,
            rng: self.rng.split(),
            generation: 0,
            port: None,
            radio: Hardware::default(),
            awake: AwakeMeter::default(),
        });
        NodeId::new(self.stations.len() - 1)
    }

    pub(crate) fn node_count(&self) -> usize {
        self.stations.len()
    }

    pub(crate) fn station(&mut self, node: NodeId) -> &mut Station {
        &mut self.stations[node.index()]
    }

    /// The true time as `node` has it: ahead of the medium's while it is busy.
    pub(crate) fn node_now(&self, node: NodeId) -> TrueTime {
        self.now.max(self.stations[node.index()].busy_until)
    }

    pub(crate) fn local_now(&self, node: NodeId) -> Instant {
        let crystal = &self.stations[node.index()].crystal;
        crystal.reading(self.node_now(node))
    }

    /// Disconnects whatever radio `node` has, and returns the generation of the next.
    pub(crate) fn unplug(&mut self, node: NodeId) -> u32 {
        let now = self.node_now(node);
        self.air.cut(node, now);
        let station = self.station(node);
        station.awake.set(now, false);
        station.radio = Hardware::default();
        station.port = None;
        station.generation += 1;
        station.generation
    }

    /// Puts a frame on the air so that its SFD ends at `sfd`, and returns when it will end.
    pub(crate) fn launch(&mut self, origin: Origin, frame: Frame, sfd: TrueTime) -> TrueTime {
        let (Origin::Node(node) | Origin::InjectedAt(node)) = origin;
        let Station {
            crystal, timing, ..
        } = self.station(node);
        let after_sfd = timing.byte() * (1 + frame.psdu().len() as u32);
        let times = Airtime {
            start: sfd.minus_nanos(crystal.true_nanos(timing.preamble())),
            sfd,
            end: sfd.plus_nanos(crystal.true_nanos(after_sfd)),
        };
        let id = self.air.launch(self.now, origin, frame, times);
        let flight = self.air.flight(id);
        self.schedule
            .push(flight.occupies_until, Event::Landing(id));
        for (index, target) in flight.targets.iter().enumerate() {
            if self.has_ports
                && let Some(port) = &mut self.stations[target.node.index()].port
            {
                port.expect(id, index, sfd);
                self.schedule.push(sfd, Event::Signal(target.node));
                self.schedule.push(times.end, Event::Signal(target.node));
            }
        }
        times.end
    }

    /// Handles events up to `limit`. With `polling`, it pauses for each node that is due.
    pub(crate) fn run(&mut self, limit: TrueTime, polling: bool) -> Pause {
        loop {
            if polling && let Some(node) = self.take_due() {
                return Pause::Due(node);
            }
            let Some((time, event)) = self.schedule.pop(limit) else {
                self.now = self.now.max(limit);
                return Pause::Limit;
            };
            self.now = self.now.max(time);
            match event {
                Event::Signal(node) => return Pause::Signal(node),
                Event::Landing(flight) => self.land(flight),
                Event::Interrupt(node) => self.make_due(node),
                Event::Deadline(node) => {
                    if self.station(node).wakes_at(time) {
                        self.station(node).deadline = None;
                        self.make_due(node);
                    }
                }
            }
        }
    }

    fn land(&mut self, id: FlightId) {
        for index in 0..self.air.flight(id).targets.len() {
            let flight = self.air.flight(id);
            let target = flight.targets[index];
            // A `Receiver` has had its say already, and what it kept cannot be taken back.
            if target.outcome == Outcome::Delivered {
                continue;
            }
            let station = &mut self.stations[target.node.index()];
            let outcome = match self.air.obstacle(id, index, flight.occupies_until) {
                Some(obstacle) => obstacle,
                None if station.port.is_some() => target.outcome,
                None => station.hear(flight, target.link),
            };
            self.air.target_mut(id, index).outcome = outcome;
            if outcome == Outcome::Delivered {
                self.interrupt(target.node, self.now);
            }
        }
        self.air.retire(id);
    }

    pub(crate) fn make_due(&mut self, node: NodeId) {
        if !std::mem::replace(&mut self.station(node).is_due, true) {
            self.due.push_back(node);
        }
    }

    fn take_due(&mut self) -> Option<NodeId> {
        while let Some(node) = self.due.pop_front() {
            let station = &mut self.stations[node.index()];
            station.is_due = false;
            if station.busy_until <= self.now {
                return Some(node);
            }
            self.schedule
                .push(station.busy_until, Event::Interrupt(node));
        }
        None
    }

    pub(crate) fn interrupt(&mut self, node: NodeId, at: TrueTime) {
        let at = self.station(node).woken(at);
        if at <= self.now {
            self.make_due(node);
        } else {
            self.schedule.push(at, Event::Interrupt(node));
        }
    }

    /// Replaces the node's deadline, and returns when it will be polled.
    pub(crate) fn set_deadline(&mut self, node: NodeId, reading: Instant) -> TrueTime {
        let now = self.node_now(node);
        let station = self.station(node);
        if let Some((_, time)) = station.deadline.filter(|&(asked, _)| asked == reading) {
            return time.max(now);
        }
        let time = station.crystal.first_shows(reading);
        // A node that asks to be polled at once does not go to sleep, so it is not woken late.
        let time = if time > now { station.woken(time) } else { now };
        station.deadline = Some((reading, time));
        if time > now {
            // After a poll at once, a node mostly goes back to sleep until the same time as before.
            if station.alarm == time {
                return time;
            }
            station.alarm = time;
        }
        self.schedule.push(time, Event::Deadline(node));
        time
    }
}

impl Station {
    fn wakes_at(&self, time: TrueTime) -> bool {
        self.deadline.is_some_and(|(_, at)| at == time)
    }

    fn woken(&mut self, asked: TrueTime) -> TrueTime {
        match nanos(self.wake_latency) {
            0 => asked,
            latency => asked.plus_nanos(self.rng.below(latency)),
        }
    }
}
