//! The frames that the checks send.

use core::fmt;
use core::ops::Deref;

use selfslot::MAX_FRAME_LEN;

/// A data frame from address 1 to everyone, which even a radio that filters lets through.
const BROADCAST: [u8; 9] = [0x41, 0x98, 0, 0xff, 0xff, 0xff, 0xff, 0x01, 0x00];
const SEQUENCE_NUMBER: usize = 2;

#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Frame(heapless::Vec<u8, MAX_FRAME_LEN, u8>);

impl Frame {
    /// A frame of `len` bytes whose sequence number and payload depend on `serial`.
    pub(crate) fn numbered(serial: u8, len: usize) -> Self {
        let payload = (0..=u8::MAX).map(|index| index.wrapping_mul(37) ^ serial);
        let mut frame = Self::from_bytes(BROADCAST.into_iter().chain(payload).take(len));
        if let Some(sequence) = frame.0.get_mut(SEQUENCE_NUMBER) {
            *sequence = serial;
        }
        frame
    }

    pub(crate) fn from_bytes(bytes: impl Iterator<Item = u8>) -> Self {
        Self(bytes.take(MAX_FRAME_LEN).collect())
    }

    /// The same frame with its first bytes replaced.
    pub(crate) fn starting_with(mut self, header: &[u8]) -> Self {
        for (byte, new) in self.0.iter_mut().zip(header) {
            *byte = *new;
        }
        self
    }
}

impl Deref for Frame {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0
    }
}

impl fmt::Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 7;
        write!(f, "{} bytes (", self.len())?;
        for (index, byte) in self.iter().take(SHOWN).enumerate() {
            write!(f, "{}{byte:02x}", if index == 0 { "" } else { " " })?;
        }
        f.write_str(if self.len() > SHOWN { " …)" } else { ")" })
    }
}
