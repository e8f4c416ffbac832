//! The runner and the futures, on the executor of the `futures` crate.

use std::cell::{Cell, RefCell};
use std::future::{pending, poll_fn, ready};
use std::pin::pin;
use std::rc::Rc;
use std::task::{Context, Poll, Waker};
use std::thread;

use futures::FutureExt;
use futures::executor::{LocalPool, LocalSpawner};
use futures::task::LocalSpawnExt;
use selfslot::{Clock, Status};

use super::*;

/// The timer and the interrupt line of a node whose MAC runs as a task.
#[derive(Default)]
struct Board {
    alarm: Cell<Option<Instant>>,
    line: Cell<bool>,
    sleeper: RefCell<Option<Waker>>,
    sleeps: Cell<u32>,
}

impl Board {
    fn until(&self, condition: impl Fn() -> bool) -> impl Future<Output = ()> {
        poll_fn(move |context| {
            self.sleeper.replace(Some(context.waker().clone()));
            if condition() {
                Poll::Ready(())
            } else {
                Poll::Pending
            }
        })
    }
}

/// A pair whose near node is a `LocalPool` with the runner on it.
struct Tasks {
    pair: Pair,
    pool: Rc<RefCell<LocalPool>>,
    spawner: LocalSpawner,
    board: Rc<Board>,
}

impl Tasks {
    fn new() -> Self {
        let (pool, board) = (
            Rc::new(RefCell::new(LocalPool::new())),
            Rc::<Board>::default(),
        );
        let spawner = pool.borrow().spawner();
        let pair = Pair::with(|node, shared| {
            let (mut mac, clock, hardware) = (mac(node), node.clock(), board.clone());
            let runner = async move {
                let sleep_until = async |at| {
                    hardware.alarm.set(Some(at));
                    hardware.sleeps.update(|sleeps| sleeps + 1);
                    hardware.until(|| clock.now() >= at).await;
                };
                let radio_interrupt = async || hardware.until(|| hardware.line.take()).await;
                shared.run(&mut mac, sleep_until, radio_interrupt).await
            };
            spawner.spawn_local(runner).unwrap();

            let (pool, board, clock) = (pool.clone(), board.clone(), node.clock());
            Box::new(move || {
                // The network calls before the alarm only when the radio has a frame.
                board.line.set(board.alarm.get() > Some(clock.now()));
                board.sleeper.take().into_iter().for_each(Waker::wake);
                pool.borrow_mut().run_until_stalled();
                board.alarm.get().unwrap()
            })
        });
        Self {
            pair,
            pool,
            spawner,
            board,
        }
    }

    fn spawn(&self, task: impl Future<Output = ()> + 'static) {
        self.spawner.spawn_local(task).unwrap();
        self.pool.borrow_mut().run_until_stalled();
    }
}

#[test]
fn the_runner_does_what_an_interrupt_does_and_wakes_no_more_often() {
    let (tasks, polls) = (Tasks::new(), Rc::new(Cell::new(0)));
    let reference = Pair::with(|node, shared| {
        let (mut poll, polls) = (interrupt(node, shared), polls.clone());
        Box::new(move || {
            polls.update(|polls| polls + 1);
            poll()
        })
    });
    assert!(matches!(tasks.pair.near.status(), Status::Active(_)));
    assert_eq!(tasks.pair.near.counters(), reference.near.counters());
    assert_eq!(tasks.board.sleeps.get(), polls.get());
}

#[test]
fn waiting_senders_take_turns_and_fill_every_slot() {
    let mut tasks = Tasks::new();
    let near = tasks.pair.near;
    fill(near);
    for sender in 0..4 {
        tasks.spawn(async move {
            for number in 0..5 {
                near.send_async(Broadcast, &[sender, number]).await.unwrap();
            }
        });
    }
    let in_turn = (0..5).flat_map(|number| (0..4).map(move |sender| [sender, number]));
    assert_eq!(tasks.pair.collect(22)[2..], in_turn.collect::<Vec<_>>());
}

#[test]
fn a_cancelled_send_sends_nothing_and_holds_nobody_up() {
    let mut tasks = Tasks::new();
    let near = tasks.pair.near;
    fill(near);
    let cancelled = async move {
        let mut send = pin!(near.send_async(Broadcast, b"cancelled"));
        let outcome = poll_fn(|context| Poll::Ready(send.poll_unpin(context))).await;
        assert!(outcome.is_pending());
    };
    tasks.spawn(cancelled);
    tasks.spawn(async move { near.send_async(Broadcast, &[2]).await.unwrap() });
    assert_eq!(tasks.pair.collect(3), [[0], [1], [2]]);
    assert_eq!(near.queued(), 0);
}

#[test]
fn each_payload_wakes_one_receiver_and_cancelling_loses_none() {
    let mut tasks = Tasks::new();
    let (near, received) = (tasks.pair.near, Rc::new(RefCell::new(Vec::new())));
    assert!(near.receive_async().now_or_never().is_none());
    for _ in 0..4 {
        let received = received.clone();
        tasks.spawn(async move {
            let message = near.receive_async().await;
            received.borrow_mut().push(message.payload()[0]);
        });
    }
    for number in 0..4 {
        tasks.pair.far.send(Broadcast, &[number]).unwrap();
        tasks.pair.run(1);
        assert_eq!(*received.borrow(), Vec::from_iter(0..=number));
    }
}

#[test]
fn an_event_wakes_its_task() {
    let mut tasks = Tasks::new();
    let (near, seen) = (tasks.pair.near, Rc::new(Cell::new(None)));
    events(near);
    tasks.spawn({
        let seen = seen.clone();
        async move { seen.set(Some(near.next_event_async().await)) }
    });
    tasks.pair.network.remove(selfslot_mock::NodeId::new(1));
    tasks.pair.run(20);
    assert_eq!(seen.get(), Some(Event::Isolated));
}

/// These tasks never all sleep, so they run on a thread of their own while time passes.
#[test]
fn more_waiting_tasks_than_there_are_places_lose_nothing() {
    let mut pair = Pair::with(interrupt);
    let near = pair.near;
    fill(near);
    let senders = thread::spawn(move || {
        let mut pool = LocalPool::new();
        for number in 2..12 {
            let send = async move { near.send_async(Broadcast, &[number]).await.unwrap() };
            pool.spawner().spawn_local(send).unwrap();
        }
        pool.run();
    });
    let mut received = Vec::new();
    let started = std::time::Instant::now();
    while received.len() < 12 {
        assert!(started.elapsed().as_secs() < 60, "a sender was never woken");
        received.extend(pair.collect(1));
        thread::yield_now();
    }
    senders.join().unwrap();
    received.sort();
    assert_eq!(received, (0..12).map(|number| [number]).collect::<Vec<_>>());
}

#[test]
fn a_line_stuck_high_does_not_starve_other_tasks() {
    let shared = Shared::<2>::new();
    let mut mac = mac(&Medium::new(1).add_node(NodeSettings::new()));
    let mut polls = 0;
    let stuck = || {
        polls += 1;
        assert!(polls == 1, "the runner did not yield");
        ready(())
    };
    let runner = pin!(shared.run(&mut mac, |_| pending(), stuck));
    assert!(
        runner
            .poll(&mut Context::from_waker(Waker::noop()))
            .is_pending()
    );
}
