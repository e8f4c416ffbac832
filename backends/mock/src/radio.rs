//! A radio that keeps the contract and does no more than it demands.

use std::ops::Range;

use selfslot_radio::{
    Duration, Instant, MAX_FRAME_LEN, MIN_FRAME_LEN, Radio, Reception, SendOutcome, Timing, nb,
};

use crate::air::Origin;
use crate::world::{Station, World};
use crate::{Frame, Link, Node, NodeId, Outcome, Phy, Transmission, TrueTime};

/// A method of [`Radio`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each is named after its method")]
pub enum Call {
    Listen,
    Receive,
    Load,
    Transmit,
    FinishTransmit,
    Sleep,
    Recover,
}

/// A way for a [`MockRadio`] to break, for [`Node::break_radio`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// It receives nothing, and reports no error, until `recover`.
    Deaf,
    /// Frames go out, but `finish_transmit` returns `WouldBlock` until `recover`.
    SendNeverCompletes,
    /// The next such call fails and does nothing.
    FailOnce(Call),
    /// It receives nothing, and every call fails, until [`Node::repair_radio`].
    Dead,
}

/// Why a call to a [`MockRadio`] failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum RadioError {
    /// The test asked for a [`Fault`].
    #[error("an injected fault made {0:?} fail")]
    Injected(Call),
    /// The contract does not allow the call in the radio's state.
    #[error("{0:?} was called while the radio was {1}")]
    WrongState(Call, &'static str),
    /// The frame's length is outside what the radio declares.
    #[error("a frame of {len} bytes is outside the radio's {MIN_FRAME_LEN} to {max}")]
    #[non_exhaustive]
    BadLength {
        /// The frame's length.
        len: usize,
        /// The longest allowed.
        max: usize,
    },
    /// The node has since been given another radio.
    #[error("the node has since been given another radio")]
    Replaced,
}

/// A node's [`Radio`], from [`Node::radio`].
///
/// It is as unforgiving as the contract allows, so that what works here works on any radio. It
/// holds one unread frame and drops it on `load`; is deaf from `load` until it listens again, and
/// for a whole turnaround after every frame; takes all of the declared time to load; and fails any
/// call that is out of order. It sends as if by a hardware timer, and uses every channel at once.
///
/// ```
/// use selfslot_mock::{Link, Medium, NodeSettings};
/// use selfslot_radio::{Clock, Duration, MAX_FRAME_LEN, Radio, SendOutcome};
///
/// let medium = Medium::new(7);
/// let a = medium.add_node(NodeSettings::new());
/// let b = medium.add_node(NodeSettings::new().with_drift_ppm(40));
/// medium.connect(a.id(), b.id(), Link::PERFECT);
///
/// let (mut sender, mut receiver) = (a.radio(), b.radio());
/// sender.listen()?;
/// receiver.listen()?;
/// sender.load(b"hello")?;
/// medium.advance(Duration::from_millis(1));
/// let at = a.clock().now() + sender.timing().send_latency();
/// assert_eq!(sender.transmit(at), Ok(SendOutcome::Started));
/// medium.advance(Duration::from_millis(1));
///
/// let mut buffer = [0; MAX_FRAME_LEN];
/// let reception = receiver.receive(&mut buffer).unwrap();
/// assert_eq!(&buffer[..reception.len], b"hello");
/// # Ok::<(), selfslot_mock::RadioError>(())
/// ```
#[derive(Debug)]
pub struct MockRadio {
    phy: Phy,
    timing: Timing,
}

#[derive(Default)]
enum State {
    #[default]
    Asleep,
    Listening,
    Loaded(Frame),
    Sending {
        end: TrueTime,
    },
}

#[derive(Default)]
struct Faults {
    deaf: bool,
    stuck: bool,
    dead: bool,
    /// A bit for each [`Call`].
    fail_once: u8,
}

