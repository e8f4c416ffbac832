/// An IEEE 802.15.4 channel in the 2.4 GHz band: 11 (2405 MHz) to 26 (2480 MHz).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Channel(u8);

impl Channel {
    /// The lowest channel, 11.
    pub const MIN: Self = Self(11);
    /// The highest channel, 26.
    pub const MAX: Self = Self(26);

    /// The channel of this number, or `None` outside 11 to 26.
    pub const fn new(number: u8) -> Option<Self> {
        if number >= Self::MIN.0 && number <= Self::MAX.0 {
            Some(Self(number))
        } else {
            None
        }
    }

    /// The channel's number.
    pub const fn get(self) -> u8 {
        self.0
    }
}
