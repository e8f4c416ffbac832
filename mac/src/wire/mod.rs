//! Wire format version 1: packets to frames and back.

mod envelope;
mod report;
#[cfg(test)]
mod tests;

use core::num::NonZeroU8;

use envelope::Envelope;
pub(crate) use report::{
    FieldReport, MAX_SIGHTINGS, MAX_VERDICTS, Position, ReportBuffer, Ruling, Sighting, Verdict,
};

use crate::buffer::Buffer;
use crate::slot_clock::SlotTime;
use crate::{Address, Config, DegreeBounds, MAX_FRAME_LEN, Profile, Setting, Slot};

/// In the range that 6LoWPAN leaves to other protocols. The low four bits are the version.
const DISPATCH: u8 = 0x31;
const DISPATCH_FAMILY: u8 = 0xf0;

const KIND: u8 = 0b11;
const KIND_CLAIM: u8 = 0;
const KIND_CONTROL: u8 = 1;
const KIND_EMPTY_DATA: u8 = 2;
const KIND_DATA: u8 = 3;
const PAPER: u8 = 1 << 2;
const SETTLED: u8 = 1 << 3;
const VERDICT_COUNT_SHIFT: u8 = 4;
const VERDICT_COUNT: u8 = 0b11 << VERDICT_COUNT_SHIFT;
/// Reserved for a feature that a receiver must understand. Bit 6 is for one that it may ignore.
const CRITICAL_EXTENSION: u8 = 1 << 7;

/// A prime, so that round slot lengths do not share a fingerprint.
const FINGERPRINT_MODULUS: u32 = 65_521;

/// Dispatch, flags, slot count, fingerprint and clock.
const HEADER_LEN: usize = 10;

/// The largest payload of any configuration.
pub(crate) const MAX_PAYLOAD: usize = 98;

pub(crate) type FrameBuffer = Buffer<MAX_FRAME_LEN>;

/// The bytes of a data packet that are not payload, with the fullest report.
const fn overhead(profile: Profile, slots: NonZeroU8, bounds: DegreeBounds) -> usize {
    let report = match profile {
        Profile::Field => report::field_len(slots, MAX_VERDICTS),
        Profile::Paper => 1 + bounds.one_hop() as usize * Sighting::LEN,
    };
    Envelope::LEN + HEADER_LEN + report
}

pub(crate) const fn payload_room(
    profile: Profile,
    slots: NonZeroU8,
    bounds: DegreeBounds,
) -> usize {
    let room = MAX_FRAME_LEN.saturating_sub(overhead(profile, slots, bounds));
    if room < MAX_PAYLOAD {
        room
    } else {
        MAX_PAYLOAD
    }
}

pub(crate) fn max_packet_len(config: &Config) -> usize {
    // A control packet has a slot number in place of a payload.
    overhead(config.profile(), config.slots, config.bounds()) + config.max_payload().max(1)
}

/// Lengthens a packet without a payload to `len` bytes, or to the longest that the settings allow.
/// Receivers ignore what follows its report.
pub(crate) fn pad(frame: &mut FrameBuffer, len: usize, config: &Config) {
    let missing = len.min(max_packet_len(config)).saturating_sub(frame.len());
    frame.append([0; MAX_FRAME_LEN].get(..missing).unwrap_or_default());
}

fn fingerprint(config: &Config) -> [u8; 2] {
    ((config.slot_micros.get() % FINGERPRINT_MODULUS) as u16).to_le_bytes()
}

/// What a packet is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// A control packet of a passive node, which takes the slot that it is sent in.
    Claim,
    /// A control packet of an active node, sent outside the slot that it holds.
    Control { holds: Slot },
    /// An active node's packet in its own slot.
    Data,
}

/// The paper's `⟨status, FI, m⟩` with its sender and `t_j`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Packet<'a> {
    pub(crate) sequence: u8,
    pub(crate) source: Address,
    pub(crate) destination: Address,
    pub(crate) kind: Kind,
    pub(crate) sent: SlotTime,
    /// Whether the sender has held its slot long enough to outrank a fresh claim.
    pub(crate) settled: bool,
    /// A [`FieldReport`] or a list of [`Sighting`]s, as the profile has it.
    pub(crate) report: &'a [u8],
    /// Only in [`Kind::Data`].
    pub(crate) payload: Option<&'a [u8]>,
}

/// Why a frame is not a packet of this network.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rejection {
    Foreign,
    Malformed,
    Mismatch(Address, Setting),
}

