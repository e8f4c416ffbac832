//! A radio that keeps the contract and does no more than it demands.

mod hardware;

pub(crate) use hardware::Hardware;

use selfslot_radio::{
    Instant, MAX_FRAME_LEN, MIN_FRAME_LEN, Radio, Reception, SendOutcome, Timing, nb,
};

use crate::air::Origin;
use crate::world::{Station, World};
use crate::{Frame, Node, NodeId, Phy, TrueTime};
use hardware::State;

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
    Wake,
    MayBeReceiving,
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
/// After `sleep` it takes its whole [wake-up time](crate::NodeSettings::timing) to receive again:
/// `wake` needs two steps, and `listen` and `recover` wait. `may_be_receiving` sees no frame that
/// its link loses or whose preamble collides.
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

impl MockRadio {
    pub(crate) fn new(node: Node) -> Self {
        let timing = node.medium.world().station(node.id()).timing;
        let phy = node.phy();
        phy.set_awake(node.now(), false);
        Self { phy, timing }
    }

    fn wait_until(&self, time: TrueTime) {
        let node = self.phy.node();
        node.spend_nanos(time.as_nanos().saturating_sub(node.now().as_nanos()));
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

/// Ends whatever the radio is doing, and leaves its crystal as it is.
fn break_off(world: &mut World, node: NodeId, now: TrueTime) -> &mut Station {
    world.air.cut(node, now);
    let station = world.station(node);
    station.radio.stop_receiving(now);
    station
}

impl Radio for MockRadio {
    type Error = RadioError;

    fn timing(&self) -> Timing {
        self.timing
    }

    fn listen(&mut self) -> Result<(), RadioError> {
        let ready = self.call(Call::Listen, |world, node, now| {
            let station = world.station(node);
            match station.radio.state {
                State::Listening => Ok(now),
                State::Sending { .. } => Err(station.radio.wrong_state(Call::Listen)),
                _ => Ok(station.start_listening(now)),
            }
        })?;
        self.wait_until(ready);
        Ok(())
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
            radio.stop_receiving(now);
            radio.state = State::Loaded(frame);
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
            let station = break_off(world, node, now);
            station.radio.state = State::Asleep;
            station.awake.set(now, false);
            Ok(())
        })
    }

    fn recover(&mut self) -> Result<(), RadioError> {
        let ready = self.call(Call::Recover, |world, node, now| {
            let station = break_off(world, node, now);
            station.radio.faults.deaf = false;
            station.radio.faults.stuck = false;
            Ok::<_, RadioError>(station.start_listening(now))
        })?;
        self.wait_until(ready);
        Ok(())
    }

    fn wake(&mut self) -> Result<Option<Instant>, RadioError> {
        self.call(Call::Wake, |world, node, now| {
            let station = world.station(node);
            let until = match station.radio.state {
                State::Listening => return Ok(None),
                State::Sending { .. } => return Err(station.radio.wrong_state(Call::Wake)),
                State::New | State::Asleep => station.crystal_started(now),
                State::Waking { until } => until,
                State::Loaded(_) => now,
            };
            station.awake.set(now, true);
            station.radio.state = State::Waking { until };
            if now < until {
                return Ok(Some(station.crystal.reading(until)));
            }
            station.start_listening(now);
            Ok(None)
        })
    }

    fn may_be_receiving(&mut self) -> Result<bool, RadioError> {
        self.call(Call::MayBeReceiving, |world, node, now| {
            Ok(world.is_receiving(node, now))
        })
    }
}
