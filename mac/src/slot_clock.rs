//! The paper's bounded clock `C`, kept as an offset from the local clock.

use core::cmp::Ordering;
use core::num::NonZeroU32;

use crate::room::SECURITY;
use crate::{Config, Duration, Instant, Slot};

/// The time that a network agrees on, in microseconds.
///
/// It starts as the local clock's reading and follows the neighbour that is furthest ahead, so it
/// can step forward. It steps back only when a node that is still listening joins a network, and
/// when it wraps at [`Config::clock_modulus`]. With a key it is the lower part of a wider clock
/// that starts at random, so adopting a neighbour's clock can step it either way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct NetworkTime(u64);

impl NetworkTime {
    /// Microseconds since the start of frame 0.
    pub const fn as_micros(self) -> u64 {
        self.0
    }
}

/// With a key, the frame count carries into this, so that no time ever repeats. Otherwise it is 0,
/// and without the `security` feature it takes no memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Epoch([u32; SECURITY]);

impl Epoch {
    pub(crate) const fn new(number: u32) -> Self {
        Self([number; SECURITY])
    }

    pub(crate) fn get(self) -> u32 {
        self.0.first().copied().unwrap_or(0)
    }
}

/// A slot boundary in network time. Packets leave on one, so this is how a clock travels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct SlotTime {
    pub(crate) epoch: Epoch,
    pub(crate) frame: u32,
    pub(crate) slot: Slot,
}

impl SlotTime {
    pub(crate) const fn new(frame: u32, slot: Slot) -> Self {
        Self {
            epoch: Epoch::new(0),
            frame,
            slot,
        }
    }

    pub(crate) fn plus(self, count: u64, config: &Config) -> Self {
        let (frames, slot) = div_rem(
            count.saturating_add(self.slot.get().into()),
            config.slots.into(),
        );
        let (wraps, frame) = div_rem(
            frames.saturating_add(self.frame.into()),
            config.frame_modulus,
        );
        let carry = if config.is_secured() { wraps as u32 } else { 0 };
        Self {
            epoch: Epoch::new(self.epoch.get().wrapping_add(carry)),
            frame,
            slot: Slot::new(slot as u8),
        }
    }

    /// Whether this is the one frame in τ that belongs to `slot`: the paper's `frame() = s`.
    pub(crate) fn is_frame_of(self, slot: Slot, config: &Config) -> bool {
        self.frame % NonZeroU32::from(config.slots) == u32::from(slot.get())
    }

    fn micros(self, config: &Config) -> u64 {
        u64::from(self.frame) * u64::from(config.frame_micros())
            + u64::from(u32::from(self.slot.get()) * config.slot_micros.get())
    }
}

/// How many whole frames lie between two local instants, whichever comes first.
pub(crate) fn frames_between(a: Instant, b: Instant, config: &Config) -> u32 {
    let frame = config.slot_micros.saturating_mul(config.slots.into());
    let (frames, _) = div_rem(a.abs_diff(b).as_micros(), frame);
    u32::try_from(frames).unwrap_or(u32::MAX)
}

/// Divides without the compiler's 64-bit routine, which costs a microcontroller half a kilobyte.
fn div_rem(dividend: u64, divisor: NonZeroU32) -> (u64, u32) {
    match u32::try_from(dividend) {
        Ok(small) if small < divisor.get() => return (0, small),
        Ok(small) => return ((small / divisor).into(), small % divisor),
        Err(_) => {}
    }
    // Long division, needed only at power-up and after a leap. The quotient's bits shift in at the
    // bottom as the dividend's leave the top.
    let (mut bits, mut remainder) = (dividend, 0);
    for _ in 0..u64::BITS {
        remainder = remainder << 1 | bits >> 63;
        bits <<= 1;
        if let Some(less) = remainder.checked_sub(divisor.get().into()) {
            (remainder, bits) = (less, bits | 1);
        }
    }
    (bits, remainder as u32)
}

/// Where a sender's clock stands against ours.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Skew {
    /// Behind by more than the guard.
    Behind,
    /// Within the guard: the paper's `t_j = t_i`. `ahead` is in microseconds, and never negative.
    Level { ahead: u32 },
    /// Ahead by more than the guard.
    Ahead,
}

impl Skew {
    pub(crate) fn is_level(self) -> bool {
        matches!(self, Self::Level { .. })
    }
}

