//! Room for a few large packets or many small ones.

use core::ops::Range;

use heapless::Vec;

/// The most packets on a shelf.
pub(crate) const PLACES: usize = 16;

/// Packets side by side, oldest first, each with a label.
pub(crate) struct Shelf<Label, const BYTES: usize> {
    /// With each packet's length.
    labels: Vec<(Label, usize), PLACES>,
    bytes: Vec<u8, BYTES>,
}

impl<Label, const BYTES: usize> Shelf<Label, BYTES> {
    pub(crate) const fn new() -> Self {
        Self {
            labels: Vec::new(),
            bytes: Vec::new(),
        }
    }

    /// Each label, with its packet's length.
    pub(crate) fn iter(&self) -> core::slice::Iter<'_, (Label, usize)> {
        self.labels.iter()
    }

    pub(crate) fn position(&self, mut test: impl FnMut(&Label) -> bool) -> Option<usize> {
        self.iter().position(|(label, _)| test(label))
    }

    pub(crate) fn fits(&self, len: usize) -> bool {
        !self.labels.is_full() && self.bytes.len() + len <= BYTES
    }

    /// Adds a packet of zeros if it fits, and returns its place.
    pub(crate) fn push(&mut self, label: Label, len: usize) -> Option<usize> {
        if !self.fits(len) {
            return None;
        }
        self.bytes.resize(self.bytes.len() + len, 0).ok()?;
        self.labels.push((label, len)).ok()?;
        Some(self.labels.len() - 1)
    }

    pub(crate) fn get_mut(&mut self, place: usize) -> Option<(&mut Label, &mut [u8])> {
        let span = self.span(place)?;
        Some((
            &mut self.labels.get_mut(place)?.0,
            self.bytes.get_mut(span)?,
        ))
    }

    /// Closes the gap, so later packets move down one place.
    pub(crate) fn remove(&mut self, place: usize) {
        if let Some(span) = self.span(place) {
            self.bytes.drain(span);
            self.labels.remove(place);
        }
    }

    /// Returns how many it removed.
    pub(crate) fn remove_all(&mut self, mut test: impl FnMut(&Label) -> bool) -> u32 {
        let mut removed = 0;
        while let Some(place) = self.position(&mut test) {
            self.remove(place);
            removed += 1;
        }
        removed
    }

    fn span(&self, place: usize) -> Option<Range<usize>> {
        let (_, len) = self.labels.get(place)?;
        let start = self.iter().take(place).map(|(_, len)| len).sum();
        Some(start..start + len)
    }
}
