//! Acknowledgements through a `Shared`.

use std::pin::pin;
use std::task::{Context, Poll, Waker};

use futures::FutureExt;
use futures::executor::LocalPool;
use futures::task::LocalSpawnExt;
use selfslot::{Destination, Instant, SendError, Shared};
use selfslot_mock::Network;

use crate::net::*;

type Program = Box<dyn FnMut() -> Instant>;

struct Pair {
    net: Net,
    network: Network<Program>,
    handles: [&'static Shared<2, 1>; 2],
}

impl Pair {
    fn new() -> Self {
        let net = Net::new(1, 2, ACKED);
        net.connect(&PAIR, 1.0);
        let mut pair = Self {
            network: Network::new(&net.medium, |program: &mut Program| program()),
            net,
            handles: [(); 2].map(|()| &*Box::leak(Box::default())),
        };
        (0..2).for_each(|node| pair.boot(node));
        pair.run(20);
        pair
    }

    fn boot(&mut self, index: usize) {
        let (node, handle) = (&self.net.nodes[index], self.handles[index]);
        self.network.remove(node.id());
        let mut mac = mac(node, self.net.config(index), KEY);
        self.network
            .insert(node.id(), Box::new(move || handle.poll(&mut mac)));
    }

    fn run(&mut self, frames: u32) {
        self.network.run_for(FRAME * frames).unwrap();
    }
}

#[test]
fn a_handle_that_is_not_read_drops_nothing_that_was_confirmed() {
    let mut pair = Pair::new();
    let [near, far] = pair.handles;
    let (mut next, mut confirmed, mut read) = (0u8, 0, Vec::new());
    for frame in 0..60 {
        next += u8::from(near.send_tracked(address(1), &[next]).is_ok());
        pair.run(1);
        confirmed += std::iter::from_fn(|| near.next_outcome())
            .inspect(|it| assert!(it.confirmed))
            .count();
        match frame {
            ..40 => assert!(confirmed <= 1 + 2),
            _ => read.extend(far.receive().map(|message| message.payload()[0])),
        }
    }
    assert!(
        read.len() > 10 && read.iter().copied().eq(0..read.len() as u8),
        "{read:?}"
    );
}

#[test]
fn tasks_await_their_own_outcomes_and_a_dead_node_starves_nobody() {
    let mut pair = Pair::new();
    let [near, far] = pair.handles;
    let mut pool = LocalPool::new();
    let (sender, outcomes) = std::sync::mpsc::channel();
    for node in [9, 9, 1] {
        let sender = sender.clone();
        let task = async move {
            loop {
                let outcome = near.deliver(address(node), b"?").await.unwrap();
                assert_eq!(
                    (outcome.destination, outcome.confirmed),
                    (address(node), node == 1)
                );
                sender.send(node).unwrap();
            }
        };
        pool.spawner().spawn_local(task).unwrap();
    }
    for _ in 0..200 * 16 {
        pool.run_until_stalled();
        pair.network.run_for(SLOT).unwrap();
        far.receive();
        assert_eq!(near.next_outcome(), None);
    }
    let (live, dead): (Vec<_>, Vec<_>) = outcomes.try_iter().partition(|&node| node == 1);
    assert!(
        live.len() >= 80 && dead.len() >= 6,
        "{} and {}",
        live.len(),
        dead.len()
    );
}

#[test]
fn untracked_payloads_pass_those_for_a_dead_node() {
    let mut pair = Pair::new();
    let [near, far] = pair.handles;
    let mut arrived = 0;
    for _ in 0..100 {
        for node in [9, 9, 9, 1] {
            near.send(Destination::Node(address(node)), b"?").ok();
        }
        pair.run(1);
        arrived += usize::from(far.receive().is_some());
    }
    assert!(arrived >= 40, "{arrived}");
}

#[test]
fn a_dropped_future_frees_its_place() {
    let mut pair = Pair::new();
    let [near, far] = pair.handles;
    for _ in 0..5 {
        assert_eq!(near.deliver(address(1), b"?").now_or_never(), None);
        pair.run(3);
        assert!(far.receive().is_some() && near.next_outcome().is_none());
    }
}

#[test]
fn a_payload_that_went_with_a_rebuilt_mac_gets_its_outcome() {
    let mut pair = Pair::new();
    let mut future = pin!(pair.handles[0].deliver(address(9), b"?"));
    let mut poll = || {
        future
            .as_mut()
            .poll(&mut Context::from_waker(Waker::noop()))
    };
    assert!(poll().is_pending());
    pair.run(2);
    pair.boot(0);
    pair.run(1);
    assert!(matches!(poll(), Poll::Ready(Ok(outcome)) if !outcome.confirmed));
}

#[test]
fn a_refused_payload_takes_no_ticket() {
    let near = Pair::new().handles[0];
    near.send(Destination::Broadcast, b"1").unwrap();
    near.send(Destination::Broadcast, b"2").unwrap();
    assert_eq!(
        near.send_tracked(address(1), b"3"),
        Err(SendError::QueueFull)
    );
    assert_eq!(near.next_outcome(), None);
}

#[test]
fn the_handle_shows_that_the_node_has_settled_and_how_long_its_radio_was_on() {
    let mut pair = Pair::new();
    let near = pair.handles[0];
    // This network does not sleep.
    assert!(near.is_settled() && (FRAME * 19..FRAME * 21).contains(&near.radio_on_time()));
    pair.boot(0);
    pair.run(1);
    assert!(!near.is_settled() && near.radio_on_time() <= FRAME);
}
