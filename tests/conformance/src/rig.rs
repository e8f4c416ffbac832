//! The nodes of a fixture together: passing time, and repeating what a late host spoiled.

use core::cell::Cell;

use selfslot::{Clock, Duration, Instant, Radio, Timing};

use crate::Ability;
use crate::frame::Frame;
use crate::node::Node;
use crate::port::{Bench, Port};
use crate::span::{MICROSECOND, fraction};
use crate::stop::{Case, Step, Stop};

pub(crate) const MAX_NODES: usize = 3;

/// How often a real-time experiment is tried when the suite comes too late to make it.
const LATE_ATTEMPTS: u32 = 32;
/// How often it is tried when it fails, each time with a stall that could be the cause.
const STALLED_ATTEMPTS: u32 = 8;
/// What a real host may spend between two calls without having stalled.
const HOST_OVERHEAD: Duration = Duration::from_micros(100);

pub(crate) struct Rig<'a> {
    pub(crate) bench: &'a dyn Bench,
    ticks: [Duration; MAX_NODES],
    overhead: Duration,
    /// The longest wait between two readings of the clocks.
    stride: Duration,
    serial: Cell<u8>,
    /// Node 0's clock when the host was last known to be running.
    pulse: Cell<Instant>,
    stalled: Cell<bool>,
    repeats: Cell<u32>,
}

impl<'a> Rig<'a> {
    pub(crate) fn new(bench: &'a dyn Bench) -> Self {
        let ports = || (0..node_count(bench)).map(|node| Port { bench, node });
        // A clock may tick coarsely while its radio sleeps. An error shows again in `prepare`.
        ports().for_each(|mut port| drop(port.listen()));
        let mut ticks = [MICROSECOND; MAX_NODES];
        for (tick, port) in ticks.iter_mut().zip(ports()) {
            *tick = measure_tick(port);
        }
        let unread = ports().map(|port| port.max_unread()).min();
        let rig = Self {
            bench,
            ticks,
            overhead: ports().map(measure_overhead).max().unwrap_or_default(),
            stride: fraction(unread.unwrap_or_default(), 2).max(HOST_OVERHEAD),
            serial: Cell::new(0),
            pulse: Cell::new(Instant::ZERO),
            stalled: Cell::new(false),
            repeats: Cell::new(0),
        };
        // A radio that is slow to start should fail the check about that, and not every check.
        rig.wait(rig.patience());
        rig
    }

