//! The handle, with the MAC polled as by an interrupt.

use std::pin::pin;
use std::sync::mpsc;
use std::thread;

use futures::FutureExt;
use selfslot::{Destination, MAX_FRAME_LEN, Radio, Reception, SendOutcome, Status, Timing, nb};

use super::*;

#[test]
fn a_static_handle_takes_nothing_before_its_first_poll() {
    static SHARED: Shared<5> = Shared::new();
    assert_eq!(SHARED.send(Broadcast, b"early"), Err(SendError::NotStarted));
    assert_eq!((SHARED.status(), SHARED.queued()), (Status::Listening, 0));

    let mut waiting = pin!(SHARED.send_async(Broadcast, b"patient"));
    assert_eq!(waiting.as_mut().now_or_never(), None);
    SHARED.poll(&mut mac(&Medium::new(1).add_node(NodeSettings::new())));
    assert_eq!(waiting.now_or_never(), Some(Ok(())));
}

#[test]
fn what_the_mac_would_refuse_is_refused_at_once() {
    let pair = Pair::with(interrupt);
    fill(pair.near);
    let limit = config(&pair.node).max_payload();
    let too_long = Err(SendError::TooLong {
        len: limit + 1,
        limit,
    });
    let payload = vec![0; limit + 1];
    assert_eq!(pair.near.send(Broadcast, &payload), too_long);
    assert_eq!(
        pair.near.send_async(Broadcast, &payload).now_or_never(),
        Some(too_long)
    );

    let address = config(&pair.node).address();
    let to_itself = pair.near.send(Destination::Node(address), b"");
    assert_eq!(to_itself, Err(SendError::InvalidDestination { address }));
}

#[test]
fn a_payload_leaves_in_the_next_slot_and_is_queued_until_then() {
    let mut pair = Pair::with(interrupt);
    let destination = Destination::Node(Address::new(2));
    pair.near.send(destination, b"prompt").unwrap();
    let limit = pair.network.medium().now() + FRAME;
    while pair.near.counters().payloads_sent == 0 {
        assert_eq!(pair.near.queued(), 1);
        assert!(pair.network.step(limit).unwrap().is_some());
    }
    assert_eq!(pair.near.queued(), 0);
    pair.run(1);
    assert_eq!(pair.far.receive().unwrap().destination(), destination);
}

#[test]
fn payloads_that_find_the_inbox_full_are_counted_and_reported() {
    let mut pair = Pair::with(interrupt);
    for number in 0..5 {
        pair.far.send(Broadcast, &[number]).unwrap();
        pair.run(2);
    }
    assert_eq!(drain(pair.near), [[0], [1]]);
    let counters = pair.near.counters();
    assert_eq!(
        (counters.payloads_received, counters.receive_overflows),
        (2, 3)
    );
    assert!(events(pair.near).contains(&Event::ReceiveOverflow));
}

#[test]
fn the_newest_events_are_kept_and_the_rest_counted() {
    let history = |read_every: u32| {
        let mut pair = Pair::with(interrupt);
        let medium = pair.network.medium().clone();
        medium.remove_link(selfslot_mock::NodeId::new(1), pair.node.id());
        let mut seen = Vec::new();
        for _ in 0..300 / read_every {
            pair.run(read_every);
            seen.extend(events(pair.near));
        }
        (seen, pair.near.counters().events_lost as usize)
    };
    let ((all, none), (last, lost)) = (history(1), history(300));
    assert_eq!((none, last.len()), (0, 8));
    assert!(lost > 0);
    assert_eq!(last, all[lost..]);
}

#[test]
fn a_payload_too_long_for_a_rebuilt_mac_is_reported_and_blocks_nothing() {
    let mut pair = Pair::with(interrupt);
    let (node, near) = (&pair.node, pair.near);
    near.send(Broadcast, &[7; 11]).unwrap();
    near.send(Broadcast, b"fits").unwrap();
    let config = Config::builder(Address::new(1))
        .max_payload(10)
        .build()
        .unwrap();
    let mut mac = Mac::new(config, node.radio(), node.clock(), node.rng()).unwrap();
    pair.network
        .insert(node.id(), Box::new(move || near.poll(&mut mac)));

    assert_eq!(pair.collect(10), [b"fits"]);
    assert_eq!(near.counters().payloads_unconfirmed, 1);
    assert!(events(near).contains(&Event::PayloadUnconfirmed));
}

/// A radio that runs a hook in the middle of every call.
struct Hooked<F>(MockRadio, F);

impl<F: FnMut()> Hooked<F> {
    fn radio(&mut self) -> &mut MockRadio {
        self.1();
        &mut self.0
    }
}

impl<F: FnMut()> Radio for Hooked<F> {
    type Error = <MockRadio as Radio>::Error;

    fn timing(&self) -> Timing {
        self.0.timing()
    }
    fn listen(&mut self) -> Result<(), Self::Error> {
        self.radio().listen()
    }
    fn receive(&mut self, buffer: &mut [u8; MAX_FRAME_LEN]) -> nb::Result<Reception, Self::Error> {
        self.radio().receive(buffer)
    }
    fn load(&mut self, frame: &[u8]) -> Result<(), Self::Error> {
        self.radio().load(frame)
    }
    fn transmit(&mut self, at: Instant) -> nb::Result<SendOutcome, Self::Error> {
        self.radio().transmit(at)
    }
    fn finish_transmit(&mut self) -> nb::Result<(), Self::Error> {
        self.radio().finish_transmit()
    }
    fn sleep(&mut self) -> Result<(), Self::Error> {
        self.radio().sleep()
    }
    fn recover(&mut self) -> Result<(), Self::Error> {
        self.radio().recover()
    }
}

/// Another thread sends during every radio call. A critical section would lock it out.
#[test]
fn the_application_runs_during_radio_calls_and_its_payloads_arrive_once_in_order() {
    let mut pair = Pair::with(|node, shared| {
        let ((go, turns), (done, finished)) = (mpsc::channel(), mpsc::channel());
        thread::spawn(move || {
            let mut number = 0;
            for () in turns {
                let settled = shared.counters().data_sent > 20;
                if settled && number < 30 && shared.send(Broadcast, &[number]).is_ok() {
                    number += 1;
                }
                done.send(()).ok();
            }
        });
        let radio = Hooked(node.radio(), move || {
            go.send(()).unwrap();
            let patience = std::time::Duration::from_secs(20);
            finished
                .recv_timeout(patience)
                .expect("a radio call inside a critical section");
        });
        let mut mac = Mac::new(config(node), radio, node.clock(), node.rng()).unwrap();
        Box::new(move || shared.poll(&mut mac))
    });
    assert_eq!(
        pair.collect(40),
        (0..30).map(|number| [number]).collect::<Vec<_>>()
    );
}
