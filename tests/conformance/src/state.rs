//! The states that a radio can be put in, for the clauses that say "from any state".

use core::fmt;

use selfslot::MAX_FRAME_LEN;

use crate::exchange::USUAL;
use crate::node::Node;
use crate::rig::Rig;
use crate::stop::{Case, Step};

#[derive(Clone, Copy)]
pub(crate) enum State {
    Listening,
    Receiving,
    Unread,
    Loaded,
    Sending,
    Asleep,
}

impl State {
    pub(crate) const ALL: [Self; 6] = [
        Self::Listening,
        Self::Receiving,
        Self::Unread,
        Self::Loaded,
        Self::Sending,
        Self::Asleep,
    ];

    /// Does `action` with `node` in this state. Afterwards the air is quiet, and `peer` listens
    /// with nothing unread. An action on a sending radio must end the sending.
    pub(crate) fn during<T>(
        self,
        node: Node<'_>,
        peer: Node<'_>,
        action: impl FnOnce() -> Step<T>,
    ) -> Step<T> {
        let mut incoming = None;
        match self {
            Self::Listening => {}
            Self::Receiving => incoming
                .insert(peer.send(MAX_FRAME_LEN)?)
                .wait_until_under_way()?,
            Self::Unread => drop(peer.send_unread(USUAL)?),
            Self::Loaded => drop(node.load_new(MAX_FRAME_LEN)?),
            Self::Sending => node.send(MAX_FRAME_LEN)?.wait_until_under_way()?,
            Self::Asleep => node.sleep()?,
        }
        let result = action()?;
        if let Some(incoming) = incoming {
            incoming.finish()?;
        }
        node.rig.wait(node.rig.patience());
        peer.drain()?;
        node.rig.settle();
        Ok(result)
    }
}

impl Rig<'_> {
    /// Like [`each_way`](Self::each_way), once for each of `states`.
    pub(crate) fn each_state(
        &self,
        states: &[State],
        experiment: impl Fn(State, Node<'_>, Node<'_>) -> Step,
    ) -> Step {
        states.iter().try_for_each(|&state| {
            self.each_way(|node, peer| {
                experiment(state, node, peer).case(format_args!("{node} was {state}"))
            })
        })
    }
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Listening => "listening",
            Self::Receiving => "in the middle of a reception",
            Self::Unread => "holding an unread frame",
            Self::Loaded => "loaded",
            Self::Sending => "sending",
            Self::Asleep => "asleep",
        })
    }
}
