//! Knows a frame that a radio has sent, or handed over, more than once.

use crate::wire::Packet;

/// No packet has the broadcast address as its source.
const NO_PACKET: u64 = u64::MAX;

/// The last few packets, the newest first: for each, its source, sequence number and slot time.
#[derive(Debug)]
pub(super) struct Repeats(pub(super) [u64; 4]);

impl Repeats {
    pub(super) const NONE: Self = Self([NO_PACKET; 4]);

    /// Remembers a packet, and returns whether it is new.
    pub(super) fn insert(&mut self, packet: &Packet<'_>) -> bool {
        let [s0, s1] = packet.source.get().to_le_bytes();
        let [f0, f1, f2, f3] = packet.sent.frame.to_le_bytes();
        let (sequence, slot) = (packet.sequence, packet.sent.slot.get());
        let id = u64::from_le_bytes([f0, f1, f2, f3, s0, s1, sequence, slot]);
        let is_new = !self.0.contains(&id);
        if is_new {
            self.push(id);
        }
        is_new
    }

    /// Forgets the oldest, since a sender that reboots may repeat itself in earnest.
    pub(super) fn grow_older(&mut self) {
        self.push(NO_PACKET);
    }

    fn push(&mut self, mut id: u64) {
        for place in &mut self.0 {
            core::mem::swap(place, &mut id);
        }
    }
}
