//! What Nordic's start-up code does for the nRF52832, and its HAL does not.

use cortex_m::peripheral::SCB;
use nrf52832_hal::pac::{NVMC, UICR};

// The PAC has none of these registers.
const RAM_TRIM: *mut u32 = 0x4000_0EE4 as _;
const FACTORY_RAM_TRIM: *const u32 = 0x1000_0258 as _;
const APPROTECT_DISABLE: *mut u32 = 0x4000_0558 as _;
/// FICR.INFO.VARIANT: four letters, such as "AAG0", of which the third is the build code.
const VARIANT: *const u32 = 0x1000_0104 as _;

const RAM_TRIM_BITS: u32 = 0x4F;
const FIRST_BUILD_THAT_LOCKS: u8 = b'G';
/// In UICR.APPROTECT and APPROTECT.DISABLE.
const OPEN: u32 = 0x5A;
const ERASED: u32 = u32::MAX;

/// Works round erratum 108: without this, RAM can lose its contents in `wfe`.
pub fn retain_ram() {
    // SAFETY: both registers exist on every revision, and nothing else uses them.
    unsafe { RAM_TRIM.write_volatile(FACTORY_RAM_TRIM.read_volatile() & RAM_TRIM_BITS) };
}

/// Keeps the debug port open on chips that lock it at each reset. The first start after an erase
/// resets the chip once. **Leave this out of a product whose flash must stay secret.**
pub fn open_debug_port(uicr: &UICR, nvmc: &NVMC) {
    // SAFETY: the factory information is always readable.
    let [_, _, build_code, _] = unsafe { VARIANT.read_volatile() }.to_be_bytes();
    // An older chip is open already, and would take the same value as an order to lock.
    if !(FIRST_BUILD_THAT_LOCKS..=b'Z').contains(&build_code) {
        return;
    }
    // Any other value is somebody's choice. Only an erase could change it, so a write would reset
    // the chip at every start.
    if uicr.approtect.read().bits() == ERASED {
        nvmc.config.write(|w| w.wen().wen());
        while nvmc.ready.read().ready().is_busy() {}
        // SAFETY: these builds define the value.
        uicr.approtect.write(|w| unsafe { w.bits(OPEN) });
        while nvmc.ready.read().ready().is_busy() {}
        nvmc.config.write(|w| w.wen().ren());
        // The chip reads the UICR only as it starts.
        SCB::sys_reset();
    }
    // SAFETY: the register exists on these builds, and nothing else uses it.
    unsafe { APPROTECT_DISABLE.write_volatile(OPEN) };
}
