//! The MAC behind a `Shared` handle, with its runner and futures.

#![no_std]
#![no_main]

use core::future::poll_fn;
use core::pin::pin;
use core::task::{Context, Poll};

use probes::{any, any_mac, keep};
use selfslot::Shared;

static SHARED: Shared = Shared::new();

#[cortex_m_rt::entry]
fn main() -> ! {
    let mut mac = any_mac();
    let context: &mut Context = any();
    let wait = || poll_fn(|_| any::<Poll<()>>());
    let sleep_until = |at| {
        keep(at);
        wait()
    };
    let mut runner = pin!(SHARED.run(&mut mac, sleep_until, wait));
    loop {
        keep(runner.as_mut().poll(context));
        keep(pin!(SHARED.send_async(any(), any())).poll(context));
        keep(pin!(SHARED.receive_async()).poll(context));
        keep(pin!(SHARED.next_event_async()).poll(context));
        keep((SHARED.status(), SHARED.counters(), SHARED.queued()));
    }
}
