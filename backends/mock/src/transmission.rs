use crate::{Frame, Link, NodeId, TrueTime};

/// What became of a frame at one receiver. Where several apply, the first listed is reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Outcome {
    /// The receiver was sending at the same time.
    ReceiverSending,
    /// Another frame destroyed it, under the medium's [`Collisions`](crate::Collisions) rule.
    Collided,
    /// The link's delivery ratio went against it.
    LostOnLink,
    /// The receiver was off, loaded, turning around, deaf or on another channel.
    NotListening,
    /// The radio heard it and did not keep it: a bad FCS or length, or no room.
    Discarded,
    /// The radio holds it for its host.
    Delivered,
}

/// The ground truth about one frame, from [`Medium::drain`](crate::Medium::drain).
#[derive(Clone, Debug)]
pub struct Transmission {
    /// Tells this frame from the others in a receiver's memory of the air.
    pub(crate) serial: u64,
    pub(crate) sender: Option<NodeId>,
    pub(crate) frame: Frame,
    pub(crate) times: Airtime,
    /// When the sender broke off, if it did.
    pub(crate) cut: Option<TrueTime>,
    /// Until when it counts for collisions: its end, unless the medium stretches every frame.
    pub(crate) occupies_until: TrueTime,
    pub(crate) targets: Vec<Target>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Airtime {
    pub(crate) start: TrueTime,
    pub(crate) sfd: TrueTime,
    pub(crate) end: TrueTime,
}

/// A frame's progress at one receiver.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Target {
    pub(crate) node: NodeId,
    pub(crate) link: Link,
    /// Whether the draw against the link's ratio went the frame's way.
    pub(crate) carried: bool,
    /// What the radio made of it, collisions aside. It is the final word once the frame is over.
    pub(crate) outcome: Outcome,
}

impl Transmission {
    /// Who sent it; `None` for a frame from [`Node::inject`](crate::Node::inject).
    pub fn sender(&self) -> Option<NodeId> {
        self.sender
    }

    /// What was sent. The FCS is bad if the sender broke off.
    pub fn frame(&self) -> &Frame {
        &self.frame
    }

    /// When the preamble began.
    pub fn start(&self) -> TrueTime {
        self.times.start
    }

    /// When the start-of-frame delimiter ended.
    pub fn sfd(&self) -> TrueTime {
        self.times.sfd
    }

    /// When the frame ended, or the sender broke off.
    pub fn end(&self) -> TrueTime {
        self.cut.unwrap_or(self.times.end)
    }

    /// The outcome at each node that the sender had a link to.
    pub fn outcomes(&self) -> impl Iterator<Item = (NodeId, Outcome)> + '_ {
        self.targets.iter().map(|to| (to.node, to.outcome))
    }

    /// The outcome at `receiver`, if the sender had a link to it.
    pub fn outcome_at(&self, receiver: NodeId) -> Option<Outcome> {
        self.outcomes()
            .find_map(|(node, outcome)| (node == receiver).then_some(outcome))
    }
}
