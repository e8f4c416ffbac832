//! The algorithm's random choices.

use crate::{Address, Rng};

/// 2³² divided by the golden ratio: multiplying by it spreads nearby numbers far apart.
const SPREAD: u32 = 0x9e37_79b9;

pub(crate) struct Dice<'a> {
    rng: &'a mut dyn Rng,
    /// Keeps two nodes that were given the same seed from making the same choices for ever.
    salt: Address,
}

impl<'a> Dice<'a> {
    pub(crate) fn new(rng: &'a mut dyn Rng, salt: Address) -> Self {
        Self { rng, salt }
    }

    /// A number below `bound`, or 0. One draw, so that a stuck generator cannot hang the MAC.
    pub(crate) fn below(&mut self, bound: u16) -> u16 {
        let odd_salt = (u32::from(self.salt.get()) << 1 | 1).wrapping_mul(SPREAD);
        let fraction = self.rng.next_u32().wrapping_mul(odd_salt) >> 16;
        ((fraction * u32::from(bound)) >> 16) as u16
    }
}
