//! The physical layer, for models of radios.

use std::cell::RefCell;
use std::rc::{Rc, Weak};

use selfslot_radio::{Lqi, Rssi};

use crate::air::{FlightId, Origin};
use crate::schedule::Event;
use crate::world::World;
use crate::{Frame, Medium, Node, NodeId, Outcome, TrueTime};

/// A frame as it reaches a [`Receiver`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Signal {
    /// The same in both calls about one frame, and different for every other.
    pub serial: u64,
    /// The frame. Once it has collided or been broken off, its FCS is bad.
    pub frame: Frame,
    /// When the preamble began.
    pub start: TrueTime,
    /// When the start-of-frame delimiter ended.
    pub sfd: TrueTime,
    /// When the last byte ends.
    pub end: TrueTime,
    /// The link's strength.
    pub rssi: Rssi,
    /// The link's quality.
    pub lqi: Lqi,
}

/// The receiving half of a radio model.
///
/// It is told of each frame that a link carries and whose preamble does not collide. A call comes
/// at the time it describes, or later to a node that has [run ahead](Medium::in_parallel): go by
/// the times in the [`Signal`]. It may use its [`Phy`], but must not spend time.
pub trait Receiver {
    /// The SFD has ended. Returns whether the radio starts to receive the frame.
    fn frame_starts(&mut self, signal: &Signal) -> bool;

    /// A frame that the radio started to receive has ended. Returns [`Outcome::Delivered`],
    /// [`Outcome::Discarded`], or [`Outcome::NotListening`] if the radio broke off.
    fn frame_ends(&mut self, signal: &Signal) -> Outcome;

    /// A time given to [`Phy::set_alarm`] has come. It may be called at other times too.
    fn alarm(&mut self) {}
}

/// A radio model's connection to the medium, from [`Node::phy`]. Dropping it disconnects it.
///
/// The node's [`Timing`](selfslot_radio::Timing) gives the airtime of the preamble and of a byte;
/// all other behaviour is the model's.
#[derive(Debug)]
pub struct Phy {
    node: Node,
    generation: u32,
}

impl Phy {
    pub(crate) fn new(node: Node) -> Self {
        let generation = node.medium.world().unplug(node.id());
        let phy = Self { node, generation };
        phy.set_awake(phy.node.now(), true);
        phy
    }

    /// The node, which has the time and the means to spend it.
    pub fn node(&self) -> &Node {
        &self.node
    }

    /// Has `receiver` told of the frames that are sent from now on, while it lives.
    ///
    /// Do not hold it borrowed while [spending time](Node::spend_nanos): that is when it is called.
    pub fn attach(&self, receiver: &Rc<RefCell<impl Receiver + 'static>>) {
        let receiver = Rc::downgrade(receiver);
        self.if_connected(|world, node| {
            let arrivals = Vec::new();
            world.has_ports = true;
            world.station(node).port = Some(Box::new(Port { receiver, arrivals }));
        });
    }

    /// Sends `frame` so that its SFD ends at `sfd`, and returns when it will end. Call it before
    /// the preamble is due to start.
    pub fn transmit(&self, frame: Frame, sfd: TrueTime) -> TrueTime {
        let origin = Origin::Node(self.node.id());
        self.if_connected(|world, _| world.launch(origin, frame, sfd))
            .unwrap_or(sfd)
    }

    /// Breaks off the last frame at `at`, unless it has ended by then.
    pub fn cut(&self, at: TrueTime) {
        self.if_connected(|world, node| world.air.cut(node, at));
    }

    /// Tells the medium that the radio begins to wake, or falls asleep, at `at`: for
    /// [`Node::awake_time`]. A model counts as awake until it says otherwise.
    ///
    /// Report changes in order, and not ahead of the node's time. Repeating a state does nothing.
    pub fn set_awake(&self, at: TrueTime, is_awake: bool) {
        self.if_connected(|world, node| world.station(node).awake.set(at, is_awake));
    }

    /// Has [`Receiver::alarm`] called at `at`, for a model that changes state by itself.
    pub fn set_alarm(&self, at: TrueTime) {
        self.if_connected(|world, node| world.schedule.push(at, Event::Signal(node)));
    }

