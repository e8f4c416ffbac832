//! This node's stamps: nonces that never repeat, and that an echo can name.

use crate::wire::secured::{BootId, Echo, Stamp};
use crate::{Config, Duration, Instant};

/// Covers the two frames for which a neighbour holds an echo.
pub(super) const REMEMBERED: usize = 4;

#[derive(Debug)]
pub(super) struct Identity {
    pub(super) next: Stamp,
    /// Shows whether `next` is still as it was left. A counter corrupted alone would repeat nonces.
    pub(super) check: u32,
    /// When the last frames were sent, by their counter.
    pub(super) sent_at: [Instant; REMEMBERED],
}

impl Identity {
    pub(super) fn new(boot: BootId) -> Self {
        let next = Stamp { boot, counter: 0 };
        Self {
            next,
            check: check_word(next),
            sent_at: [Instant::ZERO; REMEMBERED],
        }
    }

    /// If not, the node needs a new identity.
    pub(super) fn is_usable(&self) -> bool {
        self.check == check_word(self.next) && self.next.counter < u32::MAX
    }

    /// The stamp for a frame that is to leave at `at`.
    pub(super) fn stamp(&mut self, at: Instant) -> Stamp {
        let stamp = self.next;
        if let Some(sent_at) = self.sent_at.get_mut(stamp.counter as usize % REMEMBERED) {
            *sent_at = at;
        }
        self.next.counter = stamp.counter.wrapping_add(1);
        self.check = check_word(self.next);
        stamp
    }

    /// Whether `echo`, in a frame that arrived at `at`, answers a recent frame of this node.
    ///
    /// The round trip must add up, or a frame that was held back could set the clock back.
    pub(super) fn is_answered_by(&self, echo: Echo, at: Instant, config: &Config) -> bool {
        let frames_since = self.next.counter.saturating_sub(echo.of.counter);
        let held = Duration::from_micros(echo.held_micros.into());
        let sent_at = self.sent_at.get(echo.of.counter as usize % REMEMBERED);
        echo.of.boot == self.next.boot
            && (1..=REMEMBERED as u32).contains(&frames_since)
            && self.is_usable()
            && sent_at.is_some_and(|&sent_at| at.abs_diff(sent_at + held) <= config.guard())
    }
}

/// FNV-1a, begun from the counter. Each step is one-to-one, so no change of the counter, or of one
/// byte, goes unnoticed.
fn check_word(stamp: Stamp) -> u32 {
    let mix = |word: u32, &byte: &u8| (word ^ u32::from(byte)).wrapping_mul(0x0100_0193);
    stamp.boot.0.iter().fold(!stamp.counter, mix)
}

#[cfg(test)]
mod tests {
    use super::*;

    const BOOT: BootId = BootId([1, 2, 3, 4, 5, 6]);

    #[test]
    fn the_counter_is_given_up_before_it_wraps() {
        let mut identity = Identity::new(BOOT);
        identity.next.counter = u32::MAX - 1;
        identity.check = check_word(identity.next);
        assert!(identity.is_usable());
        assert_eq!(identity.stamp(Instant::ZERO).counter, u32::MAX - 1);
        assert!(!identity.is_usable());
    }

    #[test]
    fn any_flipped_bit_is_noticed_and_so_is_blank_memory() {
        for bit in 0..80 {
            let mut identity = Identity::new(BOOT);
            match bit {
                ..32 => identity.next.counter ^= 1 << bit,
                _ => identity.next.boot.0[bit / 8 - 4] ^= 1 << (bit % 8),
            }
            assert!(!identity.is_usable(), "bit {bit}");
        }
        let blank = Identity {
            check: 0,
            ..Identity::new(BootId([0; 6]))
        };
        assert!(!blank.is_usable());
    }
}