impl<'a> Packet<'a> {
    /// The slot that the sender holds or claims.
    pub(crate) fn slot(&self) -> Slot {
        match self.kind {
            Kind::Control { holds } => holds,
            Kind::Claim | Kind::Data => self.sent.slot,
        }
    }

    /// Appends the packet to an empty `frame`. [`payload_room`] sees to it that it fits.
    pub(crate) fn encode(&self, config: &Config, frame: &mut FrameBuffer) {
        let mut flags = match (self.kind, self.payload) {
            (Kind::Claim, _) => KIND_CLAIM,
            (Kind::Control { .. }, _) => KIND_CONTROL,
            (Kind::Data, None) => KIND_EMPTY_DATA,
            (Kind::Data, Some(_)) => KIND_DATA,
        };
        if self.settled {
            flags |= SETTLED;
        }
        match config.profile() {
            Profile::Field => {
                flags |= report::verdict_count(self.report, config.slots) << VERDICT_COUNT_SHIFT
            }
            Profile::Paper => flags |= PAPER,
        }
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
        frame.append(&[DISPATCH, flags, slots, l0, l1, slot, f0, f1, f2, f3]);
        if let Kind::Control { holds } = self.kind {
            frame.append(&[holds.get()]);
        }
        if config.profile() == Profile::Paper {
            frame.append(&[(self.report.len() / Sighting::LEN) as u8]);
        }
        frame.append(self.report);
        frame.append(self.payload.unwrap_or_default());
    }

    #[inline(never)] // Smaller, as measured by `footprint.sh`.
    pub(crate) fn decode(frame: &'a [u8], config: &Config) -> Result<Self, Rejection> {
        let (envelope, body) = Envelope::decode(frame)
            .filter(|(envelope, _)| envelope.pan == config.pan())
            .ok_or(Rejection::Foreign)?;
        let mismatch = |setting| Err(Rejection::Mismatch(envelope.source, setting));
        match body.first() {
            Some(&DISPATCH) => {}
            Some(other) if (other ^ DISPATCH) & DISPATCH_FAMILY == 0 => {
                return mismatch(Setting::WireFormat);
            }
            _ => return Err(Rejection::Foreign),
        }

        let (&[_, flags, slots, l0, l1, slot, f0, f1, f2, f3], rest) = body
            .split_first_chunk::<HEADER_LEN>()
            .ok_or(Rejection::Malformed)?;
        if flags & CRITICAL_EXTENSION != 0 {
            return mismatch(Setting::WireFormat);
        } else if (flags & PAPER != 0) != (config.profile() == Profile::Paper) {
            return mismatch(Setting::Profile);
        } else if slots != config.slots.get() {
            return mismatch(Setting::SlotCount);
        } else if [l0, l1] != fingerprint(config) {
            return mismatch(Setting::SlotLength);
        }

        let sent = SlotTime {
            frame: u32::from_le_bytes([f0, f1, f2, f3]),
            slot: Slot::new(slot),
        };
        Self::decode_rest(envelope, flags, sent, rest, config).ok_or(Rejection::Malformed)
    }

    fn decode_rest(
        envelope: Envelope,
        flags: u8,
        sent: SlotTime,
        mut rest: &'a [u8],
        config: &Config,
    ) -> Option<Self> {
        let kind = match flags & KIND {
            KIND_CLAIM => Kind::Claim,
            KIND_CONTROL => Kind::Control {
                holds: Slot::new(*rest.split_off_first()?),
            },
            _ => Kind::Data,
        };
        let report_len = match config.profile() {
            Profile::Field => {
                let verdicts = (flags & VERDICT_COUNT) >> VERDICT_COUNT_SHIFT;
                report::field_len(config.slots, verdicts.into())
            }
            Profile::Paper => usize::from(*rest.split_off_first()?) * Sighting::LEN,
        };
        let (report, rest) = rest.split_at_checked(report_len)?;

        let packet = Self {
            sequence: envelope.sequence,
            source: envelope.source,
            destination: envelope.destination,
            kind,
            sent,
            settled: flags & SETTLED != 0,
            report,
            // Bytes after the report of any other kind are padding, or left for later releases.
            payload: (flags & KIND == KIND_DATA).then_some(rest),
        };
        let in_range = !packet.source.is_reserved()
            && sent.frame < config.frame_modulus.get()
            && sent.slot.max(packet.slot()).get() < config.slots.get()
            && packet
                .payload
                .is_none_or(|payload| payload.len() <= MAX_PAYLOAD);
        in_range.then_some(packet)
    }
}
