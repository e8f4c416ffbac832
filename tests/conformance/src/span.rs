//! Arithmetic on time.

use selfslot::{Duration, Instant};

pub(crate) const MICROSECOND: Duration = Duration::from_micros(1);

/// How far a clock may be from the true rate: a cheap crystal over its temperature range.
const CRYSTAL_PPM: u64 = 100;

/// How far two crystals can drift apart in `span`.
pub(crate) fn drift(span: Duration) -> Duration {
    Duration::from_micros(span.as_micros().div_ceil(1_000_000 / (2 * CRYSTAL_PPM)))
}

pub(crate) fn fraction(span: Duration, divisor: u64) -> Duration {
    Duration::from_micros(span.as_micros().checked_div(divisor).unwrap_or(0))
}

/// How many microseconds `instant` is after `origin`.
pub(crate) fn offset(instant: Instant, origin: Instant) -> i128 {
    i128::from(instant.as_micros()) - i128::from(origin.as_micros())
}