    pub(crate) fn node(&self, node: usize) -> Node<'_> {
        let tick = self.ticks.get(node).copied().unwrap_or(MICROSECOND);
        let bench = self.bench;
        Node::new(self, Port { bench, node }, tick)
    }

    pub(crate) fn nodes(&self) -> impl Iterator<Item = Node<'_>> {
        (0..node_count(self.bench)).map(|node| self.node(node))
    }

    /// What the suite itself spends between choosing an instant and calling `transmit`.
    pub(crate) fn overhead(&self) -> Duration {
        self.overhead
    }

    pub(crate) fn stride(&self) -> Duration {
        self.stride
    }

    pub(crate) fn repeats(&self) -> u32 {
        self.repeats.get()
    }

    /// The largest value of a span that any radio declares.
    pub(crate) fn slowest(&self, span: impl Fn(&Timing) -> Duration) -> Duration {
        let spans = self.nodes().map(|node| span(&node.timing()));
        spans.max().unwrap_or_default()
    }

    /// The length of the longest frame that every radio takes.
    pub(crate) fn max_len(&self) -> usize {
        let lens = self.nodes().map(|node| node.timing().max_frame_len());
        lens.min().unwrap_or_default()
    }

    /// A frame unlike those before it, of `len` bytes or as many as the radios take.
    pub(crate) fn frame(&self, len: usize) -> Frame {
        self.serial.set(self.serial.get().wrapping_add(1));
        Frame::numbered(self.serial.get(), len.min(self.max_len()))
    }

    /// Starts a frame of up to `len` bytes with a wrong FCS.
    pub(crate) fn send_bad_fcs(&self, len: usize) -> Step {
        let answer = self.bench.send_bad_fcs(&self.frame(len));
        answer.map_err(|_| Stop::Lacks(Ability::BadFcs))
    }

    pub(crate) fn send_raw(&self, length_byte: u8, psdu: &[u8]) -> Step {
        let answer = self.bench.send_raw(length_byte, psdu);
        answer.map_err(|_| Stop::Lacks(Ability::RawFrame))
    }

    /// Lets `span` pass, reading each clock as often as it asks.
    pub(crate) fn wait(&self, span: Duration) {
        let mut left = span;
        while left > Duration::ZERO {
            self.bench.wait(left.min(self.stride));
            left = left - self.stride;
            for node in self.nodes() {
                node.now();
            }
        }
        self.account_for(span + HOST_OVERHEAD);
    }

    /// The pause between two polls of a prompt caller.
    pub(crate) fn poll_interval(&self) -> Duration {
        fraction(self.slowest(Timing::byte), 2).max(MICROSECOND)
    }

    /// Waits until every radio that was told to listen does.
    pub(crate) fn settle(&self) {
        let span = self.slowest(|timing| timing.turnaround() + timing.uncertainty());
        self.wait(span + MICROSECOND);
    }

    /// Long enough for a stray frame to show, even after a back-off, or a slow call to succeed.
    pub(crate) fn patience(&self) -> Duration {
        Duration::from_millis(10)
            + self.slowest(|timing| {
                (timing.airtime(timing.max_frame_len()) + timing.turnaround()) * 2
                    + timing.send_window()
                    + timing.send_latency()
            })
    }

    /// Notes a stall if more than `span` has passed since the last call of this.
    pub(crate) fn account_for(&self, span: Duration) {
        if self.bench.is_real_time() {
            let node = self.node(0);
            let now = node.now();
            if now - self.pulse.replace(now) > span + node.tick() {
                self.suspect_stall();
            }
        }
    }

    /// For a span that measured too long: from outside, a slow call and a stall look the same.
    pub(crate) fn suspect_stall(&self) {
        self.stalled.set(true);
    }

    /// Runs an experiment, again if a real host may have spoiled it, and tidies up if it fails.
    pub(crate) fn attempt(&self, experiment: impl FnMut() -> Step) -> Step {
        self.repeat_if_late(experiment, || self.tidy_up())
    }

    pub(crate) fn repeat_if_late(
        &self,
        mut experiment: impl FnMut() -> Step,
        after_failure: impl Fn(),
    ) -> Step {
        let (mut late, mut stalled) = (0, 0);
        loop {
            self.forget_stalls();
            let Err(stop) = experiment() else {
                return Ok(());
            };
            let again = match stop {
                Stop::Late(_) => {
                    late += 1;
                    late < LATE_ATTEMPTS
                }
                Stop::Missed(_) if self.stalled.get() => {
                    stalled += 1;
                    stalled < STALLED_ATTEMPTS
                }
                _ => false,
            };
            after_failure();
            if !(again && self.bench.is_real_time()) {
                return Err(stop);
            }
            self.repeats.set(self.repeats.get().saturating_add(1));
        }
    }

    /// Attempts an experiment on each node, leaving the radios as they are.
    pub(crate) fn each_node(&self, experiment: impl Fn(Node<'_>) -> Step) -> Step {
        self.nodes().try_for_each(|node| {
            self.attempt(|| experiment(node))
                .case(format_args!("{node}"))
        })
    }

    /// Attempts an experiment on nodes 0 and 1, then on 1 and 0. It finds every radio listening
    /// with nothing unread, and must leave none sending.
    pub(crate) fn each_way(&self, experiment: impl Fn(Node<'_>, Node<'_>) -> Step) -> Step {
        [(0, 1), (1, 0)].into_iter().try_for_each(|(a, b)| {
            self.attempt(|| {
                self.prepare()?;
                experiment(self.node(a), self.node(b))
            })
        })
    }

    pub(crate) fn prepare(&self) -> Step {
        self.nodes().try_for_each(Node::listen)?;
        self.nodes().try_for_each(Node::drain)?;
        self.settle();
        self.forget_stalls();
        Ok(())
    }

    fn forget_stalls(&self) {
        self.account_for(Duration::MAX);
        self.stalled.set(false);
    }

    pub(crate) fn tidy_up(&self) {
        self.wait(self.patience());
        for node in self.nodes() {
            // A radio that stays broken fails the next experiment, which reports it.
            let _ = node.port().recover();
        }
    }
}

fn node_count(bench: &dyn Bench) -> usize {
    2 + usize::from(bench.has_third_radio())
}

/// The time for twice as many questions as the suite asks on its way to `transmit`.
fn measure_overhead(port: Port<'_>) -> Duration {
    let measure = |_| {
        let before = port.now();
        for _ in 0..12 {
            port.timing();
            port.now();
        }
        port.now() - before
    };
    let best = (0..3).map(measure).min().unwrap_or_default();
    // On that way the caches of a real host are cold.
    let cold = if port.bench.is_real_time() { 20 } else { 1 };
    best + MICROSECOND * cold
}

/// The smallest step that a clock is seen to take, which bounds the error of one reading.
pub(crate) fn measure_tick(clock: Port<'_>) -> Duration {
    const STEPS: usize = 4;
    const READS_PER_WAIT: u32 = 32;
    const MAX_WAITS: u32 = 20_000;

    let mut last = clock.now();
    let steps = (1..=READS_PER_WAIT * MAX_WAITS).filter_map(|read| {
        if read % READS_PER_WAIT == 0 {
            clock.bench.wait(MICROSECOND);
        }
        let now = clock.now();
        let step = now - core::mem::replace(&mut last, now);
        (step > Duration::ZERO).then_some(step)
    });
    match steps.take(STEPS).min() {
        // A tick of 30.5 µs shows as 30 or 31.
        Some(step) if step > MICROSECOND => step + MICROSECOND,
        _ => MICROSECOND,
    }
}
