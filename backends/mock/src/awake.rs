use selfslot_radio::Duration;

use crate::TrueTime;

/// Adds up the time for which a radio is not asleep.
#[derive(Default)]
pub(crate) struct AwakeMeter {
    /// The total until `changed`.
    nanos: u64,
    changed: TrueTime,
    is_awake: bool,
}

impl AwakeMeter {
    /// Notes the state from `at` on. A time before the last change counts as that time.
    pub(crate) fn set(&mut self, at: TrueTime, is_awake: bool) {
        if is_awake != self.is_awake {
            self.nanos = self.nanos_until(at);
            self.changed = self.changed.max(at);
            self.is_awake = is_awake;
        }
    }

    pub(crate) fn total(&self, now: TrueTime) -> Duration {
        Duration::from_micros(self.nanos_until(now) / 1_000)
    }

    fn nanos_until(&self, time: TrueTime) -> u64 {
        let since = time.as_nanos().saturating_sub(self.changed.as_nanos());
        self.nanos + if self.is_awake { since } else { 0 }
    }
}
