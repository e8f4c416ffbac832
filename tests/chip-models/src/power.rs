//! How long a chip spends in each of the states that draw different currents.

use selfslot_mock::{Phy, TrueTime};
use selfslot_radio::Duration;

/// What a chip is doing, as far as its supply can tell. See [`Host::time_in`](crate::Host::time_in).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Activity {
    /// Asleep, with the registers lost: DEEP_SLEEP, or LPM2.
    DeepSleep,
    /// Asleep, with the registers kept: SLEEP, or LPM1.
    Sleep,
    /// The crystal is starting or running, and the synthesiser is off.
    Idle,
    /// The synthesiser is starting or running, with neither receiver nor transmitter.
    Tuning,
    /// The receiver waits for a frame at reduced power.
    ReducedListening,
    /// The receiver is on at full power, with a frame or without.
    Receiving,
    /// The transmitter is on.
    Sending,
}

/// Counts the time of each activity, and tells the medium when the chip sleeps.
pub(crate) struct Meter {
    /// Indexed by [`Activity`].
    nanos: [u64; Activity::Sending as usize + 1],
    present: Activity,
    since: TrueTime,
}

impl Meter {
    pub(crate) fn new(now: TrueTime) -> Self {
        Self {
            nanos: Default::default(),
            present: Activity::Idle,
            since: now,
        }
    }

    /// From `now` on the chip does `activity`. Time that has been counted is not counted again.
    pub(crate) fn note(&mut self, activity: Activity, now: TrueTime, phy: &Phy) {
        let now = now.max(self.since);
        if activity != self.present {
            phy.set_awake(
                now,
                !matches!(activity, Activity::DeepSleep | Activity::Sleep),
            );
        }
        self.nanos[self.present as usize] += now.as_nanos() - self.since.as_nanos();
        (self.present, self.since) = (activity, now);
    }

    pub(crate) fn time_in(&self, activity: Activity) -> Duration {
        Duration::from_micros(self.nanos[activity as usize] / 1_000)
    }
}
