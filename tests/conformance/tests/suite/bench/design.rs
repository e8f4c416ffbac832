use selfslot::{Duration, Timing};

/// How a simulated node is built. Every combination is within the contract. Times are in µs.
#[derive(Clone, Copy)]
pub(crate) struct Design {
    pub(crate) preamble: u64,
    pub(crate) byte_nanos: u64,
    pub(crate) max_frame_len: usize,
    /// From the trigger to the preamble.
    pub(crate) ramp_up: u64,
    pub(crate) window: u64,
    /// Deaf after each frame.
    pub(crate) turnaround: u64,
    pub(crate) load: u64,
    pub(crate) read_out: u64,
    /// The cost of asking the chip anything.
    pub(crate) query: u64,
    pub(crate) wake_up: u64,
    /// Whether it has `wake` and `may_be_receiving` of its own, and declares its wake-up time.
    pub(crate) saves_power: bool,
    pub(crate) level_triggered: bool,
    /// Sends are late, and timestamps off, by up to this much.
    pub(crate) jitter: u64,
    pub(crate) has_timer: bool,
    pub(crate) hears_while_loaded: bool,
    pub(crate) holds: usize,
    pub(crate) clock_hz: u64,
    /// The width of the counter behind the clock.
    pub(crate) clock_bits: u32,
    pub(crate) clock_read: u64,
    /// The clock's step while the radio sleeps, where another oscillator takes over.
    pub(crate) sleep_tick: u64,
    pub(crate) shared_clock: bool,
}

impl Design {
    /// An SPI radio on a microcontroller.
    pub(crate) const USUAL: Self = Self {
        preamble: 160,
        byte_nanos: 32_000,
        max_frame_len: 125,
        ramp_up: 16,
        window: 200,
        turnaround: 192,
        load: 300,
        read_out: 150,
        query: 4,
        wake_up: 400,
        saves_power: true,
        level_triggered: false,
        jitter: 3,
        has_timer: false,
        hears_while_loaded: false,
        holds: 1,
        clock_hz: 1_000_000,
        clock_bits: 48,
        clock_read: 0,
        sleep_tick: 1,
        shared_clock: false,
    };

    pub(super) fn tick(&self) -> u64 {
        1_000_000_u64.div_ceil(self.clock_hz)
    }

    pub(crate) fn timing(&self) -> Timing {
        let (micros, tick) = (Duration::from_micros, self.tick());
        // The extra microseconds are for drift and rounding.
        let timing = Timing::IEEE_802_15_4
            .with_preamble(micros(self.preamble))
            .with_byte(micros(self.byte_nanos.div_ceil(1000)))
            .with_max_frame_len(self.max_frame_len)
            .with_load(micros(self.load))
            .with_send_latency(micros(self.preamble + self.ramp_up))
            .with_send_window(micros(self.window))
            .with_turnaround(micros(self.turnaround.max(self.read_out + self.query) + 1))
            .with_uncertainty(micros(self.jitter + tick));
        if self.saves_power {
            timing.with_wake_up(micros(
                self.wake_up + self.turnaround + 2 * tick + self.sleep_tick,
            ))
        } else {
            timing
        }
    }
}
