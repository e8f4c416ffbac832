use selfslot_mock::{Signal, TrueTime};

/// A frame that a chip is taking off the air byte by byte. Byte 0 is the length.
pub(crate) struct Incoming {
    pub(crate) signal: Signal,
    taken: usize,
}

impl Incoming {
    pub(crate) fn new(signal: &Signal) -> Self {
        Self {
            signal: signal.clone(),
            taken: 0,
        }
    }

    /// The PSDU's length, which is also the number of the last byte.
    pub(crate) fn len(&self) -> usize {
        self.signal.frame.psdu().len()
    }

    pub(crate) fn taken(&self) -> usize {
        self.taken
    }

    /// When byte `index` has arrived in full.
    pub(crate) fn arrival(&self, index: usize) -> TrueTime {
        let whole = self.signal.end.as_nanos() - self.signal.sfd.as_nanos();
        let part = whole * (index as u64 + 1) / (self.len() as u64 + 1);
        self.signal.sfd.plus_nanos(part)
    }

    /// The next byte that has arrived by `now`, with its number. The last byte waits for
    /// [`take_last`](Self::take_last), since only the frame's end shows whether it collided.
    pub(crate) fn take(&mut self, now: TrueTime) -> Option<(usize, u8)> {
        let index = self.taken;
        (index < self.len() && self.arrival(index) <= now).then(|| {
            self.taken += 1;
            (index, self.byte(index))
        })
    }

    pub(crate) fn take_last(mut self, ended: &Signal) -> (usize, u8) {
        self.signal.frame = ended.frame.clone();
        (self.len(), self.byte(self.len()))
    }

    fn byte(&self, index: usize) -> u8 {
        match index.checked_sub(1) {
            Some(index) => self.signal.frame.psdu()[index],
            None => self.signal.frame.length_byte(),
        }
    }
}
