//! Arbitrary values for the variables of acknowledged unicast. Payloads and tickets stay.

use super::Delivery;
use super::acks::Progress;
use super::receipts::{Receipt, Receipts};
use super::section::{Answer, Number};
use crate::corruption::Noise;
use crate::{Address, Config, Instant};

impl<const N: usize, const Q: usize, const I: usize> Delivery<N, Q, I> {
    pub(crate) fn corrupt(&mut self, now: Instant, config: &Config, noise: &mut Noise<'_>) {
        let Some(acks) = self.acks.get_mut() else {
            return;
        };
        let number = |noise: &mut Noise<'_>| Number::new(noise.mostly_below(4) as u8);
        acks.next_number = number(noise);
        acks.head_is_loaded = noise.flip();
        // Addresses near this node's are likely to be real neighbours.
        let near = config.address().get().wrapping_sub(12);
        acks.receipts = Receipts {
            senders: (0..noise.below(N as u32 + 1))
                .map(|_| Receipt {
                    answer: Answer {
                        sender: Address::new(near.wrapping_add(noise.mostly_below(25) as u16)),
                        number: number(noise),
                        is_taken: noise.flip(),
                    },
                    heard_at: noise.instant(now),
                    is_new: noise.flip(),
                })
                .collect(),
            complete_since: noise.instant(now),
            turn: noise.any() as usize,
        };
        for progress in self
            .outbox
            .iter_mut()
            .filter_map(|outgoing| outgoing.progress.get_mut())
        {
            *progress = Progress {
                ticket: progress.ticket,
                first_try: noise.flip().then(|| (number(noise), noise.instant(now))),
                tries: noise.mostly_below(16) as u8,
            };
        }
    }
}
