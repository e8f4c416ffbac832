//! Between the raw clock, which the drivers keep, and the monotonic one, which the kernel
//! timestamps edges on.

use selfslot::{Clock, Duration, Instant};

use crate::HostClock;

/// Readings further apart than this were interrupted, and are taken again.
const PROMPT: Duration = Duration::from_micros(5);
const ATTEMPTS: usize = 3;

/// What both clocks showed at one moment.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reading {
    raw: Instant,
    monotonic: Instant,
}

impl Reading {
    pub(super) fn now() -> Self {
        let mut best = Self::attempt();
        for _ in 1..ATTEMPTS {
            if best.0 > PROMPT {
                best = std::cmp::min_by_key(best, Self::attempt(), |(gap, _)| *gap);
            }
        }
        best.1
    }

    /// A reading, and how long it took.
    fn attempt() -> (Duration, Self) {
        let before = HostClock::Raw.now();
        let monotonic = HostClock::Monotonic.now();
        let gap = HostClock::Raw.now() - before;
        let raw = before + Duration::from_micros(gap.as_micros() / 2);
        (gap, Self { raw, monotonic })
    }

    /// For an instant so near to this reading that the rates do not matter.
    pub(super) fn to_raw(self, monotonic: Instant) -> Instant {
        self.raw + (monotonic - self.monotonic) - (self.monotonic - monotonic)
    }

    /// For an instant so near to this reading that the rates do not matter.
    pub(super) fn to_monotonic(self, raw: Instant) -> Instant {
        self.monotonic + (raw - self.raw) - (self.raw - raw)
    }

    /// For an instant between this reading and a `later` one. It is exact if the rate held.
    pub(super) fn interpolate(self, later: Self, monotonic: Instant) -> Instant {
        if monotonic <= self.monotonic {
            return self.to_raw(monotonic);
        }
        if monotonic >= later.monotonic {
            return later.to_raw(monotonic);
        }
        let [part, whole, raw_whole] = [
            monotonic - self.monotonic,
            later.monotonic - self.monotonic,
            later.raw - self.raw,
        ]
        .map(|span| u128::from(span.as_micros()));
        self.raw + Duration::from_micros((raw_whole * part / whole) as u64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_edge_that_waited_through_a_slew_keeps_its_time() {
        let reading = |raw, monotonic| Reading {
            raw: Instant::from_micros(raw),
            monotonic: Instant::from_micros(monotonic),
        };
        // The monotonic clock gains a twelfth.
        let (earlier, later) = (reading(5_000, 1_000), reading(125_000, 131_000));
        for (monotonic, raw) in [(990, 4_990), (14_000, 17_000), (131_010, 125_010)] {
            let converted = earlier.interpolate(later, Instant::from_micros(monotonic));
            assert_eq!(converted.as_micros(), raw);
        }
    }
}
