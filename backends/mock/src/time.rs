use std::fmt;
use std::ops::{Add, Sub};

use selfslot_radio::Duration;

/// The medium's own time, in nanoseconds since it was made. Arithmetic saturates.
///
/// A node sees only its clock's [`Instant`](selfslot_radio::Instant)s;
/// [`Node::clock_at`](crate::Node::clock_at) and [`Node::true_time_of`](crate::Node::true_time_of)
/// convert.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TrueTime(u64);

impl TrueTime {
    /// When the medium was made.
    pub const ZERO: Self = Self(0);
    /// A time that never comes.
    pub const NEVER: Self = Self(u64::MAX);

    /// `nanos` nanoseconds after the start.
    pub const fn from_nanos(nanos: u64) -> Self {
        Self(nanos)
    }

    /// `micros` microseconds after the start.
    pub const fn from_micros(micros: u64) -> Self {
        Self(micros.saturating_mul(1_000))
    }

    /// Nanoseconds since the start.
    pub const fn as_nanos(self) -> u64 {
        self.0
    }

    /// Whole microseconds since the start.
    pub const fn as_micros(self) -> u64 {
        self.0 / 1_000
    }

    /// The time `nanos` nanoseconds later.
    #[must_use]
    pub const fn plus_nanos(self, nanos: u64) -> Self {
        Self(self.0.saturating_add(nanos))
    }

    pub(crate) const fn minus_nanos(self, nanos: u64) -> Self {
        Self(self.0.saturating_sub(nanos))
    }
}

pub(crate) const fn nanos(span: Duration) -> u64 {
    span.as_micros().saturating_mul(1_000)
}

impl Add<Duration> for TrueTime {
    type Output = Self;

    fn add(self, span: Duration) -> Self {
        self.plus_nanos(nanos(span))
    }
}

impl Sub<Duration> for TrueTime {
    type Output = Self;

    fn sub(self, span: Duration) -> Self {
        self.minus_nanos(nanos(span))
    }
}

impl Sub for TrueTime {
    type Output = Duration;

    /// The whole microseconds since `earlier`.
    fn sub(self, earlier: Self) -> Duration {
        Duration::from_micros(self.minus_nanos(earlier.0).as_micros())
    }
}

impl fmt::Display for TrueTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{:03} µs", self.0 / 1_000, self.0 % 1_000)
    }
}
