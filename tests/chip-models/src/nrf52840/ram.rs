//! The RAM that EasyDMA reaches, and who may touch it when.

use std::ops::Range;

use crate::package::Io;

pub(super) const START: u32 = 0x2000_0000;
/// The first kibibyte is enough for any driver's buffers.
const LEN: usize = 1024;

#[derive(Clone, Copy, Debug)]
pub(super) enum Engine {
    Radio,
    Ecb,
}

pub(super) struct Ram {
    bytes: Box<[u8; LEN]>,
    /// What each [`Engine`] is using.
    claims: [Option<Range<usize>>; 2],
}

impl Ram {
    pub(super) fn new() -> Self {
        Self {
            bytes: Box::new([0xa5; LEN]),
            claims: [None, None],
        }
    }

    fn range(io: &mut Io, address: u32, len: usize) -> Option<Range<usize>> {
        let start = address.wrapping_sub(START) as usize;
        if start.saturating_add(len) > LEN {
            io.forbid(format_args!(
                "{len} bytes at {address:#010x} are not in RAM"
            ));
            return None;
        }
        Some(start..start + len)
    }

    /// The bytes for the processor, which must leave alone those of a transfer under way.
    pub(super) fn access(&mut self, io: &mut Io, address: u32, len: usize) -> Option<&mut [u8]> {
        let range = Self::range(io, address, len)?;
        for (engine, claim) in [Engine::Radio, Engine::Ecb].iter().zip(&self.claims) {
            let overlaps =
                |claim: &Range<usize>| claim.start < range.end && range.start < claim.end;
            if claim.as_ref().is_some_and(overlaps) {
                io.forbid(format_args!("RAM is touched while {engine:?} uses it"));
            }
        }
        Some(&mut self.bytes[range])
    }

    pub(super) fn claim(&mut self, io: &mut Io, engine: Engine, address: u32, len: usize) {
        self.claims[engine as usize] = Self::range(io, address, len);
    }

    /// What `engine` has claimed; nothing if its pointer was bad.
    pub(super) fn of(&mut self, engine: Engine) -> &mut [u8] {
        let claim = self.claims[engine as usize].clone();
        &mut self.bytes[claim.unwrap_or_default()]
    }

    pub(super) fn release(&mut self, engine: Engine) {
        self.claims[engine as usize] = None;
    }
}
