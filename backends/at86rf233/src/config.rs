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
    pub(crate) reduced_power: bool,
}

impl Config {
    /// Channel 11, 0 dBm, and no added load on the crystal.
    pub const fn new() -> Self {
        Self {
            channel: Channel::MIN,
            tx_power: TxPower::ZERO_DBM,
            crystal_trim: CrystalTrim(0),
            late_timestamps: false,
            reduced_power: false,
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

    /// Times a frame that waited unread for longer than its own airtime by when it was read.
    ///
    /// The chip lets a good frame overwrite an unread damaged one, with no new edge and no trace.
    /// The good one then gets the damaged one's timestamp, which is too early and would move the
    /// network's clock. With this setting no timestamp is early, but that of a frame which waited
    /// is late by more than the declared uncertainty. Set it on a host that can be held up for as
    /// long as the gap between two slots' frames.
    pub const fn with_late_timestamps(self, late_timestamps: bool) -> Self {
        Self {
            late_timestamps,
            ..self
        }
    }

    /// Turns on the chip's reduced-power listening (RPC), which saves 10 to 50 % of the current
    /// while no frame arrives. It may make the signal strength less exact.
    pub const fn with_reduced_power(self, reduced_power: bool) -> Self {
        Self {
            reduced_power,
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
    /// −17 dBm.
    pub const MIN: Self = Self::step(-17, 0xF);
    /// 4 dBm.
    pub const MAX: Self = Self::step(4, 0x0);
    const ZERO_DBM: Self = Self::step(0, 0x7);

    /// The strongest step that does not exceed `dbm`, or `None` outside −17 to 4 dBm.
    ///
    /// The steps are −17, −12, −8, −6, and every dBm from −4 to 4.
    pub const fn from_dbm(dbm: i8) -> Option<Self> {
        Some(match dbm {
            4 => Self::MAX,
            3 => Self::step(3, 0x3),
            2 => Self::step(2, 0x5),
            1 => Self::step(1, 0x6),
            0 => Self::ZERO_DBM,
            -1 => Self::step(-1, 0x8),
            -2 => Self::step(-2, 0x9),
            -3 => Self::step(-3, 0xA),
            -4 => Self::step(-4, 0xB),
            -6..=-5 => Self::step(-6, 0xC),
            -8..=-7 => Self::step(-8, 0xD),
            -12..=-9 => Self::step(-12, 0xE),
            -17..=-13 => Self::MIN,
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

/// Load added to the crystal, in steps of 0.3 pF. More load lowers the frequency.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct CrystalTrim(pub(crate) u8);

impl CrystalTrim {
    /// XTAL_TRIM, or `None` above 15.
    pub const fn new(steps: u8) -> Option<Self> {
        if steps <= 15 { Some(Self(steps)) } else { None }
    }
}
