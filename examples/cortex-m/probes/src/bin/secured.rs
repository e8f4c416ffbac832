//! As `mac`, with a key and software AES. With the `everything` feature it also has
//! acknowledgements and sleep.

#![no_std]
#![no_main]

use probes::{Opaque, any, any_config, keep, or_halt};
use selfslot::{Key, Mac, Security};

#[cortex_m_rt::entry]
fn main() -> ! {
    let security = Security::new(Key::new(any()));
    let mut mac = or_halt(Mac::secured(any_config(), Opaque, Opaque, Opaque, security));
    loop {
        keep(mac.poll());
        keep(mac.send(any(), any()));
        keep(mac.receive());
        keep(mac.next_event());
        #[cfg(feature = "everything")]
        keep((mac.send_tracked(any(), any()), mac.next_outcome()));
    }
}
