//! The translation between Ethernet frames and payloads, with no I/O.

use core::fmt;

use selfslot::{Address, Config, Destination, Duration, Instant, SendError};

use crate::address::Hop;
use crate::counters::count;
use crate::discovery::Discovery;
use crate::fragment::{LATER_HEADER_LEN, UNIT};
use crate::outbox::{MAX_QUEUED_LEN, Outbox};
use crate::packet::Packet;
use crate::reassembly::Reassembly;
use crate::{Advertisement, Counters, Delivery, Dropped, MAX_ETHERNET_FRAME_LEN, MTU};

const MIN_PAYLOAD: usize = LATER_HEADER_LEN + UNIT;

/// How long a packet may wait to be sent, and how long to be reassembled: RFC 4944's time,
const MIN_PATIENCE: Duration = Duration::from_secs(60);
/// or on a slower link this many frames for each fragment of the largest packet.
const FRAMES_PER_FRAGMENT: u32 = 8;

/// The settings leave too little room for a fragment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[error(
    "IPv6 needs payloads of {MIN_PAYLOAD} bytes, and these settings allow {max_payload}: \
     use fewer slots, or raise the largest payload"
)]
#[non_exhaustive]
pub struct PayloadTooSmall {
    /// [`Config::max_payload`].
    pub max_payload: usize,
}

/// Turns a stack's Ethernet frames into the MAC's payloads and back. It does no I/O: you carry
/// the bytes, and tell it the time by any one clock.
///
/// | When | Call |
/// |---|---|
/// | the stack has a frame | [`send`](Self::send), then [`transmit`](Self::transmit) |
/// | the MAC has a payload | [`receive`](Self::receive) |
/// | the MAC knows whether a payload arrived | [`note`](Self::note) |
/// | the MAC may have room, and at least once a frame | [`transmit`](Self::transmit) |
///
/// The capacities are in bytes, and each also holds at most 16 packets. To choose others, see
/// [`with_capacity`](Self::with_capacity).
///
/// | Parameter | Default | Least | Holds |
/// |---|---|---|---|
/// | `SEND` | 3072 | 1281 | Compressed packets that wait for the MAC |
/// | `RECEIVE` | 2588 | 1294 | The Ethernet frames whose fragments are arriving: by default, two of the largest |
pub struct Adapter<const SEND: usize = 3072, const RECEIVE: usize = 2588> {
    pub(crate) sender: Sender<SEND>,
    pub(crate) reassembly: Reassembly<RECEIVE>,
    pub(crate) counters: Counters,
}

impl Adapter {
    /// An adapter with the default capacities, for the MAC that has these settings.
    ///
    /// # Errors
    ///
    /// If the largest payload is under 13 bytes.
    pub fn new(config: &Config) -> Result<Self, PayloadTooSmall> {
        Self::with_capacity(config)
    }
}

impl<const SEND: usize, const RECEIVE: usize> Adapter<SEND, RECEIVE> {
    /// Like [`new`](Adapter::new), with the capacities of your choice:
    /// `Adapter::<1281, 1294>::with_capacity(…)`.
    ///
    /// # Errors
    ///
    /// If the largest payload is under 13 bytes.
    pub fn with_capacity(config: &Config) -> Result<Self, PayloadTooSmall> {
        const {
            assert!(SEND >= MAX_QUEUED_LEN, "SEND must be at least 1281");
            assert!(
                RECEIVE >= MAX_ETHERNET_FRAME_LEN,
                "RECEIVE must be at least 1294"
            );
        };
        let max_payload = config.max_payload();
        if max_payload < MIN_PAYLOAD {
            return Err(PayloadTooSmall { max_payload });
        }
        let fragments = MTU.div_ceil((max_payload - LATER_HEADER_LEN) / UNIT * UNIT) as u32;
        let patience = MIN_PATIENCE.max(config.frame_length() * (fragments * FRAMES_PER_FRAGMENT));
        Ok(Self {
            sender: Sender {
                address: config.address(),
                discovery: Discovery::new(config),
                outbox: Outbox::new(max_payload, patience),
            },
            reassembly: Reassembly::new(config.frame_length(), patience),
            counters: Counters::default(),
        })
    }

