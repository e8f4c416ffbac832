//! How well a frame was received.

use core::fmt;

/// Received signal strength.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Rssi(i8);

impl Rssi {
    /// A strength in dBm, with the chip's offset already applied.
    pub const fn from_dbm(dbm: i8) -> Self {
        Self(dbm)
    }

    /// The strength in dBm.
    pub const fn as_dbm(self) -> i8 {
        self.0
    }
}

impl fmt::Display for Rssi {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} dBm", self.0)
    }
}

/// Link quality as IEEE 802.15.4 scales it: 0 is the worst that the radio can receive, 255 the
/// best.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Lqi(u8);

impl Lqi {
    /// A quality from 0 to 255.
    pub const fn new(quality: u8) -> Self {
        Self(quality)
    }

    /// The quality from 0 to 255.
    pub const fn get(self) -> u8 {
        self.0
    }
}

impl fmt::Display for Lqi {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
