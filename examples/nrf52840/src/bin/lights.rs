//! Button 1 on any kit switches LED 1 on all the kits in range.
//!
//! The network is encrypted, acknowledged and sleeping. The log shows the slot and the neighbours.

#![no_std]
#![no_main]

use defmt::{info, unwrap, warn};
use embassy_executor::Spawner;
use embassy_futures::select::{Either3, select3};
use embassy_nrf::gpio::{Input, Level, Output};
use embassy_sync::blocking_mutex::raw::ThreadModeRawMutex;
use embassy_sync::signal::Signal;
use embassy_time::Timer;
use heapless::Vec;
use selfslot::{Address, Clock, Config, Key, Mac, Security, Slot};
use selfslot_nrf52840::{Crypto, Nrf52840, Timebase};
use selfslot_nrf52840_dk::{Board, radio_interrupt};

/// Anyone can read this key here. Draw your own: `head -c 16 /dev/urandom | xxd -i`.
const KEY: [u8; 16] = *b"not a secret key";

const NEIGHBOURS: usize = 16;

/// Its queue holds a payload for every neighbour.
type Node = Mac<Nrf52840, &'static Timebase, Crypto, NEIGHBOURS, NEIGHBOURS>;

/// The node's slot, and its neighbours with theirs.
type Schedule = (Option<Slot>, Vec<(Address, Slot), NEIGHBOURS>);

static PRESSED: Signal<ThreadModeRawMutex, ()> = Signal::new();

#[embassy_executor::main]
async fn main(spawner: Spawner) {
    let board = Board::take();
    let (clock, mut led) = (board.clock, board.led);
    spawner.spawn(watch(board.button).expect("it is spawned once"));

    let config = Config::builder(board.address)
        .secured(true)
        .acknowledged(true)
        .sleeping(true);
    let config = unwrap!(config.build());
    let security = Security::with_chip_aes(Key::new(KEY));
    let mac = Node::secured_with_capacity(config, board.radio, clock, board.crypto, security);
    let mut mac = unwrap!(mac);
    info!("this is node {}", board.address);

    let mut logged = Schedule::default();
    loop {
        let deadline = mac.poll();
        while let Some(message) = mac.receive() {
            if let &[is_lit] = message.payload() {
                led.set_level(Level::from(is_lit == 0));
            }
        }
        log(&mut mac, &mut logged);

        let alarm = Timer::after_micros((deadline - clock.now()).as_micros());
        if let Either3::Third(()) = select3(alarm, radio_interrupt(), PRESSED.wait()).await {
            switch_lights(&mut mac, &mut led);
        }
    }
}

#[embassy_executor::task]
async fn watch(mut button: Input<'static>) {
    const BOUNCE_MILLIS: u64 = 30;
    loop {
        button.wait_for_low().await;
        PRESSED.signal(());
        Timer::after_millis(BOUNCE_MILLIS).await;
        button.wait_for_high().await;
        Timer::after_millis(BOUNCE_MILLIS).await;
    }
}

/// Tells each neighbour by itself, as a broadcast is not acknowledged. That takes a frame each.
fn switch_lights(mac: &mut Node, led: &mut Output<'_>) {
    led.toggle();
    let payload = [u8::from(led.is_set_low())];
    for (address, _) in schedule(mac).1 {
        if let Err(error) = mac.send_tracked(address, &payload) {
            warn!("node {} is not told: {}", address, error);
        }
    }
}

fn schedule(mac: &Node) -> Schedule {
    let neighbours = mac.neighbours().map(|it| (it.address, it.slot));
    (mac.slot(), neighbours.collect())
}

fn log(mac: &mut Node, logged: &mut Schedule) {
    while let Some(event) = mac.next_event() {
        info!("{}", event);
    }
    while let Some(outcome) = mac.next_outcome() {
        info!("{}", outcome);
    }
    if let Some(error) = mac.take_radio_error() {
        warn!("radio: {}", error);
    }
    let current = schedule(mac);
    if current != *logged {
        info!("slot {}, neighbours {}", current.0, current.1);
        *logged = current;
    }
}
