//! The ways by which a radio comes back to listening, for the duties that must outlast them all.

use selfslot::{MAX_FRAME_LEN, MIN_FRAME_LEN};

use crate::exchange::USUAL;
use crate::node::Node;
use crate::rig::Rig;
use crate::state::State;
use crate::stop::{Case, Step, if_able};

/// What happens to a node, given its peer. Frames may be left unread.
type Detour = fn(Node<'_>, Node<'_>) -> Step;

const FROM_LISTENING: [(&str, Detour); 9] = [
    ("a send", |node, _| node.send_unread(USUAL).map(drop)),
    ("a reception", |_, peer| peer.send_unread(USUAL).map(drop)),
    ("an overflow", |_, peer| {
        (0..4).try_for_each(|_| peer.send_unread(MAX_FRAME_LEN).map(drop))
    }),
    ("load and listen", |node, _| {
        node.load_new(USUAL)?;
        node.listen()
    }),
    ("TooLate and listen", |node, peer| {
        node.miss_the_last_moment(peer)?;
        node.listen()
    }),
    // Before the peer does so, which would put the blame on the next detour.
    ("recover", |node, _| node.recover()),
    ("a frame cut short", |_, peer| {
        peer.send(MAX_FRAME_LEN)?.wait_until_under_way()?;
        peer.recover()
    }),
    ("a bad FCS", |node, _| node.rig.send_bad_fcs(MIN_FRAME_LEN)),
    ("a length byte of 0", |node, _| node.rig.send_raw(0, &[])),
];

/// What is done to a node in each state.
type Restart = fn(Node<'_>) -> Step;

const FROM_ANY_STATE: [(&str, Restart); 4] = [
    ("sleep and listen", |node| {
        node.sleep()?;
        node.listen()
    }),
    ("sleep and wake", |node| {
        node.sleep()?;
        node.wake_fully().map(drop)
    }),
    ("recover", |node| node.recover()),
    ("a fault and recover", |node| {
        node.provoke_fault()?;
        node.recover()
    }),
];

impl Rig<'_> {
    /// Like [`each_way`](Self::each_way), once after each detour that the fixture can stage. The
    /// experiment finds the air quiet, and the first node as the detour left it.
    pub(crate) fn after_each_detour(
        &self,
        experiment: impl Fn(Node<'_>, Node<'_>) -> Step,
    ) -> Step {
        for (name, detour) in FROM_LISTENING {
            let outcome = self.each_way(|node, peer| {
                State::Listening.during(node, peer, || detour(node, peer))?;
                experiment(node, peer)
            });
            if_able(outcome).case(format_args!("after {name}"))?;
        }
        for (name, restart) in FROM_ANY_STATE {
            let outcome = self.each_state(&State::ALL, |state, node, peer| {
                state.during(node, peer, || restart(node))?;
                experiment(node, peer)
            });
            if_able(outcome).case(format_args!("after {name}"))?;
        }
        Ok(())
    }
}