/// Network time, as a slot and the microseconds into it at one reading of the local clock.
///
/// Keeping it split avoids dividing long times by the slot length on every poll.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SlotClock {
    pub(crate) current: SlotTime,
    pub(crate) into_slot: u32,
    pub(crate) read_at: Instant,
}

impl SlotClock {
    /// A clock that showed exactly `time` at the local instant `at`.
    pub(crate) const fn showing(time: SlotTime, at: Instant) -> Self {
        Self {
            current: time,
            into_slot: 0,
            read_at: at,
        }
    }

    /// Follows the local clock to `now`, and returns how many slots began on the way.
    ///
    /// A local clock that has leapt backward counts as having stood still.
    pub(crate) fn follow(&mut self, now: Instant, config: &Config) -> u64 {
        let elapsed = now - self.read_at;
        self.read_at = now;
        self.advance(elapsed, config)
    }

    /// The paper's `AdvanceClock`. Returns how many slots began on the way.
    pub(crate) fn advance(&mut self, span: Duration, config: &Config) -> u64 {
        let micros = span.as_micros().saturating_add(self.into_slot.into());
        let (slots, into_slot) = div_rem(micros, config.slot_micros);
        self.into_slot = into_slot;
        self.current = self.current.plus(slots, config);
        slots
    }

    pub(crate) fn time(&self, config: &Config) -> NetworkTime {
        NetworkTime(self.current.micros(config) + u64::from(self.into_slot))
    }

    /// How long until the slot `count` after the current one begins.
    #[inline(never)] // Smaller, as measured by `footprint.sh`.
    pub(crate) fn micros_to(&self, count: u16, config: &Config) -> u32 {
        (u32::from(count) * config.slot_micros.get()).saturating_sub(self.into_slot)
    }

    /// By how many microseconds a sender's clock, which showed `sent` at the local instant `at`, is
    /// ahead of this one.
    pub(crate) fn lead(&self, sent: SlotTime, at: Instant, config: &Config) -> i64 {
        let theirs = sent.micros(config) + u64::from(self.micros_since(at));
        let ahead = theirs as i64 - self.time(config).0 as i64;

        // Clocks compare as plain numbers, because "ahead modulo c" is not transitive and three
        // nodes could chase each other for ever. Only near neighbours are matched across the wrap.
        let modulus = config.clock_modulus().as_micros() as i64;
        let spans_wrap = ahead.abs() > modulus - i64::from(config.frame_micros());
        let wraps = if spans_wrap { -ahead.signum() } else { 0 };
        let (epoch, their_epoch) = (self.current.epoch.get(), sent.epoch.get());
        if config.is_secured() && their_epoch != epoch.wrapping_add(wraps as u32) {
            return match their_epoch.cmp(&epoch) {
                Ordering::Less => -i64::MAX,
                Ordering::Equal => ahead,
                Ordering::Greater => i64::MAX,
            };
        }
        ahead + wraps * modulus
    }

    /// The [`lead`](Self::lead), held against the guard.
    pub(crate) fn skew(&self, sent: SlotTime, at: Instant, config: &Config) -> Skew {
        let (ahead, guard) = (self.lead(sent, at, config), i64::from(config.guard_micros));
        if ahead > guard {
            Skew::Ahead
        } else if ahead < -guard {
            Skew::Behind
        } else {
            Skew::Level {
                ahead: ahead.max(0) as u32,
            }
        }
    }

    /// How many microseconds into our frame the past local instant `at` lies.
    pub(crate) fn frame_offset_at(&self, at: Instant, config: &Config) -> u32 {
        let frame = config.slot_micros.saturating_mul(config.slots.into());
        let now = u32::from(self.current.slot.get()) * config.slot_micros.get() + self.into_slot;
        (now + frame.get() - self.micros_since(at) % frame) % frame
    }

