use selfslot_radio::{Duration, Instant, Timing};

const MAX_DRIFT_PPM: i32 = 500_000;
const WAKE_UP: Duration = Duration::from_micros(300);

/// What a node's hardware is like. The default is ideal, with a clock that starts at zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NodeSettings {
    timing: Timing,
    pub(crate) clock: Instant,
    pub(crate) drift_ppm: i32,
    pub(crate) jitter: Duration,
    pub(crate) wake_latency: Duration,
}

impl NodeSettings {
    /// An ideal IEEE 802.15.4 radio and an exact clock.
    pub const fn new() -> Self {
        Self {
            timing: Timing::IEEE_802_15_4,
            clock: Instant::ZERO,
            drift_ppm: 0,
            jitter: Duration::ZERO,
            wake_latency: Duration::ZERO,
        }
    }

    /// The timing that the radio declares. It takes as long as this allows, every time.
    #[must_use]
    pub const fn with_timing(mut self, timing: Timing) -> Self {
        self.timing = timing;
        self
    }

    /// What the clock shows when the node is added.
    #[must_use]
    pub const fn with_clock(mut self, reading: Instant) -> Self {
        self.clock = reading;
        self
    }

    /// How many parts per million the clock runs fast; negative is slow.
    ///
    /// # Panics
    ///
    /// If that is more than 500,000 either way.
    #[must_use]
    pub const fn with_drift_ppm(mut self, ppm: i32) -> Self {
        assert!(
            -MAX_DRIFT_PPM <= ppm && ppm <= MAX_DRIFT_PPM,
            "drift must be within 500,000 ppm either way"
        );
        self.drift_ppm = ppm;
        self
    }

    /// Moves each received frame's timestamp by up to `jitter` either way, uniformly.
    ///
    /// With jitter or drift, the radio declares an uncertainty of at least `jitter` plus 1 µs for
    /// rounding.
    #[must_use]
    pub const fn with_jitter(mut self, jitter: Duration) -> Self {
        self.jitter = jitter;
        self
    }

    /// Makes a [`Network`](crate::Network) wake the node up to `latency` late, uniformly, as a
    /// busy host would.
    #[must_use]
    pub const fn with_wake_latency(mut self, latency: Duration) -> Self {
        self.wake_latency = latency;
        self
    }

    /// The timing that the node's radio will declare, with jitter and rounding included.
    ///
    /// Unless you state a wake-up time, it is 300 µs. It is never less than the turnaround.
    pub fn timing(&self) -> Timing {
        let exact = self.jitter == Duration::ZERO && self.drift_ppm == 0;
        let error = self.jitter + Duration::from_micros(u64::from(!exact));
        let wake_up = self.timing.wake_up().unwrap_or(WAKE_UP);
        self.timing
            .with_wake_up(wake_up.max(self.timing.turnaround()))
            .with_uncertainty(self.timing.uncertainty().max(error))
    }
}

impl Default for NodeSettings {
    fn default() -> Self {
        Self::new()
    }
}
