//! The settings that the driver writes after every reset.

use crate::Channel;

/// The radio's settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[must_use]
pub struct Config {
    pub(crate) channel: Channel,
    pub(crate) tx_power: TxPower,
    pub(crate) crystal_trim: CrystalTrim,
    pub(crate) late_timestamps: bool,
}

impl Config {
    /// Channel 11, 0 dBm, and no added load on the crystal.
    pub const fn new() -> Self {
        Self {
            channel: Channel::MIN,
            tx_power: TxPower::ZERO_DBM,
            crystal_trim: CrystalTrim::UNTRIMMED,
            late_timestamps: false,
        }
    }

    /// Sets the channel.
    pub const fn with_channel(self, channel: Channel) -> Self {
        Self { channel, ..self }
    }

    /// Sets the output power.
    pub const fn with_tx_power(self, tx_power: TxPower) -> Self {
        Self { tx_power, ..self }
    }

    /// Sets the trim that the board's crystal needs.
    pub const fn with_crystal_trim(self, crystal_trim: CrystalTrim) -> Self {
        Self {
            crystal_trim,
            ..self
        }
    }

    /// Returns frames that queued behind an unread one, timed by when the driver found them.
    ///
    /// Only the first unread frame raises an edge, so by default the others are dropped. With this
    /// setting they are kept, and their timestamps are late by more than the declared uncertainty;
    /// none is early. Set it on a host that can be held up for as long as a slot.
    pub const fn with_late_timestamps(self, late_timestamps: bool) -> Self {
        Self {
            late_timestamps,
            ..self
        }
    }
}

impl Default for Config {
    fn default() -> Self {
        Self::new()
    }
}

/// An output power that the chip supports.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct TxPower {
    dbm: i8,
    pub(crate) code: u8,
}

impl TxPower {
    /// −18 dBm.
    pub const MIN: Self = Self::step(-18, 0x03);
    /// 5 dBm.
    pub const MAX: Self = Self::step(5, 0xF7);
    const ZERO_DBM: Self = Self::step(0, 0x32);

    /// The strongest step that does not exceed `dbm`, or `None` outside −18 to 5 dBm.
    ///
    /// The steps are −18, −7, −4, −2, 0, 1, 2, 3 and 5 dBm.
    pub const fn from_dbm(dbm: i8) -> Option<Self> {
        Some(match dbm {
            5 => Self::MAX,
            3..=4 => Self::step(3, 0xF2),
            2 => Self::step(2, 0xAB),
            1 => Self::step(1, 0x13),
            0 => Self::ZERO_DBM,
            -2..=-1 => Self::step(-2, 0x81),
            -4..=-3 => Self::step(-4, 0x88),
            -7..=-5 => Self::step(-7, 0x2C),
            -18..=-8 => Self::MIN,
            _ => return None,
        })
    }

    /// The power in dBm.
    pub const fn as_dbm(self) -> i8 {
        self.dbm
    }

    const fn step(dbm: i8, code: u8) -> Self {
        Self { dbm, code }
    }
}

/// The crystal's tuning: 15 adds no load, and each step below lowers the frequency by about 3 ppm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct CrystalTrim(pub(crate) u8);

impl CrystalTrim {
    const UNTRIMMED: Self = Self(15);

    /// FREQTUNE, or `None` above 15.
    pub const fn new(steps: u8) -> Option<Self> {
        if steps <= 15 { Some(Self(steps)) } else { None }
    }
}
