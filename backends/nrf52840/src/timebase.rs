//! One clock from two counters.
//!
//! The RTC alone says what time it is. While the radio is awake, PPI captures the TIMER at each of
//! the RTC's ticks, and the TIMER adds the microseconds since the last. So no time is ever handed
//! from one counter to the other, and no error builds up over any number of sleeps.

use core::cell::Cell;

use critical_section::Mutex;
use nrf_pac::common::{RW, Reg, W};
use nrf_pac::timer::vals::{Bitmode, Mode};
use nrf_pac::{self as pac, PPI, RADIO};
use selfslot_radio::{Clock, Duration, HardwareCounter, Instant, WrappingClock};

use crate::bus::{Bus, Register, Registers, wait_for};
use crate::{Chip, Error, crystal};

/// 30.52 µs, rounded up.
pub(crate) const RTC_TICK: Duration = Duration::from_micros(31);

/// Counts since a tick at which the RTC's counter and the capture surely tell of the same tick.
const CLEAR_OF_TICKS: core::ops::RangeInclusive<u32> = 2..=28;
/// How long the TIMER may go by an earlier tick. Two crystals part by under 0.5 µs in this time.
const ANCHOR_LIFE: Duration = Duration::from_millis(4);
/// An RTC takes up to 46 µs to start, and a tick follows.
const FIRST_TICK_MICROS: u32 = 100;

const PPI_CHANNELS: u8 = 20;
/// 16 MHz / 2⁴.
const ONE_MEGAHERTZ: u32 = 4;

// The TIMER's capture and compare registers.
const NOW: usize = 0;
const TICK: usize = 1;
const FRAME_END: usize = 2;
const SEND: usize = 3;

/// A real-time counter. The time driver of `embassy-nrf` takes RTC1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
#[expect(missing_docs, reason = "they are the chip's names")]
pub enum Rtc {
    Rtc0,
    Rtc1,
    Rtc2,
}

/// A TIMER.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
#[expect(missing_docs, reason = "they are the chip's names")]
pub enum Timer {
    Timer0,
    Timer1,
    Timer2,
    Timer3,
    Timer4,
}

impl Rtc {
    fn registers(self) -> pac::rtc::Rtc {
        match self {
            Self::Rtc0 => pac::RTC0,
            Self::Rtc1 => pac::RTC1,
            Self::Rtc2 => pac::RTC2,
        }
    }
}

impl Timer {
    fn registers(self) -> pac::timer::Timer {
        match self {
            Self::Timer0 => pac::TIMER0,
            Self::Timer1 => pac::TIMER1,
            Self::Timer2 => pac::TIMER2,
            Self::Timer3 => pac::TIMER3,
            Self::Timer4 => pac::TIMER4,
        }
    }
}

/// The node's [`Clock`], at the rate of the 32 kHz crystal.
///
/// It steps by 1 µs while the radio is awake, and by 30.5 µs otherwise. The radio and the MAC each
/// take a reference to it, and interrupt handlers may read it. A reading takes a short critical
/// section; the first after a pause may wait 4 µs for a tick of the RTC to pass.
pub struct Timebase<B = Chip> {
    pub(crate) bus: B,
    ticks: WrappingClock<RtcCounter<B>>,
    rtc: pac::rtc::Rtc,
    timer: pac::timer::Timer,
    tick_channel: u8,
    frame_end_channel: u8,
    send_channel: u8,
    fine: Mutex<Cell<Fine>>,
    /// The last reading. The next could be a little earlier, by rounding or as the TIMER stops.
    latest: Mutex<Cell<Instant>>,
}

/// Whether the TIMER refines the RTC.
#[derive(Clone, Copy)]
enum Fine {
    Off,
    /// With the last tick that both counters were seen to agree on.
    On(Option<Reading>),
}

/// One moment, by the clock and by the TIMER.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reading {
    pub(crate) instant: Instant,
    count: u32,
}

struct RtcCounter<B>(B, pac::rtc::Rtc);

impl<B: Bus> HardwareCounter for RtcCounter<B> {
    const BITS: u32 = 24;
    const HZ: u32 = 32_768;

