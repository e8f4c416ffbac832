use std::fmt;

use crc::{CRC_16_KERMIT, Crc};
use selfslot_radio::MAX_FRAME_LEN;

const FCS: Crc<u16> = Crc::<u16>::new(&CRC_16_KERMIT);
const FCS_LEN: usize = 2;
const MAX_PSDU_LEN: usize = MAX_FRAME_LEN + FCS_LEN;

/// A frame as it is on the air: any bytes, an FCS that may be wrong, and perhaps a channel.
#[derive(Clone, PartialEq, Eq)]
pub struct Frame {
    psdu: [u8; MAX_PSDU_LEN],
    len: u8,
    fcs_is_good: bool,
    reserved_bit: bool,
    channel: Option<u8>,
}

/// More bytes than IEEE 802.15.4 can carry.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a frame of {0} bytes with its FCS is longer than the limit of {MAX_PSDU_LEN}")]
pub struct FrameTooLong(usize);

impl Frame {
    /// A MAC header and payload of up to 125 bytes, with a good FCS added.
    pub fn new(bytes: &[u8]) -> Result<Self, FrameTooLong> {
        let mut frame = Self::padded(bytes, bytes.len() + FCS_LEN)?;
        frame.psdu[bytes.len()..][..FCS_LEN].copy_from_slice(&FCS.checksum(bytes).to_le_bytes());
        frame.fcs_is_good = true;
        Ok(frame)
    }

    /// Exactly these 0 to 127 bytes, of which the last two are taken for the FCS.
    pub fn from_psdu(psdu: &[u8]) -> Result<Self, FrameTooLong> {
        let mut frame = Self::padded(psdu, psdu.len())?;
        // The checksum of any bytes followed by their own checksum is zero.
        frame.fcs_is_good = psdu.len() >= FCS_LEN && FCS.checksum(psdu) == 0;
        Ok(frame)
    }

    fn padded(bytes: &[u8], len: usize) -> Result<Self, FrameTooLong> {
        if len > MAX_PSDU_LEN {
            return Err(FrameTooLong(len));
        }
        let mut psdu = [0; MAX_PSDU_LEN];
        psdu[..bytes.len()].copy_from_slice(bytes);
        Ok(Self {
            psdu,
            len: len as u8,
            fcs_is_good: false,
            reserved_bit: false,
            channel: None,
        })
    }

    /// Spoils a good FCS.
    #[must_use]
    pub fn with_bad_fcs(mut self) -> Self {
        if self.fcs_is_good {
            self.psdu[usize::from(self.len) - 1] ^= 0xff;
            self.fcs_is_good = false;
        }
        self
    }

    /// Sets bit 7 of the length byte, which receivers must ignore.
    #[must_use]
    pub fn with_reserved_length_bit(mut self) -> Self {
        self.reserved_bit = true;
        self
    }

    /// Confines the frame to one channel. Otherwise it is heard, and interferes, on all of them.
    #[must_use]
    pub fn on_channel(mut self, channel: u8) -> Self {
        self.channel = Some(channel);
        self
    }

    /// The MAC header and payload.
    pub fn bytes(&self) -> &[u8] {
        &self.psdu[..usize::from(self.len).saturating_sub(FCS_LEN)]
    }

    /// The MAC header, payload and FCS.
    pub fn psdu(&self) -> &[u8] {
        &self.psdu[..usize::from(self.len)]
    }

    /// The byte that follows the SFD.
    pub fn length_byte(&self) -> u8 {
        self.len | u8::from(self.reserved_bit) << 7
    }

    /// Whether the FCS matches the bytes.
    pub fn fcs_is_good(&self) -> bool {
        self.fcs_is_good
    }

    /// The channel, or `None` for all of them.
    pub fn channel(&self) -> Option<u8> {
        self.channel
    }
}

impl fmt::Debug for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Frame")
            .field("psdu", &format_args!("{:02x?}", self.psdu()))
            .field("fcs_is_good", &self.fcs_is_good)
            .field("channel", &self.channel)
            .finish_non_exhaustive()
    }
}
