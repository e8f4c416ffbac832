//! Counts the instructions and the stack that a call takes.
//!
//! Under `-icount shift=10` every instruction lasts 1024 ns, so the nRF51's 16 MHz timer counts
//! 16.384 ticks for each. [`start`] checks that against loops of known length.

use core::cell::Cell;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use selfslot::{Instant, MAX_FRAME_LEN, Radio, Reception, SendOutcome, Timing, nb};

use crate::Loopback;

const TIMER0: usize = 0x4000_8000;
const TASKS_START: usize = 0x000;
const TASKS_CAPTURE0: usize = 0x040;
const BITMODE: usize = 0x508;
const PRESCALER: usize = 0x510;
const CC0: usize = 0x540;
const BITMODE_32: u32 = 3;

const TICKS_PER_1000_INSTRUCTIONS: u64 = 16_384;

const PAINT: u32 = 0xa5c3_5a3c;

static CALLS: AtomicU32 = AtomicU32::new(0);

/// `profile.py` puts the number of a call here, and stops at [`traced_call_is_next`].
#[unsafe(no_mangle)]
static TRACED_CALL: AtomicU32 = AtomicU32::new(0);

#[unsafe(no_mangle)]
#[inline(never)]
extern "C" fn traced_call_is_next() {
    cortex_m::asm::nop();
}

/// What a call took.
#[derive(Clone, Copy, Default)]
pub struct Cost {
    pub instructions: u32,
    pub stack_bytes: u32,
    /// Which call took those instructions, counting all that were measured from 1.
    pub call: u32,
}

impl Cost {
    /// The worse of each figure.
    pub fn max(self, other: Self) -> Self {
        Self {
            stack_bytes: self.stack_bytes.max(other.stack_bytes),
            ..core::cmp::max_by_key(self, other, |cost| cost.instructions)
        }
    }
}

#[inline(always)]
fn write(register: usize, value: u32) {
    // SAFETY: a register of a timer that nothing else uses.
    unsafe { ((TIMER0 + register) as *mut u32).write_volatile(value) }
}

#[inline(always)]
fn ticks() -> u32 {
    write(TASKS_CAPTURE0, 1);
    // SAFETY: as in `write`.
    unsafe { ((TIMER0 + CC0) as *const u32).read_volatile() }
}

/// Starts the timer, and panics unless it counts instructions exactly.
pub fn start() {
    write(BITMODE, BITMODE_32);
    write(PRESCALER, 0);
    write(TASKS_START, 1);

    let meter = Meter::default();
    let cost_of = |rounds: u32| {
        // SAFETY: the loop touches only its own register and the flags.
        let mut spin = || unsafe {
            core::arch::asm!("2: subs {0}, #1", "bne 2b", inout(reg) rounds => _);
        };
        meter.measure(64, &mut spin).instructions
    };
    for rounds in [2, 1_001, 50_000] {
        let counted = cost_of(rounds) - cost_of(1);
        assert_eq!(counted, 2 * (rounds - 1), "QEMU needs `-icount shift=10`");
    }
}

/// A stopwatch that stands still while an [`Unmetered`] radio works.
#[derive(Default)]
pub struct Meter {
    radio_ticks: Cell<u32>,
}

impl Meter {
    /// Runs `call`. The figures include the few instructions that read the timer, and the stack
    /// of the loopback radio. It is an error to use `stack_limit` bytes of stack.
    #[inline(never)]
    pub fn measure(&self, stack_limit: usize, call: &mut dyn FnMut()) -> Cost {
        CALLS.store(CALLS.load(Relaxed) + 1, Relaxed);
        if CALLS.load(Relaxed) == core::hint::black_box(&TRACED_CALL).load(Relaxed) {
            traced_call_is_next();
        }

        let top: *mut u32;
        // SAFETY: it only copies the stack pointer.
        unsafe { core::arch::asm!("mov {}, sp", out(reg) top, options(nomem, nostack)) };
        let room = top.addr() - cortex_m_rt::heap_start().addr();
        assert!(stack_limit <= room, "only {room} bytes of stack are left");
        // Plain loops, because a call from here would itself use the stack.
        let mut depth = stack_limit / 4;
        while depth > 0 {
            // SAFETY: RAM below the stack pointer is free, and no interrupt is enabled.
            unsafe { top.sub(depth).write_volatile(PAINT) };
            depth -= 1;
        }

        self.radio_ticks.set(0);
        let started = ticks();
        core::hint::black_box(call)();
        let spent = ticks().wrapping_sub(started) - self.radio_ticks.get();

        depth = stack_limit / 4;
        // SAFETY: as above.
        while depth > 0 && unsafe { top.sub(depth).read_volatile() } == PAINT {
            depth -= 1;
        }
        assert!(
            depth < stack_limit / 4,
            "the stack outgrew the watched part"
        );

        let rounded = u64::from(spent) * 1_000 + TICKS_PER_1000_INSTRUCTIONS / 2;
        Cost {
            instructions: (rounded / TICKS_PER_1000_INSTRUCTIONS) as u32,
            stack_bytes: 4 * depth as u32,
            call: CALLS.load(Relaxed),
        }
    }
}

/// A radio whose instructions are not counted.
pub struct Unmetered<'a>(pub Loopback<'a>, pub &'a Meter);

impl<'a> Unmetered<'a> {
    #[inline(never)]
    fn call<T>(&mut self, method: impl FnOnce(&mut Loopback<'a>) -> T) -> T {
        let started = ticks();
        let result = core::hint::black_box(method(core::hint::black_box(&mut self.0)));
        let spent = ticks().wrapping_sub(started);
        self.1.radio_ticks.update(|ticks| ticks + spent);
        result
    }
}

impl Radio for Unmetered<'_> {
    /// Unlike `Infallible`, it keeps the MAC's checks for errors in the code.
    type Error = u8;

    fn timing(&self) -> Timing {
        core::hint::black_box(self.0.timing())
    }

    fn listen(&mut self) -> Result<(), u8> {
        self.call(|radio| radio.listen().map_err(widen))
    }

    fn receive(&mut self, buffer: &mut [u8; MAX_FRAME_LEN]) -> nb::Result<Reception, u8> {
        self.call(|radio| radio.receive(buffer).map_err(|error| error.map(widen)))
    }

    fn load(&mut self, frame: &[u8]) -> Result<(), u8> {
        self.call(|radio| radio.load(frame).map_err(widen))
    }

    fn transmit(&mut self, at: Instant) -> nb::Result<SendOutcome, u8> {
        self.call(|radio| radio.transmit(at).map_err(|error| error.map(widen)))
    }

    fn finish_transmit(&mut self) -> nb::Result<(), u8> {
        self.call(|radio| radio.finish_transmit().map_err(|error| error.map(widen)))
    }

    fn sleep(&mut self) -> Result<(), u8> {
        self.call(|radio| radio.sleep().map_err(widen))
    }

    fn recover(&mut self) -> Result<(), u8> {
        self.call(|radio| radio.recover().map_err(widen))
    }
}

fn widen(never: core::convert::Infallible) -> u8 {
    match never {}
}
