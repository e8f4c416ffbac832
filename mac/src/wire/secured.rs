//! The layout of a secured frame. It wraps an unsecured one:
//!
//! ```text
//! | envelope | boot id | level | counter | body | echoes | epoch | count | tag |
//! '------------ authenticated ----------'----------- encrypted ----------'
//! ```

use super::envelope::{Envelope, FRAME_CONTROL, SECURED_FRAME_CONTROL};
use super::{FrameBuffer, Header, Rejection};
use crate::slot_clock::Epoch;
use crate::{Address, Config, Setting};

/// Encrypted, with a tag of eight bytes, under the one key that both ends know.
const LEVEL: u8 = 6;
const HEADER_LEN: usize = Envelope::LEN + 11;
const TRAILER_LEN: usize = 5;
const TAG_LEN: usize = 8;
const WANTS_PROOF: u8 = 1 << 7;

/// How much longer a frame gets, without echoes.
pub(crate) const OVERHEAD: usize = HEADER_LEN - Envelope::LEN + TRAILER_LEN + TAG_LEN;

/// Drawn at random on each boot. With the short address it makes the extended one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct BootId(pub(crate) [u8; 6]);

/// What no two frames have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Stamp {
    pub(crate) boot: BootId,
    pub(crate) counter: u32,
}

/// Says that the sender heard the frame with this stamp, and how long before this frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Echo {
    pub(crate) of: Stamp,
    pub(crate) held_micros: u32,
}

impl Echo {
    pub(crate) const LEN: usize = 14;

    fn parse(bytes: &[u8; Self::LEN]) -> Self {
        let [boot @ .., c0, c1, c2, c3, h0, h1, h2, h3] = *bytes;
        Self {
            of: Stamp {
                boot: BootId(boot),
                counter: u32::from_le_bytes([c0, c1, c2, c3]),
            },
            held_micros: u32::from_le_bytes([h0, h1, h2, h3]),
        }
    }

    fn write(&self, frame: &mut FrameBuffer) {
        frame.append(&self.of.boot.0);
        frame.append(&self.of.counter.to_le_bytes());
        frame.append(&self.held_micros.to_le_bytes());
    }
}

/// What a secured frame says about its own freshness.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Credentials<'a> {
    pub(crate) stamp: Stamp,
    /// The top of the sender's clock.
    pub(crate) epoch: Epoch,
    /// The sender no longer trusts its own clock, and asks for an echo.
    pub(crate) wants_proof: bool,
    echoes: &'a [[u8; Echo::LEN]],
}

impl Credentials<'_> {
    pub(crate) fn echoes(&self) -> impl Iterator<Item = Echo> {
        self.echoes.iter().map(Echo::parse)
    }
}

/// The sender of a frame that has the secured envelope of this PAN.
pub(super) fn sender(frame: &[u8], config: &Config) -> Option<Address> {
    let &[c0, c1, _, p0, p1, _, _, s0, s1, .., level, _, _, _, _] =
        frame.first_chunk::<HEADER_LEN>()?;
    let is_ours = u16::from_le_bytes([c0, c1]) == SECURED_FRAME_CONTROL
        && u16::from_le_bytes([p0, p1]) == config.pan().get()
        && level == LEVEL;
    is_ours.then_some(Address::new(u16::from_le_bytes([s0, s1])))
}

/// The sender of a secured frame, or why a secured network rejects it unopened.
pub(crate) fn screen(frame: &[u8], config: &Config) -> Result<Address, Rejection> {
    sender(frame, config).ok_or_else(|| match Header::sender(frame, config) {
        Some(sender) => Rejection::Mismatch(sender, Setting::Security),
        None => Rejection::Foreign,
    })
}

/// Lays an unsecured frame out as a secured one, which is still to be encrypted and has a blank
/// tag. It takes as many `echoes` as the settings leave room for.
pub(crate) fn wrap(
    plain: &[u8],
    (stamp, epoch, wants_proof): (Stamp, Epoch, bool),
    echoes: impl Iterator<Item = Echo>,
    config: &Config,
    frame: &mut FrameBuffer,
) {
    let Some((&[_, _, ref envelope @ ..], body)) = plain.split_first_chunk::<{ Envelope::LEN }>()
    else {
        return;
    };
    frame.append(&SECURED_FRAME_CONTROL.to_le_bytes());
    frame.append(envelope);
    frame.append(&stamp.boot.0);
    frame.append(&[LEVEL]);
    frame.append(&stamp.counter.to_le_bytes());
    frame.append(body);

    let mut count = if wants_proof { WANTS_PROOF } else { 0 };
    let room = super::max_plain_len(config).saturating_sub(plain.len());
    for echo in echoes.take(room / Echo::LEN) {
        echo.write(frame);
        count += 1;
    }
    frame.append(&epoch.get().to_le_bytes());
    frame.append(&[count]);
    frame.append(&[0; TAG_LEN]);
}

/// Undoes [`wrap`] in a frame that has been decrypted.
pub(crate) fn unwrap(frame: &mut [u8]) -> Option<(&[u8], Credentials<'_>)> {
    let header = frame.first_chunk_mut::<HEADER_LEN>()?;
    let [
        _,
        _,
        sequence,
        p0,
        p1,
        d0,
        d1,
        s0,
        s1,
        boot @ ..,
        _,
        c0,
        c1,
        c2,
        c3,
    ] = *header;
    // The unsecured envelope goes just before the body, which then need not move.
    let [f0, f1] = FRAME_CONTROL.to_le_bytes();
    *header.last_chunk_mut()? = [f0, f1, sequence, p0, p1, d0, d1, s0, s1];

    let (rest, _) = frame
        .get(HEADER_LEN - Envelope::LEN..)?
        .split_last_chunk::<TAG_LEN>()?;
    let (rest, &[epoch @ .., count]) = rest.split_last_chunk::<TRAILER_LEN>()?;
    let echoes_len = usize::from(count & !WANTS_PROOF) * Echo::LEN;
    let (plain, echoes) = rest.split_at_checked(rest.len().checked_sub(echoes_len)?)?;
    let credentials = Credentials {
        stamp: Stamp {
            boot: BootId(boot),
            counter: u32::from_le_bytes([c0, c1, c2, c3]),
        },
        epoch: Epoch::new(u32::from_le_bytes(epoch)),
        wants_proof: count & WANTS_PROOF != 0,
        echoes: echoes.as_chunks().0,
    };
    Some((plain, credentials))
}

/// A secured frame as the cipher sees it.
#[cfg_attr(not(feature = "security"), allow(dead_code))]
pub(crate) struct Parts<'a> {
    pub(crate) nonce: [u8; 13],
    pub(crate) header: &'a [u8; HEADER_LEN],
    pub(crate) body: &'a mut [u8],
    pub(crate) tag: &'a mut [u8; TAG_LEN],
}

impl<'a> Parts<'a> {
    pub(crate) fn of(frame: &'a mut [u8]) -> Option<Self> {
        let (header, rest) = frame.split_first_chunk_mut::<HEADER_LEN>()?;
        let (body, tag) = rest.split_last_chunk_mut()?;
        let [.., a0, a1, a2, a3, a4, a5, a6, a7, level, c0, c1, c2, c3] = *header;
        Some(Self {
            // The standard's nonce has the address and the counter in big-endian order.
            nonce: [a7, a6, a5, a4, a3, a2, a1, a0, c3, c2, c1, c0, level],
            header,
            body,
            tag,
        })
    }
}
