//! Wire format version 1: packets to frames and back.

mod envelope;
mod header;
mod report;
pub(crate) mod secured;
mod size;
#[cfg(test)]
mod tests;

pub(crate) use header::Header;
pub(crate) use report::{
    FieldReport, MAX_SIGHTINGS, MAX_VERDICTS, Position, ReportBuffer, Ruling, Sighting, Verdict,
};
use size::max_plain_len;
pub(crate) use size::{
    MAX_PAYLOAD, MAX_SECURED_SLOTS, bare_control_len, max_packet_len, pad, payload_room, room_after,
};

use crate::buffer::Buffer;
use crate::slot_clock::SlotTime;
use crate::{Address, Config, MAX_FRAME_LEN, Profile, Setting, Slot};

const KIND: u8 = 0b11;
const KIND_CLAIM: u8 = 0;
const KIND_CONTROL: u8 = 1;
const KIND_EMPTY_DATA: u8 = 2;
const KIND_DATA: u8 = 3;
const SETTLED: u8 = 1 << 3;
const VERDICT_COUNT_SHIFT: u8 = 4;
const VERDICT_COUNT: u8 = 0b11 << VERDICT_COUNT_SHIFT;
const DOZING: u8 = 1 << 6;

pub(crate) type FrameBuffer = Buffer<MAX_FRAME_LEN>;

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
    /// Whether the sender may be listening only to its neighbours and at the door.
    pub(crate) dozing: bool,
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
    /// Its tag is wrong.
    Unauthentic(Address),
    /// It may be a recording.
    Stale,
    /// The AES engine failed.
    Unopened,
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
        if self.dozing {
            flags |= DOZING;
        }
        flags |= match config.profile() {
            Profile::Field => {
                report::verdict_count(self.report, config.slots) << VERDICT_COUNT_SHIFT
            }
            Profile::Paper => header::PAPER,
        };
        let header = Header {
            sequence: self.sequence,
            source: self.source,
            destination: self.destination,
            flags,
            sent: self.sent,
        };

        header.encode(config, frame);
        if let Kind::Control { holds } = self.kind {
            frame.append(&[holds.get()]);
        }
        if config.profile() == Profile::Paper {
            frame.append(&[(self.report.len() / Sighting::LEN) as u8]);
        }
        frame.append(self.report);
        frame.append(self.payload.unwrap_or_default());
    }

    /// Reads what follows the header of any frame but a call.
    pub(crate) fn decode(
        header: &Header,
        mut rest: &'a [u8],
        config: &Config,
    ) -> Result<Self, Rejection> {
        let flags = header.flags;
        let mut next_byte = || rest.split_off_first().copied().ok_or(Rejection::Malformed);
        let kind = match flags & KIND {
            KIND_CLAIM => Kind::Claim,
            KIND_CONTROL => Kind::Control {
                holds: Slot::new(next_byte()?),
            },
            _ => Kind::Data,
        };
        let report_len = match config.profile() {
            Profile::Field => {
                let verdicts = (flags & VERDICT_COUNT) >> VERDICT_COUNT_SHIFT;
                report::field_len(config.slots, verdicts.into())
            }
            Profile::Paper => usize::from(next_byte()?) * Sighting::LEN,
        };
        let (report, rest) = rest
            .split_at_checked(report_len)
            .ok_or(Rejection::Malformed)?;

        let packet = Self {
            sequence: header.sequence,
            source: header.source,
            destination: header.destination,
            kind,
            sent: header.sent,
            settled: flags & SETTLED != 0,
            dozing: flags & DOZING != 0 && config.is_sleeping(),
            report,
            // Bytes after the report of any other kind are padding, or left for later releases.
            payload: (flags & KIND == KIND_DATA).then_some(rest),
        };
        let in_range = packet.slot().get() < config.slots.get()
            && packet
                .payload
                .is_none_or(|payload| payload.len() <= MAX_PAYLOAD);
        in_range.then_some(packet).ok_or(Rejection::Malformed)
    }
}
