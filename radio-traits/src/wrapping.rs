//! A [`Clock`] made from a short hardware counter.

use core::cell::Cell;

use critical_section::Mutex;

use crate::{Clock, Duration, Instant};

const MICROS_PER_SECOND: u64 = 1_000_000;

/// A free-running hardware counter that counts up and wraps.
pub trait HardwareCounter {
    /// Its width, from 1 to 32.
    const BITS: u32;
    /// Its ticks per second.
    const HZ: u32;

    /// Its value now. Bits above [`BITS`](Self::BITS) are ignored.
    fn read(&self) -> u32;
}

/// Widens a [`HardwareCounter`] of any width and rate to a 64-bit microsecond [`Clock`], with no
/// accumulated rounding error.
///
/// It must be read twice per wrap; the MAC sees to that through [`Clock::max_unread`]. It can
/// live in a `static`, shared by the MAC, the driver and interrupt handlers: each reading takes a
/// short critical section.
///
/// ```
/// use selfslot_radio::{Clock, HardwareCounter, Duration, WrappingClock};
///
/// struct Rtc;
///
/// impl HardwareCounter for Rtc {
///     const BITS: u32 = 24;
///     const HZ: u32 = 32_768;
///
///     fn read(&self) -> u32 {
///         16_384 // Firmware reads the counter register here.
///     }
/// }
///
/// static CLOCK: WrappingClock<Rtc> = WrappingClock::new(Rtc);
///
/// assert_eq!(CLOCK.now().as_micros(), 500_000);
/// assert_eq!(CLOCK.max_unread(), Duration::from_secs(256));
/// ```
#[derive(Debug)]
pub struct WrappingClock<C> {
    counter: C,
    /// The widened count at the last reading. Its low bits are the counter's.
    ticks: Mutex<Cell<u64>>,
}

impl<C: HardwareCounter> WrappingClock<C> {
    const MASK: u32 = {
        assert!(
            C::BITS >= 1 && C::BITS <= 32,
            "HardwareCounter::BITS must be from 1 to 32"
        );
        assert!(C::HZ > 0, "HardwareCounter::HZ must not be zero");
        u32::MAX >> (32 - C::BITS)
    };

    /// A clock whose origin is the counter's last zero before the first reading.
    pub const fn new(counter: C) -> Self {
        Self {
            counter,
            ticks: Mutex::new(Cell::new(0)),
        }
    }

    /// The instant at which the counter last read `captured`, as a timer's capture register
    /// gives it. Call this less than one wrap after the capture.
    pub fn instant_of(&self, captured: u32) -> Instant {
        let now = self.ticks();
        let age = (now as u32).wrapping_sub(captured) & Self::MASK;
        Instant::from_micros(Self::micros(now.saturating_sub(u64::from(age))))
    }

    /// The first counter value at or after `instant`, for a timer's compare register.
    pub fn count_at(&self, instant: Instant) -> u32 {
        let hz = u64::from(C::HZ);
        let seconds = instant.as_micros() / MICROS_PER_SECOND;
        let rest = instant.as_micros() % MICROS_PER_SECOND;
        let ticks = seconds
            .wrapping_mul(hz)
            .wrapping_add((rest * hz).div_ceil(MICROS_PER_SECOND));
        ticks as u32 & Self::MASK
    }

    fn ticks(&self) -> u64 {
        critical_section::with(|section| {
            let ticks = self.ticks.borrow(section);
            let elapsed = self.counter.read().wrapping_sub(ticks.get() as u32) & Self::MASK;
            ticks.set(ticks.get().wrapping_add(u64::from(elapsed)));
            ticks.get()
        })
    }

    fn micros(ticks: u64) -> u64 {
        let hz = u64::from(C::HZ);
        // Decided at compile time. A 1 MHz timer then needs no 64-bit division at all.
        if MICROS_PER_SECOND.is_multiple_of(hz) {
            return ticks.saturating_mul(MICROS_PER_SECOND / hz);
        }
        // Whole seconds first, so that the product cannot overflow.
        (ticks / hz)
            .saturating_mul(MICROS_PER_SECOND)
            .saturating_add(ticks % hz * MICROS_PER_SECOND / hz)
    }
}

impl<C: HardwareCounter> Clock for WrappingClock<C> {
    fn now(&self) -> Instant {
        Instant::from_micros(Self::micros(self.ticks()))
    }

    fn max_unread(&self) -> Duration {
        Duration::from_micros(Self::micros(u64::from(Self::MASK / 2) + 1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Shows the low 32 bits of the true count, so narrower counters have junk on top.
    struct Timer<'a, const BITS: u32, const HZ: u32>(&'a Cell<u64>);

    impl<const BITS: u32, const HZ: u32> HardwareCounter for Timer<'_, BITS, HZ> {
        const BITS: u32 = BITS;
        const HZ: u32 = HZ;

        fn read(&self) -> u32 {
            self.0.get() as u32
        }
    }

    fn stays_exact<const BITS: u32, const HZ: u32>() {
        let exact = |ticks: u64| (u128::from(ticks) * 1_000_000 / u128::from(HZ)) as u64;
        let ticks = Cell::new(0);
        let clock = WrappingClock::new(Timer::<BITS, HZ>(&ticks));
        for _ in 0..10_000 {
            let captured = ticks.get() + 5;
            ticks.set(ticks.get() + (1 << (BITS - 1)) - 7);
            assert_eq!(clock.now().as_micros(), exact(ticks.get()));
            assert_eq!(
                clock.instant_of(captured as u32).as_micros(),
                exact(captured)
            );
        }
    }

    #[test]
    fn readings_and_captures_stay_exact_over_thousands_of_wraps() {
        stays_exact::<16, 1_000_000>();
        stays_exact::<16, 32_768>();
        stays_exact::<24, 32_768>();
        stays_exact::<32, 64_000_000>();
        stays_exact::<32, 1_000>();
    }

    #[test]
    fn a_compare_value_never_fires_early() {
        let ticks = Cell::new(0);
        let clock = WrappingClock::new(Timer::<16, 32_768>(&ticks));
        assert_eq!(clock.count_at(Instant::from_micros(30)), 1);
        assert_eq!(clock.count_at(Instant::from_micros(31)), 2);
        assert_eq!(clock.count_at(Instant::from_micros(2_500_000)), 16_384);
    }
}
