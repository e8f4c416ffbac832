//! How late this host wakes, and the timing that suits it.

use std::{fmt, io};

use selfslot::{Clock, Duration};
use selfslot_linux::MonotonicClock;

const SLEEPS: usize = 1_000;
/// Long enough for the processor to go idle, as it does between slots.
const SLEEP: Duration = Duration::from_millis(2);
/// A host that is very late is not kept for all the sleeps.
const TIME_LIMIT: Duration = Duration::from_secs(5);

/// The guard and the slot that nodes have by default.
const LEAST_GUARD: Duration = Duration::from_millis(2);
const SLOT_WITHOUT_GUARDS: Duration = Duration::from_millis(16);
/// Two of them fit the longest slot.
const MOST_GUARD: Duration = Duration::from_millis(400);

#[derive(Debug)]
pub(crate) struct Latency {
    /// In rising order, and never empty.
    samples: Vec<Duration>,
}

impl Latency {
    /// Sleeps as a node does, at the calling thread's priority.
    pub(crate) fn measure() -> io::Result<Self> {
        let end = MonotonicClock.now() + TIME_LIMIT;
        let mut samples = Vec::with_capacity(SLEEPS);
        loop {
            let deadline = MonotonicClock.now() + SLEEP;
            MonotonicClock.sleep_until(deadline)?;
            samples.push(MonotonicClock.now() - deadline);
            if samples.len() == SLEEPS || deadline >= end {
                samples.sort_unstable();
                return Ok(Self { samples });
            }
        }
    }

    pub(crate) fn percentile(&self, percent: usize) -> Duration {
        self.samples[(self.samples.len() * percent).div_ceil(100) - 1]
    }

    /// Twice the 99th percentile, in whole milliseconds. A rarer delay only skips a slot.
    pub(crate) fn guard(&self) -> Duration {
        let millis = (self.percentile(99) * 2).as_micros().div_ceil(1_000);
        Duration::from_millis(millis).clamp(LEAST_GUARD, MOST_GUARD)
    }

    /// A slot holds the guard twice: once as itself, and once as the send window.
    pub(crate) fn slot_length(&self) -> Duration {
        SLOT_WITHOUT_GUARDS + self.guard() * 2
    }
}

impl fmt::Display for Latency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [median, most, worst] = [50, 99, 100].map(|percent| self.percentile(percent));
        let count = self.samples.len();
        write!(
            f,
            "median {median}, 99th percentile {most}, worst {worst}, in {count} sleeps"
        )
    }
}

#[cfg(test)]
mod tests {
    use selfslot::{Address, Config};

    use super::*;

    #[test]
    fn the_advice_ignores_one_outlier_and_is_always_a_valid_setting() {
        for (usual, guard, slot) in [(0, 2, 20), (1_001, 3, 22), (9_000_000, 400, 816)] {
            let mut samples = vec![Duration::from_micros(usual); 99];
            samples.push(Duration::from_secs(10));
            let latency = Latency { samples };
            assert_eq!(latency.guard(), Duration::from_millis(guard));
            assert_eq!(latency.slot_length(), Duration::from_millis(slot));
            let builder = Config::builder(Address::new(1)).guard(latency.guard());
            builder.slot_length(latency.slot_length()).build().unwrap();
        }
    }
}
