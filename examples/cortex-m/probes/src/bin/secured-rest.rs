//! What `secured` leaves out, for the search for panic paths: a chip's AES, and `Shared`.

#![no_std]
#![no_main]

use core::pin::pin;

use probes::{Opaque, any, any_config, keep, or_halt};
use selfslot::{Key, Mac, Security, Shared};

static LINK: Shared = Shared::new();

#[cortex_m_rt::entry]
fn main() -> ! {
    let security = Security::with_chip_aes(Key::new(any()));
    let mut mac = or_halt(Mac::secured(any_config(), Opaque, Opaque, Opaque, security));
    loop {
        keep((LINK.poll(&mut mac), mac.radio_on_time()));
        keep((LINK.send_tracked(any(), any()), LINK.next_outcome()));
        keep(pin!(LINK.deliver(any(), any())).poll(any()));
    }
}
