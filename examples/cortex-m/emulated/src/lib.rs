//! What the emulated images share: a loopback radio in virtual time, a meter, and a way to end the run.

#![no_std]

mod loopback;
pub mod meter;

use cortex_m as _;
use cortex_m_semihosting::{debug, heprintln};
pub use loopback::{Frame, Loopback, Port, TIMING, Transmission};

/// Marsaglia's 32-bit xorshift generator.
pub struct Xorshift(u32);

impl Xorshift {
    /// Spreads a small seed over the whole state.
    pub fn new(seed: u32) -> Self {
        Self(seed.wrapping_mul(0x9e37_79b9) | 1)
    }
}

impl selfslot::Rng for Xorshift {
    fn next_u32(&mut self) -> u32 {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 17;
        self.0 ^= self.0 << 5;
        self.0
    }
}

/// Not real entropy: every run must be the same.
impl selfslot::Entropy for Xorshift {
    fn fill(&mut self, bytes: &mut [u8]) -> Result<(), selfslot::CryptoFault> {
        bytes.fill_with(|| selfslot::Rng::next_u32(self) as u8);
        Ok(())
    }
}

/// Makes QEMU exit with this status.
pub fn exit(status: debug::ExitStatus) -> ! {
    loop {
        debug::exit(status);
    }
}

#[panic_handler]
fn panic(info: &core::panic::PanicInfo) -> ! {
    heprintln!("{}", info);
    exit(debug::EXIT_FAILURE)
}

#[cortex_m_rt::exception]
unsafe fn HardFault(frame: &cortex_m_rt::ExceptionFrame) -> ! {
    panic!("hard fault at {:#x}", frame.pc())
}