    fn read(&self) -> u32 {
        self.0.get(self.1.counter())
    }
}

impl<B: Bus> Timebase<B> {
    /// Takes over `rtc`, `timer` and three of the PPI channels 0 to 19, and starts the RTC.
    ///
    /// The low-frequency clock must already run from the 32 kHz crystal.
    pub fn new(bus: B, rtc: Rtc, timer: Timer, ppi_channels: [u8; 3]) -> Result<Self, Error> {
        let [a, b, c] = ppi_channels;
        if a == b || b == c || a == c || a.max(b).max(c) >= PPI_CHANNELS {
            return Err(Error::PpiChannels);
        }
        if !crystal::slow_is_running(&bus) {
            return Err(Error::NoSlowCrystal);
        }
        let rtc = rtc.registers();
        // Erratum 20: without this write, the RTC's registers can read wrongly.
        bus.set(rtc.tasks_stop(), 0);
        if bus.get(rtc.prescaler()) != 0 {
            return Err(Error::RtcInUse);
        }
        bus.trigger(rtc.tasks_start());
        Ok(Self {
            ticks: WrappingClock::new(RtcCounter(bus.clone(), rtc)),
            bus,
            rtc,
            timer: timer.registers(),
            tick_channel: a,
            frame_end_channel: b,
            send_channel: c,
            fine: Mutex::new(Cell::new(Fine::Off)),
            latest: Mutex::new(Cell::new(Instant::ZERO)),
        })
    }

    /// Sets the stopped TIMER and the PPI channels up.
    pub(crate) fn configure(&self) {
        let (bus, timer) = (&self.bus, self.timer);
        bus.set(timer.intenclr(), u32::MAX);
        bus.set(timer.shorts(), 0);
        bus.set(timer.mode(), Mode::Timer.to_bits().into());
        bus.set(timer.bitmode(), Bitmode::_32bit.to_bits().into());
        bus.set(timer.prescaler(), ONE_MEGAHERTZ);

        let (tick, end) = (self.rtc.events_tick(), RADIO.events_crcok());
        self.wire(self.tick_channel, tick, timer.tasks_capture(TICK));
        self.wire(self.frame_end_channel, end, timer.tasks_capture(FRAME_END));
        let compare = timer.events_compare(SEND);
        self.wire(self.send_channel, compare, RADIO.tasks_txen());
    }

    fn wire(&self, channel: u8, event: Reg<u32, RW>, task: Reg<u32, W>) {
        let (ends, fork) = (PPI.ch(channel.into()), PPI.fork(channel.into()));
        self.bus.set(ends.eep(), Register::of(event).address());
        self.bus.set(ends.tep(), Register::of(task).address());
        self.bus.set(fork.tep(), 0);
    }

    /// Starts the TIMER. The clock does not use it until [`refine`](Self::refine).
    pub(crate) fn start_timer(&self) {
        let bus = &self.bus;
        // Far from the count, so that it cannot pass for a capture.
        bus.set(self.timer.cc(TICK), u32::MAX / 2);
        bus.trigger(self.timer.tasks_start());
        bus.set(self.rtc.evtenset(), tick_event());
        let channels = 1 << self.tick_channel | 1 << self.frame_end_channel;
        bus.set(PPI.chenset(), channels);
    }

    /// Has the clock count microseconds, now that the TIMER runs from the crystal.
    pub(crate) fn refine(&self) {
        self.set_fine(Fine::On(None));
    }

    /// Stops the TIMER and all that PPI does, which leaves the RTC to keep time.
    pub(crate) fn stop_timer(&self) {
        let bus = &self.bus;
        self.set_fine(Fine::Off);
        let channels = 1 << self.tick_channel | 1 << self.frame_end_channel;
        bus.set(PPI.chenclr(), channels | 1 << self.send_channel);
        bus.set(self.rtc.evtenclr(), tick_event());
        // Erratum 78: after STOP, a TIMER goes on drawing current.
        bus.trigger(self.timer.tasks_shutdown());
    }

    fn set_fine(&self, fine: Fine) {
        critical_section::with(|section| self.fine.borrow(section).set(fine));
    }

