use std::cell::{RefCell, RefMut};
use std::fmt;
use std::rc::Rc;

use selfslot_radio::Duration;

use crate::world::{Pause, World};
use crate::{Collisions, Link, LossModel, Node, NodeId, NodeSettings, Transmission, TrueTime};

/// The air that nodes share, and the time in it. Clones are handles to the same medium.
///
/// Methods that take a [`NodeId`] panic if the medium has no such node.
#[derive(Clone)]
pub struct Medium(Rc<RefCell<World>>);

impl Medium {
    /// An empty medium at time zero. Every random choice in it follows from `seed`.
    pub fn new(seed: u64) -> Self {
        Self(Rc::new(RefCell::new(World::new(seed))))
    }

    /// Adds a node with no links, at any time. Nodes are numbered from 0.
    pub fn add_node(&self, settings: NodeSettings) -> Node {
        let id = self.world().add_station(settings);
        self.node(id)
    }

    /// A handle to a node.
    #[track_caller]
    pub fn node(&self, id: NodeId) -> Node {
        self.check(id);
        Node::new(self.clone(), id)
    }

    /// How many nodes have been added.
    pub fn node_count(&self) -> usize {
        self.world().node_count()
    }

    /// Lets `to` hear `from`, in place of any earlier link in that direction.
    ///
    /// A frame uses the links that exist when its sender commits to it.
    ///
    /// # Panics
    ///
    /// If both are the same node.
    #[track_caller]
    pub fn set_link(&self, from: NodeId, to: NodeId, link: Link) {
        assert!(from != to, "{from} cannot have a link to itself");
        self.change_link(from, to, Some(link));
    }

    /// Stops `to` from hearing `from`.
    #[track_caller]
    pub fn remove_link(&self, from: NodeId, to: NodeId) {
        self.change_link(from, to, None);
    }

    /// [Sets the link](Self::set_link) in both directions.
    #[track_caller]
    pub fn connect(&self, a: NodeId, b: NodeId, link: Link) {
        self.set_link(a, b, link);
        self.set_link(b, a, link);
    }

    /// Removes the link in both directions.
    #[track_caller]
    pub fn disconnect(&self, a: NodeId, b: NodeId) {
        self.remove_link(a, b);
        self.remove_link(b, a);
    }

    /// The nodes that hear `from`, in order, and how well.
    #[track_caller]
    pub fn links_from(&self, from: NodeId) -> Vec<(NodeId, Link)> {
        self.check(from);
        self.world().air.links(from).to_vec()
    }

    /// Chooses the collision rule. The default is [`Collisions::AtReceiver`].
    pub fn set_collisions(&self, rule: Collisions) {
        self.world().air.collisions = rule;
    }

    /// Chooses how links lose frames. The default is [`LossModel::Flat`].
    pub fn set_loss_model(&self, model: LossModel) {
        self.world().air.loss_model = model;
    }

    /// Makes every frame count for collisions for at least `span` from its start, as in analyses
    /// where a packet fills its slot. Mock radios then get a frame when that span ends.
    pub fn set_packet_span(&self, span: Duration) {
        self.world().air.least_span = span;
    }

    /// The true time.
    pub fn now(&self) -> TrueTime {
        self.world().now
    }

    /// Lets `span` pass. Frames travel, but no node is polled: a [`Network`](crate::Network) does
    /// that.
    pub fn advance(&self, span: Duration) {
        self.advance_to(self.now() + span);
    }

    /// Lets time pass until `time`, if that is still to come.
    pub fn advance_to(&self, time: TrueTime) {
        self.run(time, false);
    }

    /// A time before which nothing will happen unless a node acts; `None` if nothing ever will.
    pub fn next_event(&self) -> Option<TrueTime> {
        self.world().schedule.next_time()
    }

    /// Runs `work` as if each node had its own processor: time that a node spends in it passes
    /// for that node alone, and the medium catches up later. A [`Network`](crate::Network) polls
    /// in this way. Use it to start many drivers at the same moment.
    ///
    /// Frames go on the air, and collide, at their exact times. A node that has run ahead cannot
    /// yet know of a frame that a node behind it is still to send: it learns of it when the medium
    /// has caught up, with the true timestamp. For the same reason, it keeps a frame that it has
    /// already read even if such a sender then hits that frame's tail.
    pub fn in_parallel<T>(&self, work: impl FnOnce() -> T) -> T {
        let before = std::mem::replace(&mut self.world().parallel, true);
        let result = work();
        self.world().parallel = before;
        result
    }

    /// Starts or stops keeping finished transmissions for [`drain`](Self::drain). It is off at
    /// first; while it is on, drain often, since what is not drained takes memory.
    pub fn set_recording(&self, on: bool) {
        self.world().air.recording = on;
    }

    /// Shows `observer` each transmission recorded since the last call, in the order in which
    /// they ended, and forgets it.
    pub fn drain(&self, mut observer: impl FnMut(&Transmission)) {
        let mut current = None;
        while self.world().air.take_recorded(&mut current) {
            current.iter().for_each(&mut observer);
        }
    }

    /// Handles events up to `limit`. With `polling`, it stops early for a node that is due.
    pub(crate) fn run(&self, limit: TrueTime, polling: bool) -> Option<NodeId> {
        loop {
            let pause = self.world().run(limit, polling);
            match pause {
                Pause::Signal(node) => self.alarm(node),
                Pause::Due(node) => return Some(node),
                Pause::Limit => return None,
            }
        }
    }

    pub(crate) fn world(&self) -> RefMut<'_, World> {
        self.0.borrow_mut()
    }

    #[track_caller]
    fn change_link(&self, from: NodeId, to: NodeId, link: Option<Link>) {
        self.check(from);
        self.check(to);
        self.world().air.set_link(from, to, link);
    }

    #[track_caller]
    pub(crate) fn check(&self, id: NodeId) {
        let count = self.node_count();
        assert!(id.index() < count, "no {id} in a medium of {count} nodes");
    }
}

impl fmt::Debug for Medium {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Medium")
            .field("now", &self.now())
            .field("nodes", &self.node_count())
            .finish_non_exhaustive()
    }
}
