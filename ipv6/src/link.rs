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

/// With the `acks` feature.
#[cfg(feature = "acks")]
impl From<selfslot::Outcome> for Delivery {
    fn from(outcome: selfslot::Outcome) -> Self {
        if outcome.confirmed {
            Self::Confirmed(outcome.destination)
        } else {
            Self::Failed(outcome.destination)
        }
    }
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

/// The two types have the same methods, and no trait in common.
macro_rules! link_methods {
    ($type:ident) => {
        fn send(&mut self, destination: Destination, payload: &[u8]) -> Result<(), SendError> {
            #[cfg(feature = "acks")]
            if let Destination::Node(node) = destination {
                match self.send_tracked(node, payload) {
                    Err(SendError::NotAcknowledged) => {}
                    outcome => return outcome.map(drop),
                }
            }
            $type::send(self, destination, payload)
        }

        fn receive(&mut self) -> Option<Message> {
            $type::receive(self)
        }

        #[cfg(feature = "acks")]
        fn next_delivery(&mut self) -> Option<Delivery> {
            self.next_outcome().map(Delivery::from)
        }
    };
}

impl<R: Radio, C: Clock, G: Rng, const N: usize, const Q: usize, const B: usize, const I: usize>
    Link for Mac<R, C, G, N, Q, B, I>
{
    link_methods!(Mac);
}

impl<const QUEUE: usize, const INBOX: usize> Link for &Shared<QUEUE, INBOX> {
    link_methods!(Shared);
}
