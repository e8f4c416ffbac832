use core::convert::Infallible;

use embedded_hal::delay::DelayNs;

use super::EdgeSource;
use crate::{Clock, Duration, Instant, SendOutcome, Timing};

/// The longest instruction that starts a transmission or reads a chip's flags, in bytes.
const SHORT_TRANSFER: u32 = 4;

/// The host's side of a radio: its clock, delay and edge timestamps, and how fast it is.
///
/// The defaults suit a microcontroller at some tens of MHz with a microsecond clock.
///
/// ```
/// use selfslot_radio::spi::{Host, Polled};
/// use selfslot_radio::{Clock, Duration};
///
/// # fn board(clock: impl Clock, delay: impl embedded_hal::delay::DelayNs) {
/// // A 32 768 Hz clock, SPI at 4 MHz, and a main loop that comes round every 100 µs.
/// let host = Host::new(clock, delay, Polled::every(Duration::from_micros(100)), 4_000_000)
///     .with_jitter(Duration::from_micros(40));
/// # }
/// ```
#[derive(Debug)]
pub struct Host<C, D, E> {
    clock: C,
    delay: D,
    edges: E,
    spi_hz: u32,
    transfer_overhead: Duration,
    jitter: Duration,
    send_window: Duration,
    /// An edge up to this time belongs to an interrupt that has been served already.
    served_until: Instant,
}

/// For boards.
impl<C, D, E> Host<C, D, E> {
    /// A host whose SPI bus runs at `spi_hz`. Give the rate that the bus really reaches, which a
    /// divider may put below the rate asked for.
    ///
    /// `clock` is the one that the MAC reads. `delay` times the last microseconds before a send,
    /// so it must spin, not sleep, for spans up to the send window.
    pub const fn new(clock: C, delay: D, edges: E, spi_hz: u32) -> Self {
        Self {
            clock,
            delay,
            edges,
            spi_hz,
            transfer_overhead: Duration::from_micros(10),
            jitter: Duration::from_micros(10),
            send_window: Duration::from_micros(200),
            served_until: Instant::ZERO,
        }
    }

    /// States the most that an SPI transaction takes beyond its bits, with the code around it. It
    /// also bounds the time to set a pin. The default is 10 µs.
    #[must_use]
    pub const fn with_transfer_overhead(mut self, span: Duration) -> Self {
        self.transfer_overhead = span;
        self
    }

    /// States how old a clock reading can be when the driver acts on it: one tick of the clock,
    /// plus the time to read it and any interrupt that may come between. The default is 10 µs.
    #[must_use]
    pub const fn with_jitter(mut self, span: Duration) -> Self {
        self.jitter = span;
        self
    }

    /// States how late the host may wake for a send: see [`Timing::send_window`]. The default is
    /// 200 µs.
    #[must_use]
    pub const fn with_send_window(mut self, span: Duration) -> Self {
        self.send_window = span;
        self
    }

    /// Gives the clock, the delay and the edge source back.
    pub fn release(self) -> (C, D, E) {
        (self.clock, self.delay, self.edges)
    }
}

/// For drivers.
impl<C: Clock, D: DelayNs, E: EdgeSource> Host<C, D, E> {
    /// The SPI rate.
    pub const fn spi_hz(&self) -> u32 {
        self.spi_hz
    }

    /// Reads the clock.
    pub fn now(&self) -> Instant {
        self.clock.now()
    }

    /// A reading by which `span` will have passed from now, however old the present one is.
    pub fn after(&self, span: Duration) -> Instant {
        self.now() + self.jitter + span
    }

    /// Waits for at least `micros` microseconds.
    pub fn delay_us(&mut self, micros: u32) {
        self.delay.delay_us(micros);
    }

    /// The longest that a call takes which moves `bytes` in all, in `transfers` transactions.
    /// It holds for up to 500 bytes.
    pub fn bus_time(&self, transfers: u32, bytes: u32) -> Duration {
        let bits = bytes.saturating_mul(8_000_000).div_ceil(self.spi_hz.max(1));
        // Each transaction may round up to a whole microsecond.
        Duration::from_micros(u64::from(bits) + u64::from(transfers))
            + self.transfer_overhead * transfers
            + self.jitter
    }

    /// Adds the host's share to the timing of a chip on an infinitely fast bus: the send window,
    /// the uncertainty, and the time to notice a frame. The driver adds its own transfers.
    pub fn timing(&self, chip: Timing) -> Timing {
        let noticing = self.edges.latency();
        // A wait may end one jitter late, which a reading may understate by another.
        let lateness = noticing.max(self.jitter) + self.bus_time(1, SHORT_TRANSFER);
        chip.with_send_window(self.send_window)
            .with_uncertainty(chip.uncertainty() + lateness)
            .with_turnaround(chip.turnaround() + noticing)
    }

    /// Waits until it is time to trigger a frame whose SFD is to end at `at`, by the rules of
    /// [`Radio::transmit`](crate::Radio::transmit). On `Started` the driver triggers it at once.
    ///
    /// `timing.send_latency()` must be the least time from the trigger to the end of the SFD. If
    /// the clock has stopped, the wait ends with `TooLate`.
    pub fn wait_to_send(
        &mut self,
        at: Instant,
        timing: &Timing,
    ) -> nb::Result<SendOutcome, Infallible> {
        let slack = timing.uncertainty() - self.bus_time(1, SHORT_TRANSFER);
        let mut sfd = self.now() + timing.send_latency();
        if at - sfd > timing.send_window() {
            return Err(nb::Error::WouldBlock);
        }
        let mut patience = ((at - sfd) + self.jitter) * 2;
        while sfd < at && patience > Duration::ZERO {
            // A delay may run long, so close in on the instant by quarters. The window is at most
            // `u32::MAX` microseconds.
            let step = ((at - sfd).as_micros() as u32 / 4).max(1);
            self.delay.delay_us(step);
            patience = patience - Duration::from_micros(step.into());
            sfd = self.now() + timing.send_latency();
        }
        Ok(if at <= sfd && sfd <= at + slack {
            SendOutcome::Started
        } else {
            SendOutcome::TooLate
        })
    }

    /// Takes the latest edge that may belong to a pending interrupt.
    ///
    /// Call it *before* reading the chip's flags. Afterwards it could swallow the edge of an
    /// interrupt that was not seen, and the host would sleep on a line that is already high.
    pub fn take_edge(&mut self) -> Result<Option<Instant>, E::Error> {
        let edge = self.edges.take_edge()?;
        Ok(edge.filter(|&edge| edge > self.served_until))
    }

    /// When the interrupt that the chip's flags have just shown was raised, given what
    /// [`take_edge`](Self::take_edge) returned. Without an edge it is now, which is never early.
    pub fn interrupt_time(&mut self, edge: Option<Instant>) -> Instant {
        let now = self.now();
        if edge.is_none() {
            // The edge may still be on its way, and must not be taken for the next frame's.
            self.served_until = now + self.edges.latency();
        }
        edge.map_or(now, |edge| edge.min(now))
    }
}
