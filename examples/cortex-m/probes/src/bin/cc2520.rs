//! The CC2520 driver: its constructor and all of `Radio`.

#![no_std]
#![no_main]

use probes::{Opaque, any, any_host, or_halt, use_radio};
use selfslot_cc2520::Cc2520;

#[cortex_m_rt::entry]
fn main() -> ! {
    let mut radio = or_halt(Cc2520::new(Opaque, Opaque, any_host(), any()));
    loop {
        use_radio(&mut radio);
    }
}
