//! The network's key, and the simulator's own reading of link security.

use std::fmt;
use std::str::FromStr;

use aes::Aes128;
use ccm::aead::{AeadInPlace, KeyInit};
use ccm::consts::{U8, U13};

use crate::packet::{ENVELOPE_LEN, FRAME_CONTROL};

const SECURED_FRAME_CONTROL: [u8; 2] = [0x49, 0xd8];
/// Encryption with a tag of eight bytes.
const LEVEL: u8 = 6;
/// The plain envelope, then the boot id, the level and the counter.
const HEADER_LEN: usize = ENVELOPE_LEN + 6 + 1 + 4;
const TAG_LEN: usize = 8;
/// How many bytes longer a frame becomes by [`Cipher::seal`].
pub(crate) const SEAL_LEN: usize = HEADER_LEN - ENVELOPE_LEN + TAG_LEN;

/// A 128-bit key. Nothing prints it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct NetworkKey(pub(crate) [u8; 16]);

/// Text that is no key. It is not repeated, since it may be nearly one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum KeyError {
    /// It has this many digits.
    #[error("--key takes 32 hex digits, not {0}")]
    Length(usize),
    /// The character at this place, from 1, is wrong.
    #[error("--key takes 32 hex digits, and character {0} is not one")]
    NotHex(usize),
}

impl NetworkKey {
    /// The key with these bytes.
    pub const fn new(bytes: [u8; 16]) -> Self {
        Self(bytes)
    }
}

impl FromStr for NetworkKey {
    type Err = KeyError;

    /// Takes 32 hex digits, with or without colons or spaces between them.
    fn from_str(text: &str) -> Result<Self, KeyError> {
        let (mut value, mut digits) = (0u128, 0);
        for (place, c) in (1..).zip(text.chars()) {
            if c != ':' && !c.is_whitespace() {
                value = value << 4 | u128::from(c.to_digit(16).ok_or(KeyError::NotHex(place))?);
                digits += 1;
            }
        }
        match digits {
            32 => Ok(Self(value.to_be_bytes())),
            _ => Err(KeyError::Length(digits)),
        }
    }
}

impl fmt::Debug for NetworkKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("NetworkKey(..)")
    }
}

/// Turns secured frames into plain ones and back. A plain frame keeps the trailer at its end.
#[derive(Clone)]
pub struct Cipher(ccm::Ccm<Aes128, U8, U13>);

impl Cipher {
    /// The cipher under `key`.
    pub fn new(key: NetworkKey) -> Self {
        Self(ccm::Ccm::new(&key.0.into()))
    }

    /// The plain frame, if `frame` was sealed with this key.
    pub fn open(&self, frame: &[u8]) -> Option<Vec<u8>> {
        let (header, rest) = frame.split_first_chunk::<HEADER_LEN>()?;
        let (body, tag) = rest.split_last_chunk::<TAG_LEN>()?;
        if !header.starts_with(&SECURED_FRAME_CONTROL) {
            return None;
        }
        let mut plain = [&FRAME_CONTROL, &header[2..ENVELOPE_LEN], body].concat();
        let body = &mut plain[ENVELOPE_LEN..];
        self.0
            .decrypt_in_place_detached(&nonce(header).into(), header, body, tag.into())
            .ok()?;
        Some(plain)
    }

    /// The secured frame.
    ///
    /// # Panics
    ///
    /// If `plain` is shorter than an envelope.
    pub fn seal(&self, plain: &[u8], boot_id: [u8; 6], counter: u32) -> Vec<u8> {
        let (envelope, body) = plain.split_at(ENVELOPE_LEN);
        let counter = counter.to_le_bytes();
        let header = [
            &SECURED_FRAME_CONTROL,
            &envelope[2..],
            &boot_id,
            &[LEVEL],
            &counter,
        ]
        .concat();
        let mut body = body.to_vec();
        let tag = self
            .0
            .encrypt_in_place_detached(&nonce(&header).into(), &header, &mut body)
            .expect("a frame is far below the length limit of CCM");
        [&header[..], &body, &tag].concat()
    }
}

/// The extended source and the counter, each with its most significant byte first, then the level.
fn nonce(header: &[u8]) -> [u8; 13] {
    let (source, level, counter) = (&header[7..15], &header[15..16], &header[16..20]);
    let mut bytes = source.iter().rev().chain(counter.iter().rev()).chain(level);
    std::array::from_fn(|_| *bytes.next().expect("the three fields have 13 bytes"))
}
