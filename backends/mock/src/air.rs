//! Who hears whom, what is in flight, and what collides.

use std::collections::VecDeque;

use selfslot_radio::{Duration, Rssi};

use crate::transmission::{Airtime, Target};
use crate::{Frame, Link, LossModel, MockRng, NodeId, Outcome, Transmission, TrueTime};

/// How much stronger than its rivals a frame must be, under [`Collisions::Capture`].
const CAPTURE_MARGIN_DB: f64 = 3.0;

/// When concurrent frames destroy each other.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Collisions {
    /// A frame is lost where it overlaps another that reaches the same receiver.
    #[default]
    AtReceiver,
    /// Property 1 of Petig, Schiller and Tsigas: it is also lost, at every receiver, if it
    /// overlaps a frame that reaches its sender.
    Paper,
    /// A frame survives an overlap if its link's [strength](Link::with_signal) is at least 3 dB
    /// above that of all the overlapping frames together, whichever began first.
    ///
    /// The margin is the default of Cooja's MRM radio medium.
    Capture,
}

/// Where a frame comes from, and so whom it reaches.
#[derive(Clone, Copy)]
pub(crate) enum Origin {
    Node(NodeId),
    InjectedAt(NodeId),
}

/// Names a frame in flight. It is reused once the frame has been retired.
pub(crate) type FlightId = u32;

/// A span in which a frame occupies one antenna.
struct Energy {
    flight: FlightId,
    serial: u64,
    from: TrueTime,
    until: TrueTime,
    channel: Option<u8>,
    /// `None` if the antenna itself sends the frame.
    strength: Option<Rssi>,
}

#[derive(Default)]
struct Antenna {
    /// Outgoing, sorted by receiver.
    links: Vec<(NodeId, Link)>,
    /// Only what may still overlap a frame in flight.
    energy: Vec<Energy>,
    last_sent: Option<(FlightId, u64)>,
}

pub(crate) struct Air {
    pub(crate) collisions: Collisions,
    pub(crate) loss_model: LossModel,
    pub(crate) least_span: Duration,
    pub(crate) recording: bool,
    antennas: Vec<Antenna>,
    flights: Vec<Transmission>,
    free: Vec<FlightId>,
    recorded: VecDeque<FlightId>,
    serial: u64,
    longest_nanos: u64,
    rng: MockRng,
}

impl Air {
    pub(crate) fn new(rng: MockRng) -> Self {
        Self {
            collisions: Collisions::default(),
            loss_model: LossModel::default(),
            least_span: Duration::ZERO,
            recording: false,
            antennas: Vec::new(),
            flights: Vec::new(),
            free: Vec::new(),
            recorded: VecDeque::new(),
            serial: 0,
            longest_nanos: 0,
            rng,
        }
    }

    pub(crate) fn add_antenna(&mut self) {
        self.antennas.push(Antenna::default());
    }

    pub(crate) fn links(&self, from: NodeId) -> &[(NodeId, Link)] {
        &self.antennas[from.index()].links
    }

    pub(crate) fn set_link(&mut self, from: NodeId, to: NodeId, link: Option<Link>) {
        let links = &mut self.antennas[from.index()].links;
        let place = links.binary_search_by_key(&to, |&(node, _)| node);
        match (place, link.filter(|link| link.ratio() > 0.0)) {
            (Ok(place), Some(link)) => links[place].1 = link,
            (Err(place), Some(link)) => links.insert(place, (to, link)),
            (Ok(place), None) => drop(links.remove(place)),
            (Err(_), None) => {}
        }
    }

    pub(crate) fn flight(&self, id: FlightId) -> &Transmission {
        &self.flights[id as usize]
    }

    pub(crate) fn target_mut(&mut self, id: FlightId, target: usize) -> &mut Target {
        &mut self.flights[id as usize].targets[target]
    }

    /// Puts a frame on the air, over the links that exist now.
    pub(crate) fn launch(
        &mut self,
        now: TrueTime,
        origin: Origin,
        frame: Frame,
        times: Airtime,
    ) -> FlightId {
        let reused = self.free.pop();
        let mut targets = reused.map_or_else(Vec::new, |id| {
            std::mem::take(&mut self.flights[id as usize].targets)
        });
        let (sender, links) = match origin {
            Origin::Node(node) => (Some(node), &self.antennas[node.index()].links[..]),
            Origin::InjectedAt(node) => (None, &[(node, Link::PERFECT)][..]),
        };
        targets.clear();
        targets.extend(links.iter().map(|&(node, link)| Target {
            node,
            link,
            carried: link.carries(&frame, self.loss_model, &mut self.rng),
            outcome: Outcome::NotListening,
        }));
        self.serial += 1;
        let flight = Transmission {
            serial: self.serial,
            sender,
            frame,
            times,
            cut: None,
            occupies_until: times.end.max(times.start + self.least_span),
            targets,
        };
        let id = reused.unwrap_or(self.flights.len() as FlightId);
        self.radiate(now, id, &flight);
        match self.flights.get_mut(id as usize) {
            Some(place) => *place = flight,
            None => self.flights.push(flight),
        }
        if let Some(sender) = sender {
            self.antennas[sender.index()].last_sent = Some((id, self.serial));
        }
        id
    }

