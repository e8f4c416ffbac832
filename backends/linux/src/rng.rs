use std::io;

use rand_core::SeedableRng;
use rand_xoshiro::Xoshiro256StarStar;
use selfslot::{CryptoFault, Entropy, RandCore, Rng};

/// An [`Rng`] that the operating system seeds once, so that drawing from it cannot block or fail.
/// Those numbers are not fit for keys. Its [`Entropy`] is: every byte comes from the kernel.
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

/// It does not block: [`from_os`](Self::from_os) has waited for the kernel's generator already.
impl Entropy for SeededRng {
    fn fill(&mut self, bytes: &mut [u8]) -> Result<(), CryptoFault> {
        getrandom::fill(bytes).map_err(|_| CryptoFault)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn entropy_does_not_follow_from_the_seed() {
        let [one, two] = [(); 2].map(|()| {
            let mut bytes = [0; 16];
            let mut rng = SeededRng(RandCore(Xoshiro256StarStar::seed_from_u64(1)));
            rng.fill(&mut bytes).unwrap();
            bytes
        });
        assert_ne!(one, two);
    }
}
