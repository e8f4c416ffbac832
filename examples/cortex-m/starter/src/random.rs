//! Randomness from the chip's thermal noise.

use nrf52832_hal::pac::RNG;
use rand_xoshiro::Xoshiro128StarStar;
use rand_xoshiro::rand_core::{Rng as _, SeedableRng};
use selfslot::{CryptoFault, Entropy, Rng};

pub struct Random {
    noise: nrf52832_hal::Rng,
    /// Noise takes about 120 µs a byte, which is too slow for the MAC's everyday choices.
    quick: Xoshiro128StarStar,
}

impl Random {
    pub fn new(peripheral: RNG) -> Self {
        let (mut noise, mut seed) = (nrf52832_hal::Rng::new(peripheral), [0; 16]);
        noise.random(&mut seed);
        let quick = Xoshiro128StarStar::from_seed(seed);
        Self { noise, quick }
    }
}

impl Rng for Random {
    fn next_u32(&mut self) -> u32 {
        self.quick.next_u32()
    }
}

impl Entropy for Random {
    fn fill(&mut self, bytes: &mut [u8]) -> Result<(), CryptoFault> {
        self.noise.random(bytes);
        Ok(())
    }
}
