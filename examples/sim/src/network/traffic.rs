//! What the nodes' applications send, and how they check what they receive.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use selfslot::{Address, Destination, MAX_FRAME_LEN, Message, Ticket};

use super::AnyMac;
use crate::judge::{Ledger, Serial};
use crate::random::{Random, Stream};

/// Payloads, as the applications count them unless traffic is [manual](super::Traffic::Manual).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Payloads {
    /// Accepted by a MAC and no longer in its queue.
    pub sent: u64,
    /// Received intact, once for each receiver.
    pub delivered: u64,
    /// Of those, broadcasts that were no newer than one already received from their sender.
    pub stale: u64,
    /// Received, but not such as any application sends.
    pub unexpected: u64,
}

/// What all applications share. It outlasts their reboots.
pub(super) struct Office {
    pub(super) ledger: Ledger,
    /// The current frame of true time.
    pub(super) frame: usize,
    /// For each node, the running nodes that are a hop away.
    pub(super) destinations: Vec<Vec<Address>>,
    /// For each node, the number of its next broadcast.
    pub(super) next_broadcast: Vec<u16>,
    random: Random,
}

impl Office {
    pub(super) fn new(seed: u64) -> Self {
        Self {
            ledger: Ledger::default(),
            frame: 0,
            destinations: Vec::new(),
            next_broadcast: Vec::new(),
            random: Random::new(seed, Stream::Destinations),
        }
    }
}

/// The application of one node, for one boot.
///
/// Each payload has the largest size, and repeats one little-endian word. A broadcast's word has
/// its sender's address below its number. A unicast's is its serial in the judge's ledger.
pub(super) struct Application {
    node: usize,
    office: Rc<RefCell<Office>>,
    pub(super) payloads: Payloads,
    /// The number of the newest broadcast from each sender.
    newest: BTreeMap<u16, u16>,
    /// The unicast payloads whose outcome is yet to come.
    pending: Vec<(Ticket, Serial)>,
}

impl Application {
    pub(super) fn new(node: usize, office: Rc<RefCell<Office>>) -> Self {
        Self {
            node,
            office,
            payloads: Payloads::default(),
            newest: BTreeMap::new(),
            pending: Vec::new(),
        }
    }

    pub(super) fn broadcast(&mut self, mac: &mut dyn AnyMac) {
        let number = &mut self.office.borrow_mut().next_broadcast[self.node];
        let config = mac.config();
        let bytes = repeated(u32::from(config.address().get()) | u32::from(*number) << 16);
        let payload = &bytes[..config.max_payload()];
        if mac.send(Destination::Broadcast, payload).is_ok() {
            *number = number.wrapping_add(1);
            self.payloads.sent += 1;
        }
    }

    pub(super) fn receive_broadcast(&mut self, mac: &dyn AnyMac, message: &Message) {
        let source = message.source().get();
        let payload = message.payload();
        let names_source = payload
            .iter()
            .copied()
            .zip(source.to_le_bytes())
            .all(|(a, b)| a == b);
        if !is_well_formed(mac, payload) || !names_source {
            self.payloads.unexpected += 1;
            return;
        }
        self.payloads.delivered += 1;
        // A payload that is too short for a whole word has no number.
        let Some(word) = word(payload) else { return };
        let number = (word >> 16) as u16;
        let newest = self.newest.entry(source).or_insert(number.wrapping_sub(1));
        if number.wrapping_sub(*newest).cast_signed() > 0 {
            *newest = number;
        } else {
            self.payloads.stale += 1;
        }
    }

    /// Offers the MAC one payload for a random node.
    pub(super) fn unicast(&mut self, mac: &mut dyn AnyMac) {
        let office = &mut *self.office.borrow_mut();
        let Some(&to) = office.random.pick(&office.destinations[self.node]) else {
            return;
        };
        let serial = office.ledger.next_serial();
        let payload = &repeated(serial)[..mac.config().max_payload()];
        let taken = if mac.config().is_acknowledged() {
            mac.send_tracked(to, payload)
                .map(|ticket| self.pending.push((ticket, serial)))
        } else {
            mac.send(Destination::Node(to), payload)
        };
        if taken.is_ok() {
            office
                .ledger
                .sent(office.frame, [mac.config().address(), to]);
            self.payloads.sent += 1;
        }
    }

    pub(super) fn take_outcomes(&mut self, mac: &mut dyn AnyMac) {
        while let Some(outcome) = mac.next_outcome() {
            let place = self
                .pending
                .iter()
                .position(|&(ticket, _)| ticket == outcome.ticket);
            if let Some((_, serial)) = place.map(|place| self.pending.swap_remove(place)) {
                self.office
                    .borrow_mut()
                    .ledger
                    .finished(serial, outcome.confirmed);
            }
        }
    }

    pub(super) fn receive_unicast(&mut self, mac: &dyn AnyMac, message: &Message) {
        let ledger = &mut self.office.borrow_mut().ledger;
        let ends = [message.source(), mac.config().address()];
        let serial = word(message.payload()).filter(|_| is_well_formed(mac, message.payload()));
        if serial.is_some_and(|serial| ledger.arrived(serial, ends)) {
            self.payloads.delivered += 1;
        } else {
            self.payloads.unexpected += 1;
        }
    }
}

fn repeated(word: u32) -> [u8; MAX_FRAME_LEN] {
    let mut bytes = [0; MAX_FRAME_LEN];
    for chunk in bytes.chunks_exact_mut(4) {
        chunk.copy_from_slice(&word.to_le_bytes());
    }
    bytes
}

fn is_well_formed(mac: &dyn AnyMac, payload: &[u8]) -> bool {
    payload.len() == mac.config().max_payload()
        && payload.starts_with(payload.get(4..).unwrap_or_default())
}

fn word(payload: &[u8]) -> Option<u32> {
    payload.first_chunk().copied().map(u32::from_le_bytes)
}
