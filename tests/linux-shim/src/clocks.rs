//! What the host's clocks show at each time of the medium.

use std::time::Duration;

use selfslot_mock::TrueTime;

use crate::interpose::host_nanos;
use crate::kernel::{CLOCK_MONOTONIC, CLOCK_MONOTONIC_RAW, CLOCK_REALTIME};
use crate::words::Words;

const VIRTUAL_UPTIME_NANOS: u64 = 60_000_000_000;
/// Unlike the monotonic clock's origin, so that a program cannot mix the two up unnoticed.
const RAW_ORIGIN_NANOS: u64 = 7_000_000_000;
const MILLION: u128 = 1_000_000;

/// The raw clock keeps the medium's time, and the monotonic one is slewed against it. In real time
/// the monotonic clock is the host's own, so it is the medium that runs fast or slow.
#[derive(Clone, Copy)]
pub(crate) struct Clocks {
    monotonic_origin: u64,
    wall_origin: u64,
    /// Monotonic microseconds in a true second.
    rate: u128,
}

impl Clocks {
    pub(crate) fn new(words: &Words) -> Self {
        Self {
            monotonic_origin: match words.has("virtual_time") {
                true => VIRTUAL_UPTIME_NANOS,
                false => host_nanos(CLOCK_MONOTONIC),
            },
            wall_origin: host_nanos(CLOCK_REALTIME),
            rate: MILLION.saturating_add_signed(words.get("slew_ppm").unwrap_or(0)),
        }
    }

    pub(crate) fn nanos(self, clock: i32, time: TrueTime) -> u64 {
        let slewed = self.monotonic_span(time.as_nanos()).as_nanos() as u64;
        match clock {
            CLOCK_MONOTONIC_RAW => RAW_ORIGIN_NANOS + time.as_nanos(),
            CLOCK_MONOTONIC => self.monotonic_origin + slewed,
            _ => self.wall_origin + slewed,
        }
    }

    /// In real time: the present.
    pub(crate) fn host_time(self) -> TrueTime {
        let elapsed = host_nanos(CLOCK_MONOTONIC) - self.monotonic_origin;
        TrueTime::from_nanos(self.true_nanos(Duration::from_nanos(elapsed)))
    }

    pub(crate) fn monotonic_span(self, true_nanos: u64) -> Duration {
        let nanos = u128::from(true_nanos) * self.rate / MILLION;
        Duration::from_nanos(nanos.try_into().unwrap_or(u64::MAX))
    }

    pub(crate) fn true_nanos(self, monotonic_span: Duration) -> u64 {
        (monotonic_span.as_nanos() * MILLION / self.rate) as u64
    }
}
