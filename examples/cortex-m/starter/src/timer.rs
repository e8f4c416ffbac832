//! TIMER1 as the node's clock, its alarm, and the timestamps of the radio's interrupt line.

use core::convert::Infallible;

use nrf52832_hal::gpio::{Input, Pin, PullDown};
use nrf52832_hal::gpiote::Gpiote;
use nrf52832_hal::pac::{GPIOTE, Interrupt, NVIC, PPI, TIMER1, interrupt, timer0};
use nrf52832_hal::ppi::{self, ConfigurablePpi, Ppi};
use selfslot::{Clock, Duration, HardwareCounter, Instant, WrappingClock};
use selfslot_at86rf233::EdgeSource;

// What each capture/compare register is for.
const NOW: usize = 0;
const EDGE: usize = 1;
const ALARM: usize = 2;

/// The clock that the MAC and the driver share. It stands still until [`start`].
pub static CLOCK: WrappingClock<Micros> = WrappingClock::new(Micros);

pub struct Micros;

impl HardwareCounter for Micros {
    const BITS: u32 = 32;
    const HZ: u32 = 1_000_000;

    fn read(&self) -> u32 {
        // SAFETY: 1 is the value that triggers a task.
        registers().tasks_capture[NOW].write(|w| unsafe { w.bits(1) });
        registers().cc[NOW].read().bits()
    }
}

fn registers() -> &'static timer0::RegisterBlock {
    // SAFETY: `start` takes the timer from everyone else, and `CLOCK` reads in a critical section.
    unsafe { &*TIMER1::ptr() }
}

/// Starts the clock, and has the hardware capture it at each rising edge of `irq`.
pub fn start(timer: TIMER1, gpiote: GPIOTE, ppi: PPI, irq: Pin<Input<PullDown>>) -> Edges {
    timer.bitmode.write(|w| w.bitmode()._32bit());
    // SAFETY: the prescaler goes up to 9. 16 MHz / 2⁴ is 1 MHz.
    timer.prescaler.write(|w| unsafe { w.prescaler().bits(4) });
    timer.intenset.write(|w| w.compare2().set());
    // SAFETY: 1 is the value that triggers a task.
    timer.tasks_start.write(|w| unsafe { w.bits(1) });

    let gpiote = Gpiote::new(gpiote);
    gpiote
        .channel0()
        .input_pin(&irq)
        .lo_to_hi()
        .enable_interrupt();
    let mut wire = ppi::Parts::new(ppi).ppi0;
    wire.set_event_endpoint(gpiote.channel0().event());
    wire.set_task_endpoint(&timer.tasks_capture[EDGE]);
    wire.enable();
    Edges {
        taken: timer.cc[EDGE].read().bits(),
    }
}

/// Calls `poll`, and has the TIMER1 interrupt fire again at the instant that it returns.
pub fn serve_alarm(poll: impl FnOnce() -> Instant) {
    registers().events_compare[ALARM].reset();
    let deadline = poll();
    // SAFETY: every 32-bit value is a valid count.
    registers().cc[ALARM].write(|w| unsafe { w.bits(CLOCK.count_at(deadline)) });
    // A count that has already gone by would not come round for 71 minutes.
    if CLOCK.now() >= deadline {
        NVIC::pend(Interrupt::TIMER1);
    }
}

/// The radio's line has risen: ring the alarm early.
#[interrupt]
fn GPIOTE() {
    // SAFETY: `start` took the peripheral, and only this handler touches the event.
    unsafe { &*GPIOTE::ptr() }.events_in[0].reset();
    NVIC::pend(Interrupt::TIMER1);
}

/// The captured edges of the radio's interrupt line.
pub struct Edges {
    /// The last capture that the driver was given. Any other value is a new edge.
    taken: u32,
}

impl EdgeSource for Edges {
    type Error = Infallible;

    fn take_edge(&mut self) -> Result<Option<Instant>, Infallible> {
        let captured = registers().cc[EDGE].read().bits();
        let is_new = core::mem::replace(&mut self.taken, captured) != captured;
        Ok(is_new.then(|| CLOCK.instant_of(captured)))
    }

    fn latency(&self) -> Duration {
        Duration::from_micros(1)
    }
}
