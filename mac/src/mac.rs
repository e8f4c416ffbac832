//! The application's side of the MAC.

use heapless::Deque;

use crate::algorithm::{Dice, Node};
use crate::message::Outgoing;
use crate::poll::Stage;
use crate::slot_plan::SlotPlan;
use crate::{
    Clock, Config, ConfigError, Counters, Destination, Event, Instant, Message, Neighbour,
    NetworkTime, Profile, Radio, Rng, SendError, Slot, Status,
};

/// One node's MAC: a state machine that does its work when you [`poll`](Self::poll) it.
///
/// The capacities fix its size, and the defaults suit most networks. To choose others, see
/// [`with_capacity`](Self::with_capacity).
///
/// | Parameter | Default | Holds |
/// |---|---|---|
/// | `NEIGHBOURS` | 16 | The nodes in radio range. [`Profile::Paper`] needs every node within two hops, and one more |
/// | `QUEUE` | 2 | The payloads waiting to be sent, and as many waiting to be read |
/// | `SLOT_BYTES` | 8 | Eight slots a byte: 8 for up to 64 slots, 32 for 255 |
pub struct Mac<
    R: Radio,
    C,
    G,
    const NEIGHBOURS: usize = 16,
    const QUEUE: usize = 2,
    const SLOT_BYTES: usize = 8,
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
    pub(crate) outbox: Deque<Outgoing, QUEUE>,
    pub(crate) inbox: Deque<Message, QUEUE>,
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
> Mac<R, C, G, NEIGHBOURS, QUEUE, SLOT_BYTES>
{
    /// Like [`new`](Mac::new), with the capacities of your choice:
    /// `Mac::<_, _, _, 32, 4, 16>::with_capacity(…)`.
    ///
    /// # Errors
    ///
    /// If the settings do not suit the radio's [`Timing`](crate::Timing) or the capacities.
    pub fn with_capacity(
        config: Config,
        radio: R,
        clock: C,
        mut rng: G,
    ) -> Result<Self, ConfigError> {
        const {
            assert!(
                NEIGHBOURS > 0 && QUEUE > 0,
                "NEIGHBOURS and QUEUE must not be zero"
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
        let plan = SlotPlan::new(&config, &radio.timing())?;

        let now = clock.now();
        Ok(Self {
            node: Node::new(config, now, &mut Dice::new(&mut rng, config.address())),
            radio,
            clock,
            rng,
            plan,
            stage: Stage::Idle,
            stage_due: now,
            deadline: now,
            sequence: 0,
            frames_in_a_row: 0,
            outbox: Deque::new(),
            inbox: Deque::new(),
            radio_error: None,
        })
    }

    /// Queues a payload. Payloads go out once each, in order, one in each of this node's slots,
    /// and wait while it has none.
    ///
    /// Sending never changes [`poll_at`](Self::poll_at).
    ///
    /// # Errors
    ///
    /// If the payload is longer than [`Config::max_payload`], the destination cannot exist or the
    /// queue is full.
    pub fn send(&mut self, destination: Destination, payload: &[u8]) -> Result<(), SendError> {
        let outgoing = Outgoing::new(destination, payload, self.config())?;
        self.outbox
            .push_back(outgoing)
            .map_err(|_| SendError::QueueFull)
    }

    /// How many accepted payloads have yet to be sent.
    pub fn queued(&self) -> usize {
        self.outbox.len()
    }

    /// Takes the oldest received payload.
    pub fn receive(&mut self) -> Option<Message> {
        self.inbox.pop_front()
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

impl<R: Radio, C, G, const N: usize, const Q: usize, const B: usize> core::fmt::Debug
    for Mac<R, C, G, N, Q, B>
{
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Mac")
            .field("node", &self.node)
            .field("stage", &self.stage)
            .field("deadline", &self.deadline)
            .finish_non_exhaustive()
    }
}
