use std::fmt;

use selfslot_radio::{Duration, Instant};

use crate::air::Origin;
use crate::{Fault, Frame, Link, Medium, MockClock, MockRadio, MockRng, Phy, TrueTime};

/// A node's number in its [`Medium`]: 0 for the first added, and so on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub(crate) u32);

impl NodeId {
    /// The node that was added after `index` others.
    ///
    /// # Panics
    ///
    /// If `index` does not fit in 32 bits.
    pub const fn new(index: usize) -> Self {
        assert!(index <= u32::MAX as usize, "a node's index has 32 bits");
        Self(index as u32)
    }

    /// How many nodes were added before this one.
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

impl fmt::Display for NodeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "node {}", self.0)
    }
}

/// A handle to one node of a [`Medium`]: its hardware, and the means to disturb it.
#[derive(Clone, Debug)]
pub struct Node {
    pub(crate) medium: Medium,
    id: NodeId,
}

impl Node {
    pub(crate) fn new(medium: Medium, id: NodeId) -> Self {
        Self { medium, id }
    }

    /// The node's number.
    pub fn id(&self) -> NodeId {
        self.id
    }

    /// The medium that the node is in.
    pub fn medium(&self) -> &Medium {
        &self.medium
    }

    /// A new radio, asleep, in place of any that the node had. Dropping it switches it off.
    pub fn radio(&self) -> MockRadio {
        MockRadio::new(self.clone())
    }

    /// A connection for your own model of a radio, in place of any radio that the node had.
    pub fn phy(&self) -> Phy {
        Phy::new(self.clone())
    }

    /// The node's clock.
    pub fn clock(&self) -> MockClock {
        MockClock::new(self.clone())
    }

    /// A new random sequence on each call, as after a restart.
    pub fn rng(&self) -> MockRng {
        self.medium.world().station(self.id).rng.split()
    }

    /// The true time at this node. It is ahead of the medium's while the node is
    /// [busy](Medium::in_parallel).
    pub fn now(&self) -> TrueTime {
        self.medium.world().node_now(self.id)
    }

    /// What the node's clock shows at `time`, if it does not leap.
    pub fn clock_at(&self, time: TrueTime) -> Instant {
        self.medium.world().station(self.id).crystal.reading(time)
    }

    /// When the node's clock reaches `reading`, if it does not leap.
    pub fn true_time_of(&self, reading: Instant) -> TrueTime {
        let mut world = self.medium.world();
        world.station(self.id).crystal.first_shows(reading)
    }

    /// Makes the clock leap to `reading`, either way. A [`Network`](crate::Network) polls the
    /// node at once, since its deadline has lost its meaning.
    pub fn set_clock(&self, reading: Instant) {
        let now = self.now();
        let mut world = self.medium.world();
        let station = world.station(self.id);
        station.crystal.set(now, reading);
        station.deadline = None;
        world.make_due(self.id);
    }

    /// Keeps the node's processor busy for `span`, so that a [`Network`](crate::Network) does not
    /// poll it. Its radio and all other nodes carry on.
    pub fn hold_up(&self, span: Duration) {
        let until = self.now() + span;
        self.medium.world().station(self.id).busy_until = until;
    }

    /// Lets the node's processor work for `nanos` nanoseconds: for a model of a bus or a delay.
    /// The whole medium advances too, except [in parallel](Medium::in_parallel).
    pub fn spend_nanos(&self, nanos: u64) {
        if nanos == 0 {
            return;
        }
        let until = self.now().plus_nanos(nanos);
        if self.medium.world().parallel {
            self.medium.world().station(self.id).busy_until = until;
            self.medium.signal(self.id);
        } else {
            self.medium.advance_to(until);
        }
    }

    /// Sends `frame` over the node's links, bypassing its radio, and returns when it will end.
    ///
    /// Its SFD ends at `sfd`, which should be at least a preamble (160 µs) from now.
    pub fn send_raw(&self, frame: Frame, sfd: TrueTime) -> TrueTime {
        let origin = Origin::Node(self.id);
        self.medium.world().launch(origin, frame, sfd)
    }

    /// Like [`send_raw`](Self::send_raw), but from a stranger that only this node hears.
    pub fn inject(&self, frame: Frame, sfd: TrueTime) -> TrueTime {
        let origin = Origin::InjectedAt(self.id);
        self.medium.world().launch(origin, frame, sfd)
    }

    /// Puts `frame` straight into the mock radio's buffer, in place of any unread one, with any
    /// timestamp and whatever its FCS: for a start from an arbitrary state.
    pub fn plant(&self, frame: &Frame, timestamp: Instant) {
        let mut world = self.medium.world();
        let radio = &mut world.station(self.id).radio;
        radio.keep(frame, timestamp, Link::PERFECT);
        world.make_due(self.id);
    }

    /// Whether the mock radio has raised its receive interrupt since the last call. It raises it for
    /// each frame that it keeps, and that is when a [`Network`](crate::Network) polls the node.
    pub fn take_interrupt(&self) -> bool {
        std::mem::take(&mut self.medium.world().station(self.id).radio.has_interrupted)
    }

    /// For how much true time the node's radios have not been asleep, wake-ups included.
    /// A model of a radio reports its sleep with [`Phy::set_awake`].
    pub fn awake_time(&self) -> Duration {
        let now = self.medium.now();
        self.medium.world().station(self.id).awake.total(now)
    }

    /// Breaks the node's current mock radio. Faults add up.
    pub fn break_radio(&self, fault: Fault) {
        self.medium.world().station(self.id).radio.suffer(fault);
    }

    /// Ends every fault of the mock radio.
    pub fn repair_radio(&self) {
        self.medium.world().station(self.id).radio.repair();
    }
}
