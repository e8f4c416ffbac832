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
        let known = self
            .entries
            .iter()
            .position(|entry| entry.seen.address == seen.address);
        if known.is_none() {
            if self.entries.is_full() {
                let oldest = self.oldest(expendable)?;
                remove(&mut self.entries, oldest);
            }
            let notes = T::default();
            self.entries.push(Entry { seen, notes }).ok();
        }
        let last = self.entries.len().wrapping_sub(1);
        let entry = self.entries.get_mut(known.unwrap_or(last))?;
        entry.seen = seen;
        Some(&mut entry.notes)
    }

    fn oldest(&self, among: &dyn Fn(&Entry<T>) -> bool) -> Option<usize> {
        let (mut oldest, mut age) = (None, 0);
        for (index, entry) in self.entries.iter().enumerate() {
            if entry.seen.age >= age && among(entry) {
                (oldest, age) = (Some(index), entry.seen.age);
            }
        }
        oldest
    }

    /// Ages every entry, and drops those older than `time_out` frames or outside the frame.
    pub(super) fn grow_older(&mut self, frames: u8, time_out: u8, config: &Config) {
        let frame_end = Position::start_of(Slot::new(config.slots.get()));
        for index in (0..self.entries.len()).rev() {
            let Some(Entry { seen, .. }) = self.entries.get_mut(index) else {
                continue;
            };
            match seen.age.checked_add(frames) {
                Some(age) if age <= time_out && seen.position < frame_end => seen.age = age,
                _ => remove(&mut self.entries, index),
            }
        }
    }
}

/// `swap_remove` without its panic. `retain`, or an assignment here, would link more code.
pub(super) fn remove<T, const N: usize>(list: &mut heapless::Vec<T, N>, index: usize) {
    if let Some([hole, .., last]) = list.get_mut(index..) {
        core::mem::swap(hole, last);
    }
    list.pop();
}
