use rand_core::{Rng as _, SeedableRng};
use rand_xoshiro::Xoshiro128StarStar;
use selfslot_radio::{CryptoFault, Entropy, Rng};

/// A seeded [`Rng`] that draws the same sequence on every host.
///
/// It stands in for [`Entropy`] **in tests only**: whoever knows the seed knows every byte. One from
/// [`Node::rng`](crate::Node::rng) differs after each reboot of the node, as link security needs.
#[derive(Clone, Debug)]
pub struct MockRng(Xoshiro128StarStar);

impl MockRng {
    /// The sequence that belongs to `seed`. [`Node::rng`](crate::Node::rng) picks a seed for you.
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro128StarStar::seed_from_u64(seed))
    }

    /// A number from 0 up to but not including `bound`; 0 if `bound` is 0.
    pub fn below(&mut self, bound: u64) -> u64 {
        ((u128::from(self.0.next_u64()) * u128::from(bound)) >> 64) as u64
    }

    /// An unrelated sequence, so that one user's draws do not shift another's.
    pub(crate) fn split(&mut self) -> Self {
        Self::new(self.0.next_u64())
    }
}

impl Rng for MockRng {
    fn next_u32(&mut self) -> u32 {
        self.0.next_u32()
    }
}

impl Entropy for MockRng {
    fn fill(&mut self, bytes: &mut [u8]) -> Result<(), CryptoFault> {
        self.0.fill_bytes(bytes);
        Ok(())
    }
}
