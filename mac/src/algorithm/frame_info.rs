//! The paper's frame information `FI`: at most one entry for each node.

use super::field::Notes;
use crate::journal::Journal;
use crate::wire::{Position, Sighting};
use crate::{Address, Config, Event, Lqi, Neighbour, Reception, Rssi, Slot};

/// The paper's `occurrence`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Origin {
    /// This node heard the packet.
    Local(Rssi, Lqi),
    /// A neighbour reported it, or it is too old to count as local.
    Remote,
}

impl Origin {
    pub(super) fn local(reception: &Reception) -> Self {
        Self::Local(reception.rssi, reception.lqi)
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Entry<const B: usize> {
    pub(super) seen: Sighting,
    pub(super) origin: Origin,
    /// Unused by the paper profile.
    pub(super) notes: Notes<B>,
}

impl<const B: usize> Entry<B> {
    pub(super) fn slot(&self) -> Slot {
        self.seen.position.slot()
    }

    pub(super) fn is_local(&self) -> bool {
        matches!(self.origin, Origin::Local(..))
    }
}

/// How many frames an entry lasts without news.
#[derive(Clone, Copy)]
pub(super) struct Lifetime {
    pub(super) as_neighbour: u8,
    pub(super) at_all: u8,
}

#[derive(Debug)]
pub(crate) struct FrameInfo<const N: usize, const B: usize> {
    pub(super) entries: heapless::Vec<Entry<B>, N>,
}

impl<const N: usize, const B: usize> FrameInfo<N, B> {
    pub(super) const fn new() -> Self {
        Self {
            entries: heapless::Vec::new(),
        }
    }

    pub(crate) fn neighbours(&self) -> impl Iterator<Item = Neighbour> {
        self.entries.iter().filter_map(|entry| match entry.origin {
            Origin::Local(rssi, lqi) => Some(Neighbour {
                address: entry.seen.address,
                slot: entry.slot(),
                rssi,
                lqi,
                silent_frames: entry.seen.age,
            }),
            Origin::Remote => None,
        })
    }

    pub(super) fn find(&mut self, address: Address) -> Option<&mut Entry<B>> {
        self.entries
            .iter_mut()
            .find(|entry| entry.seen.address == address)
    }

    /// Stores a sighting in place of the same node's last one, keeping the notes on that node.
    ///
    /// In a full table it displaces the oldest entry that is `expendable`, or is dropped.
    pub(super) fn record(
        &mut self,
        seen: Sighting,
        origin: Origin,
        expendable: &dyn Fn(&Entry<B>) -> bool,
        journal: &mut Journal,
    ) -> Option<&mut Entry<B>> {
        let blank = Entry {
            seen,
            origin: Origin::Remote,
            notes: Notes::BLANK,
        };
        let known = self
            .entries
            .iter()
            .position(|entry| entry.seen.address == seen.address);
        let entry = match known {
            Some(index) => self.entries.get_mut(index)?,
            None if self.entries.push(blank).is_ok() => self.entries.last_mut()?,
            None => {
                let candidates = self.entries.iter_mut().filter(|entry| expendable(entry));
                let oldest = candidates.max_by_key(|entry| entry.seen.age);
                if oldest.as_ref().is_none_or(|entry| entry.is_local()) {
                    journal.report(Event::TableFull);
                }
                let oldest = oldest?;
                set_origin(oldest, Origin::Remote, journal);
                *oldest = blank;
                oldest
            }
        };
        entry.seen = seen;
        set_origin(entry, origin, journal);
        Some(entry)
    }

    /// Ages every entry by a frame, and drops those past their lifetime or outside the frame.
    pub(super) fn grow_older(
        &mut self,
        lifetime: Lifetime,
        config: &Config,
        journal: &mut Journal,
    ) {
        let frame_end = Position::start_of(Slot::new(config.slots.get()));
        self.entries.retain_mut(|entry| {
            let age = entry.seen.age;
            let keep = age < lifetime.at_all && entry.seen.position < frame_end;
            if !keep || age >= lifetime.as_neighbour {
                set_origin(entry, Origin::Remote, journal);
            }
            entry.seen.age = age.saturating_add(1);
            keep
        });
    }
}

/// Tells the application if this makes or unmakes a neighbour.
fn set_origin<const B: usize>(entry: &mut Entry<B>, origin: Origin, journal: &mut Journal) {
    let was_local = entry.is_local();
    entry.origin = origin;
    match (was_local, entry.is_local()) {
        (false, true) => journal.report(Event::NeighbourFound(entry.seen.address)),
        (true, false) => journal.report(Event::NeighbourLost(entry.seen.address)),
        _ => {}
    }
}
