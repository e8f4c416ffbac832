//! Payloads on their way in and out.

use crate::buffer::Buffer;
use crate::delivery::{Progress, Ticket};
use crate::room::{ACKS, Room};
use crate::wire::MAX_PAYLOAD;
use crate::{Address, Config, Destination, Instant, Lqi, Reception, Rssi};

pub(crate) type Payload = Buffer<MAX_PAYLOAD>;

/// A payload from a neighbour.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Message {
    source: Address,
    destination: Address,
    timestamp: Instant,
    rssi: Rssi,
    lqi: Lqi,
    payload: Payload,
}

impl Message {
    pub(crate) fn new(
        source: Address,
        destination: Address,
        reception: &Reception,
        payload: &[u8],
    ) -> Self {
        let mut bytes = Payload::new();
        bytes.append(payload);
        Self {
            source,
            destination,
            timestamp: reception.timestamp,
            rssi: reception.rssi,
            lqi: reception.lqi,
            payload: bytes,
        }
    }

    /// The bytes that the sender passed to [`Mac::send`](crate::Mac::send).
    pub fn payload(&self) -> &[u8] {
        &self.payload
    }

    /// The sender, as it names itself. With a key, it is some node that holds the key.
    pub fn source(&self) -> Address {
        self.source
    }

    /// Whether it was broadcast or sent to this node.
    pub fn destination(&self) -> Destination {
        Destination::from_address(self.destination)
    }

    /// When its start-of-frame delimiter ended, by the local clock.
    pub fn timestamp(&self) -> Instant {
        self.timestamp
    }

    /// The signal strength.
    pub fn rssi(&self) -> Rssi {
        self.rssi
    }

    /// The link quality.
    pub fn lqi(&self) -> Lqi {
        self.lqi
    }
}

#[cfg(feature = "defmt")]
impl defmt::Format for Message {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(
            f,
            "{} from {} at {}",
            self.payload(),
            self.source,
            self.rssi
        );
    }
}

/// A payload that has been accepted and waits for this node's slot.
#[derive(Clone, Debug)]
// Aligned, so that a Cortex-M0 can move it by words.
#[repr(align(4))]
pub(crate) struct Outgoing {
    pub(crate) destination: Address,
    pub(crate) payload: Payload,
    /// Only if it is to be acknowledged.
    pub(crate) progress: Room<Progress, ACKS>,
}

impl Outgoing {
    pub(crate) fn new(
        destination: Destination,
        payload: &[u8],
        config: &Config,
    ) -> Result<Self, SendError> {
        if let Destination::Node(address) = destination
            && (address.is_reserved() || address == config.address())
        {
            return Err(SendError::InvalidDestination { address });
        }
        let (len, limit) = (payload.len(), config.max_payload());
        if len > limit {
            return Err(SendError::TooLong { len, limit });
        }
        let is_acknowledged = config.is_acknowledged() && destination != Destination::Broadcast;
        let mut outgoing = Self {
            progress: Room::new(is_acknowledged.then(Progress::default)),
            destination: destination.address(),
            payload: Payload::new(),
        };
        outgoing.payload.append(payload);
        Ok(outgoing)
    }

    /// The same payload, if it suits these settings too.
    pub(crate) fn checked(&self, config: &Config) -> Result<Self, SendError> {
        let mut outgoing = Self::new(
            Destination::from_address(self.destination),
            &self.payload,
            config,
        )?;
        if let Some(ticket) = self.ticket() {
            outgoing.track(ticket)?;
        }
        Ok(outgoing)
    }

    /// Asks for an outcome.
    pub(crate) fn track(&mut self, ticket: Ticket) -> Result<(), SendError> {
        self.progress
            .get_mut()
            .ok_or(SendError::NotAcknowledged)?
            .ticket = Some(ticket);
        Ok(())
    }

    pub(crate) fn is_acknowledged(&self) -> bool {
        self.progress.get().is_some()
    }

    pub(crate) fn ticket(&self) -> Option<Ticket> {
        self.progress.get()?.ticket
    }
}

/// Why a payload was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum SendError {
    /// The queue is full. An active node takes one payload from it in every frame.
    ///
    /// With acknowledgements, the last place is kept for a destination that has nothing waiting, so
    /// a payload for another node may still be accepted.
    #[error("the send queue is full")]
    QueueFull,

    /// A [`Shared`](crate::Shared) handle has not been polled yet, so it does not know the limits.
    #[error("the MAC has not been polled yet")]
    NotStarted,

    /// The payload does not fit a packet.
    #[error("a payload of {len} bytes exceeds the limit of {limit}")]
    TooLong {
        /// The payload's length.
        len: usize,
        /// [`Config::max_payload`].
        limit: usize,
    },

    /// The destination is reserved, or is this node.
    #[error("no neighbour can have the address {address}")]
    InvalidDestination {
        /// The address asked for.
        address: Address,
    },

    /// An outcome was asked for in a network without acknowledgements.
    #[error("the network has no acknowledgements, so a payload can have no outcome")]
    NotAcknowledged,
}
