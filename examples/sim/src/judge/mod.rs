//! Decides, from the true topology, true time and what was on the air, whether frames are legal.
//!
//! A frame is legal when every node is active throughout, nodes within two hops hold different
//! slots, and their clocks agree within twice the guard. A node's slot and clock are the state
//! being judged, and the air must bear them out: one data packet a frame, in that slot by that
//! clock. Nothing else is taken from the MAC.
//!
//! All times here are microseconds.

mod ledger;
#[cfg(test)]
mod tests;
mod verdict;

pub use ledger::Unicasts;
pub(crate) use ledger::{Ledger, Serial};
pub use verdict::{Frame, GRACE_FRAMES, LEGAL_STRETCH, Summary, Verdict, Violation};

use selfslot::{Address, Slot};

use crate::packet::Packet;
use crate::topology::Topology;

/// How far two readings of one clock may disagree through rounding alone.
const ROUNDING: u64 = 2;

/// The settings that the whole network shares.
#[derive(Clone, Copy, Debug)]
pub struct Rules {
    /// Slots in a frame.
    pub slots: u64,
    /// The length of a slot.
    pub slot_length: u64,
    /// The guard time.
    pub guard: u64,
    /// Where network time wraps to 0.
    pub modulus: u64,
}

impl Rules {
    /// The length of a frame.
    pub fn frame_length(&self) -> u64 {
        self.slots * self.slot_length
    }

    /// The distance between two network times, the short way round.
    fn distance(&self, a: u64, b: u64) -> u64 {
        let mut distance = a.abs_diff(b);
        if distance >= self.modulus {
            distance %= self.modulus;
        }
        distance.min(self.modulus - distance)
    }
}

/// A node's state at one instant.
#[derive(Clone, Copy, Debug)]
pub struct Sample {
    /// The true time.
    pub at: u64,
    /// Its slot, if it is active.
    pub slot: Option<Slot>,
    /// Its network time.
    pub clock: u64,
    /// How fast its crystal runs, in parts per million.
    pub drift_ppm: f64,
}

impl Sample {
    /// The network time at another true time, had the clock not been adjusted. It is not wrapped.
    fn clock_at(&self, at: u64, rules: &Rules) -> u64 {
        let elapsed = at as i64 - self.at as i64;
        let ticks = elapsed + (elapsed as f64 * self.drift_ppm * 1e-6) as i64;
        let clock = self.clock.checked_add_signed(ticks);
        clock.unwrap_or_else(|| {
            rules
                .modulus
                .saturating_add_signed(self.clock as i64 + ticks)
        })
    }
}

#[derive(Clone, Debug)]
struct Node {
    address: Address,
    /// Its state since its last change, or `None` while it is switched off.
    state: Option<Sample>,
    /// When it last sent data or took a slot.
    last_heard: u64,
    within_two: Box<[u32]>,
}

/// Watches one network. Nodes are known by their index in the topology.
#[derive(Clone, Debug)]
pub struct Judge {
    rules: Rules,
    nodes: Vec<Node>,
    current: Frame,
    frames: Vec<Frame>,
}

impl Judge {
    /// A judge that has seen nothing yet.
    pub fn new(rules: Rules) -> Self {
        Self {
            rules,
            nodes: Vec::new(),
            current: Frame::default(),
            frames: Vec::new(),
        }
    }

    /// The settings that it judges by.
    pub fn rules(&self) -> Rules {
        self.rules
    }

    /// Every frame that has ended.
    pub fn frames(&self) -> &[Frame] {
        &self.frames
    }

    /// Takes note of the topology as it now is. Nodes that are not `present` relay no hop.
    pub fn set_topology(&mut self, topology: &Topology, present: impl Fn(usize) -> bool) {
        let new = topology.sites().iter().skip(self.nodes.len());
        self.nodes.extend(new.map(|site| Node {
            address: site.address,
            state: None,
            last_heard: 0,
            within_two: Box::default(),
        }));
        let hops = topology.hops(&present);
        for (index, node) in self.nodes.iter_mut().enumerate() {
            node.within_two = hops.within_two(index).iter().map(|&n| n as u32).collect();
            node.state = node.state.filter(|_| present(index));
        }
    }

