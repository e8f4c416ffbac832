//! The radio's settings, and the timing that follows from them.

use selfslot_radio::{Duration, Timing};

use crate::Channel;
use crate::timebase::RTC_TICK;
use crate::transceiver::{RAMP_UP, SEND_LEAD};

/// What the processor may spend in one call, beside copying a frame: 1,280 cycles.
const CALL: Duration = Duration::from_micros(20);

/// The radio's settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[must_use]
pub struct Config {
    pub(crate) channel: Channel,
    pub(crate) tx_power: TxPower,
    pub(crate) crystal_start: Duration,
    pub(crate) crystal_always_on: bool,
    send_window: Duration,
}

impl Config {
    /// Channel 11, 0 dBm, a send window of 200 µs, and a crystal that starts in 400 µs.
    pub const fn new() -> Self {
        Self {
            channel: Channel::MIN,
            tx_power: TxPower(0),
            crystal_start: Duration::from_micros(400),
            crystal_always_on: false,
            send_window: Duration::from_micros(200),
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

    /// Sets how late a poll may come without costing the slot. A longer window needs a longer slot.
    pub const fn with_send_window(self, send_window: Duration) -> Self {
        Self {
            send_window,
            ..self
        }
    }

    /// Sets how long the board's 32 MHz crystal takes to start, with the chip's debounce time.
    ///
    /// A crystal that takes longer makes a sleeping node miss the start of its windows.
    pub const fn with_crystal_start(self, crystal_start: Duration) -> Self {
        Self {
            crystal_start,
            ..self
        }
    }

    /// Leaves the 32 MHz crystal running while the radio sleeps, for USB or another user of it.
    pub const fn with_crystal_always_on(self, crystal_always_on: bool) -> Self {
        Self {
            crystal_always_on,
            ..self
        }
    }

    pub(crate) fn timing(&self) -> Timing {
        Timing::IEEE_802_15_4
            // The copy may take 20 cycles a byte, as from flash with no cache.
            .with_load(CALL * 3)
            .with_send_latency(SEND_LEAD + CALL)
            .with_send_window(self.send_window)
            // 23 µs until the event, a frame to copy, and the receiver's ramp-up.
            .with_turnaround(Duration::from_micros(150))
            // A frame shows 22 µs after its SFD. That covers a send, which is at most 19 µs late.
            .with_uncertainty(Duration::from_micros(25))
            // The clock is coarse at both ends of the wait for the crystal.
            .with_wake_up(self.crystal_start + RTC_TICK * 2 + CALL + RAMP_UP)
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
pub struct TxPower(i8);

impl TxPower {
    /// −40 dBm.
    pub const MIN: Self = Self(-40);
    /// 8 dBm.
    pub const MAX: Self = Self(8);

    /// The strongest step that does not exceed `dbm`, or `None` outside −40 to 8 dBm.
    ///
    /// The steps are −40, every 4 dBm from −20 to 0, and every dBm from 2 to 8.
    pub const fn from_dbm(dbm: i8) -> Option<Self> {
        Some(match dbm {
            2..=8 => Self(dbm),
            -20..=1 => Self(dbm - dbm.rem_euclid(4)),
            -40..=-21 => Self::MIN,
            _ => return None,
        })
    }

    /// The power in dBm.
    pub const fn as_dbm(self) -> i8 {
        self.0
    }
}
