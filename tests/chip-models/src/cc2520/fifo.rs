//! The two 128-byte FIFOs.

pub(super) const CAPACITY: usize = 128;

pub(super) struct RxFifo {
    pub(super) ram: [u8; CAPACITY],
    first: usize,
    pub(super) count: usize,
    /// How many of the oldest bytes belong to frames that have ended.
    pub(super) whole: usize,
    /// A frame has ended since the last read.
    pub(super) fresh_frame: bool,
    pub(super) overflowed: bool,
}

impl RxFifo {
    pub(super) fn empty() -> Self {
        Self {
            ram: [0; CAPACITY],
            first: 0,
            count: 0,
            whole: 0,
            fresh_frame: false,
            overflowed: false,
        }
    }

    pub(super) fn push(&mut self, byte: u8) {
        if self.count == CAPACITY {
            self.overflowed = true;
        } else {
            self.ram[(self.first + self.count) % CAPACITY] = byte;
            self.count += 1;
        }
    }

    pub(super) fn end_frame(&mut self) {
        self.whole = self.count;
        self.fresh_frame = true;
    }

    pub(super) fn oldest(&self) -> u8 {
        self.ram[self.first]
    }

    pub(super) fn pop(&mut self) -> Option<u8> {
        let byte = self.oldest();
        self.count = self.count.checked_sub(1)?;
        self.first = (self.first + 1) % CAPACITY;
        self.whole = self.whole.saturating_sub(1);
        self.fresh_frame = false;
        Some(byte)
    }
}

pub(super) struct TxFifo {
    pub(super) ram: [u8; CAPACITY],
    pub(super) count: usize,
    /// It holds a frame that has gone out, which the next write replaces.
    pub(super) sent: bool,
    /// It has overflowed or underflowed, and is of no use until it is flushed.
    pub(super) jammed: bool,
}

impl TxFifo {
    pub(super) fn empty() -> Self {
        Self {
            ram: [0; CAPACITY],
            count: 0,
            sent: false,
            jammed: false,
        }
    }

    /// Returns whether there was room.
    pub(super) fn push(&mut self, byte: u8) -> bool {
        if self.sent {
            *self = Self::empty();
        }
        let Some(place) = self.ram.get_mut(self.count) else {
            self.jammed = true;
            return false;
        };
        *place = byte;
        self.count += 1;
        true
    }
}
