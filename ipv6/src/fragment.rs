//! Fragment headers (RFC 4944).
//!
//! ```text
//! first   1 1 0 0 0 size:11 | tag:16
//! later   1 1 1 0 0 size:11 | tag:16 | offset:8
//! ```

use heapless::Vec;

use crate::Dropped;
use crate::bytes::{join, take};

pub(crate) const FIRST_HEADER_LEN: usize = 4;
pub(crate) const LATER_HEADER_LEN: usize = 5;
/// Every fragment but the last ends at a multiple of this.
pub(crate) const UNIT: usize = 8;

const FIRST: u16 = 0xc000;
const LATER: u16 = 0xe000;
const SIZE_MASK: u16 = 0x07ff;

/// Sizes and offsets count the bytes of the packet before compression.
#[derive(Clone, Copy)]
pub(crate) struct FragmentHeader {
    pub(crate) size: u16,
    pub(crate) tag: u16,
    /// Zero in the first fragment, and only there.
    pub(crate) offset: usize,
}

impl FragmentHeader {
    /// Takes the header off the front of `bytes`, if they are a fragment.
    pub(crate) fn take(bytes: &mut &[u8]) -> Result<Option<Self>, Dropped> {
        let mut rest = *bytes;
        let word = u16::from_be_bytes(take(&mut rest)?);
        let kind @ (FIRST | LATER) = word & !SIZE_MASK else {
            return Ok(None);
        };
        let tag = u16::from_be_bytes(take(&mut rest)?);
        let [units] = if kind == FIRST { [0] } else { take(&mut rest)? };
        if kind == LATER && units == 0 {
            return Err(Dropped::Malformed);
        }
        *bytes = rest;
        Ok(Some(Self {
            size: word & SIZE_MASK,
            tag,
            offset: usize::from(units) * UNIT,
        }))
    }

    pub(crate) fn to_bytes(self) -> Vec<u8, LATER_HEADER_LEN> {
        let (kind, units): (_, &[u8]) = match self.offset {
            0 => (FIRST, &[]),
            offset => (LATER, &[(offset / UNIT) as u8]),
        };
        join(&[
            &(kind | self.size).to_be_bytes(),
            &self.tag.to_be_bytes(),
            units,
        ])
    }
}
