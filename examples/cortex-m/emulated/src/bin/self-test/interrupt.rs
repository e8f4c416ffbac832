//! Runs one closure in the SysTick interrupt while another runs in the main loop.

use core::ptr::null_mut;
use core::sync::atomic::{AtomicPtr, Ordering};

use cortex_m::peripheral::syst::SystClkSource;

/// About 20 000 instructions for the main loop between interrupts, under `-icount shift=10`.
const PERIOD_TICKS: u32 = 327_673;

/// Points to a `&mut dyn FnMut() -> bool` on the stack of [`alongside`], or is null.
static HANDLER: AtomicPtr<()> = AtomicPtr::new(null_mut());

/// Calls `handler` from the interrupt until it returns `false`, and `main_loop` all the while.
pub fn alongside(mut handler: &mut dyn FnMut() -> bool, mut main_loop: impl FnMut()) {
    HANDLER.store((&raw mut handler).cast(), Ordering::Release);
    // SAFETY: nothing else in this image uses SysTick.
    let mut timer = unsafe { cortex_m::Peripherals::steal() }.SYST;
    timer.set_clock_source(SystClkSource::Core);
    timer.set_reload(PERIOD_TICKS);
    timer.enable_interrupt();
    timer.enable_counter();
    while !HANDLER.load(Ordering::Acquire).is_null() {
        main_loop();
    }
    timer.disable_counter();
    main_loop();
}

#[cortex_m_rt::exception]
fn SysTick() {
    let handler = HANDLER
        .load(Ordering::Acquire)
        .cast::<&mut dyn FnMut() -> bool>();
    // SAFETY: `alongside` neither returns nor uses the closure until the pointer is null.
    if unsafe { handler.as_mut() }.is_some_and(|handler| !handler()) {
        HANDLER.store(null_mut(), Ordering::Release);
    }
    // However long that took, the main loop now gets a whole period.
    // SAFETY: this only restarts the count.
    unsafe { cortex_m::Peripherals::steal() }
        .SYST
        .clear_current();
    cortex_m::peripheral::SCB::clear_pendst();
}
