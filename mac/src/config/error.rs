use super::DegreeBounds;
use super::builder::{
    MAX_NEIGHBOUR_TIMEOUT, MAX_SLOT_LENGTH, MAX_SLOTS, MAX_TWO_HOPS, MIN_NEIGHBOUR_TIMEOUT,
    MIN_SLOTS,
};
use crate::wire::{MAX_SECURED_SLOTS, MAX_SIGHTINGS};
use crate::{Address, Duration, PanId};

/// Why settings were refused, with the numbers that make them impossible.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ConfigError {
    /// The address is one that IEEE 802.15.4 reserves.
    #[error("address {address} is reserved; use 0x0000 to 0xfffd")]
    ReservedAddress {
        /// The address asked for.
        address: Address,
    },

    /// The PAN is the broadcast PAN.
    #[error("PAN {pan} is reserved; use 0x0000 to 0xfffe")]
    ReservedPan {
        /// The PAN asked for.
        pan: PanId,
    },

    /// The slot count is out of range.
    #[error("slot count {slots} is outside {MIN_SLOTS} to {MAX_SLOTS}")]
    SlotCount {
        /// The count asked for.
        slots: u16,
    },

    /// The slot length is out of range.
    #[error("slot length {slot_length} must be above zero and at most {MAX_SLOT_LENGTH}")]
    SlotLength {
        /// The length asked for.
        slot_length: Duration,
    },

    /// The guard is zero, or so long that neighbouring slots would count as the same.
    #[error("guard {guard} must be above zero and under half the slot length of {slot_length}")]
    Guard {
        /// The guard asked for.
        guard: Duration,
        /// The slot length.
        slot_length: Duration,
    },

    /// The paper profile cannot serve these degree bounds.
    #[error(
        "degree bounds of {} neighbours and {} nodes within two hops do not suit the paper \
         profile: a packet names 1 to {MAX_SIGHTINGS} neighbours, and the second bound lies \
         between the first and {MAX_TWO_HOPS}",
        bounds.one_hop(),
        bounds.two_hops()
    )]
    DegreeBounds {
        /// The bounds asked for.
        bounds: DegreeBounds,
    },

    /// A frame has no room for the largest payload.
    #[error("largest payload of {len} bytes exceeds the {room} that these settings leave")]
    MaxPayload {
        /// The length asked for.
        len: usize,
        /// The most that fits.
        room: usize,
    },

    /// The radio cannot carry the largest packet.
    #[error(
        "the largest packet takes {needed} bytes but the radio carries {limit}; \
         lower the largest payload by {} bytes",
        needed.saturating_sub(*limit)
    )]
    RadioFrameTooShort {
        /// The length of the largest packet.
        needed: usize,
        /// The radio's longest frame.
        limit: usize,
    },

    /// Timestamp noise alone would exceed the guard.
    #[error("guard {guard} is under twice the radio's timestamp uncertainty of {uncertainty}")]
    GuardTooShort {
        /// The guard asked for.
        guard: Duration,
        /// What the radio declares.
        uncertainty: Duration,
    },

    /// A slot cannot hold the largest packet, the guard, and the delays of the radio and the cipher.
    #[error(
        "slot length {slot_length} is too short for {airtime} of airtime, the guard of {guard} and \
         the node's delays; the shortest that works is {needed}"
    )]
    SlotTooShort {
        /// The length asked for.
        slot_length: Duration,
        /// The shortest slot that works if the other settings stay, a default guard growing with it.
        needed: Duration,
        /// The airtime of the largest packet.
        airtime: Duration,
        /// The guard.
        guard: Duration,
    },

    /// The `SLOT_BYTES` parameter of the [`Mac`](crate::Mac) is too small.
    #[error(
        "{slots} slots need a Mac with SLOT_BYTES of {} or more, not {slot_bytes}",
        slots.div_ceil(8)
    )]
    SlotCapacity {
        /// The slot count.
        slots: u16,
        /// The parameter's value.
        slot_bytes: usize,
    },

    /// The `NEIGHBOURS` parameter of the [`Mac`](crate::Mac) is too small for the paper profile.
    #[error(
        "the paper profile with these degree bounds needs a Mac with NEIGHBOURS of {needed} or \
         more, not {neighbours}"
    )]
    NeighbourCapacity {
        /// One entry for each node within two hops, and one for this node.
        needed: usize,
        /// The parameter's value.
        neighbours: usize,
    },

    /// The neighbour timeout is out of range.
    #[error(
        "neighbour timeout of {frames} frames is outside {MIN_NEIGHBOUR_TIMEOUT} to \
         {MAX_NEIGHBOUR_TIMEOUT}"
    )]
    NeighbourTimeout {
        /// The timeout asked for.
        frames: u8,
    },

    /// The paper profile was combined with a feature that it lacks, or was left out of the build.
    #[error("security, acknowledgements, sleep and SELFSLOT_FIELD_ONLY need the field profile")]
    NeedsFieldProfile,

    /// The reports of so many slots leave a secured frame no room.
    #[error("slot count {slots} is over the {MAX_SECURED_SLOTS} that a secured network can have")]
    SecuredSlotCount {
        /// The count asked for.
        slots: u16,
    },

    /// The number of tries is zero.
    #[error("an acknowledged payload needs at least one try")]
    NoTries,

    /// The settings are secured, but the MAC was given no key.
    #[error("the settings are secured, so the MAC must be built with a key")]
    KeyMissing,

    /// The MAC was given a key, but the settings are not secured.
    #[error("the MAC was given a key, but the settings are not secured")]
    KeyUnused,

    /// The source of entropy or the AES engine gave no result.
    #[error("the source of entropy or the AES engine failed")]
    CryptoFailed,
}
