use std::io;

use rand_core::SeedableRng;
use rand_xoshiro::Xoshiro256StarStar;
use selfslot::{RandCore, Rng};

/// An [`Rng`] that the operating system seeds once, so that drawing from it cannot block or fail.
/// It is not fit for keys.
#[derive(Debug)]
pub struct SeededRng(RandCore<Xoshiro256StarStar>);

impl SeededRng {
    /// A generator with a seed of its own.
    ///
    /// # Errors
    ///
    /// If the operating system has no random numbers to give.
    pub fn from_os() -> io::Result<Self> {
        let mut seed = [0; 32];
        getrandom::fill(&mut seed)
            .map_err(|error| io::Error::other(format!("no random seed: {error}")))?;
        Ok(Self(RandCore(Xoshiro256StarStar::from_seed(seed))))
    }
}

impl Rng for SeededRng {
    fn next_u32(&mut self) -> u32 {
        self.0.next_u32()
    }
}
