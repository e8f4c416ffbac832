//! The oscillators, and the TIMERs and RTCs that count them.

use selfslot_mock::TrueTime;
use selfslot_radio::Duration;

use super::die::{Die, Timer};
use super::map::{self, Block, CLOCK, Place, RTCS, TIMERS};
use crate::package::Io;

const MILLION: i64 = 1_000_000;
/// The RC oscillator that stands in for the 32 MHz crystal is 1.5 % off.
const RC_PPM: i64 = 15_000;
/// An RTC's tick is 10⁹ / 32768 ns, or this many 64ths of a nanosecond.
const TICK_64THS: u128 = 1_953_125;
const RTC_START: Duration = Duration::from_micros(46);
const RUNS_FROM_CRYSTAL: u32 = 0x1_0001;

const HFCLKSTART: u32 = 0x000;
const HFCLKSTARTED: u32 = CLOCK + 0x100;
const HFCLKSTAT: u32 = 0x40c;

const START: u32 = 0x000;
const STOP: u32 = 0x004;
const SHUTDOWN: u32 = 0x010;
const CAPTURE: u32 = 0x040;
const COMPARE: u32 = 0x140;
const MODE: u32 = 0x504;
const BITMODE: u32 = 0x508;
const TIMER_PRESCALER: u32 = 0x510;
const CC: u32 = 0x540;

const TICK: u32 = 0x100;
const EVTEN: u32 = 0x340;
const RTC_PRESCALER: u32 = 0x508;

/// Counts nanoseconds of its own.
#[derive(Clone, Copy)]
struct Oscillator {
    since: TrueTime,
    counted: u64,
    /// Its nanoseconds in a million true ones.
    rate: u128,
}

impl Oscillator {
    fn new(since: TrueTime, counted: u64, ppm: i64) -> Self {
        let rate = (MILLION + ppm) as u128;
        Self {
            since,
            counted,
            rate,
        }
    }

    fn at(&self, time: TrueTime) -> u64 {
        let elapsed = time.as_nanos().saturating_sub(self.since.as_nanos());
        self.counted + (u128::from(elapsed) * self.rate / MILLION as u128) as u64
    }

