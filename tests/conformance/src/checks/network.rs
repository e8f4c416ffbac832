//! The shipped MAC on the radios under test.

use core::iter;

use selfslot::{Address, Config, Destination, Duration, MAX_FRAME_LEN, Mac, Message, Slot, Timing};

use super::interrupt::require_interrupt;
use crate::port::Port;
use crate::rig::{MAX_NODES, Rig};
use crate::span::drift;
use crate::stop::{Step, ensure, stop};

const SLOTS: u16 = 8;
/// Many times what two or three nodes need.
const FRAMES_TO_CONVERGE: u32 = 200;
/// For this long nothing may change before the network counts as converged.
const STABLE_FRAMES: u32 = 10;
/// In each, every node sends a broadcast and a message to one node.
const ROUNDS: u32 = 3;
/// Two are enough, but a late host misses slots.
const FRAMES_TO_SEND: u32 = 40;

type PortMac<'a> = Mac<Port<'a>, Port<'a>, Port<'a>>;
type PerNode<T> = heapless::Vec<T, MAX_NODES>;

/// When a MAC is polled, besides at its deadline.
#[derive(Clone, Copy, PartialEq)]
enum Host {
    NeverSleeps,
    SleepsUntilWoken,
}

fn address(node: usize) -> Address {
    Address::new(node as u16 + 1)
}

fn next_node(node: usize, count: usize) -> Destination {
    Destination::Node(address((node + 1) % count))
}

/// Settings that the radios' declared timing allows, though one thread serves them all.
fn config(rig: &Rig<'_>, node: usize, payload: usize) -> Step<Config> {
    let slot = |guard: Duration| {
        let once = |timing: &Timing| timing.airtime(rig.max_len()) + timing.send_window();
        let each = |timing: &Timing| timing.load() + timing.send_latency() + timing.turnaround();
        rig.slowest(once) + rig.slowest(each) * MAX_NODES as u32 + guard * 3
    };
    let error = rig.slowest(Timing::uncertainty) * 4 + Duration::from_micros(200);
    let guard = error + drift(slot(error) * u32::from(SLOTS) * 2);
    Config::builder(address(node))
        .slots(SLOTS)
        .slot_length(slot(guard))
        .guard(guard)
        .max_payload(payload)
        .build()
        .map_err(|error| stop!(Broken, expected "settings that suit the radio", seen "{error}"))
}

/// The largest payload for which every radio is accepted.
fn max_payload(rig: &Rig<'_>) -> usize {
    let accepted = |payload| {
        rig.nodes()
            .all(|node| new_mac(rig, node.port(), payload).is_ok())
    };
    (1..MAX_FRAME_LEN)
        .rfind(|&payload| accepted(payload))
        .unwrap_or(1)
}

fn new_mac<'a>(rig: &Rig<'_>, port: Port<'a>, payload: usize) -> Step<PortMac<'a>> {
    Mac::new(config(rig, port.node, payload)?, port, port, port)
        .map_err(|error| stop!(Broken, expected "Mac::new to accept the radio", seen "{error}"))
}

struct Network<'a> {
    rig: &'a Rig<'a>,
    host: Host,
    macs: PerNode<PortMac<'a>>,
    frame_length: Duration,
    /// How long it takes to poll a MAC that has nothing to do.
    idle_poll: Duration,
}

