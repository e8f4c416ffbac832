//! Follows each unicast payload from one application to the other, apart from any MAC's counts.

use std::ops::Add;

use selfslot::Address;

/// What became of unicast payloads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Unicasts {
    /// Those whose sender has an outcome.
    pub finished: u64,
    /// Of those, the ones that reached the application that they were sent to.
    pub arrived: u64,
    /// Arrivals after a payload's first, whether or not it has finished.
    pub duplicates: u64,
    /// Those that were confirmed to their sender when they had not arrived.
    pub falsely_confirmed: u64,
}

impl Add for Unicasts {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            finished: self.finished + other.finished,
            arrived: self.arrived + other.arrived,
            duplicates: self.duplicates + other.duplicates,
            falsely_confirmed: self.falsely_confirmed + other.falsely_confirmed,
        }
    }
}

/// Tells a payload from every other in the run, across reboots.
pub(crate) type Serial = u32;

struct Entry {
    frame: usize,
    ends: [Address; 2],
    arrivals: u16,
    is_finished: bool,
    is_falsely_confirmed: bool,
}

#[derive(Default)]
pub(crate) struct Ledger(Vec<Entry>);

impl Ledger {
    pub(crate) fn next_serial(&self) -> Serial {
        self.0.len() as Serial
    }

    /// Notes that a MAC took the payload with the next serial, from and to these `ends`.
    pub(crate) fn sent(&mut self, frame: usize, ends: [Address; 2]) {
        self.0.push(Entry {
            frame,
            ends,
            arrivals: 0,
            is_finished: false,
            is_falsely_confirmed: false,
        });
    }

    /// Notes an arrival, and returns whether such a payload was ever sent.
    pub(crate) fn arrived(&mut self, serial: Serial, ends: [Address; 2]) -> bool {
        let entry = self
            .0
            .get_mut(serial as usize)
            .filter(|entry| entry.ends == ends);
        entry
            .map(|entry| entry.arrivals = entry.arrivals.saturating_add(1))
            .is_some()
    }

    pub(crate) fn finished(&mut self, serial: Serial, is_confirmed: bool) {
        let entry = &mut self.0[serial as usize];
        entry.is_finished = true;
        entry.is_falsely_confirmed = is_confirmed && entry.arrivals == 0;
    }

    /// The account of the payloads that were sent from frame `first` on.
    pub(crate) fn since(&self, first: usize) -> Unicasts {
        let entries = self.0.iter().filter(|entry| entry.frame >= first);
        let each = entries.map(|entry| Unicasts {
            finished: entry.is_finished.into(),
            arrived: (entry.is_finished && entry.arrivals > 0).into(),
            duplicates: entry.arrivals.saturating_sub(1).into(),
            falsely_confirmed: entry.is_falsely_confirmed.into(),
        });
        each.fold(Unicasts::default(), Add::add)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_fate_is_counted_under_its_own_name() {
        let ends = [1, 2].map(Address::new);
        let mut ledger = Ledger::default();
        // The frame in which each is sent, how often it arrives, and whether it is confirmed.
        for (frame, arrivals, outcome) in [
            (0, 5, Some(true)),
            (1, 1, Some(true)),
            (1, 1, Some(false)),
            (1, 0, Some(false)),
            (2, 0, Some(true)),
            (2, 3, None),
        ] {
            let serial = ledger.next_serial();
            ledger.sent(frame, ends);
            (0..arrivals).for_each(|_| assert!(ledger.arrived(serial, ends)));
            if let Some(is_confirmed) = outcome {
                ledger.finished(serial, is_confirmed);
            }
        }
        assert!(!ledger.arrived(3, [1, 3].map(Address::new)) && !ledger.arrived(6, ends));
        let expected = Unicasts {
            finished: 4,
            arrived: 2,
            duplicates: 2,
            falsely_confirmed: 1,
        };
        assert_eq!(ledger.since(1), expected);
    }
}
