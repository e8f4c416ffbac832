//! The application's side of the MAC.

mod features;

use crate::algorithm::{Dice, Node};
use crate::calls::Caller;
use crate::delivery::Delivery;
use crate::message::Outgoing;
use crate::poll::Stage;
use crate::room::{Room, SECURITY, SLEEP};
use crate::security::{Gate, Security};
use crate::sleep::Sleep;
use crate::slot_plan::SlotPlan;
use crate::{
    Clock, Config, ConfigError, Counters, CryptoFault, Destination, Duration, Event, Instant,
    Message, Neighbour, NetworkTime, Profile, Radio, Rng, SendError, Slot, Status,
};

/// One node's MAC: a state machine that does its work when you [`poll`](Self::poll) it.
///
/// The capacities fix its size, and the defaults suit most networks. To choose others, see
/// [`with_capacity`](Self::with_capacity).
///
/// | Parameter | Default | Holds |
/// |---|---|---|
/// | `NEIGHBOURS` | 16 | The nodes in radio range. [`Profile::Paper`] needs every node within two hops, and one more |
/// | `QUEUE` | 2 | The payloads waiting to be sent |
/// | `SLOT_BYTES` | 8 | Eight slots a byte: 8 for up to 64 slots, 32 for 255 |
/// | `INBOX` | `QUEUE` | The payloads waiting to be read |
pub struct Mac<
    R: Radio,
    C,
    G,
    const NEIGHBOURS: usize = 16,
    const QUEUE: usize = 2,
    const SLOT_BYTES: usize = 8,
    const INBOX: usize = QUEUE,
> {
    pub(crate) radio: R,
    pub(crate) clock: C,
    pub(crate) rng: G,
    pub(crate) plan: SlotPlan,
    pub(crate) node: Node<NEIGHBOURS, SLOT_BYTES>,
    pub(crate) stage: Stage,
    pub(crate) stage_due: Instant,
    pub(crate) deadline: Instant,
    pub(crate) sequence: u8,
    /// How many polls in a row have read a frame.
    pub(crate) frames_in_a_row: u8,
    pub(crate) delivery: Delivery<NEIGHBOURS, QUEUE, INBOX>,
    pub(crate) gate: Room<Gate<G>, SECURITY>,
    pub(crate) sleep: Room<Sleep, SLEEP>,
    pub(crate) caller: Room<Caller, { SECURITY | SLEEP }>,
    pub(crate) radio_on_time: Room<Duration, SLEEP>,
    pub(crate) radio_error: Option<R::Error>,
}

impl<R: Radio, C: Clock, G: Rng> Mac<R, C, G> {
    /// A MAC with the default capacities. The first [`poll`](Self::poll) turns the radio on.
    ///
    /// `clock` must be the clock that `radio` takes its timestamps from.
    ///
    /// # Errors
    ///
    /// If the settings do not suit the radio's [`Timing`](crate::Timing) or the capacities.
    pub fn new(config: Config, radio: R, clock: C, rng: G) -> Result<Self, ConfigError> {
        Self::with_capacity(config, radio, clock, rng)
    }
}

impl<
    R: Radio,
    C: Clock,
    G: Rng,
    const NEIGHBOURS: usize,
    const QUEUE: usize,
    const SLOT_BYTES: usize,
    const INBOX: usize,
