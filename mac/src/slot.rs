//! Slot numbers, and sets of them.

use core::fmt;
use core::num::NonZeroU8;

/// A slot's number within the frame, from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Slot(u8);

impl Slot {
    /// The slot with this number.
    pub const fn new(number: u8) -> Self {
        Self(number)
    }

    /// The slot as a number.
    pub const fn get(self) -> u8 {
        self.0
    }

    /// The slot `count` slots later in a frame of `slots`, for a `count` of up to a frame.
    pub(crate) fn plus(self, count: u8, slots: NonZeroU8) -> Self {
        let sum = u16::from(self.0) + u16::from(count);
        Self(sum.checked_sub(slots.get().into()).unwrap_or(sum) as u8)
    }

    /// How many slots pass before `other` comes round; 0 if it is this one.
    pub(crate) fn until(self, other: Self, slots: NonZeroU8) -> u8 {
        match other.0.checked_sub(self.0) {
            Some(distance) => distance,
            None => slots.get().wrapping_sub(self.0 - other.0),
        }
    }
}

impl fmt::Display for Slot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Whether `slot` is set in a bitmap laid out as on the air.
pub(crate) fn bitmap_contains(bitmap: &[u8], slot: Slot) -> bool {
    bitmap
        .get(usize::from(slot.0 / 8))
        .is_some_and(|byte| byte >> (slot.0 % 8) & 1 == 1)
}

/// A set of slots: a bitmap of `BYTES` bytes, laid out as on the air.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(align(4))]
pub(crate) struct SlotSet<const BYTES: usize>([u8; BYTES]);

impl<const BYTES: usize> Default for SlotSet<BYTES> {
    fn default() -> Self {
        Self::EMPTY
    }
}

impl<const BYTES: usize> SlotSet<BYTES> {
    pub(crate) const EMPTY: Self = Self([0; BYTES]);

    pub(crate) fn bitmap(&self) -> &[u8] {
        &self.0
    }

    pub(crate) fn contains(&self, slot: Slot) -> bool {
        bitmap_contains(&self.0, slot)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.iter().all(|&byte| byte == 0)
    }

    /// Returns whether the slot is new to the set.
    pub(crate) fn insert(&mut self, slot: Slot) -> bool {
        let Some(byte) = self.0.get_mut(usize::from(slot.0 / 8)) else {
            return false;
        };
        let before = *byte;
        *byte |= 1 << (slot.0 % 8);
        *byte != before
    }

    /// Replaces the first bytes of the set with `bitmap`.
    pub(crate) fn overwrite(&mut self, bitmap: &[u8]) {
        self.0
            .iter_mut()
            .zip(bitmap)
            .for_each(|(ours, theirs)| *ours = *theirs);
    }

    /// Adds all of `other`, a word at a time: this runs once for each neighbour in some polls.
    pub(crate) fn merge(&mut self, other: &Self) {
        let (our_words, our_rest) = self.0.as_chunks_mut();
        let (their_words, their_rest) = other.0.as_chunks();
        for (ours, theirs) in our_words.iter_mut().zip(their_words) {
            *ours = (u32::from_ne_bytes(*ours) | u32::from_ne_bytes(*theirs)).to_ne_bytes();
        }
        our_rest
            .iter_mut()
            .zip(their_rest)
            .for_each(|(ours, theirs)| *ours |= theirs);
    }

    /// The other slots of a frame of `slots`.
    pub(crate) fn complement(mut self, slots: NonZeroU8) -> Self {
        let mut left = slots.get();
        for byte in &mut self.0 {
            let width = left.min(8);
            *byte = !*byte & ((1u16 << width) - 1) as u8;
            left -= width;
        }
        self
    }

    pub(crate) fn len(&self) -> u16 {
        self.0.iter().map(|byte| byte.count_ones() as u16).sum()
    }

    /// The member that has `index` members below it.
    pub(crate) fn nth(&self, mut index: u16) -> Option<Slot> {
        for (byte_index, &byte) in self.0.iter().enumerate() {
            let mut rest = byte;
            while rest != 0 {
                if index == 0 {
                    return Some(Slot((byte_index * 8) as u8 + rest.trailing_zeros() as u8));
                }
                index -= 1;
                rest &= rest - 1;
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded_cases())]

        #[test]
        fn the_complement_lists_exactly_the_other_slots(slots in 1u8.., members: BTreeSet<u8>) {
            let mut set = SlotSet::<32>::EMPTY;
            for &member in &members {
                prop_assert!(set.insert(Slot(member)) && !set.insert(Slot(member)));
            }
            let others = set.complement(NonZeroU8::new(slots).unwrap());

            let expected: Vec<_> = (0..slots).filter(|s| !members.contains(s)).map(Slot).collect();
            let listed: Vec<_> = (0..).map_while(|index| others.nth(index)).collect();
            prop_assert_eq!(usize::from(others.len()), expected.len());
            prop_assert_eq!(listed, expected);
        }

        #[test]
        fn merging_is_union_in_whole_and_part_words(a: [u8; 7], b: [u8; 7]) {
            let mut set = SlotSet(a);
            set.merge(&SlotSet(b));
            prop_assert_eq!(set.0, std::array::from_fn(|at| a[at] | b[at]));
        }

        #[test]
        fn until_undoes_plus(slots in 1u8.., from: u8, count: u8) {
            let (from, count) = (Slot(from % slots), count % slots);
            let slots = NonZeroU8::new(slots).unwrap();
            prop_assert_eq!(from.until(from.plus(count, slots), slots), count);
        }
    }
}