    /// Takes note of a node's state. Call it whenever that may have changed.
    pub fn observe(&mut self, index: usize, sample: Sample) {
        let before = self.nodes[index].state;
        let slot_before = before.and_then(|state| state.slot);
        if let Some(before) = before {
            let step = self
                .rules
                .distance(before.clock_at(sample.at, &self.rules), sample.clock);
            if step <= ROUNDING && slot_before == sample.slot {
                return;
            }
            // Clocks drift apart steadily, so the worst moment is just before or after a change.
            self.check_while_legal(index, sample.at);
        }
        if slot_before != sample.slot {
            self.current.slot_changes += u32::from(slot_before.is_some());
        }
        if slot_before.is_none() {
            self.nodes[index].last_heard = sample.at;
        }
        self.nodes[index].state = Some(sample);
        self.check_while_legal(index, sample.at);
    }

    /// Takes note of a data packet whose SFD truly ended at `at`.
    pub fn data_sent(&mut self, index: usize, at: u64, packet: Packet) {
        let rules = self.rules;
        let node = &self.nodes[index];
        let Some(state) = node.state else { return };
        let slot_count = u64::from(packet.frame) * rules.slots + u64::from(packet.slot);
        let slot_start = slot_count.saturating_mul(rules.slot_length);
        let is_in_slot = state.slot == Some(Slot::new(packet.slot))
            && rules.distance(slot_start, state.clock_at(at, &rules)) <= rules.guard + ROUNDING;
        if !is_in_slot {
            self.object(Violation::OutsideSlot(node.address));
        } else if self.is_overdue(node, at) {
            self.object(Violation::Silent(node.address));
        }
        self.nodes[index].last_heard = at;
    }

    /// Counts a data packet that crossed a good link.
    pub fn data_received(&mut self) {
        self.current.data_receptions += 1;
    }

    /// Counts a data packet on a good link that met another packet, or a receiver that was sending.
    pub fn data_collided(&mut self) {
        self.current.data_collisions += 1;
    }

    /// Whether the node has been observed since it was last absent.
    pub fn is_on(&self, index: usize) -> bool {
        self.nodes[index].state.is_some()
    }

    /// Checks every node: as a frame starts, and after a change of topology.
    pub fn check_all(&mut self, at: u64) {
        (0..self.nodes.len()).for_each(|index| self.check_while_legal(index, at));
    }

    /// Checks the state with which a frame ends, and gives its record.
    pub fn end_frame(&mut self, at: u64) -> Frame {
        for index in 0..self.nodes.len() {
            let finding = self.check(index, at);
            self.current.violation = self.current.violation.or(finding.violation);
            self.current.sole_holders += u32::from(finding.is_sole_holder);
            self.current.clock_spread = self.current.clock_spread.max(finding.clock_spread);
        }
        let frame = std::mem::take(&mut self.current);
        self.frames.push(frame);
        frame
    }

    fn object(&mut self, violation: Violation) {
        self.current.violation.get_or_insert(violation);
    }

    fn check_while_legal(&mut self, index: usize, at: u64) {
        if self.current.violation.is_none() {
            self.current.violation = self.check(index, at).violation;
        }
    }

    /// Whether a whole frame has passed without data, with room for a slow crystal.
    fn is_overdue(&self, node: &Node, at: u64) -> bool {
        let frame = self.rules.frame_length();
        at > node.last_heard + frame + frame / 64 + self.rules.slot_length
    }

    /// Holds one node against those within two hops.
    fn check(&self, index: usize, at: u64) -> Finding {
        let node = &self.nodes[index];
        let mut found = Finding::default();
        let Some(state) = node.state else {
            return found;
        };
        found.is_sole_holder = state.slot.is_some();
        if state.slot.is_none() {
            found.violation = Some(Violation::NoSlot(node.address));
        } else if self.is_overdue(node, at) {
            found.violation = Some(Violation::Silent(node.address));
        }
        let clock = state.clock_at(at, &self.rules);
        for other in node
            .within_two
            .iter()
            .map(|&other| &self.nodes[other as usize])
        {
            let Some(theirs) = &other.state else { continue };
            if let Some(slot) = state.slot.filter(|_| state.slot == theirs.slot) {
                found.is_sole_holder = false;
                found.violation.get_or_insert(Violation::SharedSlot(
                    node.address,
                    other.address,
                    slot,
                ));
            }
            let apart = self.rules.distance(clock, theirs.clock_at(at, &self.rules));
            found.clock_spread = found.clock_spread.max(apart);
            if apart > 2 * self.rules.guard {
                found.violation.get_or_insert(Violation::ClocksApart(
                    node.address,
                    other.address,
                    apart,
                ));
            }
        }
        found
    }
}

#[derive(Default)]
struct Finding {
    violation: Option<Violation>,
    is_sole_holder: bool,
    clock_spread: u64,
}
