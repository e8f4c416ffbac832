use selfslot_radio::{Clock, Duration, Instant};

use crate::time::nanos;
use crate::{Node, TrueTime};

const MILLION: u64 = 1_000_000;

/// A node's [`Clock`], from [`Node::clock`]. Clones read the same clock.
#[derive(Clone, Debug)]
pub struct MockClock {
    node: Node,
    read_nanos: u64,
}

impl MockClock {
    pub(crate) fn new(node: Node) -> Self {
        Self {
            node,
            read_nanos: 0,
        }
    }

    /// Makes each reading take `nanos` nanoseconds, so that code which spins on the clock ends.
    #[must_use]
    pub fn with_read_nanos(mut self, nanos: u64) -> Self {
        self.read_nanos = nanos;
        self
    }
}

impl Clock for MockClock {
    fn now(&self) -> Instant {
        self.node.spend_nanos(self.read_nanos);
        self.node.medium.world().local_now(self.node.id())
    }
}

/// Maps true time to a node's clock and back, in integers so that every host agrees.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Crystal {
    /// The reading at true time zero; negative if the clock was set back.
    origin_micros: i128,
    /// Clock ticks in a million true ones.
    rate: u64,
}

impl Crystal {
    pub(crate) fn new(drift_ppm: i32) -> Self {
        Self {
            origin_micros: 0,
            rate: MILLION.saturating_add_signed(drift_ppm.into()),
        }
    }

    pub(crate) fn set(&mut self, now: TrueTime, reading: Instant) {
        self.origin_micros = i128::from(reading.as_micros()) - i128::from(self.ticks(now));
    }

    pub(crate) fn reading(&self, time: TrueTime) -> Instant {
        let micros = self.origin_micros + i128::from(self.ticks(time));
        Instant::from_micros(clamped(micros))
    }

    /// The first true time at which the clock shows `reading` or more.
    pub(crate) fn first_shows(&self, reading: Instant) -> TrueTime {
        let ticks = clamped(i128::from(reading.as_micros()) - self.origin_micros);
        let Some(local) = ticks.checked_mul(1_000) else {
            return TrueTime::NEVER;
        };
        TrueTime::from_nanos((local / self.rate).saturating_mul(MILLION))
            .plus_nanos((local % self.rate * MILLION).div_ceil(self.rate))
    }

    /// How many true nanoseconds pass while the clock counts `span`, rounded down.
    pub(crate) fn true_nanos(&self, span: Duration) -> u64 {
        scale(nanos(span), MILLION, self.rate)
    }

    fn ticks(&self, time: TrueTime) -> u64 {
        scale(time.as_nanos(), self.rate, MILLION) / 1_000
    }
}

/// `value * times / over`, rounded down, without the cost of 128-bit division.
#[inline]
fn scale(value: u64, times: u64, over: u64) -> u64 {
    (value / over)
        .saturating_mul(times)
        .saturating_add(value % over * times / over)
}

fn clamped(micros: i128) -> u64 {
    u64::try_from(micros.max(0)).unwrap_or(u64::MAX)
}