    fn radiate(&mut self, now: TrueTime, id: FlightId, flight: &Transmission) {
        let span = flight.occupies_until.as_nanos() - flight.start().as_nanos();
        self.longest_nanos = self.longest_nanos.max(span);
        // No frame that is still in flight began before this.
        let horizon = now.minus_nanos(self.longest_nanos);
        for (node, strength) in antennas_reached(flight) {
            let energy = &mut self.antennas[node.index()].energy;
            energy.retain(|old| old.until > horizon);
            energy.push(Energy {
                flight: id,
                serial: flight.serial,
                from: flight.start(),
                until: flight.occupies_until,
                channel: flight.frame.channel(),
                strength,
            });
        }
    }

    /// Breaks off the last frame of `sender`, unless it has ended by `at`.
    pub(crate) fn cut(&mut self, sender: NodeId, at: TrueTime) {
        let Some((id, serial)) = self.antennas[sender.index()].last_sent else {
            return;
        };
        let flight = &mut self.flights[id as usize];
        if flight.serial != serial || flight.end() <= at {
            return;
        }
        let at = at.max(flight.start());
        flight.cut = Some(at);
        flight.frame = flight.frame.clone().with_bad_fcs();
        for (node, _) in antennas_reached(flight) {
            let energy = &mut self.antennas[node.index()].energy;
            energy.retain_mut(|energy| {
                if energy.serial == serial {
                    energy.until = at;
                }
                energy.from < energy.until
            });
        }
    }

    /// What, if anything, keeps the part of a frame before `until` from one of its receivers.
    pub(crate) fn obstacle(&self, id: FlightId, target: usize, until: TrueTime) -> Option<Outcome> {
        let flight = self.flight(id);
        let target = &flight.targets[target];
        let until = until.min(flight.cut.unwrap_or(TrueTime::NEVER));
        let overlapping = |node: NodeId| {
            self.antennas[node.index()].energy.iter().filter(|other| {
                other.serial != flight.serial && other.from < until && flight.start() < other.until
            })
        };
        let interferes = |other: &Energy| match (other.channel, flight.frame.channel()) {
            (Some(theirs), Some(ours)) => theirs == ours,
            _ => true,
        };
        let mut rivals = overlapping(target.node).filter(|other| interferes(other));
        let is_destroyed = match (self.collisions, flight.sender) {
            (Collisions::Capture, _) => {
                !captures(target.link.rssi, rivals.filter_map(|other| other.strength))
            }
            (Collisions::Paper, Some(sender)) => {
                rivals.next().is_some() || overlapping(sender).any(interferes)
            }
            _ => rivals.next().is_some(),
        };

        if overlapping(target.node).any(|other| other.strength.is_none()) {
            Some(Outcome::ReceiverSending)
        } else if is_destroyed {
            Some(Outcome::Collided)
        } else {
            (!target.carried).then_some(Outcome::LostOnLink)
        }
    }

    /// The frames on their way to `node` that have not landed by `now`, and whose start it can find.
    pub(crate) fn arriving(
        &self,
        node: NodeId,
        now: TrueTime,
    ) -> impl Iterator<Item = &Transmission> {
        let energies = self.antennas[node.index()].energy.iter();
        energies
            .filter(move |energy| now < energy.until)
            .filter_map(move |energy| {
                let flight = self.flight(energy.flight);
                let target = flight
                    .targets
                    .iter()
                    .position(|target| target.node == node)?;
                self.obstacle(energy.flight, target, flight.sfd())
                    .is_none()
                    .then_some(flight)
            })
    }

    /// Files a frame that is over for [`take_recorded`](Self::take_recorded), or forgets it.
    pub(crate) fn retire(&mut self, id: FlightId) {
        let flight = self.flight(id);
        if self.recording && flight.start() < flight.end() {
            self.recorded.push_back(id);
        } else {
            self.free.push(id);
        }
    }

    /// Moves the oldest recorded frame into `out`, whose allocation is kept for reuse.
    pub(crate) fn take_recorded(&mut self, out: &mut Option<Transmission>) -> bool {
        let Some(id) = self.recorded.pop_front() else {
            return false;
        };
        let flight = &mut self.flights[id as usize];
        match out {
            Some(out) => std::mem::swap(out, flight),
            None => *out = Some(flight.clone()),
        }
        // Serials start at 1, so `cut` cannot take what is left here for a frame in flight.
        flight.serial = 0;
        self.free.push(id);
        true
    }
}

/// Each antenna that a frame occupies, and the frame's strength there unless it is the sender's.
fn antennas_reached(flight: &Transmission) -> impl Iterator<Item = (NodeId, Option<Rssi>)> + '_ {
    let receivers = flight.targets.iter();
    receivers
        .map(|target| (target.node, Some(target.link.rssi)))
        .chain(flight.sender.map(|sender| (sender, None)))
}

fn captures(wanted: Rssi, rivals: impl Iterator<Item = Rssi>) -> bool {
    let tolerated_dbm = f64::from(wanted.as_dbm()) - CAPTURE_MARGIN_DB;
    // `libm` rounds alike on every host, which `std` does not promise.
    let share = |rival: Rssi| libm::exp10((f64::from(rival.as_dbm()) - tolerated_dbm) / 10.0);
    rivals.map(share).sum::<f64>() <= 1.0
}