    fn micros_since(&self, at: Instant) -> u32 {
        u32::try_from((self.read_at - at).as_micros()).unwrap_or(u32::MAX)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::Address;

    const ORIGIN: SlotTime = SlotTime::new(0, Slot::new(0));

    /// 20 ms slots and a 2 ms guard.
    fn config(slots: u16) -> Config {
        Config::builder(Address::new(1))
            .slots(slots)
            .build()
            .unwrap()
    }

    fn clock_at(micros: u64, config: &Config) -> SlotClock {
        let mut clock = SlotClock::showing(ORIGIN, Instant::ZERO);
        clock.follow(Instant::from_micros(micros), config);
        clock
    }

    fn level(ahead: u32) -> Skew {
        Skew::Level { ahead }
    }

    proptest! {
        #![proptest_config(crate::seeded_cases())]

        #[test]
        fn division_is_exact(dividend: u64, divisor in 1u32.., narrow in 0..64u32, small in 0..32u32) {
            let (dividend, divisor) = (dividend >> narrow, (divisor >> small).max(1));
            let expected = (dividend / u64::from(divisor), (dividend % u64::from(divisor)) as u32);
            prop_assert_eq!(div_rem(dividend, NonZeroU32::new(divisor).unwrap()), expected);
        }

        #[test]
        fn network_time_is_elapsed_time_modulo_c(slots in 2u16..=255, first: u64, then: u32) {
            let config = config(slots);
            let now = (first / 2) + u64::from(then);
            let mut clock = clock_at(first / 2, &config);
            clock.follow(Instant::from_micros(now), &config);

            let modulus = config.clock_modulus().as_micros();
            prop_assert_eq!(clock.time(&config).as_micros(), now % modulus);
            prop_assert_eq!(modulus % (20_000 * u64::from(slots).pow(2)), 0);
        }
    }

    #[test]
    fn clocks_within_the_guard_are_level() {
        let config = config(16);
        let sent = SlotTime::new(1, Slot::new(0));
        let skew_at = |micros: u64| {
            clock_at(micros + 5_000, &config).skew(sent, Instant::from_micros(micros), &config)
        };
        assert_eq!(skew_at(317_999), Skew::Ahead);
        assert_eq!(skew_at(318_000), level(2_000));
        assert_eq!(skew_at(322_000), level(0));
        assert_eq!(skew_at(322_001), Skew::Behind);
    }

    #[test]
    fn only_small_differences_match_across_the_wrap() {
        let config = config(16);
        let modulus = config.clock_modulus().as_micros();
        let skew = |ours: u64, sent| {
            let clock = clock_at(ours, &config);
            clock.skew(sent, clock.read_at, &config)
        };
        let last = SlotTime::new(config.frame_modulus.get() - 1, Slot::new(15));

        assert_eq!(skew(modulus - 50, ORIGIN), level(50));
        assert_eq!(skew(10, last), Skew::Behind);
        assert_eq!(skew(modulus - 1_000_000, ORIGIN), Skew::Behind);
        assert_eq!(skew(1_000_000, last), Skew::Ahead);
    }

    #[test]
    fn with_a_key_the_epoch_counts_wraps_and_outranks_the_frame() {
        let config = Config::builder(Address::new(1))
            .secured(true)
            .build()
            .unwrap();
        let time = |epoch, frame| SlotTime {
            epoch: Epoch::new(epoch),
            ..SlotTime::new(frame, Slot::new(0))
        };
        let skew = |ours, theirs| {
            SlotClock::showing(ours, Instant::ZERO).skew(theirs, Instant::ZERO, &config)
        };
        assert_eq!(skew(time(5, 9), time(5, 9)), level(0));
        assert_eq!(skew(time(5, 9), time(4, 9)), Skew::Behind);
        assert_eq!(skew(time(5, 9), time(6, 0)), Skew::Ahead);

        for (before, after) in [(5, 6), (u32::MAX, 0)] {
            let last_frame = time(before, config.frame_modulus.get() - 1);
            let mut clock = SlotClock::showing(last_frame, Instant::ZERO);
            let at = Instant::from_micros(319_950);
            clock.follow(at, &config);
            assert_eq!(clock.skew(time(after, 0), at, &config), level(50));
            assert_eq!(clock.skew(time(before, 0), at, &config), Skew::Behind);
            assert_eq!(last_frame.plus(16, &config), time(after, 0));
        }
    }

    #[test]
    fn a_backward_leap_does_not_turn_network_time_back() {
        let config = config(16);
        let mut clock = clock_at(900_000_000, &config);
        assert_eq!(clock.follow(Instant::from_micros(5), &config), 0);
        clock.follow(Instant::from_micros(105), &config);
        assert_eq!(clock.time(&config).as_micros(), 900_000_100);
    }
}
