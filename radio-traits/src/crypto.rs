//! What link security needs from the hardware.

/// A source of real randomness, which link security draws its nonces from.
///
/// # Contract
///
/// - The bytes are unpredictable, and **differ after every boot**: take them from a hardware
///   generator or the kernel. A generator seeded with a constant, an ID or the time does not
///   qualify, however strong it is. Repeated bytes repeat nonces, which reveals payloads.
/// - It returns in bounded time. The MAC draws a few bytes when it is built, and seldom after.
pub trait Entropy {
    /// Fills all of `bytes`.
    fn fill(&mut self, bytes: &mut [u8]) -> Result<(), CryptoFault>;
}

/// A chip's AES engine, which link security can use in place of software.
pub trait Aes {
    /// Encrypts one block with AES-128, in bounded time, and leaves no copy of `key` behind.
    fn encrypt(&mut self, key: &[u8; 16], block: &mut [u8; 16]) -> Result<(), CryptoFault>;
}

/// An [`Entropy`] source or an [`Aes`] engine gave no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct CryptoFault;

impl<T: Entropy + ?Sized> Entropy for &mut T {
    fn fill(&mut self, bytes: &mut [u8]) -> Result<(), CryptoFault> {
        T::fill(self, bytes)
    }
}

impl<T: Aes + ?Sized> Aes for &mut T {
    fn encrypt(&mut self, key: &[u8; 16], block: &mut [u8; 16]) -> Result<(), CryptoFault> {
        T::encrypt(self, key, block)
    }
}