    /// The present, by both counters. It fails unless the TIMER refines the RTC.
    pub(crate) fn read(&self) -> Result<Reading, Error> {
        let attempt = || critical_section::with(|section| self.try_read(self.fine.borrow(section)));
        wait_for(FIRST_TICK_MICROS, attempt).unwrap_or_else(|| {
            // So that later readings do not wait again.
            self.set_fine(Fine::Off);
            Err(Error::ClockStopped)
        })
    }

    /// `None` if the RTC is just ticking, and there is no recent tick to go by.
    fn try_read(&self, fine: &Cell<Fine>) -> Option<Result<Reading, Error>> {
        let Fine::On(anchor) = fine.get() else {
            return Some(Err(Error::ClockStopped));
        };
        let tick = Reading {
            count: self.bus.get(self.timer.cc(TICK)),
            instant: self.ticks.now(),
        };
        let count = self.count();
        let anchor = if CLEAR_OF_TICKS.contains(&count.wrapping_sub(tick.count)) {
            tick
        } else {
            anchor.filter(|anchor| tick.instant - anchor.instant < ANCHOR_LIFE)?
        };
        // A TIMER that other code has cleared must not throw the clock ahead.
        let since = micros(count.wrapping_sub(anchor.count));
        fine.set(Fine::On(Some(anchor)));
        let instant = anchor.instant + since;
        (instant <= tick.instant + RTC_TICK * 2).then_some(Ok(Reading { instant, count }))
    }

    fn count(&self) -> u32 {
        self.bus.trigger(self.timer.tasks_capture(NOW));
        self.bus.get(self.timer.cc(NOW))
    }

    /// When the last good frame raised its event. That was after `listening_since`.
    pub(crate) fn frame_end(&self, listening_since: Reading) -> Result<Instant, Error> {
        let (then, now) = (listening_since, self.read()?);
        let captured = self.bus.get(self.timer.cc(FRAME_END));
        let age = i64::from(now.count.wrapping_sub(captured));
        // The crystals differ in rate, which shows if the frame lay unread for long.
        let span = (now.instant - then.instant).as_micros();
        let gained = (span as u32).wrapping_sub(now.count.wrapping_sub(then.count)) as i32;
        let share = (age * i64::from(gained)).checked_div(span as i64);
        let age = u64::try_from(age.saturating_add(share.unwrap_or(0))).unwrap_or(0);
        Ok(now.instant - Duration::from_micros(age))
    }

    /// Has PPI trigger TXEN `delay` after `now`, and returns whether that is surely still to come.
    /// If not, it has either happened on time or will not happen, and the channel is off again.
    pub(crate) fn arm_send(&self, now: Reading, delay: Duration) -> bool {
        let delay = delay.as_micros() as u32;
        let compare = now.count.wrapping_add(delay);
        self.bus.set(self.timer.cc(SEND), compare);
        self.bus.set(PPI.chenset(), 1 << self.send_channel);
        let count = critical_section::with(|_| self.count());
        let in_time = count.wrapping_sub(now.count) < delay;
        if !in_time {
            self.disarm_send();
        }
        in_time
    }

    /// A channel that is left on would send again when the TIMER has wrapped.
    pub(crate) fn disarm_send(&self) {
        self.bus.set(PPI.chenclr(), 1 << self.send_channel);
    }
}

impl<B: Bus> Clock for Timebase<B> {
    fn now(&self) -> Instant {
        let now = self
            .read()
            .map_or_else(|_| self.ticks.now(), |now| now.instant);
        critical_section::with(|section| {
            let latest = self.latest.borrow(section);
            latest.set(latest.get().max(now));
            latest.get()
        })
    }

    fn max_unread(&self) -> Duration {
        self.ticks.max_unread()
    }
}

impl<B> core::fmt::Debug for Timebase<B> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Timebase").finish_non_exhaustive()
    }
}

fn tick_event() -> u32 {
    let mut events = pac::rtc::regs::Evt(0);
    events.set_tick(true);
    events.0
}

fn micros(count: u32) -> Duration {
    Duration::from_micros(count.into())
}