> Mac<R, C, G, NEIGHBOURS, QUEUE, SLOT_BYTES, INBOX>
{
    /// Like [`new`](Mac::new), with the capacities of your choice:
    /// `Mac::<_, _, _, 32, 4, 16>::with_capacity(…)`.
    ///
    /// # Errors
    ///
    /// If the settings do not suit the radio's [`Timing`](crate::Timing) or the capacities.
    pub fn with_capacity(config: Config, radio: R, clock: C, rng: G) -> Result<Self, ConfigError> {
        Self::build(config, radio, clock, rng, None)
    }

    pub(crate) fn build(
        config: Config,
        radio: R,
        clock: C,
        mut rng: G,
        security: Option<Security<G>>,
    ) -> Result<Self, ConfigError> {
        const {
            assert!(
                NEIGHBOURS > 0 && QUEUE > 0 && INBOX > 0,
                "NEIGHBOURS, QUEUE and INBOX must not be zero"
            )
        };

        let slots = config.slots();
        if usize::from(slots).div_ceil(8) > SLOT_BYTES {
            return Err(ConfigError::SlotCapacity {
                slots,
                slot_bytes: SLOT_BYTES,
            });
        }
        let needed = usize::from(config.bounds().two_hops()) + 1;
        if config.profile() == Profile::Paper && needed > NEIGHBOURS {
            return Err(ConfigError::NeighbourCapacity {
                needed,
                neighbours: NEIGHBOURS,
            });
        }
        let failed = |CryptoFault| ConfigError::CryptoFailed;
        let cipher_time = match (
            &security,
            config.is_secured(),
            config.features.cipher_time(),
        ) {
            (None, false, _) => Duration::ZERO,
            (None, true, _) => return Err(ConfigError::KeyMissing),
            (Some(_), false, _) => return Err(ConfigError::KeyUnused),
            (Some(_), true, Some(stated)) => stated,
            (Some(security), true, None) => {
                security.time_cipher(&clock, &mut rng).map_err(failed)?
            }
        };
        let plan = SlotPlan::new(&config, &radio.timing(), cipher_time)?;

        let now = clock.now();
        let mut node = Node::new(config, now);
        node.power_up(&mut Dice::new(&mut rng, config.address()));
        let time = &mut node.state.clock.current;
        let gate = security.map(|security| Gate::new(security, time, now, &config, &mut rng));
        let gate = gate.transpose().map_err(failed)?;
        let dice = &mut Dice::new(&mut rng, config.address());
        let sleep = config
            .is_sleeping()
            .then(|| Sleep::new(*time, &config, dice));
        let needs_calls = config.is_secured() || config.is_sleeping();
        Ok(Self {
            node,
            radio,
            clock,
            rng,
            plan,
            stage: Stage::Idle,
            stage_due: now,
            deadline: now,
            sequence: 0,
            frames_in_a_row: 0,
            delivery: Delivery::new(&config, now),
            gate: Room::new(gate),
            sleep: Room::new(sleep),
            caller: Room::new(needs_calls.then(Caller::new)),
            radio_on_time: Room::new(Some(Duration::ZERO)),
            radio_error: None,
        })
    }

    /// Queues a payload. Payloads go out once each, in order, one in each of this node's slots,
    /// and wait while it has none. In a network with acknowledgements, a payload for one node is
    /// retried until that node confirms it, and the order holds for each destination.
    ///
    /// Sending never changes [`poll_at`](Self::poll_at).
    ///
    /// # Errors
    ///
    /// If the payload is longer than [`Config::max_payload`], the destination cannot exist or the
    /// queue is full.
    pub fn send(&mut self, destination: Destination, payload: &[u8]) -> Result<(), SendError> {
        let outgoing = Outgoing::new(destination, payload, self.config())?;
        self.delivery.enqueue(outgoing)
    }

    /// How many accepted payloads have yet to be sent, or to be confirmed.
    pub fn queued(&self) -> usize {
        self.delivery.outbox.len()
    }

    /// Takes the oldest received payload.
    pub fn receive(&mut self) -> Option<Message> {
        self.delivery.inbox.pop_front()
    }

    /// Takes the oldest event. The last eight are kept.
    pub fn next_event(&mut self) -> Option<Event> {
        self.node.state.journal.next_event()
    }

    /// Takes the radio's most recent error. The MAC recovers whether or not you do.
    pub fn take_radio_error(&mut self) -> Option<R::Error> {
        self.radio_error.take()
    }

    /// What the last [`poll`](Self::poll) returned: when the next one is due.
    pub fn poll_at(&self) -> Instant {
        self.deadline
    }

    /// Whether this node has a slot.
    pub fn status(&self) -> Status {
        self.node.state.status
    }

    /// This node's slot, if it has one.
    pub fn slot(&self) -> Option<Slot> {
        self.status().slot()
    }

    /// Whether this node's slot has stood the test: it has held it for long enough that its
    /// neighbours would have objected. Payloads sent before then may collide; see
    /// [`ConfigBuilder::hold_until_settled`](crate::ConfigBuilder::hold_until_settled).
    pub fn is_settled(&self) -> bool {
        self.node.is_settled()
    }

    /// The nodes heard lately, in no particular order.
    pub fn neighbours(&self) -> impl Iterator<Item = Neighbour> {
        self.node.state.table.neighbours()
    }

    /// The network's time now.
    pub fn network_time(&self) -> NetworkTime {
        let mut clock = self.node.state.clock;
        clock.follow(self.clock.now(), self.config());
        clock.time(self.config())
    }

    /// Totals since the MAC was built.
    pub fn counters(&self) -> Counters {
        self.node.state.journal.counters
    }

    /// The settings.
    pub fn config(&self) -> &Config {
        &self.node.state.config
    }

    /// The local clock.
    pub fn clock(&self) -> &C {
        &self.clock
    }

    /// The radio.
    pub fn radio(&self) -> &R {
        &self.radio
    }

    /// The radio, for what its driver offers beyond [`Radio`], such as setting the power. Leave
    /// the methods of [`Radio`] to the MAC.
    pub fn radio_mut(&mut self) -> &mut R {
        &mut self.radio
    }

    /// Gives the parts back, dropping anything [`queued`](Self::queued). The radio stays on until
    /// you call [`Radio::sleep`].
    pub fn release(self) -> (R, C, G) {
        (self.radio, self.clock, self.rng)
    }
}

impl<R: Radio, C, G, const N: usize, const Q: usize, const B: usize, const I: usize>
    core::fmt::Debug for Mac<R, C, G, N, Q, B, I>
{
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Mac")
            .field("node", &self.node)
            .field("stage", &self.stage)
            .field("deadline", &self.deadline)
            .finish_non_exhaustive()
    }
}
