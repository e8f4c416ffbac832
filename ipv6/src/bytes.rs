//! Reading and joining bytes, with no way to panic.

use heapless::Vec;

use crate::Dropped;

/// Takes the next `N` bytes off the front of `bytes`.
pub(crate) fn take<const N: usize>(bytes: &mut &[u8]) -> Result<[u8; N], Dropped> {
    let (taken, rest) = bytes.split_first_chunk().ok_or(Dropped::Malformed)?;
    *bytes = rest;
    Ok(*taken)
}

/// Writes `parts` one after another, as far as `target` reaches.
pub(crate) fn fill(target: &mut [u8], parts: &[&[u8]]) {
    for (place, byte) in target.iter_mut().zip(parts.iter().copied().flatten()) {
        *place = *byte;
    }
}

/// `parts` one after another, padded or cut to `N` bytes.
pub(crate) fn array<const N: usize>(parts: &[&[u8]]) -> [u8; N] {
    let mut array = [0; N];
    fill(&mut array, parts);
    array
}

/// `parts` one after another, cut to `N` bytes.
pub(crate) fn join<const N: usize>(parts: &[&[u8]]) -> Vec<u8, N> {
    parts.iter().copied().flatten().copied().take(N).collect()
}
