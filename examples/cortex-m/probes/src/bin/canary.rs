//! Can panic, to show that the search for panic paths finds one.

#![no_std]
#![no_main]

use probes::{any, keep};

#[cortex_m_rt::entry]
fn main() -> ! {
    loop {
        keep(any::<&[u8]>()[any::<usize>()]);
    }
}
