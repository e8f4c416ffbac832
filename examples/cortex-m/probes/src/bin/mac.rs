//! The MAC as the budget has it: built at run time, polled, sending and receiving.

#![no_std]
#![no_main]

use probes::{any, any_mac, keep};

#[cortex_m_rt::entry]
fn main() -> ! {
    let mut mac = any_mac();
    loop {
        keep(mac.poll());
        keep(mac.send(any(), any()));
        keep(mac.receive());
        keep(mac.next_event());
    }
}
