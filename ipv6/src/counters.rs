//! What was carried, and what was dropped and why.

/// Why a frame, a packet or a fragment went no further.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Dropped {
    /// A frame from the stack holds another protocol, such as ARP.
    #[error("the frame is not IPv6")]
    NotIpv6,
    /// The stack does not use this node's [`ethernet_address`](crate::ethernet_address).
    #[error("the frame is not from this node's Ethernet address")]
    WrongSource,
    /// A frame from the stack is for an Ethernet address that no neighbour can have.
    #[error("no neighbour can have the frame's Ethernet destination")]
    NoSuchNeighbour,
    /// The stack's housekeeping, which this link does better without. It is no fault.
    #[error("the packet is chatter that the link does not need")]
    Chatter,
    /// The send queue was full, and this packet's destination had the most in it.
    #[error("the send queue is full")]
    QueueFull,
    /// A payload for the packet's destination was not acknowledged while the packet waited.
    #[error("the destination does not answer")]
    Unreachable,
    /// The packet waited to be sent for longer than a receiver waits for its fragments.
    #[error("the packet waited too long to be sent")]
    Expired,
    /// The MAC would never take a payload: its settings are not those that the adapter was given.
    #[error("the MAC refused a payload: its settings differ from the adapter's")]
    Refused,
    /// A frame or a payload is cut short, or contradicts itself.
    #[error("the frame or payload is malformed")]
    Malformed,
    /// A payload is not 6LoWPAN, or uses a context, a mesh header, a compressed extension header
    /// or UDP without its checksum.
    #[error("the payload is not a supported form of 6LoWPAN")]
    Unsupported,
    /// A packet exceeds the MTU, or a fragment reaches beyond its packet.
    #[error("the packet exceeds the MTU, or the fragment its packet")]
    Oversized,
    /// A fragment holds only bytes that have arrived already. Its packet is unharmed.
    #[error("the fragment is a repeat")]
    RepeatedFragment,
    /// A fragment overlaps earlier ones, and is no repeat. Those are dropped.
    #[error("the fragment overlaps another")]
    OverlappingFragment,
    /// A packet was given up, because one of its fragments was skipped or did not come in time.
    #[error("a fragment of the packet is missing")]
    MissingFragment,
    /// A fragment's packet was never begun, or has been finished or given up.
    #[error("the fragment belongs to no packet in reassembly")]
    StrayFragment,
    /// Other senders' packets fill the room for reassembly.
    #[error("there is no room to reassemble the packet")]
    ReassemblyFull,
}

impl Dropped {
    const ALL: [Self; 16] = [
        Self::NotIpv6,
        Self::WrongSource,
        Self::NoSuchNeighbour,
        Self::Chatter,
        Self::QueueFull,
        Self::Unreachable,
        Self::Expired,
        Self::Refused,
        Self::Malformed,
        Self::Unsupported,
        Self::Oversized,
        Self::RepeatedFragment,
        Self::OverlappingFragment,
        Self::MissingFragment,
        Self::StrayFragment,
        Self::ReassemblyFull,
    ];
}

/// Totals since the adapter was built. Each wraps at `u32::MAX`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Counters {
    /// Packets whose last payload the MAC has accepted.
    pub packets_sent: u32,
    /// Packets that arrived whole.
    pub packets_received: u32,
    /// The stack's neighbour solicitations that were answered without using the air.
    pub solicitations_answered: u32,
    dropped: [u32; Dropped::ALL.len()],
}

impl Counters {
    /// How often something was dropped for this cause.
    pub fn dropped(&self, cause: Dropped) -> u32 {
        self.dropped.get(cause as usize).copied().unwrap_or(0)
    }

    /// Each cause that has occurred, and how often.
    pub fn drops(&self) -> impl Iterator<Item = (Dropped, u32)> + use<> {
        let all = Dropped::ALL.into_iter().zip(self.dropped);
        all.filter(|(_, times)| *times > 0)
    }

    pub(crate) fn count_drops(&mut self, cause: Dropped, times: u32) {
        if let Some(total) = self.dropped.get_mut(cause as usize) {
            *total = total.wrapping_add(times);
        }
    }
}

pub(crate) fn count(total: &mut u32) {
    *total = total.wrapping_add(1);
}
