//! What the MAC tells the application.

use core::fmt;

use crate::{Address, Slot};

/// A change or a fault. Take them from [`Mac::next_event`](crate::Mac::next_event).
///
/// A fault that persists is reported once in 16 frames; [`Counters`](crate::Counters) has the
/// totals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Event {
    /// This node took a slot.
    SlotAcquired(Slot),
    /// This node gave up its slot, and will claim another.
    SlotLost {
        /// The slot that it had.
        slot: Slot,
        /// Why it left.
        cause: LossCause,
    },
    /// Network time stepped by more than the guard, to match this neighbour's.
    ClockAdopted(Address),
    /// A node joined [`Mac::neighbours`](crate::Mac::neighbours).
    NeighbourFound(Address),
    /// A node left [`Mac::neighbours`](crate::Mac::neighbours).
    NeighbourLost(Address),
    /// Nothing was heard from this network for 16 frames: the node is alone, on the wrong channel
    /// or PAN, or deaf. The MAC resets the receiver in case.
    Isolated,
    /// A node on this PAN has another setting, so its packets are ignored.
    SettingsMismatch {
        /// That node, as its frame names it. Nothing vouches for that.
        neighbour: Address,
        /// The first setting that differs.
        setting: Setting,
    },
    /// A neighbour has this node's address.
    AddressConflict,
    /// More nodes are in range than the `NEIGHBOURS` parameter, or the paper profile's degree
    /// bound, allows for. [`Mac::neighbours`](crate::Mac::neighbours) keeps those that came first.
    TableFull,
    /// Every slot is taken within two hops, so this node cannot claim one.
    NoFreeSlot,
    /// A packet was due, but the poll came too late or the radio was down. Its payload stays queued.
    SlotMissed,
    /// A payload arrived while the receive queue was full, and was dropped.
    ReceiveOverflow,
    /// A radio call failed, and the MAC will reset the radio. See
    /// [`Mac::take_radio_error`](crate::Mac::take_radio_error).
    RadioFailed,
    /// The radio never started or never finished a send, and the MAC will reset it.
    RadioStalled,
    /// The radio failed while sending a payload, which may not have arrived. It is not sent again,
    /// because that could deliver it twice.
    PayloadUnconfirmed,
    /// This node's slot has stood the test: see [`Mac::is_settled`](crate::Mac::is_settled).
    SlotSettled(Slot),
    /// This node hears neighbours, but for 16 frames or more they have seldom or never reported
    /// hearing it: its transmitter is weak or broken, or they are deafened.
    NotHeard,
    /// Network time gains over 200 ppm on this node's clock. Some node's crystal is off, or some
    /// radio's timestamps are earlier than it declares.
    ClockRunsFast,
    /// A payload for this node was never confirmed, and its tries are spent. It may have arrived.
    /// A payload with a ticket gets an outcome instead.
    Undelivered(Address),
    /// The source of entropy or the AES engine failed, so a packet was not sent or not read.
    CryptoFailed,
}

/// Why a node gave up its slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum LossCause {
    /// Another node within two hops uses it.
    Conflict,
    /// A neighbour hears this node in other slots, but never in this one.
    Jammed,
    /// A neighbour's report did not list this node (paper profile).
    Unacknowledged,
    /// The clock jumped (paper profile).
    ClockJump,
    /// The stored slot number was outside the frame.
    Corrupted,
    /// The node kept missing it: the host is busy at that time, or the radio is down.
    Missed,
    /// No neighbour hears this node, and the frame is too crowded for one to say why.
    NotHeard,
}

/// A setting that all nodes of a network must share.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Setting {
    /// The version of the wire format, or a feature of it that this release lacks.
    WireFormat,
    /// The [`Profile`](crate::Profile).
    Profile,
    /// The number of slots in a frame.
    SlotCount,
    /// The length of a slot.
    SlotLength,
    /// Whether frames are secured: one of the two nodes has no key.
    Security,
    /// The key. A frame that was forged or altered looks the same.
    Key,
    /// Whether payloads are acknowledged.
    Acknowledgements,
    /// Whether radios sleep.
    Sleep,
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::SlotAcquired(slot) => write!(f, "took slot {slot}"),
            Self::SlotLost { slot, cause } => write!(f, "gave up slot {slot}: {cause}"),
            Self::ClockAdopted(neighbour) => write!(f, "adopted the clock of {neighbour}"),
            Self::NeighbourFound(neighbour) => write!(f, "found neighbour {neighbour}"),
            Self::NeighbourLost(neighbour) => write!(f, "lost neighbour {neighbour}"),
            Self::Isolated => f.write_str("nobody heard: check the channel, PAN and antenna"),
            Self::SettingsMismatch { neighbour, setting } => {
                write!(f, "ignoring {neighbour}: it has another {setting}")
            }
            Self::AddressConflict => f.write_str("a neighbour has this node's address"),
            Self::TableFull => f.write_str("more nodes are in range than the table holds"),
            Self::NoFreeSlot => f.write_str("every slot is taken within two hops"),
            Self::SlotMissed => {
                f.write_str("missed a slot: polled too late, or the radio was down")
            }
            Self::ReceiveOverflow => f.write_str("dropped a payload: the receive queue is full"),
            Self::RadioFailed => f.write_str("a radio call failed"),
            Self::RadioStalled => f.write_str("the radio did not complete a send"),
            Self::PayloadUnconfirmed => f.write_str("the radio failed while sending a payload"),
            Self::SlotSettled(slot) => write!(f, "settled in slot {slot}"),
            Self::Undelivered(node) => write!(f, "{node} did not confirm a payload"),
            Self::CryptoFailed => f.write_str("the source of entropy or the AES engine failed"),
            Self::NotHeard => {
                f.write_str("no neighbour hears this node: check its power and antenna")
            }
            Self::ClockRunsFast => {
                f.write_str("network time runs fast: check the crystals and the radios' timestamps")
            }
        }
    }
}

impl fmt::Display for LossCause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Conflict => "another node uses it",
            Self::Jammed => "it is jammed at a neighbour",
            Self::Unacknowledged => "a neighbour did not acknowledge it",
            Self::ClockJump => "the clock jumped",
            Self::Corrupted => "it is outside the frame",
            Self::Missed => "the host or the radio kept missing it",
            Self::NotHeard => "no neighbour hears it",
        })
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::WireFormat => "wire format",
            Self::Profile => "profile",
            Self::SlotCount => "slot count",
            Self::SlotLength => "slot length",
            Self::Security => "security setting: only one of the two has a key",
            Self::Key => "key",
            Self::Acknowledgements => "setting for acknowledgements",
            Self::Sleep => "setting for sleep",
        })
    }
}
