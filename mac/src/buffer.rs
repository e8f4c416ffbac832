//! A byte buffer of fixed capacity.
//!
//! `heapless::Vec` appends one checked byte at a time, which on a Cortex-M0 would take a fifth of the
//! longest poll.

use core::fmt;
use core::ops::{Deref, DerefMut};

#[derive(Clone)]
pub(crate) struct Buffer<const CAPACITY: usize> {
    bytes: [u8; CAPACITY],
    len: u8,
}

impl<const CAPACITY: usize> Buffer<CAPACITY> {
    pub(crate) const fn new() -> Self {
        const { assert!(CAPACITY <= u8::MAX as usize) };
        Self {
            bytes: [0; CAPACITY],
            len: 0,
        }
    }

    /// Appends all of `bytes`, or none if they do not fit. Callers check lengths beforehand.
    pub(crate) fn append(&mut self, bytes: &[u8]) {
        append(&mut self.bytes, &mut self.len, bytes);
    }
}

/// Not generic, so that all capacities share one copy.
fn append(storage: &mut [u8], len: &mut u8, bytes: &[u8]) {
    let free = storage.get_mut(usize::from(*len)..).unwrap_or_default();
    if bytes.len() <= free.len() {
        // `copy_from_slice` would link a panic.
        free.iter_mut()
            .zip(bytes)
            .for_each(|(to, from)| *to = *from);
        *len += bytes.len() as u8;
    }
}

impl<const CAPACITY: usize> Deref for Buffer<CAPACITY> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        self.bytes.get(..usize::from(self.len)).unwrap_or_default()
    }
}

impl<const CAPACITY: usize> DerefMut for Buffer<CAPACITY> {
    fn deref_mut(&mut self) -> &mut [u8] {
        self.bytes
            .get_mut(..usize::from(self.len))
            .unwrap_or_default()
    }
}

impl<const CAPACITY: usize> PartialEq for Buffer<CAPACITY> {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl<const CAPACITY: usize> Eq for Buffer<CAPACITY> {}

impl<const CAPACITY: usize> fmt::Debug for Buffer<CAPACITY> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}
