//! Who can hear whom.

mod file;
mod generate;
mod links;
mod spec;
mod text;

pub use file::{FileError, FileOptions};
pub use spec::{Spec, SpecError};

use std::collections::BTreeMap;

use selfslot::Address;

/// The most nodes in a topology.
pub const MAX_NODES: usize = 65_000;
/// The most directed links in a topology.
pub const MAX_LINKS: usize = 1_000_000;
/// The most links from or to one node: with it they would fill the largest frame.
pub const MAX_DEGREE: usize = 254;

/// The strength of a perfect link of unit length, in dBm.
const UNIT_STRENGTH: f64 = -60.0;
/// The dB that a link loses at ten times the length: a path loss exponent of 3.
const DB_PER_DECADE: f64 = 30.0;
/// Nodes that are closer than this are no louder.
const NEAREST: f64 = 0.05;
/// The dB between a perfect link and one that delivers next to nothing.
const DB_OF_LOSS: f64 = 30.0;

/// A node of a [`Topology`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Site {
    /// Its address.
    pub address: Address,
    /// Where it is, in units of about one link. Files give no positions.
    pub position: Option<[f64; 2]>,
}

/// A directed link.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Link {
    /// The sender's index.
    pub from: usize,
    /// The receiver's index.
    pub to: usize,
    /// The share of packets that it delivers, above 0 and at most 1.
    pub ratio: f64,
}

/// Nodes, known by their index from 0, and the directed links between them.
///
/// Generated topologies give node `i` the address `i + 1`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Topology {
    sites: Vec<Site>,
    /// For each sender, its receivers in order, with the delivery ratios.
    outgoing: Vec<Vec<(usize, f64)>>,
    /// The strength in dBm from one node to another, where it is known.
    measured: BTreeMap<(usize, usize), f64>,
    warnings: Vec<String>,
}

impl Topology {
    /// Adds a node with no links and returns its index.
    pub fn add_node(&mut self, address: Address, position: Option<[f64; 2]>) -> usize {
        self.sites.push(Site { address, position });
        self.outgoing.push(Vec::new());
        self.sites.len() - 1
    }

    /// Sets one direction of a link. A ratio of 0 removes it.
    pub fn set_link(&mut self, from: usize, to: usize, ratio: f64) {
        assert!(from != to && to < self.sites.len() && (0.0..=1.0).contains(&ratio));
        let links = &mut self.outgoing[from];
        match (links.binary_search_by_key(&to, |l| l.0), ratio > 0.0) {
            (Ok(at), true) => links[at].1 = ratio,
            (Ok(at), false) => drop(links.remove(at)),
            (Err(at), true) => links.insert(at, (to, ratio)),
            (Err(_), false) => {}
        }
    }

    /// Fixes the [strength](Self::strength) of one direction of a link.
    pub fn set_strength(&mut self, from: usize, to: usize, dbm: f64) {
        self.measured.insert((from, to), dbm);
    }

    /// Links two nodes perfectly, both ways.
    pub fn connect(&mut self, a: usize, b: usize) {
        self.set_link(a, b, 1.0);
        self.set_link(b, a, 1.0);
    }

    /// This topology with every link losing a further share `loss` of its packets.
    #[must_use]
    pub fn with_loss(mut self, loss: f64) -> Self {
        for links in &mut self.outgoing {
            links.iter_mut().for_each(|link| link.1 *= 1.0 - loss);
            links.retain(|link| link.1 > 0.0);
        }
        self
    }

    /// The nodes, by index.
    pub fn sites(&self) -> &[Site] {
        &self.sites
    }

