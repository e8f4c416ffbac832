//! Knows a frame that a radio has sent, or handed over, more than once.

use crate::wire::Packet;
use crate::{Address, Slot};

/// What tells one packet from all others: a node sends at most one in a slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct PacketId {
    pub(super) source: Address,
    pub(super) sequence: u8,
    pub(super) slot: Slot,
    pub(super) frame: u32,
}

/// The last few packets, the newest first.
#[derive(Debug, Default)]
pub(super) struct Repeats(pub(super) [Option<PacketId>; 4]);

impl Repeats {
    /// Remembers a packet, and returns whether it is new.
    pub(super) fn insert(&mut self, packet: &Packet<'_>) -> bool {
        let id = Some(PacketId {
            source: packet.source,
            sequence: packet.sequence,
            slot: packet.sent.slot,
            frame: packet.sent.frame,
        });
        let is_new = !self.0.contains(&id);
        if is_new {
            self.push(id);
        }
        is_new
    }

    /// Forgets the oldest, since a sender that reboots may repeat itself in earnest.
    pub(super) fn grow_older(&mut self) {
        self.push(None);
    }

    fn push(&mut self, id: Option<PacketId>) {
        let [first, second, third, _] = self.0;
        self.0 = [id, first, second, third];
    }
}
