//! RustCrypto's `aes` and `ccm`, fixed to IEEE 802.15.4 security level 6: encrypted, with a tag of
//! eight bytes.
//!
//! This is a part of `selfslot`, and **has no stable interface**. Nothing here is generic, so the
//! code is compiled in this crate, at whatever `opt-level` firmware gives it.

#![no_std]
#![forbid(unsafe_code)]

use core::cell::Cell;

use aes::Aes128Enc;
use aes::cipher::inout::InOut;
use aes::cipher::{self, BlockEncrypt, KeyInit};
use ccm::consts::{U1, U8, U13, U16};
use ccm::{AeadInPlace, Ccm};

/// An AES block, or a key.
pub type Block = [u8; 16];
/// The extended source address, the frame counter and the security level.
pub type Nonce = [u8; 13];
/// The part of a frame that is authenticated but not encrypted.
pub type Header = [u8; 20];
/// The message integrity code.
pub type Tag = [u8; 8];
/// AES under some key.
pub type BlockFn<'a> = &'a mut dyn FnMut(&mut Block);

/// Longer bodies are refused, which lets the compiler drop `ccm`'s checks for counter overflow.
const MAX_BODY_LEN: usize = 127;

/// Gives `job` software AES under `key`. The round keys are wiped afterwards.
#[inline(never)]
pub fn with_software_aes(key: &Block, job: &mut dyn FnMut(BlockFn<'_>)) {
    let aes = Aes128Enc::new(key.into());
    job(&mut |block| aes.encrypt_block(block.into()));
}

/// Encrypts `body` in place, and returns its tag.
#[inline(never)]
pub fn seal(aes: BlockFn<'_>, nonce: &Nonce, header: &Header, body: &mut [u8]) -> Option<Tag> {
    if body.len() > MAX_BODY_LEN {
        return None;
    }
    let tag = level_6(aes).encrypt_in_place_detached(nonce.into(), header, body);
    tag.ok().map(Into::into)
}

/// Decrypts `body` in place, and returns whether `tag` is right.
#[inline(never)]
#[must_use]
pub fn open(aes: BlockFn<'_>, nonce: &Nonce, header: &Header, body: &mut [u8], tag: &Tag) -> bool {
    body.len() <= MAX_BODY_LEN
        && level_6(aes)
            .decrypt_in_place_detached(nonce.into(), header, body, tag.into())
            .is_ok()
}

fn level_6(aes: BlockFn<'_>) -> Ccm<Engine<'_>, U8, U13> {
    Engine(Cell::new(Some(aes))).into()
}

/// A [`BlockFn`] as RustCrypto's block cipher, which is called through a shared reference.
struct Engine<'a>(Cell<Option<BlockFn<'a>>>);

impl cipher::BlockCipher for Engine<'_> {}

impl cipher::BlockSizeUser for Engine<'_> {
    type BlockSize = U16;
}

impl BlockEncrypt for Engine<'_> {
    fn encrypt_with_backend(&self, closure: impl cipher::BlockClosure<BlockSize = U16>) {
        closure.call(&mut &*self);
    }
}

impl cipher::ParBlocksSizeUser for &Engine<'_> {
    type ParBlocksSize = U1;
}

impl cipher::BlockBackend for &Engine<'_> {
    #[inline(never)] // Or each of its many callers gets a copy.
    fn proc_block(&mut self, mut block: InOut<'_, '_, cipher::Block<Self>>) {
        // The function cannot reach this cell, so it is always there to take.
        if let Some(aes) = self.0.take() {
            let mut bytes = block.clone_in().into();
            aes(&mut bytes);
            *block.get_out() = bytes.into();
            self.0.set(Some(aes));
        }
    }
}
