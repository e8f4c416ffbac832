//! What every frame of a network begins with: the envelope, the settings and the clock.

use super::envelope::Envelope;
use super::{FrameBuffer, Rejection};
use crate::slot_clock::SlotTime;
use crate::{Address, Config, Profile, Setting, Slot};

/// In the range that 6LoWPAN leaves to other protocols. The low four bits are the version.
const DISPATCH: u8 = 0x31;
const DISPATCH_FAMILY: u8 = 0xf0;
// To a release without these features, a network that has one speaks another version.
const DISPATCH_ACKS: u8 = 1 << 1;
const DISPATCH_SLEEP: u8 = 1 << 2;

pub(super) const PAPER: u8 = 1 << 2;
/// The frame is a [call](crate::calls), and ends with the header.
pub(super) const CALL: u8 = 1 << 7;

/// A prime, so that round slot lengths do not share a fingerprint.
const FINGERPRINT_MODULUS: u32 = 65_521;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Header {
    pub(super) sequence: u8,
    pub(super) source: Address,
    pub(super) destination: Address,
    pub(super) flags: u8,
    pub(crate) sent: SlotTime,
}

impl Header {
    /// The envelope; then dispatch, flags, slot count, fingerprint and clock.
    pub(super) const LEN: usize = Envelope::LEN + 10;

    pub(crate) fn call(sequence: u8, sent: SlotTime, config: &Config) -> Self {
        Self {
            sequence,
            source: config.address(),
            destination: Address::BROADCAST,
            flags: CALL,
            sent,
        }
    }

    pub(crate) fn is_call(&self) -> bool {
        self.flags & CALL != 0
    }

    pub(crate) fn encode(&self, config: &Config, frame: &mut FrameBuffer) {
        let envelope = Envelope {
            sequence: self.sequence,
            pan: config.pan(),
            destination: self.destination,
            source: self.source,
        };
        let [l0, l1] = fingerprint(config);
        let [f0, f1, f2, f3] = self.sent.frame.to_le_bytes();
        let (slots, slot) = (config.slots.get(), self.sent.slot.get());
        frame.append(&envelope.encode());
        frame.append(&[
            dispatch(config),
            self.flags,
            slots,
            l0,
            l1,
            slot,
            f0,
            f1,
            f2,
            f3,
        ]);
    }

    /// Splits an unsecured or opened frame into its header and the rest.
    #[inline(never)] // Smaller, as measured by `footprint.sh`.
    pub(crate) fn decode<'a>(
        frame: &'a [u8],
        config: &Config,
    ) -> Result<(Self, &'a [u8]), Rejection> {
        let Some((envelope, body)) = Envelope::decode(frame) else {
            return Err(match super::secured::sender(frame, config) {
                Some(sender) => Rejection::Mismatch(sender, Setting::Security),
                None => Rejection::Foreign,
            });
        };
        let mismatch = |setting| Err(Rejection::Mismatch(envelope.source, setting));
        match body.first().map(|theirs| theirs ^ dispatch(config)) {
            _ if envelope.pan != config.pan() => return Err(Rejection::Foreign),
            Some(0) => {}
            Some(DISPATCH_SLEEP) => return mismatch(Setting::Sleep),
            Some(other) if other & !DISPATCH_SLEEP == DISPATCH_ACKS => {
                return mismatch(Setting::Acknowledgements);
            }
            Some(other) if other & DISPATCH_FAMILY == 0 => return mismatch(Setting::WireFormat),
            _ => return Err(Rejection::Foreign),
        }

        let (&[_, flags, slots, l0, l1, slot, f0, f1, f2, f3], rest) =
            body.split_first_chunk().ok_or(Rejection::Malformed)?;
        let frame = u32::from_le_bytes([f0, f1, f2, f3]);
        if flags & CALL != 0 && !config.is_secured() && !config.is_sleeping() {
            return mismatch(Setting::WireFormat);
        } else if (flags & PAPER != 0) != (config.profile() == Profile::Paper) {
            return mismatch(Setting::Profile);
        } else if slots != config.slots.get() {
            return mismatch(Setting::SlotCount);
        } else if [l0, l1] != fingerprint(config) {
            return mismatch(Setting::SlotLength);
        } else if envelope.source.is_reserved()
            || frame >= config.frame_modulus.get()
            || slot >= slots
        {
            return Err(Rejection::Malformed);
        }

        let header = Self {
            sequence: envelope.sequence,
            source: envelope.source,
            destination: envelope.destination,
            flags,
            sent: SlotTime::new(frame, Slot::new(slot)),
        };
        Ok((header, rest))
    }

    /// The sender of an unsecured frame that is any release's packet on this PAN.
    pub(super) fn sender(frame: &[u8], config: &Config) -> Option<Address> {
        let (envelope, body) = Envelope::decode(frame)?;
        let is_ours =
            envelope.pan == config.pan() && (body.first()? ^ DISPATCH) & DISPATCH_FAMILY == 0;
        is_ours.then_some(envelope.source)
    }
}

fn dispatch(config: &Config) -> u8 {
    let bit = |is_on, bit| if is_on { bit } else { 0 };
    DISPATCH
        | bit(config.is_acknowledged(), DISPATCH_ACKS)
        | bit(config.is_sleeping(), DISPATCH_SLEEP)
}

fn fingerprint(config: &Config) -> [u8; 2] {
    ((config.slot_micros.get() % FINGERPRINT_MODULUS) as u16).to_le_bytes()
}
