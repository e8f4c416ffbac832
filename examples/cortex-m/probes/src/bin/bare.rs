//! The image that the others are compared with: vectors, start-up and an empty loop.

#![no_std]
#![no_main]

use probes::keep;

#[cortex_m_rt::entry]
fn main() -> ! {
    loop {
        keep(());
    }
}
