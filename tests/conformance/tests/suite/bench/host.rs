//! The clocks, the random numbers, and a host that wakes late.

use rand_core::{Rng as _, SeedableRng};
use rand_xoshiro::Xoshiro128StarStar;
use selfslot::{Clock, Duration, Instant, Rng};

use super::air::{Mode, World};
use super::{Design, Handle};
use crate::broken::Defect::{self, *};

/// One in `one_in` waits and radio calls is held up, by `least` to `most` µs, and some clock
/// readings.
#[derive(Clone, Copy)]
pub(crate) struct Lateness {
    pub(crate) one_in: u64,
    pub(crate) least: u64,
    pub(crate) most: u64,
}

pub(super) struct Board {
    origin: u64,
    /// Clock microseconds in a million true ones.
    rate: u64,
    /// True time that the clock has failed to count.
    lost: u64,
    last_read: u64,
    last_reading: u64,
    random: Xoshiro128StarStar,
    state: u32,
}

impl Board {
    pub(super) fn new(node: usize, design: &Design, defect: Option<Defect>) -> Self {
        let crystal = if design.shared_clock { 0 } else { node };
        let rate = match defect {
            Some(RcOscillator) => [1_004_000, 997_000, 1_000_000],
            _ => [1_000_000, 1_000_080, 999_920],
        };
        let seed = if defect == Some(ConstantSeed) {
            1
        } else {
            node
        };
        Self {
            origin: [0, 3_000_000_017, 71_003][crystal],
            rate: rate[crystal],
            lost: 0,
            last_read: 0,
            last_reading: 0,
            random: Xoshiro128StarStar::seed_from_u64(seed as u64),
            state: node as u32 + 1,
        }
    }
}

impl World {
    pub(super) fn make_late(&mut self, lateness: Lateness, seed: u64) {
        self.lateness = Some(lateness);
        self.chance = Xoshiro128StarStar::seed_from_u64(seed);
    }

    pub(super) fn up_to(&mut self, most: u64) -> u64 {
        self.chance.next_u64() % (most + 1)
    }

    pub(super) fn maybe_stall(&mut self) {
        if let Some(late) = self.lateness
            && self.up_to(late.one_in - 1) == 0
        {
            let span = late.least + self.up_to(late.most - late.least);
            self.spend(span);
        }
    }

    pub(super) fn host_waits(&mut self, span: u64) {
        self.spend(span);
        self.maybe_stall();
        for (board, chip) in self.boards.iter_mut().zip(&self.chips) {
            match self.defect {
                Some(TimerStopsInDeepSleep) if span > 50_000 => board.lost += span,
                Some(TimerRunsOffTheRadio) if chip.mode == Mode::Asleep => board.lost += span,
                _ => {}
            }
        }
    }

    fn clock_hz(&self, node: usize) -> u64 {
        match self.defect {
            Some(CoarseTickNotDeclared) => 32_768,
            _ => self.chips[node].design.clock_hz,
        }
    }

    /// What the clock of `node` reads at `time`.
    pub(super) fn reading(&self, node: usize, time: u64) -> Instant {
        let (board, hz) = (&self.boards[node], self.clock_hz(node));
        let fine = board.origin + time.saturating_sub(board.lost) * board.rate / 1_000_000;
        Instant::from_micros(fine * hz / 1_000_000 * 1_000_000 / hz)
    }

    /// When a clock of `node` with no tick would read `instant`.
    pub(super) fn time_of(&self, node: usize, instant: Instant) -> u64 {
        let board = &self.boards[node];
        let fine = instant.as_micros().saturating_sub(board.origin);
        (fine * 1_000_000).div_ceil(board.rate) + board.lost
    }

    /// The period of the counter that times frames, which is no wider than 32 bits.
    pub(super) fn timer_period(&self, node: usize) -> u64 {
        self.wrap(node).clamp(1, 1 << 32)
    }

    /// How often that counter has wrapped when the clock reads `instant`.
    pub(super) fn timer_wraps(&self, node: usize, instant: Instant) -> u64 {
        instant.as_micros() / self.timer_period(node)
    }

    fn wrap(&self, node: usize) -> u64 {
        let ticks = 1_u128 << self.chips[node].design.clock_bits;
        (ticks * 1_000_000 / u128::from(self.clock_hz(node))) as u64
    }
}

impl Clock for Handle<'_> {
    fn now(&self) -> Instant {
        let world = &mut *self.world.borrow_mut();
        world.spend(world.chips[self.node].design.clock_read);
        if world.lateness.is_some() && world.up_to(15) == 0 {
            world.maybe_stall();
        }
        let (now, wrap) = (world.now, world.wrap(self.node));
        let board = &mut world.boards[self.node];
        board.lost += (now - board.last_read) / wrap * wrap;
        board.last_read = now;
        let mut reading = world.reading(self.node, now).as_micros();
        let (chip, board) = (&world.chips[self.node], &mut world.boards[self.node]);
        if matches!(chip.mode, Mode::Asleep | Mode::Waking { .. }) {
            let step = reading % chip.design.sleep_tick;
            reading -= step.min(reading.saturating_sub(board.last_reading));
        }
        board.last_reading = reading;
        Instant::from_micros(match world.defect {
            Some(CounterNotWidened) => reading % (1 << 32),
            _ => reading,
        })
    }

    fn max_unread(&self) -> Duration {
        let world = self.world.borrow();
        match world.defect {
            Some(MaxUnreadLeftAtItsDefault) => Duration::MAX,
            _ => Duration::from_micros(world.wrap(self.node) / 2),
        }
    }
}

impl Rng for Handle<'_> {
    fn next_u32(&mut self) -> u32 {
        let world = &mut *self.world.borrow_mut();
        if world.has(WaitsForFreshNoise) {
            world.spend(480);
        }
        let Board { random, state, .. } = &mut world.boards[self.node];
        match world.defect {
            Some(Only31RandomBits) => random.next_u32() >> 1,
            Some(LinearCongruentialLowBits) => {
                *state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
                *state
            }
            Some(OneNoiseBitShiftedIn) => {
                *state = *state << 1 | random.next_u32() & 1;
                *state
            }
            _ => random.next_u32(),
        }
    }
}
