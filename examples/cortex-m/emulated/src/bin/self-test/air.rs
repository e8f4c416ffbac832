//! Nodes in a line. Each hears only those beside it, and frames that overlap there are both lost.

use emulated::{Port, Transmission};
use selfslot::{Duration, Instant};

use crate::NODES;

/// When each node's clock started, before the test did. No two slot boundaries line up.
const HEAD_START_MICROS: [u64; NODES] = [0, 7_003_100, 1_211_700, 95_016_400];

/// A node's latest frame, in the air's time.
struct Burst {
    transmission: Transmission,
    delivered: bool,
}

pub struct Air<'a> {
    ports: &'a [Port; NODES],
    bursts: [Option<Burst>; NODES],
    now: Instant,
    pub collisions: u32,
}

fn head_start(node: usize) -> Duration {
    Duration::from_micros(HEAD_START_MICROS[node])
}

pub fn neighbours(node: usize) -> impl Iterator<Item = usize> {
    (0..NODES).filter(move |other| other.abs_diff(node) == 1)
}

impl<'a> Air<'a> {
    pub fn new(ports: &'a [Port; NODES]) -> Self {
        let air = Self {
            ports,
            bursts: Default::default(),
            now: Instant::ZERO,
            collisions: 0,
        };
        air.set_clocks();
        air
    }

    pub fn elapsed(&self) -> Duration {
        self.now - Instant::ZERO
    }

    /// Moves on to the first of the nodes' deadlines, or to the end of a frame if that is sooner.
    pub fn advance(&mut self, deadlines: [Instant; NODES]) {
        let mut next = Instant::MAX;
        for (node, deadline) in deadlines.into_iter().enumerate() {
            if let Some(mut transmission) = self.ports[node].take_sent() {
                transmission.at = transmission.at - head_start(node);
                self.bursts[node] = Some(Burst {
                    transmission,
                    delivered: false,
                });
            }
            next = next.min(deadline - head_start(node));
            if let Some(burst) = self.bursts[node].as_ref().filter(|burst| !burst.delivered) {
                next = next.min(burst.transmission.end());
            }
        }
        self.now = next;
        self.set_clocks();
        (0..NODES).for_each(|sender| self.deliver(sender));
    }

    fn set_clocks(&self) {
        for (node, port) in self.ports.iter().enumerate() {
            port.set_time(self.now + head_start(node));
        }
    }

    fn deliver(&mut self, sender: usize) {
        let sent = match &mut self.bursts[sender] {
            Some(burst) if !burst.delivered && burst.transmission.end() <= self.now => {
                burst.delivered = true;
                burst.transmission.clone()
            }
            _ => return,
        };
        for receiver in neighbours(sender) {
            let drowned = (0..NODES)
                .filter(|&other| other != sender && other.abs_diff(receiver) <= 1)
                .filter_map(|other| self.bursts[other].as_ref())
                .map(|burst| &burst.transmission)
                .any(|other| other.start() < sent.end() && sent.start() < other.end());
            if drowned {
                self.collisions += 1;
            } else {
                let mut heard = sent.clone();
                heard.at += head_start(receiver);
                self.ports[receiver].deliver(heard);
            }
        }
    }
}
