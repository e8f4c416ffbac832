//! Every node broadcasts numbered payloads of the largest size, and checks what it receives.

use selfslot::{Config, MAX_FRAME_LEN, Message, SendError};

use crate::NODES;
use crate::air::neighbours;

pub const PAYLOADS: u8 = 10;

pub struct Traffic {
    len: usize,
    sent: [u8; NODES],
    /// By receiver, then by sender.
    received: [[u8; NODES]; NODES],
}

impl Traffic {
    pub fn new(config: Config) -> Self {
        Self {
            len: config.max_payload(),
            sent: [0; NODES],
            received: [[0; NODES]; NODES],
        }
    }

    /// Tries to send the next payload of `node`.
    pub fn offer(&mut self, node: usize, send: impl FnOnce(&[u8]) -> Result<(), SendError>) {
        if self.sent[node] < PAYLOADS {
            match send(&numbered(node, self.sent[node])[..self.len]) {
                Ok(()) => self.sent[node] += 1,
                // Both pass with time: the main loop may get here before the first interrupt.
                Err(SendError::QueueFull | SendError::NotStarted) => {}
                Err(error) => panic!("a payload was refused: {error}"),
            }
        }
    }

    /// Checks that each payload waiting at `node` is the next from its sender.
    pub fn take(&mut self, node: usize, receive: impl FnMut() -> Option<Message>) {
        for message in core::iter::from_fn(receive) {
            let sender = usize::from(message.source().get() - 1);
            let next = &mut self.received[node][sender];
            assert_eq!(message.payload(), &numbered(sender, *next)[..self.len]);
            *next += 1;
        }
    }

    /// Checks that every payload reached every neighbour, and nobody else.
    pub fn check(&self) {
        for (node, received) in self.received.iter().enumerate() {
            let mut expected = [0; NODES];
            neighbours(node).for_each(|sender| expected[sender] = PAYLOADS);
            assert_eq!(*received, expected, "payloads at node {node}");
        }
    }
}

fn numbered(sender: usize, number: u8) -> [u8; MAX_FRAME_LEN] {
    core::array::from_fn(|index| (index * (sender + 1)) as u8 ^ number)
}
