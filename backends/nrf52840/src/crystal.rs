//! The two crystals.

use nrf_pac::CLOCK;
use nrf_pac::clock::regs::{Hfclkstat, Lfclkstat};
use nrf_pac::clock::vals::{HfclkstatSrc, Lfclksrc};

use crate::bus::{Bus, Registers, wait_until};

const STOP_MICROS: u32 = 10;

/// Whether the low-frequency clock runs from the 32 kHz crystal. The RC oscillator is too loose.
pub(crate) fn slow_is_running(bus: &impl Bus) -> bool {
    let status = Lfclkstat(bus.get(CLOCK.lfclkstat()));
    status.state() && status.src() == Lfclksrc::Xtal
}

/// Whether the 32 MHz crystal runs. Its event is left alone, as a HAL may be waiting for it.
pub(crate) fn fast_is_running(bus: &impl Bus) -> bool {
    let status = Hfclkstat(bus.get(CLOCK.hfclkstat()));
    status.state() && status.src() == HfclkstatSrc::Xtal
}

pub(crate) fn start_fast(bus: &impl Bus) {
    bus.trigger(CLOCK.tasks_hfclkstart());
}

pub(crate) fn stop_fast(bus: &impl Bus) {
    bus.trigger(CLOCK.tasks_hfclkstop());
    // A start that follows at once must not find the old status.
    wait_until(STOP_MICROS, || !fast_is_running(bus));
}