    fn reaches(&self, nanos: u64) -> TrueTime {
        let left = u128::from(nanos.saturating_sub(self.counted));
        (self.since).plus_nanos((left * MILLION as u128).div_ceil(self.rate) as u64)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Crystal {
    Off,
    Starting,
    Running,
}

#[derive(Clone, Copy, Default)]
struct Rtc {
    /// The counter as it was started or stopped. It is not cut to 24 bits.
    count: u64,
    /// The slow oscillator's tick after which it counts.
    runs_from: Option<u64>,
    /// Whether erratum 20 has been worked around.
    is_readable: bool,
}

pub(super) struct Clocks {
    slow: Oscillator,
    fast: Oscillator,
    node_ppm: i64,
    crystal: Crystal,
    /// How far the fast crystal is from the slow one.
    pub(super) crystal_offset_ppm: i64,
    pub(super) slow_is_crystal: bool,
    /// How long after the counter steps its TICK event comes.
    pub(super) tick_lag_nanos: i64,
    next_tick_event: TrueTime,
    rtcs: [Rtc; RTCS.len()],
    /// The fast oscillator's reading as each running TIMER was started.
    timers: [Option<u64>; TIMERS.len()],
}

impl Clocks {
    pub(super) fn new(io: &mut Io) -> Self {
        let node = io.phy.node();
        let later = io.now + Duration::from_secs(1_000);
        let counted = (node.clock_at(later) - node.clock_at(io.now)).as_micros() as i64;
        let node_ppm = (counted + 500) / 1_000 - MILLION;
        let phase = u64::from(io.noise()) * 119;
        Self {
            slow: Oscillator::new(io.now, phase, node_ppm),
            fast: Oscillator::new(io.now, 0, RC_PPM),
            node_ppm,
            crystal: Crystal::Off,
            crystal_offset_ppm: 40,
            slow_is_crystal: true,
            tick_lag_nanos: 250,
            next_tick_event: io.now,
            rtcs: Default::default(),
            timers: Default::default(),
        }
    }

    pub(super) fn crystal_is_running(&self) -> bool {
        self.crystal == Crystal::Running
    }

    pub(super) fn need_power(&self) -> bool {
        self.crystal != Crystal::Off || self.timers.iter().any(Option::is_some)
    }

    pub(super) fn set_rtcs(&mut self, count: u32) {
        for rtc in &mut self.rtcs {
            rtc.count = count.into();
        }
    }

    /// The time that the first running RTC would show at `time`, if it did not wrap or round.
    pub(super) fn rtc_nanos(&self, time: TrueTime) -> Option<u64> {
        let running = |rtc: &Rtc| Some((rtc.count, rtc.runs_from?));
        let (count, from) = self.rtcs.iter().find_map(running)?;
        Some((tick_nanos(count) + self.slow.at(time)).saturating_sub(tick_nanos(from)))
    }

    /// When the first running TIMER next steps to `count`.
    pub(super) fn any_timer_shows(&self, count: u32, now: TrueTime) -> Option<TrueTime> {
        (0..TIMERS.len()).find_map(|timer| self.timer_shows(timer, count, now))
    }

    fn timer_shows(&self, timer: usize, count: u32, now: TrueTime) -> Option<TrueTime> {
        let next = self.timer_count(timer, now) + 1;
        let micros = next + u64::from(count.wrapping_sub(next as u32));
        Some(self.fast.reaches(self.timers[timer]? + micros * 1_000))
    }

    fn timer_count(&self, timer: usize, time: TrueTime) -> u64 {
        self.timers[timer].map_or(0, |from| self.fast.at(time).saturating_sub(from) / 1_000)
    }

    fn ticks(&self, time: TrueTime) -> u64 {
        (u128::from(self.slow.at(time)) * 64 / TICK_64THS) as u64
    }

    fn rtc_count(&self, rtc: usize, time: TrueTime) -> u64 {
        let Rtc {
            count, runs_from, ..
        } = self.rtcs[rtc];
        count + runs_from.map_or(0, |from| self.ticks(time).saturating_sub(from))
    }

    fn tick_event(&self, tick: u64) -> TrueTime {
        shifted(self.slow.reaches(tick_nanos(tick)), self.tick_lag_nanos)
    }
}

fn tick_nanos(ticks: u64) -> u64 {
    (u128::from(ticks) * TICK_64THS).div_ceil(64) as u64
}

fn shifted(time: TrueTime, nanos: i64) -> TrueTime {
    TrueTime::from_nanos(time.as_nanos().saturating_add_signed(nanos))
}

impl Die {
    pub(super) fn reset_timers(&mut self) {
        for base in TIMERS {
            self.store(base + TIMER_PRESCALER, 4);
        }
    }

    pub(super) fn clock_status(&self, offset: u32) -> u32 {
        let from_crystal = match offset {
            HFCLKSTAT => self.clocks.crystal_is_running(),
            _ => self.clocks.slow_is_crystal,
        };
        RUNS_FROM_CRYSTAL - u32::from(!from_crystal)
    }

    pub(super) fn clock_task(&mut self, io: &mut Io, task: u32) {
        match (task, self.clocks.crystal) {
            (HFCLKSTART, Crystal::Off) => {
                self.clocks.crystal = Crystal::Starting;
                if let Some(span) = self.quirks.crystal_start {
                    self.timers.set(Timer::CrystalRuns, io.now + span);
                }
            }
            (HFCLKSTART, _) => {}
            _ => {
                if self.radio.activity().is_some() {
                    io.forbid("the crystal is stopped while the radio is on");
                }
                self.stop_crystal(io);
            }
        }
    }

    pub(super) fn stop_crystal(&mut self, io: &mut Io) {
        self.timers.cancel(Timer::CrystalRuns);
        self.retune(io, Crystal::Off, RC_PPM);
    }

    pub(super) fn crystal_runs(&mut self, io: &mut Io) {
        let ppm = self.clocks.node_ppm + self.clocks.crystal_offset_ppm;
        self.retune(io, Crystal::Running, ppm);
        self.raise(io, HFCLKSTARTED);
    }

    fn retune(&mut self, io: &mut Io, crystal: Crystal, ppm: i64) {
        let clocks = &mut self.clocks;
        clocks.fast = Oscillator::new(io.now, clocks.fast.at(io.now), ppm);
        clocks.crystal = crystal;
        self.schedule_compares(io);
    }

    pub(super) fn timer_task(&mut self, io: &mut Io, timer: usize, task: u32) {
        let base = TIMERS[timer];
        match task {
            START => {
                let settings = [map::SHORTS, MODE, BITMODE, TIMER_PRESCALER];
                if settings.map(|offset| self.word(base + offset)) != [0, 0, 3, 4] {
                    io.forbid("only a TIMER of 32 bits at 1 MHz, with no shortcuts, is modelled");
                }
                let now = self.clocks.fast.at(io.now);
                self.clocks.timers[timer].get_or_insert(now);
            }
            STOP => io.forbid("STOP leaves a TIMER drawing current (erratum 78)"),
            SHUTDOWN => self.clocks.timers[timer] = None,
            _ => {
                let count = self.clocks.timer_count(timer, io.now);
                self.store(base + CC + (task - CAPTURE), count as u32);
            }
        }
    }

    /// When `event` next comes, if it is a compare of a running TIMER.
    pub(super) fn next_compare(&self, io: &Io, event: u32) -> Option<TrueTime> {
        let timer = TIMERS.iter().position(|&base| base == event & !0xfff)?;
        let index = (event & 0xfff).checked_sub(COMPARE)?;
        let count = self.word(TIMERS[timer] + CC + index);
        self.clocks.timer_shows(timer, count, io.now)
    }

    pub(super) fn counter_was_set(&mut self, io: &mut Io, place: Place) {
        let is_running = match (place.block, place.offset) {
            (Block::Timer(timer), ..CC) => self.clocks.timers[timer].is_some(),
            (Block::Rtc(rtc), _) => self.clocks.rtcs[rtc].runs_from.is_some(),
            _ => false,
        };
        if is_running {
            io.forbid(format_args!("{:?} is set up while it runs", place.block));
        }
    }

    /// A write of 0 to a task does nothing, but for the remedy of erratum 20.
    pub(super) fn note_idle_task(&mut self, task: Place) {
        if let (Block::Rtc(rtc), STOP) = (task.block, task.offset) {
            self.clocks.rtcs[rtc].is_readable = true;
        }
    }

    pub(super) fn rtc_task(&mut self, io: &mut Io, rtc: usize, task: u32) {
        if task == STOP || self.word(RTCS[rtc] + RTC_PRESCALER) != 0 {
            return io.forbid("only an RTC that runs for ever at 32768 Hz is modelled");
        }
        let from = self.clocks.ticks(io.now + RTC_START);
        self.clocks.rtcs[rtc].runs_from.get_or_insert(from);
    }

    pub(super) fn read_rtc(&mut self, io: &mut Io, rtc: usize) -> u32 {
        if !self.clocks.rtcs[rtc].is_readable {
            io.forbid("an RTC is read before a write of 0 to its STOP task (erratum 20)");
        }
        self.clocks.rtc_count(rtc, io.now) as u32 & 0xff_ffff
    }

    /// Ticks may only be captured, so all but the last since the chip last ran leave no trace.
    pub(super) fn deliver_last_tick(&mut self, io: &mut Io) {
        let (now, clocks) = (io.now, &mut self.clocks);
        if now < clocks.next_tick_event {
            return;
        }
        let tick = clocks.ticks(shifted(now, -clocks.tick_lag_nanos));
        clocks.next_tick_event = clocks.tick_event(tick + 1);
        io.now = clocks.tick_event(tick).min(now);
        for (rtc, base) in RTCS.into_iter().enumerate() {
            let runs_from = self.clocks.rtcs[rtc].runs_from;
            if self.word(base + EVTEN) & 1 == 1 && runs_from.is_some_and(|from| from < tick) {
                self.check_only_captures(io, base + TICK);
                self.raise(io, base + TICK);
            }
        }
        io.now = now;
    }

    fn check_only_captures(&self, io: &mut Io, event: u32) {
        let is_capture =
            |task: Place| matches!(task.block, Block::Timer(_)) && task.offset >= CAPTURE;
        let channels = self
            .channels()
            .filter(|&channel| self.event_of(channel) == event);
        let mut tasks = channels.flat_map(|channel| self.tasks_of(channel));
        if !tasks.all(|task| map::locate(task).is_some_and(is_capture)) {
            io.forbid("an RTC's tick is modelled only as the cause of a capture");
        }
    }
}
