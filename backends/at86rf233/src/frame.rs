//! What a frame read returns.

use selfslot_radio::{Lqi, MAX_FRAME_LEN, MIN_FRAME_LEN, Rssi};

use crate::registers::{FRAME_LENGTH_MASK, RX_CRC_VALID};

pub(crate) const FCS_LEN: usize = 2;

/// The status byte and the PHR; the frame and its FCS; then LQI, ED and RX_STATUS.
pub(crate) const RAW_FRAME_LEN: usize = 2 + MAX_FRAME_LEN + FCS_LEN + 3;

pub(crate) type RawFrame = [u8; RAW_FRAME_LEN];

/// The power that an ED of zero stands for.
const RSSI_BASE_DBM: i8 = -94;

pub(crate) struct Frame<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) rssi: Rssi,
    pub(crate) lqi: Lqi,
}

impl<'a> Frame<'a> {
    /// The frame in `raw`, unless it is damaged or too short.
    pub(crate) fn parse(raw: &'a RawFrame) -> Option<Self> {
        let [_status, phr, rest @ ..] = raw;
        let (psdu, trailer) = rest.split_at_checked(usize::from(phr & FRAME_LENGTH_MASK))?;
        let (bytes, fcs) = psdu.split_last_chunk::<FCS_LEN>()?;
        let &[lqi, ed, rx_status] = trailer.first_chunk()?;
        // The chip's verdict is on what it received. A later frame may have overwritten part of
        // that since, so the FCS is checked again on what was read.
        let intact = rx_status & RX_CRC_VALID != 0 && checksum(bytes) == u16::from_le_bytes(*fcs);
        (intact && bytes.len() >= MIN_FRAME_LEN).then(|| Self {
            bytes,
            rssi: Rssi::from_dbm(RSSI_BASE_DBM.saturating_add_unsigned(ed)),
            lqi: Lqi::new(lqi),
        })
    }
}

/// CRC-16/KERMIT, a byte at a time: as fast as a table, without its 512 bytes of flash.
fn checksum(bytes: &[u8]) -> u16 {
    bytes.iter().fold(0, |crc, byte| {
        let low = crc as u8 ^ byte;
        let mixed = u16::from(low ^ (low << 4));
        (crc >> 8) ^ (mixed << 8) ^ (mixed << 3) ^ (mixed >> 4)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The catalogue's check string for CRC-16/KERMIT, as the chip would return it.
    fn raw(phr: u8, rx_status: u8) -> RawFrame {
        let mut raw = [0; RAW_FRAME_LEN];
        raw[1] = phr;
        raw[2..11].copy_from_slice(b"123456789");
        raw[11..16].copy_from_slice(&[0x89, 0x21, 200, 14, rx_status]);
        raw
    }

    #[test]
    fn the_reserved_bit_of_the_phr_is_ignored() {
        for phr in [11, 0x80 | 11] {
            let raw = raw(phr, 0x80);
            let frame = Frame::parse(&raw).unwrap();
            assert_eq!(frame.bytes, b"123456789");
            assert_eq!((frame.rssi.as_dbm(), frame.lqi.get()), (-80, 200));
        }
    }

    #[test]
    fn both_verdicts_on_the_fcs_must_be_good() {
        assert!(Frame::parse(&raw(11, 0x70)).is_none());
        let mut overwritten = raw(11, 0x80);
        overwritten[2] ^= 1;
        assert!(Frame::parse(&overwritten).is_none());
    }

    #[test]
    fn no_other_length_passes() {
        for phr in (0..=u8::MAX).filter(|phr| phr & 0x7F != 11) {
            assert!(Frame::parse(&raw(phr, 0x80)).is_none(), "PHR {phr}");
        }
    }
}