impl Network<'_> {
    /// Polls the MACs for a number of frames: each when it asks, and in between those whose hosts
    /// are awake, in turn.
    fn run(&mut self, frames: u32) -> Step {
        let (rig, span) = (self.rig, self.frame_length * frames);
        let interval = rig.poll_interval();
        let end = rig.node(0).now() + span;
        let turns = (0..self.macs.len()).cycle();
        // Bounded without the clock, which may be what is broken.
        let most = usize::try_from(span.as_micros() * 2).unwrap_or(usize::MAX);
        for turn in turns.take(most) {
            let asked = rig.nodes().zip(&self.macs).enumerate();
            let asked = asked.map(|(index, (node, mac))| (mac.poll_at() - node.now(), index));
            // A poll in turn must not make another node miss its send window.
            let urgent = asked
                .min()
                .filter(|&(due, _)| due <= interval + self.idle_poll * 2);
            let (pause, node) = urgent.unwrap_or((interval, turn));
            rig.wait(pause);
            let is_awake = self.host == Host::NeverSleeps || rig.node(node).take_interrupt()?;
            if is_awake || urgent.is_some() {
                self.poll(node)?;
            }
            if rig.node(0).now() >= end {
                return Ok(());
            }
        }
        Err(stop!(Broken,
            expected "the clock of node 0 to advance by {span}",
            seen "it had not after {most} polls"))
    }

    fn poll(&mut self, node: usize) -> Step {
        let error = self.macs.get_mut(node).and_then(|mac| {
            mac.poll();
            mac.take_radio_error()
        });
        error.map_or(Ok(()), |error| {
            self.rig.suspect_stall();
            Err(stop!(Missed, expected "no radio error on node {node}", seen "{error}"))
        })
    }

    fn slots(&self) -> PerNode<Option<u8>> {
        self.macs
            .iter()
            .map(|mac| mac.slot().map(Slot::get))
            .collect()
    }

    /// Whether each node has a slot, and knows every other by a different one.
    fn is_in_order(&self) -> bool {
        self.macs.iter().all(|mac| {
            let others = mac
                .neighbours()
                .filter(|other| Some(other.slot) != mac.slot());
            mac.slot().is_some() && others.count() + 1 == self.macs.len()
        })
    }

    fn converge(&mut self) -> Step {
        let mut stable = 0;
        for _ in 0..FRAMES_TO_CONVERGE {
            let before = self.slots();
            self.run(1)?;
            let same = self.is_in_order() && self.slots() == before;
            stable = if same { stable + 1 } else { 0 };
            // A node whose host is often late leaves its slot, so there the order need not last.
            if stable == STABLE_FRAMES || same && self.rig.bench.is_real_time() {
                return Ok(());
            }
        }
        let known = self.macs.iter().map(|mac| mac.neighbours().count());
        let missed = self.macs.iter().map(|mac| mac.counters().missed_slots);
        Err(stop!(Missed,
            expected "each node to hold a slot of its own and know the others within {FRAMES_TO_CONVERGE} frames",
            seen "slots {:?}, neighbours {:?}, missed slots {:?}",
            self.slots(),
            known.collect::<PerNode<_>>(),
            missed.collect::<PerNode<_>>()))
    }

    /// Has every node send one message at once, and expects each once at each node that it is for.
    fn carry(&mut self, to: fn(usize, usize) -> Destination, len: usize) -> Step {
        let count = self.macs.len();
        let payloads: PerNode<_> = (0..count).map(|_| self.rig.frame(len)).collect();
        for (from, (mac, payload)) in self.macs.iter_mut().zip(&payloads).enumerate() {
            while mac.receive().is_some() {}
            mac.send(to(from, count), payload).map_err(
                |error| stop!(Missed, expected "node {from} to queue a message", seen "{error}"),
            )?;
        }
        self.run_until_sent()?;
        for (node, mac) in self.macs.iter_mut().enumerate() {
            let mut inbox: heapless::Vec<Message, { MAX_NODES * 2 }> =
                iter::from_fn(|| mac.receive())
                    .take(MAX_NODES * 2)
                    .collect();
            for (from, payload) in payloads.iter().enumerate() {
                let (to, before) = (to(from, count), inbox.len());
                inbox.retain(|got| got.source() != address(from) || got.payload() != &**payload);
                let addressed = [Destination::Broadcast, Destination::Node(address(node))];
                let copies = usize::from(node != from && addressed.contains(&to));
                ensure!(before - inbox.len() == copies, Missed,
                    expected "node {node} to get {copies} of the message of {len} bytes from node {from} to {to:?}",
                    seen "{}", before - inbox.len());
            }
            ensure!(inbox.is_empty(), Missed,
                expected "node {node} to get only what was sent", seen "{} other messages", inbox.len());
        }
        Ok(())
    }

    fn run_until_sent(&mut self) -> Step {
        for _ in 0..FRAMES_TO_SEND {
            self.run(1)?;
            if self.macs.iter().all(|mac| mac.queued() == 0) {
                // The last packet may only be loaded, and a copy would come a frame later.
                return self.run(2);
            }
        }
        Err(stop!(Missed,
            expected "each node to send its message within {FRAMES_TO_SEND} frames",
            seen "still queued: {:?}", self.macs.iter().map(Mac::queued).collect::<PerNode<_>>()))
    }
}

fn idle_poll(rig: &Rig<'_>) -> Step<Duration> {
    rig.prepare()?;
    rig.nodes().try_fold(Duration::ZERO, |slowest, node| {
        let measure = || {
            let before = node.now();
            node.receive().map(|_| node.now() - before)
        };
        Ok(slowest.max(measure()?.min(measure()?) + node.tick() + rig.overhead()))
    })
}

fn converge_and_carry(rig: &Rig<'_>, host: Host) -> Step {
    rig.attempt(|| {
        let max_payload = max_payload(rig);
        let mut network = Network {
            rig,
            host,
            macs: heapless::Vec::new(),
            idle_poll: idle_poll(rig)?,
            frame_length: config(rig, 0, max_payload)?.frame_length(),
        };
        for node in rig.nodes() {
            network
                .macs
                .extend([new_mac(rig, node.port(), max_payload)?]);
        }
        network.converge()?;
        let slots = network.slots();
        for _ in 0..ROUNDS {
            // Not `attempt`, whose tidying up would pull the radios from under the MACs.
            rig.repeat_if_late(
                || network.carry(|_, _| Destination::Broadcast, max_payload),
                || (),
            )?;
            rig.repeat_if_late(|| network.carry(next_node, 1), || ())?;
        }
        ensure!(network.slots() == slots || rig.bench.is_real_time(), Missed,
            expected "the nodes to keep their slots, {slots:?}", seen "{:?}", network.slots());
        // A MAC may have been stopped in the middle of a frame.
        rig.tidy_up();
        Ok(())
    })
}

pub(crate) fn macs_converge_and_carry_data(rig: &Rig<'_>) -> Step {
    converge_and_carry(rig, Host::NeverSleeps)
}

pub(crate) fn macs_woken_by_the_interrupt_carry_data(rig: &Rig<'_>) -> Step {
    require_interrupt(rig)?;
    converge_and_carry(rig, Host::SleepsUntilWoken)
}
