//! Gathers the rows of a file into a topology, within the size limits.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

use selfslot::Address;

use super::{FileError, MAX_DEGREE, MAX_LINKS, MAX_NODES, Topology};

/// What one row says of a link.
pub(super) struct Reading {
    pub(super) from: u16,
    pub(super) to: u16,
    pub(super) ratio: f64,
    pub(super) dbm: Option<f64>,
}

#[derive(Clone, Copy, Default)]
struct Mean {
    sum: f64,
    count: u32,
}

impl Mean {
    fn add(&mut self, value: f64) {
        self.sum += value;
        self.count += 1;
    }

    fn get(self) -> Option<f64> {
        (self.count > 0).then(|| self.sum / f64::from(self.count))
    }
}

#[derive(Clone, Copy, Default)]
struct Tally {
    first_line: u64,
    ratio: Mean,
    dbm: Mean,
}

impl Tally {
    fn ratio(&self) -> f64 {
        self.ratio.get().unwrap_or(0.0)
    }
}

/// The links so far.
#[derive(Default)]
pub(super) struct Links {
    tallies: BTreeMap<(u16, u16), Tally>,
    nodes: BTreeSet<u16>,
    /// How many links that deliver anything leave and reach each node.
    degrees: BTreeMap<u16, [usize; 2]>,
    /// Rows of a trace that name no sender or no receiver, as K7 allows for summaries.
    pub(super) summaries: u64,
}

impl Links {
    /// Adds a row of a table, which may repeat a link but not contradict it.
    pub(super) fn add_once(&mut self, reading: Reading, line: u64) -> Result<(), String> {
        let Reading {
            from, to, ratio, ..
        } = reading;
        match self.tallies.get(&(from, to)) {
            None => self.add_to_mean(reading, line),
            Some(earlier) if earlier.ratio() == ratio => Ok(()),
            Some(earlier) => Err(format!(
                "the link from {from} to {to} has pdr {ratio} here and {} on line {}",
                earlier.ratio(),
                earlier.first_line
            )),
        }
    }

    /// Adds a row of a trace, which is one of many measurements of its link.
    pub(super) fn add_to_mean(&mut self, reading: Reading, line: u64) -> Result<(), String> {
        let Reading {
            from,
            to,
            ratio,
            dbm,
        } = reading;
        let tally = match self.tallies.entry((from, to)) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                self.nodes.extend([from, to]);
                new.insert(Tally {
                    first_line: line,
                    ..Tally::default()
                })
            }
        };
        let comes_alive = tally.ratio() == 0.0 && ratio > 0.0;
        tally.ratio.add(ratio);
        // Where nothing arrived, no strength was measured, whatever the cell holds.
        if let Some(dbm) = dbm.filter(|_| ratio > 0.0) {
            tally.dbm.add(dbm);
        }
        if comes_alive {
            self.count_degrees(from, to)?;
        }
        if self.nodes.len() > MAX_NODES || self.tallies.len() > MAX_LINKS {
            return Err(format!(
                "the limit is {MAX_NODES} nodes and {MAX_LINKS} links"
            ));
        }
        Ok(())
    }

    fn count_degrees(&mut self, from: u16, to: u16) -> Result<(), String> {
        for (end, node) in [from, to].into_iter().enumerate() {
            let degree = &mut self.degrees.entry(node).or_default()[end];
            *degree += 1;
            if *degree > MAX_DEGREE {
                return Err(format!(
                    "node {node} exceeds the limit of {MAX_DEGREE} neighbours"
                ));
            }
        }
        Ok(())
    }

    /// Gives each link that is listed in one direction only its like in the other.
    pub(super) fn mirror(&mut self) -> Result<(), FileError> {
        for ((to, from), tally) in self.tallies.clone() {
            if !self.tallies.contains_key(&(from, to)) {
                let (ratio, dbm, line) = (tally.ratio(), tally.dbm.get(), tally.first_line);
                self.add_to_mean(
                    Reading {
                        from,
                        to,
                        ratio,
                        dbm,
                    },
                    line,
                )
                .map_err(|cause| FileError::Line { line, cause })?;
            }
        }
        Ok(())
    }

    fn warnings(&self, has_rssi: bool) -> Vec<String> {
        let mut warnings = Vec::new();
        if let rows @ 1.. = self.summaries {
            warnings.push(format!(
                "left out {rows} of the trace's rows for lack of a src or dst"
            ));
        }
        let lacks_rssi =
            |tally: &&Tally| has_rssi && tally.ratio() > 0.0 && tally.dbm.get().is_none();
        if let links @ 1.. = self.tallies.values().filter(lacks_rssi).count() {
            warnings.push(format!("found no number in the RSSI column for {links} of the links, whose strength is estimated from pdr"));
        }
        warnings
    }

    pub(super) fn into_topology(self, has_rssi: bool) -> Result<Topology, FileError> {
        if self.tallies.is_empty() {
            return Err(FileError::Empty);
        }
        let mut topology = Topology {
            warnings: self.warnings(has_rssi),
            ..Topology::default()
        };
        let add = |address| (address, topology.add_node(Address::new(address), None));
        let index: BTreeMap<u16, usize> = self.nodes.into_iter().map(add).collect();
        for ((from, to), tally) in self.tallies {
            let (from, to) = (index[&from], index[&to]);
            topology.set_link(from, to, tally.ratio());
            if let Some(dbm) = tally.dbm.get() {
                topology.set_strength(from, to, dbm);
            }
        }
        Ok(topology)
    }
}
