//! What the other probes leave out of the device crates, for the search for panic paths.

#![no_std]
#![no_main]

use probes::{Opaque, any, keep};
use selfslot::{Clock, DegreeBounds, HardwareCounter, Mac, WrappingClock};
use selfslot_at86rf233::{self as at86rf233, At86rf233, Channel};
use selfslot_cc2520::{self as cc2520, Cc2520};

struct Rtc;

impl HardwareCounter for Rtc {
    const BITS: u32 = 24;
    const HZ: u32 = 32_768;

    fn read(&self) -> u32 {
        any()
    }
}

#[cortex_m_rt::entry]
fn main() -> ! {
    let mac: &mut Mac<Opaque, Opaque, Opaque, 64, 5, 32> = any();
    let clock: &WrappingClock<Rtc> = any();
    let atmel: &mut At86rf233<Opaque, Opaque, Opaque, Opaque, Opaque> = any();
    let texas: &mut Cc2520<Opaque, Opaque, Opaque, Opaque, Opaque> = any();
    loop {
        keep(mac.poll());
        keep(mac.send(any(), any()));
        keep(mac.receive().map(|message| keep(message.payload())));
        mac.neighbours().for_each(keep);
        keep((mac.network_time(), mac.counters(), mac.take_radio_error()));
        keep(any::<DegreeBounds>().safe_slot_count());

        keep((clock.now(), clock.max_unread()));
        keep((clock.instant_of(any()), clock.count_at(any())));

        keep(Channel::new(any()));
        keep(at86rf233::TxPower::from_dbm(any()));
        keep(at86rf233::CrystalTrim::new(any()));
        keep(atmel.set_config(any()));
        keep(atmel.fill_random(any()));
        keep(atmel.note_arrival());
        keep(atmel.test_bus());

        keep(cc2520::TxPower::from_dbm(any()));
        keep(cc2520::CrystalTrim::new(any()));
        keep(texas.set_config(any()));
        keep(texas.fill_random(any()));
        keep(texas.note_arrival());
        keep(texas.test_bus());
    }
}