    /// Has a [`Network`](crate::Network) poll the node at `at`, as an interrupt would.
    pub fn interrupt(&self, at: TrueTime) {
        self.if_connected(|world, node| world.interrupt(node, at));
    }

    pub(crate) fn if_connected<T>(&self, work: impl FnOnce(&mut World, NodeId) -> T) -> Option<T> {
        let (mut world, id) = (self.node.medium.world(), self.node.id());
        (world.station(id).generation == self.generation).then(|| work(&mut world, id))
    }
}

impl Drop for Phy {
    fn drop(&mut self) {
        self.if_connected(World::unplug);
    }
}

/// A [`Receiver`] and the frames that it is yet to be told of.
pub(crate) struct Port {
    receiver: Weak<RefCell<dyn Receiver>>,
    arrivals: Vec<Arrival>,
}

/// Ordered by time, and an end before a start.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Arrival {
    time: TrueTime,
    is_start: bool,
    flight: FlightId,
    target: usize,
}

impl Port {
    pub(crate) fn expect(&mut self, flight: FlightId, target: usize, sfd: TrueTime) {
        self.arrivals.push(Arrival {
            time: sfd,
            is_start: true,
            flight,
            target,
        });
    }

    fn take_due(&mut self, now: TrueTime) -> Option<Arrival> {
        let due = self.arrivals.iter().enumerate();
        let (place, _) = due
            .filter(|(_, arrival)| arrival.time <= now)
            .min_by_key(|&(_, arrival)| arrival)?;
        Some(self.arrivals.swap_remove(place))
    }
}

impl World {
    fn next_signal(&mut self, node: NodeId) -> Option<(Weak<RefCell<dyn Receiver>>, Arrival)> {
        let now = self.node_now(node);
        let port = self.station(node).port.as_mut()?;
        let arrival = port.take_due(now)?;
        Some((port.receiver.clone(), arrival))
    }

    /// What the receiver makes out; `None` if it cannot find the frame's start.
    fn perceive(&self, arrival: Arrival) -> Option<Signal> {
        let flight = self.air.flight(arrival.flight);
        let obstacle = self
            .air
            .obstacle(arrival.flight, arrival.target, arrival.time);
        if arrival.is_start && (obstacle.is_some() || flight.end() < flight.sfd()) {
            return None;
        }
        let link = flight.targets[arrival.target].link;
        let frame = flight.frame.clone();
        Some(Signal {
            serial: flight.serial,
            frame: match obstacle {
                Some(_) => frame.with_bad_fcs(),
                None => frame,
            },
            start: flight.times.start,
            sfd: flight.times.sfd,
            end: flight.times.end,
            rssi: link.rssi,
            lqi: link.lqi,
        })
    }
}

impl Medium {
    pub(crate) fn alarm(&self, node: NodeId) {
        self.signal(node);
        let mut world = self.world();
        let port = world.station(node).port.as_ref();
        let receiver = port.and_then(|port| port.receiver.upgrade());
        drop(world);
        if let Some(receiver) = receiver {
            receiver.borrow_mut().alarm();
        }
    }

    /// Tells a node's [`Receiver`] of all that has reached it by the node's own time.
    pub(crate) fn signal(&self, node: NodeId) {
        loop {
            let Some((receiver, arrival)) = self.world().next_signal(node) else {
                return;
            };
            let signal = self.world().perceive(arrival);
            let (Some(receiver), Some(signal)) = (receiver.upgrade(), signal) else {
                continue;
            };
            if !arrival.is_start {
                let outcome = receiver.borrow_mut().frame_ends(&signal);
                let mut world = self.world();
                world.air.target_mut(arrival.flight, arrival.target).outcome = outcome;
            } else if receiver.borrow_mut().frame_starts(&signal)
                && let Some(port) = &mut self.world().station(node).port
            {
                port.arrivals.push(Arrival {
                    time: signal.end,
                    is_start: false,
                    ..arrival
                });
            }
        }
    }
}
