//! Read-only views of a MAC's state.

use core::fmt;

use crate::{Address, Lqi, Rssi, Slot};

/// Whether a node has a slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Status {
    /// Just started, and learning the schedule before it sends anything.
    Listening,
    /// Waiting for its turn to claim a slot. Payloads stay queued.
    Passive,
    /// Sending in this slot of every frame. A node that misses it five times running, as with a
    /// dead radio, turns passive.
    Active(Slot),
}

impl Status {
    pub(crate) fn slot(self) -> Option<Slot> {
        match self {
            Self::Active(slot) => Some(slot),
            Self::Listening | Self::Passive => None,
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Listening => f.write_str("listening"),
            Self::Passive => f.write_str("passive"),
            Self::Active(slot) => write!(f, "active in slot {slot}"),
        }
    }
}

/// A node that this one has heard lately.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Neighbour {
    /// Its address.
    pub address: Address,
    /// The slot that it held when last heard.
    pub slot: Slot,
    /// The strength of its last packet.
    pub rssi: Rssi,
    /// The quality of its last packet.
    pub lqi: Lqi,
    /// How many frames have begun since it was last heard: 0 or 1 on a good link.
    pub silent_frames: u8,
    /// Whether it hears this node: one of its last four packets said so.
    pub hears_us: bool,
    /// How well this node hears it: the share of its data packets that arrived in the last 30
    /// frames, or since the first if that is less, from 0 to 100.
    pub delivery_percent: u8,
}

/// Totals since the MAC was built. Each wraps at `u32::MAX`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Counters {
    /// Packets sent in this node's slot, with a payload or empty.
    pub data_sent: u32,
    /// Control packets sent.
    pub control_sent: u32,
    /// Payloads sent, not counting retries.
    pub payloads_sent: u32,
    /// Payloads among those whose end the radio did not confirm.
    pub payloads_unconfirmed: u32,
    /// Packets received from this network.
    pub packets_received: u32,
    /// Payloads queued for the application.
    pub payloads_received: u32,
    /// Payloads dropped because the receive queue was full.
    pub receive_overflows: u32,
    /// Frames of other PANs or other protocols.
    pub foreign_frames: u32,
    /// Frames that began like this network's packets but made no sense.
    pub malformed_frames: u32,
    /// Packets on this PAN from nodes with other settings.
    pub mismatched_frames: u32,
    /// Slots in which a packet was due but the poll came too late, or the radio was down.
    pub missed_slots: u32,
    /// Times this node gave up its slot.
    pub slots_lost: u32,
    /// Times network time stepped by more than the guard.
    pub clock_jumps: u32,
    /// Radio calls that failed or never completed.
    pub radio_faults: u32,
    /// Events dropped because the application had not taken earlier ones.
    pub events_lost: u32,
    /// Copies of a packet that had just been received, which were dropped.
    pub duplicate_frames: u32,
    /// Microseconds by which network time was advanced to follow neighbours' drift, jumps apart.
    /// Sound crystals of ±40 ppm add up to 80 a second.
    pub clock_gain_micros: u32,
    /// Secured frames on this PAN whose tag was wrong: forged, altered, or under another key.
    pub unauthentic_frames: u32,
    /// Authentic packets with nothing to show that they are fresh: recordings, and those of a
    /// neighbour whose clock does not agree with this node's yet.
    pub stale_frames: u32,
    /// Times a payload was sent again.
    pub retries: u32,
    /// Payloads that their destination confirmed.
    pub payloads_confirmed: u32,
    /// Payloads whose tries were spent with no confirmation.
    pub payloads_undelivered: u32,
}