/// The part of a mock radio that the medium acts on.
#[derive(Default)]
pub(crate) struct Hardware {
    faults: Faults,
    /// The last two spans in which the receiver was on, the later first. The earlier one counts
    /// when a frame's fate is decided after the node has moved on.
    receiving: [Range<TrueTime>; 2],
    /// The end of the turnaround after the last frame received.
    ready: TrueTime,
    unread: Option<Reception>,
    state: State,
    /// The bytes of the unread frame.
    buffer: Vec<u8>,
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
        self.buffer.clear();
        self.buffer.extend_from_slice(frame.bytes());
    }

    fn stop_receiving(&mut self, now: TrueTime, next: State) {
        self.receiving[0].end = self.receiving[0].end.min(now);
        self.unread = None;
        self.state = next;
    }

    fn wrong_state(&self, call: Call) -> RadioError {
        let state = match self.state {
            State::Asleep => "asleep",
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
        let covers = |on: &Range<TrueTime>| on.start <= flight.start() && flight.end() <= on.end;
        if radio.faults.deaf
            || radio.faults.dead
            || flight.start() < radio.ready
            || !radio.receiving.iter().any(covers)
        {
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

    fn start_listening(&mut self, now: TrueTime) {
        self.radio.receiving.swap(0, 1);
        self.radio.receiving[0] = self.after_turnaround(now)..TrueTime::NEVER;
        self.radio.state = State::Listening;
    }
}

impl MockRadio {
    pub(crate) fn new(node: Node) -> Self {
        let timing = node.medium.world().station(node.id()).timing;
        let phy = node.phy();
        Self { phy, timing }
    }

    /// Does `work` at the node's present time, unless a fault is in the way.
    fn call<T, E: From<RadioError>>(
        &self,
        call: Call,
        work: impl FnOnce(&mut World, NodeId, TrueTime) -> Result<T, E>,
    ) -> Result<T, E> {
        let result = self.phy.if_connected(|world, node| {
            let faults = &mut world.station(node).radio.faults;
            let bit = 1 << call as u8;
            if faults.dead || faults.fail_once & bit != 0 {
                faults.fail_once &= !bit;
                return Err(RadioError::Injected(call).into());
            }
            work(world, node, world.node_now(node))
        });
        result.unwrap_or_else(|| Err(RadioError::Replaced.into()))
    }
}

fn switch_off(world: &mut World, node: NodeId, now: TrueTime) -> &mut Station {
    world.air.cut(node, now);
    let station = world.station(node);
    station.radio.stop_receiving(now, State::Asleep);
    station
}

impl Radio for MockRadio {
    type Error = RadioError;

    fn timing(&self) -> Timing {
        self.timing
    }

    fn listen(&mut self) -> Result<(), RadioError> {
        self.call(Call::Listen, |world, node, now| {
            let station = world.station(node);
            match station.radio.state {
                State::Listening => {}
                State::Asleep | State::Loaded(_) => station.start_listening(now),
                State::Sending { .. } => return Err(station.radio.wrong_state(Call::Listen)),
            }
            Ok(())
        })
    }

    fn receive(&mut self, buffer: &mut [u8; MAX_FRAME_LEN]) -> nb::Result<Reception, RadioError> {
        self.call(Call::Receive, |world, node, _| {
            let radio = &mut world.station(node).radio;
            let reception = radio.unread.take().ok_or(nb::Error::WouldBlock)?;
            buffer[..reception.len].copy_from_slice(&radio.buffer);
            Ok(reception)
        })
    }

    fn load(&mut self, bytes: &[u8]) -> Result<(), RadioError> {
        let (len, max) = (bytes.len(), self.timing.max_frame_len());
        let nanos = self.call(Call::Load, |world, node, now| {
            let Station { radio, crystal, .. } = world.station(node);
            if !matches!(radio.state, State::Listening | State::Loaded(_)) {
                return Err(radio.wrong_state(Call::Load));
            }
            let frame = Frame::new(bytes)
                .ok()
                .filter(|_| (MIN_FRAME_LEN..=max).contains(&len))
                .ok_or(RadioError::BadLength { len, max })?;
            radio.stop_receiving(now, State::Loaded(frame));
            Ok(crystal.true_nanos(self.timing.load()))
        })?;
        self.phy.node().spend_nanos(nanos);
        Ok(())
    }

    fn transmit(&mut self, at: Instant) -> nb::Result<SendOutcome, RadioError> {
        self.call(Call::Transmit, |world, node, now| {
            let Station { radio, crystal, .. } = world.station(node);
            let State::Loaded(frame) = &radio.state else {
                return Err(radio.wrong_state(Call::Transmit).into());
            };
            let earliest = crystal.reading(now) + self.timing.send_latency();
            if at < earliest {
                return Ok(SendOutcome::TooLate);
            }
            if at - earliest > self.timing.send_window() {
                return Err(nb::Error::WouldBlock);
            }
            // A clock that has stopped at its last reading showed `at` long ago.
            let (frame, sfd) = (frame.clone(), crystal.first_shows(at).max(now));
            let end = world.launch(Origin::Node(node), frame, sfd);
            world.station(node).radio.state = State::Sending { end };
            Ok(SendOutcome::Started)
        })
    }

    fn finish_transmit(&mut self) -> nb::Result<(), RadioError> {
        self.call(Call::FinishTransmit, |world, node, now| {
            let station = world.station(node);
            let State::Sending { end } = station.radio.state else {
                return Err(station.radio.wrong_state(Call::FinishTransmit).into());
            };
            if now < end || station.radio.faults.stuck {
                return Err(nb::Error::WouldBlock);
            }
            station.start_listening(now);
            Ok(())
        })
    }

    fn sleep(&mut self) -> Result<(), RadioError> {
        self.call(Call::Sleep, |world, node, now| {
            switch_off(world, node, now);
            Ok(())
        })
    }

    fn recover(&mut self) -> Result<(), RadioError> {
        self.call(Call::Recover, |world, node, now| {
            let station = switch_off(world, node, now);
            station.radio.faults.deaf = false;
            station.radio.faults.stuck = false;
            station.start_listening(now);
            Ok(())
        })
    }
}
