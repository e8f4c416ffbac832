//! What IPv6 needs of the MAC.

use selfslot::{Address, Clock, Destination, Mac, Message, Radio, Rng, SendError, Shared};

/// What became of a payload, in a network with acknowledgements.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Delivery {
    /// This neighbour acknowledged it.
    Confirmed(Address),
    /// This neighbour did not, and the MAC gave up.
    Failed(Address),
}

/// The application's side of a MAC: a [`Mac`], or a reference to a [`Shared`].
pub trait Link {
    /// Queues a payload, without waiting.
    ///
    /// # Errors
    ///
    /// As for [`Mac::send`].
    fn send(&mut self, destination: Destination, payload: &[u8]) -> Result<(), SendError>;

    /// Takes the oldest received payload.
    fn receive(&mut self) -> Option<Message>;

    /// Takes the oldest news of a payload that was sent. Without acknowledgements there is none.
    fn next_delivery(&mut self) -> Option<Delivery> {
        None
    }
}

impl<R: Radio, C: Clock, G: Rng, const N: usize, const Q: usize, const B: usize> Link
    for Mac<R, C, G, N, Q, B>
{
    fn send(&mut self, destination: Destination, payload: &[u8]) -> Result<(), SendError> {
        Mac::send(self, destination, payload)
    }

    fn receive(&mut self) -> Option<Message> {
        Mac::receive(self)
    }
}

impl<const QUEUE: usize> Link for &Shared<QUEUE> {
    fn send(&mut self, destination: Destination, payload: &[u8]) -> Result<(), SendError> {
        Shared::send(self, destination, payload)
    }

    fn receive(&mut self) -> Option<Message> {
        Shared::receive(self)
    }
}