    /// What in its file was left out, or had to be estimated.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Every link, ordered by sender and then by receiver.
    pub fn links(&self) -> impl Iterator<Item = Link> + '_ {
        let senders = self.outgoing.iter().enumerate();
        senders.flat_map(|(from, links)| {
            links
                .iter()
                .map(move |&(to, ratio)| Link { from, to, ratio })
        })
    }

    /// The share of packets that get from one node to another: 0 without a link.
    pub fn ratio(&self, from: usize, to: usize) -> f64 {
        let links = &self.outgoing[from];
        let found = links.binary_search_by_key(&to, |link| link.0);
        found.map_or(0.0, |at| links[at].1)
    }

    /// A link's strength in dBm: as measured, or else estimated from its length and its ratio.
    pub fn strength(&self, from: usize, to: usize) -> f64 {
        if let Some(&dbm) = self.measured.get(&(from, to)) {
            return dbm;
        }
        let ends = self.sites[from].position.zip(self.sites[to].position);
        let length = ends.map_or(1.0, |(a, b)| libm::hypot(a[0] - b[0], a[1] - b[1]));
        UNIT_STRENGTH
            - DB_PER_DECADE * libm::log10(length.max(NEAREST))
            - DB_OF_LOSS * (1.0 - self.ratio(from, to))
    }

    /// Whether the link delivers at least half its packets.
    pub fn is_good(&self, from: usize, to: usize) -> bool {
        // The margin keeps products such as 0.625 × (1 − 0.2) on the side where they belong.
        self.ratio(from, to) >= 0.5 - 1e-12
    }

    /// The pairs of `present` nodes whose link [is good](Self::is_good) both ways.
    pub fn hops(&self, present: impl Fn(usize) -> bool) -> Graph {
        self.graph(|a, b| present(a) && present(b) && self.is_good(a, b) && self.is_good(b, a))
    }

    /// The pairs of nodes with any link, however weak, in either direction.
    pub fn contacts(&self) -> Graph {
        self.graph(|_, _| true)
    }

    fn graph(&self, keep: impl Fn(usize, usize) -> bool) -> Graph {
        let mut neighbours = vec![Vec::new(); self.sites.len()];
        for link in self.links().filter(|link| keep(link.from, link.to)) {
            neighbours[link.from].push(link.to);
            neighbours[link.to].push(link.from);
        }
        for list in &mut neighbours {
            list.sort_unstable();
            list.dedup();
        }
        Graph { neighbours }
    }
}

/// An undirected graph over the nodes of a [`Topology`].
#[derive(Clone, Debug, Default)]
pub struct Graph {
    neighbours: Vec<Vec<usize>>,
}

impl Graph {
    /// The nodes one edge away.
    pub fn neighbours(&self, node: usize) -> &[usize] {
        &self.neighbours[node]
    }

    /// The nodes one or two edges away, in order.
    pub fn within_two(&self, node: usize) -> Vec<usize> {
        let near = self.neighbours(node);
        let far = near.iter().flat_map(|&next| self.neighbours(next));
        let mut found: Vec<_> = near.iter().chain(far).copied().collect();
        found.sort_unstable();
        found.dedup();
        found.retain(|&other| other != node);
        found
    }

    /// The number of edges.
    pub fn edges(&self) -> usize {
        self.neighbours.iter().map(Vec::len).sum::<usize>() / 2
    }

    /// The most neighbours of any node: the paper's δ.
    pub fn degree(&self) -> usize {
        self.neighbours.iter().map(Vec::len).max().unwrap_or(0)
    }

    /// The most nodes within two edges of any node: the paper's Δ.
    pub fn two_hop_degree(&self) -> usize {
        let sizes = (0..self.neighbours.len()).map(|node| self.within_two(node).len());
        sizes.max().unwrap_or(0)
    }

    /// The connected parts, largest first, each in breadth-first order.
    pub fn parts(&self) -> Vec<Vec<usize>> {
        let mut seen = vec![false; self.neighbours.len()];
        let mut parts = Vec::new();
        for start in 0..seen.len() {
            if std::mem::replace(&mut seen[start], true) {
                continue;
            }
            let mut part = vec![start];
            let mut next = 0;
            while let Some(&node) = part.get(next) {
                let neighbours = self.neighbours(node).iter();
                part.extend(neighbours.filter(|&&n| !std::mem::replace(&mut seen[n], true)));
                next += 1;
            }
            parts.push(part);
        }
        parts.sort_by_key(|part| std::cmp::Reverse(part.len()));
        parts
    }
}
