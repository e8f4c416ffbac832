//! Packets on their way to the MAC, cut into payloads.
//!
//! Destinations take turns, one payload at a time, and multicast counts as one destination. Each
//! destination's packets go in order, one after another, which reassembly relies on.

use heapless::Vec;
use selfslot::{Address, Destination, Duration, Instant, MAX_FRAME_LEN, SendError};

use crate::address::{Hop, short_address};
use crate::bytes::{fill, join};
use crate::compression::{compress, uncompressed};
use crate::counters::count;
use crate::fragment::{FIRST_HEADER_LEN, FragmentHeader, UNIT};
use crate::packet::Packet;
use crate::shelf::{PLACES, Shelf};
use crate::{Counters, Delivery, Dropped, MTU};

/// A packet of the MTU behind a dispatch byte.
pub(crate) const MAX_QUEUED_LEN: usize = MTU + 1;

/// The label of a compressed packet.
struct Queued {
    destination: Destination,
    since: Instant,
    /// Its length before compression.
    size: u16,
    tag: u16,
    /// How many of its bytes the MAC has taken.
    sent: usize,
}

impl Queued {
    /// The next payload of the packet `bytes`, and what `sent` is after it.
    fn next_payload(&self, bytes: &[u8], limit: usize) -> (Vec<u8, MAX_FRAME_LEN>, usize) {
        if bytes.len() <= limit {
            return (join(&[bytes]), bytes.len());
        }
        // Only the start is compressed, so the distance to the end is the same in both forms.
        let uncompressed = |at: usize| (at + usize::from(self.size)).saturating_sub(bytes.len());
        let header = FragmentHeader {
            size: self.size,
            tag: self.tag,
            offset: if self.sent == 0 {
                0
            } else {
                uncompressed(self.sent)
            },
        }
        .to_bytes();
        let end = match self.sent + limit - header.len() {
            end if end >= bytes.len() => bytes.len(),
            end => end - uncompressed(end) % UNIT,
        };
        let piece = bytes.get(self.sent..end).unwrap_or_default();
        (join(&[&header, piece]), end)
    }
}

pub(crate) struct Outbox<const BYTES: usize> {
    packets: Shelf<Queued, BYTES>,
    max_payload: usize,
    patience: Duration,
    next_tag: u16,
    /// The turn is with the first destination from this short address up.
    turn: u16,
    /// Neighbours whose latest payload failed, oldest first. Their packets yield to all others.
    silent: Vec<Address, 8>,
    /// The silent neighbour that has a payload in the MAC, and since when. There is only one, for
    /// each holds its place through all its tries, and two would fill a small queue.
    on_trial: Option<(Destination, Instant)>,
}

