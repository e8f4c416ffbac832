//! What a node knows of the slots within two hops.

use super::health::Health;
use super::silence::Misses;
use crate::algorithm::frame_info::{Entry, FrameInfo};
use crate::algorithm::rules::Arrival;
use crate::slot::SlotSet;
use crate::wire::{Kind, Position, Sighting};
use crate::{Address, Config, Slot};

/// How long a silent neighbour's slots are avoided. Longer remembers more nodes behind weak links,
/// and slows the recovery from a corrupt table.
const RECENT_FRAMES: u8 = 28;
/// How old a claim may be and still cost another node its slot.
pub(super) const CURRENT_FRAMES: u8 = 4;

/// What the field profile remembers about a neighbour.
#[derive(Clone, Copy, Debug)]
pub(in crate::algorithm) struct Notes<const B: usize> {
    /// The slots that its neighbours hold, as of its last packet.
    pub(in crate::algorithm) claimed: SlotSet<B>,
    /// Whether it has held its slot long enough to outrank a fresh claim.
    pub(in crate::algorithm) is_senior: bool,
    /// The frames from the first of its packets that named its slot to the last.
    pub(in crate::algorithm) tenure: u8,
    pub(in crate::algorithm) health: Health,
    pub(in crate::algorithm) misses: Misses,
}

impl<const B: usize> Default for Notes<B> {
    fn default() -> Self {
        Self {
            claimed: SlotSet::EMPTY,
            is_senior: false,
            tenure: 0,
            health: Health::UNPROVEN,
            misses: Misses::default(),
        }
    }
}

/// A neighbour, and the notes on it.
pub(super) type Peer<const B: usize> = Entry<Notes<B>>;

impl<const B: usize> Peer<B> {
    pub(super) fn is_recent(&self) -> bool {
        self.seen.age <= RECENT_FRAMES
    }

    pub(super) fn is_current(&self) -> bool {
        self.seen.age <= CURRENT_FRAMES
    }

    /// Whether its claim can cost another node the slot. One packet of a senior node is not enough:
    /// it may have been passing, or have come over a link too weak to matter.
    pub(super) fn is_contender(&self) -> bool {
        self.is_current() && (!self.notes.is_senior || self.notes.tenure > 0)
    }

    /// Takes in a packet of this neighbour, before its sighting is renewed.
    fn heard_again(&mut self, arrival: &Arrival<'_>) {
        let (packet, gap) = (arrival.packet, self.seen.age);
        let has_moved = packet.kind == Kind::Claim || packet.slot() != self.slot();
        let notes = &mut self.notes;
        if has_moved {
            (notes.tenure, notes.health) = (0, Health::UNPROVEN);
        } else {
            notes.tenure = notes.tenure.saturating_add(gap);
            if packet.kind != Kind::Data {
                notes.health.control_heard(gap, arrival.is_padded());
            }
        }
    }
}

#[derive(Debug)]
pub(in crate::algorithm) struct Survey<const N: usize, const B: usize> {
    pub(in crate::algorithm) peers: FrameInfo<Notes<B>, N>,
    /// The slots in which data was heard: in this frame, and in each of the two before.
    pub(in crate::algorithm) heard: [SlotSet<B>; 3],
}

impl<const N: usize, const B: usize> Survey<N, B> {
    pub(super) const fn new() -> Self {
        Self {
            peers: FrameInfo::new(),
            heard: [SlotSet::EMPTY; 3],
        }
    }

    pub(super) fn peers(&self) -> &[Peer<B>] {
        &self.peers.entries
    }

    pub(super) fn peer(&self, address: Address) -> Option<&Peer<B>> {
        self.peers()
            .iter()
            .find(|peer| peer.seen.address == address)
    }

    /// Records a packet's sender, and returns the notes on it if there is room for them.
    pub(super) fn record(&mut self, arrival: &Arrival<'_>) -> Option<&mut Notes<B>> {
        let packet = arrival.packet;
        let (slot, is_data) = (packet.slot(), packet.kind == Kind::Data);
        if let (true, [this_frame, ..]) = (is_data, &mut self.heard) {
            this_frame.insert(slot);
        }
        for peer in &mut self.peers.entries {
            if peer.seen.address == packet.source {
                peer.heard_again(arrival);
            } else if peer.slot() == slot {
                peer.notes.health.rival_heard();
            }
        }

        // A node that sends control packets may need a verdict. One whose data gets through does
        // not, and `heard` keeps its slot reserved.
        let expendable =
            |peer: &Peer<B>| !peer.is_current() || (!is_data && peer.notes.health == Health::SOUND);
        let seen = Sighting {
            address: packet.source,
            position: Position::start_of(slot),
            age: 0,
        };
        let notes = self.peers.record(seen, &expendable)?;
        notes.is_senior = packet.settled;
        if is_data {
            notes.health = Health::SOUND;
        }
        Some(notes)
    }

    pub(super) fn grow_older(&mut self, frames: u8, config: &Config) {
        for _ in 0..self.heard.len().min(frames.into()) {
            let [this, last, _] = self.heard;
            self.heard = [SlotSet::EMPTY, this, last];
        }
        // Evidence of a jam must last from one routine control packet to the next.
        let routine = config.slots.get().saturating_add(1);
        self.peers
            .grow_older(frames, routine.max(RECENT_FRAMES), config);
    }

    pub(super) fn heard_lately(&self) -> SlotSet<B> {
        let mut slots = SlotSet::EMPTY;
        self.heard.iter().for_each(|frame| slots.merge(frame));
        slots
    }

    /// The slots of this node's neighbours, those that the table has no room for included.
    pub(super) fn within_one_hop(&self) -> SlotSet<B> {
        let mut slots = self.heard_lately();
        for peer in self.peers().iter().filter(|peer| peer.is_recent()) {
            slots.insert(peer.slot());
        }
        slots
    }

    /// The same, with the slots of their neighbours.
    pub(super) fn within_two_hops(&self) -> SlotSet<B> {
        let mut slots = self.within_one_hop();
        for peer in self.peers().iter().filter(|peer| peer.is_recent()) {
            slots.merge(&peer.notes.claimed);
        }
        slots
    }

    /// Every slot in which a neighbour's data may arrive, however seldom.
    pub(in crate::algorithm) fn in_use_nearby(&self) -> SlotSet<B> {
        let mut slots = self.heard_lately();
        for peer in self.peers() {
            slots.insert(peer.slot());
        }
        slots
    }

    /// What the neighbours that this node hears at present say of its slot `own`, if there are any.
    pub(super) fn audience(&self, own: Slot) -> Option<Audience> {
        let mut audience = Audience {
            size: 0,
            fewest_misses: u8::MAX,
            lists_our_slot: false,
        };
        for Peer { notes, .. } in self.peers().iter().filter(|peer| peer.is_current()) {
            audience.size += 1;
            audience.fewest_misses = audience.fewest_misses.min(notes.misses.run);
            audience.lists_our_slot |= notes.claimed.contains(own);
        }
        (audience.size > 0).then_some(audience)
    }
}

/// The neighbours' reports, taken together.
#[derive(Clone, Copy)]
pub(super) struct Audience {
    pub(super) size: u32,
    /// The shortest of their runs of reports without this node's data.
    pub(super) fewest_misses: u8,
    /// Whether any has this node's slot down as held.
    pub(super) lists_our_slot: bool,
}
