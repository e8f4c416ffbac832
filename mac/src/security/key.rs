//! The network's key, and what a MAC needs to use it.

use core::fmt;

use crate::CryptoFault;
use crate::wire::secured::Parts;

/// The 128-bit secret that all nodes of a network share. Draw it at random.
///
/// It cannot be read back or printed, and it is wiped when dropped. Copies that the compiler leaves
/// on the stack as it moves the value are out of its reach.
#[derive(Clone)]
pub struct Key([u8; 16]);

impl Key {
    /// The key with these bytes, in the order in which Wireshark takes them.
    pub const fn new(bytes: [u8; 16]) -> Self {
        Self(bytes)
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Key(..)")
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Direction {
    Seal,
    Open,
}

/// Seals or opens a frame in place, and returns whether its tag is right.
type Cipher<G> = fn(&mut G, &Key, Direction, &mut Parts<'_>) -> Result<bool, CryptoFault>;

/// A [`Key`], and the AES to use it with. Pass it to [`Mac::secured`](crate::Mac::secured).
///
/// `G` is the MAC's generator, which must also be a source of real [`Entropy`](crate::Entropy).
/// A seeded one will not do:
///
/// ```compile_fail,E0599
/// # use selfslot::{Key, RandCore, Security};
/// let security = Security::<RandCore<rand_xoshiro::Xoshiro128StarStar>>::new(Key::new([7; 16]));
/// ```
pub struct Security<G> {
    key: Key,
    // Functions and not bounds, so that `Mac` needs no further type parameter.
    cipher: Cipher<G>,
    draw: fn(&mut G, &mut [u8]) -> Result<(), CryptoFault>,
}

impl<G> Security<G> {
    /// Returns whether the frame is long enough, and its tag is right.
    pub(super) fn apply(
        &self,
        direction: Direction,
        frame: &mut [u8],
        hardware: &mut G,
    ) -> Result<bool, CryptoFault> {
        match Parts::of(frame) {
            Some(mut parts) => (self.cipher)(hardware, &self.key, direction, &mut parts),
            None => Ok(false),
        }
    }

    pub(super) fn draw<const LEN: usize>(
        &self,
        hardware: &mut G,
    ) -> Result<[u8; LEN], CryptoFault> {
        let mut bytes = [0; LEN];
        (self.draw)(hardware, &mut bytes).map(|()| bytes)
    }
}

impl<G> fmt::Debug for Security<G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Security").finish_non_exhaustive()
    }
}

/// All that needs RustCrypto.
#[cfg(feature = "security")]
mod linked {
    use selfslot_cipher::{BlockFn, open, seal, with_software_aes};
    use zeroize::Zeroize;

    use super::{Direction, Key, Parts, Security};
    use crate::{Aes, CryptoFault, Entropy};

    impl Drop for Key {
        fn drop(&mut self) {
            self.0.zeroize();
        }
    }

    impl<G: Entropy> Security<G> {
        /// With AES in software.
        pub fn new(key: Key) -> Self {
            Self {
                key,
                cipher: in_software,
                draw: G::fill,
            }
        }

        /// With the generator's [`Aes`] engine. No software AES is linked then.
        pub fn with_chip_aes(key: Key) -> Self
        where
            G: Aes,
        {
            Self {
                key,
                cipher: on_chip,
                draw: G::fill,
            }
        }
    }

    fn in_software<G>(
        _: &mut G,
        key: &Key,
        direction: Direction,
        parts: &mut Parts<'_>,
    ) -> Result<bool, CryptoFault> {
        let mut is_right = false;
        with_software_aes(&key.0, &mut |aes| is_right = ccm(aes, direction, parts));
        Ok(is_right)
    }

    fn on_chip(
        chip: &mut impl Aes,
        key: &Key,
        direction: Direction,
        parts: &mut Parts<'_>,
    ) -> Result<bool, CryptoFault> {
        let mut status = Ok(());
        let aes: BlockFn<'_> =
            &mut |block| status = status.and_then(|()| chip.encrypt(&key.0, block));
        let is_right = ccm(aes, direction, parts);
        status.map(|()| is_right)
    }

    fn ccm(aes: BlockFn<'_>, direction: Direction, parts: &mut Parts<'_>) -> bool {
        let Parts {
            nonce,
            header,
            body,
            tag,
        } = parts;
        match direction {
            Direction::Seal => seal(aes, nonce, header, body)
                .map(|made| **tag = made)
                .is_some(),
            Direction::Open => open(aes, nonce, header, body, tag),
        }
    }
}