impl<const BYTES: usize> Outbox<BYTES> {
    pub(crate) const fn new(max_payload: usize, patience: Duration) -> Self {
        Self {
            packets: Shelf::new(),
            max_payload,
            patience,
            next_tag: 0,
            turn: 0,
            silent: Vec::new(),
            on_trial: None,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.packets.iter().len()
    }

    /// Whether any packet would fit, at the cost of none but those for silent neighbours.
    pub(crate) fn has_room(&self) -> bool {
        let kept = (self.packets.iter()).filter(|(it, _)| !self.is_silent(it.destination));
        let (places, bytes) = kept.fold((0, 0), |sum, (_, len)| (sum.0 + 1, sum.1 + len));
        places < PLACES && bytes + MAX_QUEUED_LEN <= BYTES
    }

    pub(crate) fn push(
        &mut self,
        packet: &Packet<'_>,
        hop: Hop,
        now: Instant,
        counters: &mut Counters,
    ) -> Result<(), Dropped> {
        let mut pieces = compress(packet, hop);
        // Compressed headers must lie within the first fragment.
        if pieces.len() > self.max_payload
            && FIRST_HEADER_LEN + pieces.headers.len() > self.max_payload
        {
            pieces = uncompressed(packet);
        }
        while !self.packets.fits(pieces.len()) {
            let victim = self.victim(hop.destination, pieces.len());
            self.packets.remove(victim.ok_or(Dropped::QueueFull)?);
            counters.count_drops(Dropped::QueueFull, 1);
        }
        let label = Queued {
            destination: hop.destination,
            since: now,
            size: packet.len() as u16,
            tag: self.next_tag,
            sent: 0,
        };
        self.next_tag = self.next_tag.wrapping_add(1);
        let place = self.packets.push(label, pieces.len());
        let (_, bytes) =
            (place.and_then(|it| self.packets.get_mut(it))).ok_or(Dropped::QueueFull)?;
        fill(bytes, &[&pieces.headers, pieces.rest]);
        Ok(())
    }

    /// The packet that must yield to one of `len` bytes for `newcomer`: the newest of a silent
    /// neighbour, or else of the destination with the longest queue, unless that is `newcomer`.
    fn victim(&self, newcomer: Destination, len: usize) -> Option<usize> {
        let burden = |destination, extra: usize| {
            let queue = (self.packets.iter()).filter(|(it, _)| it.destination == destination);
            let lengths = queue.map(|(it, len)| len - it.sent).chain([extra]);
            let payloads: usize = lengths.map(|len| len.div_ceil(self.max_payload)).sum();
            (self.is_silent(destination), payloads)
        };
        let burdens = self.packets.iter().map(|(it, _)| burden(it.destination, 0));
        let (heaviest, place) = burdens.zip(0..).max()?;
        (heaviest > burden(newcomer, len)).then_some(place)
    }

    /// Offers payloads until `send` has refused every destination that has any.
    pub(crate) fn transmit(
        &mut self,
        now: Instant,
        counters: &mut Counters,
        mut send: impl FnMut(Destination, &[u8]) -> Result<(), SendError>,
    ) {
        let expired = (self.packets).remove_all(|it| now.abs_diff(it.since) > self.patience);
        counters.count_drops(Dropped::Expired, expired);
        // The outcome never comes if the MAC was rebuilt.
        self.on_trial
            .take_if(|(_, since)| now.abs_diff(*since) > self.patience);

        let mut refused = Vec::<Destination, PLACES>::new();
        while let Some(place) = self.next_in_turn(&refused)
            && let Some((packet, bytes)) = self.packets.get_mut(place)
        {
            let (payload, end) = packet.next_payload(bytes, self.max_payload);
            let destination = packet.destination;
            match send(destination, &payload) {
                Ok(()) => {
                    packet.sent = end;
                    if end == bytes.len() {
                        self.packets.remove(place);
                        count(&mut counters.packets_sent);
                    }
                    self.turn = short_address(destination).get().wrapping_add(1);
                    if self.is_silent(destination) {
                        self.on_trial = Some((destination, now));
                    }
                }
                Err(SendError::TooLong { .. } | SendError::InvalidDestination { .. }) => {
                    self.packets.remove(place);
                    counters.count_drops(Dropped::Refused, 1);
                }
                Err(_) => {
                    if refused.push(destination).is_err() {
                        break;
                    }
                }
            }
        }
    }

    /// The oldest packet of the destination whose turn comes first.
    fn next_in_turn(&self, refused: &[Destination]) -> Option<usize> {
        let destinations = self
            .packets
            .iter()
            .map(|(it, _)| it.destination)
            .enumerate();
        destinations
            .filter(|(_, destination)| !refused.contains(destination))
            .filter(|(_, destination)| self.on_trial.is_none() || !self.is_silent(*destination))
            .min_by_key(|(_, destination)| {
                short_address(*destination).get().wrapping_sub(self.turn)
            })
            .map(|(place, _)| place)
    }

    pub(crate) fn note(&mut self, delivery: Delivery, counters: &mut Counters) {
        let (Delivery::Confirmed(node) | Delivery::Failed(node)) = delivery;
        self.silent.retain(|it| *it != node);
        self.on_trial
            .take_if(|(destination, _)| *destination == Destination::Node(node));
        if delivery == Delivery::Failed(node) {
            if self.silent.is_full() {
                self.silent.remove(0);
            }
            self.silent.push(node).ok();
            let lost = (self.packets).remove_all(|it| it.destination == Destination::Node(node));
            counters.count_drops(Dropped::Unreachable, lost);
        }
    }

    fn is_silent(&self, destination: Destination) -> bool {
        self.silent.contains(&short_address(destination))
    }
}
