//! The AT86RF233 driver: its constructor and all of `Radio`.

#![no_std]
#![no_main]

use probes::{Opaque, any, any_host, or_halt, use_radio};
use selfslot_at86rf233::{At86rf233, Pins};

#[cortex_m_rt::entry]
fn main() -> ! {
    let pins = Pins {
        reset: Opaque,
        slp_tr: Opaque,
    };
    let mut radio = or_halt(At86rf233::new(Opaque, pins, any_host(), any()));
    loop {
        use_radio(&mut radio);
    }
}
