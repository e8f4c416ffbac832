/// The source of the MAC's random choices.
///
/// # Contract
///
/// - Every bit is close to uniform, and successive values are unrelated. Cryptographic strength
///   is not needed.
/// - Different nodes draw different sequences: seed from the radio's noise or a unique ID.
/// - It does not block.
pub trait Rng {
    /// The next 32 random bits.
    fn next_u32(&mut self) -> u32;
}

impl<T: Rng + ?Sized> Rng for &mut T {
    fn next_u32(&mut self) -> u32 {
        T::next_u32(self)
    }
}

/// Makes an [`Rng`] of any `rand_core` 0.10 generator.
///
/// ```
/// use rand_core::SeedableRng;
/// use rand_xoshiro::Xoshiro128StarStar;
/// use selfslot_radio::{RandCore, Rng};
///
/// let mut rng = RandCore(Xoshiro128StarStar::seed_from_u64(7));
/// assert_ne!(rng.next_u32(), rng.next_u32());
/// ```
#[derive(Clone, Debug)]
pub struct RandCore<G>(pub G);

impl<G: rand_core::Rng> Rng for RandCore<G> {
    fn next_u32(&mut self) -> u32 {
        self.0.next_u32()
    }
}