    /// Takes an Ethernet frame from the stack, and queues it for [`transmit`](Self::transmit). If
    /// it is a neighbour solicitation that needs no radio, this returns the answer instead: give
    /// that to the stack.
    ///
    /// When the queue is full, the destination with the most in it loses its newest packet. A
    /// stack that can wait should ask [`has_room`](Self::has_room) first.
    ///
    /// # Errors
    ///
    /// Why the frame was dropped. That has been counted, and needs nothing more.
    pub fn send(&mut self, frame: &[u8], now: Instant) -> Result<Option<Advertisement>, Dropped> {
        self.sender.send(frame, now, &mut self.counters)
    }

    /// Offers payloads to `send`, which is [`Mac::send`](selfslot::Mac::send) or its like, until
    /// it takes no more. Destinations take turns, and one that meets [`SendError::QueueFull`] does
    /// not hold up the others. This also drops whatever has waited too long.
    pub fn transmit(
        &mut self,
        now: Instant,
        send: impl FnMut(Destination, &[u8]) -> Result<(), SendError>,
    ) {
        self.reassembly.expire(now, &mut self.counters);
        self.sender.outbox.transmit(now, &mut self.counters, send);
    }

    /// Takes the parts of a [`Message`](selfslot::Message), in the order that the MAC gave them.
    /// If the payload completes a packet, this returns the Ethernet frame for the stack.
    ///
    /// # Errors
    ///
    /// Why the payload was dropped. That has been counted, and needs nothing more.
    pub fn receive(
        &mut self,
        source: Address,
        destination: Destination,
        payload: &[u8],
        now: Instant,
    ) -> Result<Option<&[u8]>, Dropped> {
        let hop = Hop {
            source,
            destination,
        };
        let outcome = self
            .reassembly
            .accept(hop, payload, now, &mut self.counters);
        match outcome {
            Ok(None) => {}
            Ok(Some(_)) => count(&mut self.counters.packets_received),
            Err(cause) => self.counters.count_drops(cause, 1),
        }
        outcome
    }

    /// Learns what became of a payload, in a network with acknowledgements.
    ///
    /// A failure drops the packets queued for that neighbour. Later ones are tried, but until a
    /// payload is confirmed they get only the room that no other packet wants, and all such
    /// neighbours together have one payload in the MAC. So note every outcome, or none.
    pub fn note(&mut self, delivery: Delivery) {
        self.sender.outbox.note(delivery, &mut self.counters);
    }

    /// Whether [`send`](Self::send) can take a frame of any size, and drop no packet for a
    /// neighbour that answers.
    pub fn has_room(&self) -> bool {
        self.sender.outbox.has_room()
    }

    /// How many packets have payloads that the MAC has yet to take.
    pub fn queued(&self) -> usize {
        self.sender.outbox.len()
    }

    /// This node's address.
    pub fn address(&self) -> Address {
        self.sender.address
    }

    /// Totals since the adapter was built.
    pub fn counters(&self) -> Counters {
        self.counters
    }
}

impl<const SEND: usize, const RECEIVE: usize> fmt::Debug for Adapter<SEND, RECEIVE> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Adapter")
            .field("address", &self.address())
            .field("queued", &self.queued())
            .field("counters", &self.counters)
            .finish_non_exhaustive()
    }
}

/// The half that faces the air. It is apart because a stack may send while it reads a frame.
pub(crate) struct Sender<const BYTES: usize> {
    address: Address,
    discovery: Discovery,
    pub(crate) outbox: Outbox<BYTES>,
}

impl<const BYTES: usize> Sender<BYTES> {
    pub(crate) fn send(
        &mut self,
        frame: &[u8],
        now: Instant,
        counters: &mut Counters,
    ) -> Result<Option<Advertisement>, Dropped> {
        self.answer_or_queue(frame, now, counters)
            .inspect_err(|cause| counters.count_drops(*cause, 1))
    }

    fn answer_or_queue(
        &mut self,
        frame: &[u8],
        now: Instant,
        counters: &mut Counters,
    ) -> Result<Option<Advertisement>, Dropped> {
        let (hop, packet) = Packet::parse_ethernet(frame)?;
        if hop.source != self.address {
            return Err(Dropped::WrongSource);
        }
        if hop.destination == Destination::Node(self.address) {
            return Err(Dropped::NoSuchNeighbour);
        }
        let answer = self.discovery.screen(&packet, hop, now)?;
        match answer {
            Some(_) => count(&mut counters.solicitations_answered),
            None => self.outbox.push(&packet, hop, now, counters)?,
        }
        Ok(answer)
    }
}
