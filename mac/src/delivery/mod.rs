//! The queues between the application and the packets. It knows nothing of slots.

mod acks;
#[cfg(feature = "corruption")]
mod corruption;
mod ledger;
mod receipts;
mod section;

use heapless::Deque;

use acks::Acks;
pub(crate) use acks::Progress;
#[cfg(all(feature = "acks", feature = "async"))]
pub(crate) use ledger::Entry;
#[cfg(feature = "acks")]
pub(crate) use ledger::Ledger;
#[cfg(feature = "acks")]
pub use ledger::Outcome;
#[cfg_attr(not(feature = "acks"), allow(unreachable_pub))]
pub use ledger::Ticket;
pub(crate) use section::OVERHEAD;
use section::Section;

use crate::journal::{Journal, count};
use crate::message::{Outgoing, Payload};
use crate::room::{ACKS, Room};
use crate::wire::Packet;
use crate::{Address, Config, Event, Instant, Message, Reception, SendError};

/// What a data packet carries.
pub(crate) struct Load<'a> {
    pub(crate) destination: Address,
    pub(crate) bytes: Option<&'a [u8]>,
    /// Whether the head of the queue is among them.
    pub(crate) has_payload: bool,
}

impl Load<'_> {
    pub(crate) const NONE: Self = Self {
        destination: Address::BROADCAST,
        bytes: None,
        has_payload: false,
    };
}

pub(crate) struct Delivery<const N: usize, const Q: usize, const I: usize> {
    pub(crate) outbox: Deque<Outgoing, Q>,
    pub(crate) inbox: Deque<Message, I>,
    acks: Room<Acks<N, Q>, ACKS>,
}

impl<const N: usize, const Q: usize, const I: usize> Delivery<N, Q, I> {
    pub(crate) fn new(config: &Config, now: Instant) -> Self {
        Self {
            outbox: Deque::new(),
            inbox: Deque::new(),
            acks: Room::new(config.is_acknowledged().then(|| Acks::new(now))),
        }
    }

    pub(crate) fn enqueue(&mut self, outgoing: Outgoing) -> Result<(), SendError> {
        if let Some(acks) = self.acks.get_mut() {
            if !admits(&self.outbox, &outgoing) {
                return Err(SendError::QueueFull);
            }
            if let Some(ticket) = outgoing.ticket() {
                acks.ledger.open(ticket, outgoing.destination, false)?;
            }
        }
        self.outbox
            .push_back(outgoing)
            .map_err(|_| SendError::QueueFull)
    }

    #[cfg(feature = "acks")]
    pub(crate) fn ledger(&mut self) -> Option<&mut Ledger<Q>> {
        Some(&mut self.acks.get_mut()?.ledger)
    }

    /// Call this before each data packet, which is to leave at `at`.
    pub(crate) fn give_up_spent(&mut self, at: Instant, config: &Config, journal: &mut Journal) {
        if let Some(acks) = self.acks.get_mut() {
            acks.give_up(&mut self.outbox, at, config, journal);
        }
    }

    /// The paper's `MAC_fetch`, for a packet with `room` bytes that is to leave at `at`. The payload
    /// leaves the queue only once it is on its way, or confirmed.
    pub(crate) fn fetch<'a>(
        &'a mut self,
        is_held: bool,
        (room, at): (usize, Instant),
        config: &Config,
        scratch: &'a mut Payload,
    ) -> Load<'a> {
        let head = self.outbox.front().filter(|_| !is_held);
        let mut bytes = head.map(|head| &*head.payload);
        if let Some(acks) = self.acks.get_mut() {
            acks.write(head, at, room, config, scratch);
            // With neither a payload nor an answer, the packet stays empty.
            bytes = Some(&**scratch).filter(|section| !matches!(section, [0]));
        }
        Load {
            destination: head.map_or(Address::BROADCAST, |head| head.destination),
            bytes,
            has_payload: head.is_some(),
        }
    }

    /// Takes in that the fetched payload has left at `at`, and returns whether that was its one try.
    pub(crate) fn sent(&mut self, at: Instant, journal: &mut Journal) -> bool {
        if let Some(acks) = self.acks.get_mut() {
            if !core::mem::take(&mut acks.head_is_loaded) {
                return false;
            }
            if self.outbox.front().is_some_and(Outgoing::is_acknowledged) {
                acks.tried(&mut self.outbox, at, journal);
                return false;
            }
        }
        count(&mut journal.counters.payloads_sent);
        self.outbox.pop_front();
        true
    }

    /// The paper's `MAC_deliver`.
    pub(crate) fn deliver(
        &mut self,
        packet: &Packet<'_>,
        reception: &Reception,
        config: &Config,
        journal: &mut Journal,
    ) {
        let (mut payload, mut attempt) = (packet.payload, None);
        let from = (packet.source, reception.timestamp);
        let is_broadcast = packet.destination == Address::BROADCAST;
        if let (Some(acks), Some(bytes)) = (self.acks.get_mut(), payload) {
            let Some(section) = Section::parse(bytes, !is_broadcast) else {
                return count(&mut journal.counters.malformed_frames);
            };
            if let Some(answer) = section
                .answers()
                .find(|answer| answer.sender == config.address())
            {
                acks.answered(&mut self.outbox, from, answer, config, journal);
            }
            (payload, attempt) = (section.payload, section.attempt);
        }

        let Some(payload) =
            payload.filter(|_| is_broadcast || packet.destination == config.address())
        else {
            return;
        };
        let mut take = || {
            let message = Message::new(packet.source, packet.destination, reception, payload);
            let is_taken = self.inbox.push_back(message).is_ok();
            if is_taken {
                count(&mut journal.counters.payloads_received);
            }
            is_taken
        };
        if let (Some(acks), Some(attempt)) = (self.acks.get_mut(), attempt) {
            acks.offered(from, attempt, config, take);
        } else if !take() {
            count(&mut journal.counters.receive_overflows);
            journal.report(Event::ReceiveOverflow);
        }
    }
}

/// Whether a send queue has a place for `outgoing`.
pub(crate) fn admits<const Q: usize>(queue: &Deque<Outgoing, Q>, outgoing: &Outgoing) -> bool {
    if outgoing.is_acknowledged() {
        has_place(
            queue.iter().map(|queued| queued.destination),
            Q,
            outgoing.destination,
        )
    } else {
        !queue.is_full()
    }
}

/// The last place is for a destination that holds none, so that a dead one cannot take them all.
fn has_place(held: impl Iterator<Item = Address>, capacity: usize, destination: Address) -> bool {
    let (mut taken, mut holds_one) = (0, false);
    for holder in held {
        taken += 1;
        holds_one |= holder == destination;
    }
    taken + usize::from(holds_one) < capacity
}

/// Takes the first item that is `wanted`, and keeps the others in order.
pub(crate) fn remove_first<T, const Q: usize>(
    queue: &mut Deque<T, Q>,
    wanted: impl Fn(&T) -> bool,
) -> Option<T> {
    let index = queue.iter().position(wanted)?;
    remove(queue, index)
}

fn remove<T, const Q: usize>(queue: &mut Deque<T, Q>, index: usize) -> Option<T> {
    let mut carried = queue.pop_front()?;
    for item in queue.iter_mut().take(index) {
        core::mem::swap(item, &mut carried);
    }
    Some(carried)
}
