//! The paper's frame information `FI`: at most one entry for each node.

use crate::wire::{Position, Sighting};
use crate::{Address, Config, Slot};

#[derive(Clone, Copy, Debug)]
pub(super) struct Entry<T> {
    pub(super) seen: Sighting,
    /// What else the profile knows of that node.
    pub(super) notes: T,
}

impl<T> Entry<T> {
    pub(super) fn slot(&self) -> Slot {
        self.seen.position.slot()
    }
}

#[derive(Debug)]
pub(super) struct FrameInfo<T, const N: usize> {
    pub(super) entries: heapless::Vec<Entry<T>, N>,
}

impl<T: Default, const N: usize> FrameInfo<T, N> {
    pub(super) const fn new() -> Self {
        Self {
            entries: heapless::Vec::new(),
        }
    }

    pub(super) fn find(&mut self, address: Address) -> Option<&mut Entry<T>> {
        self.entries
            .iter_mut()
            .find(|entry| entry.seen.address == address)
    }

    /// Stores a sighting in place of the same node's last one, and returns the notes on that node.
    ///
    /// In a full table it displaces the oldest entry that is `expendable`, or is dropped.
    pub(super) fn record(
        &mut self,
        seen: Sighting,
        expendable: &dyn Fn(&Entry<T>) -> bool,
    ) -> Option<&mut T> {
        let blank = || Entry {
            seen,
            notes: T::default(),
        };
        let known = self
            .entries
            .iter()
            .position(|entry| entry.seen.address == seen.address);
        let entry = match known {
            Some(index) => self.entries.get_mut(index)?,
            None if self.entries.push(blank()).is_ok() => self.entries.last_mut()?,
            None => {
                let candidates = self.entries.iter_mut().filter(|entry| expendable(entry));
                let oldest = candidates.max_by_key(|entry| entry.seen.age)?;
                *oldest = blank();
                oldest
            }
        };
        entry.seen = seen;
        Some(&mut entry.notes)
    }

    /// Ages every entry, and drops those older than `time_out` frames or outside the frame.
    pub(super) fn grow_older(&mut self, frames: u8, time_out: u8, config: &Config) {
        let frame_end = Position::start_of(Slot::new(config.slots.get()));
        self.entries.retain_mut(|Entry { seen, .. }| {
            let age = seen.age.checked_add(frames);
            seen.age = age.unwrap_or(u8::MAX);
            age.is_some_and(|age| age <= time_out) && seen.position < frame_end
        });
    }
}
