//! Firmware to start from: an interrupt polls the MAC, and the main loop broadcasts a count.
//!
//! LED 1 is lit while the node has a slot, LED 2 toggles with each payload received, and LED 4
//! means a panic, most likely because the radio does not answer.
//!
//! With `SELFSLOT_KEY` set at build time to the 32 hex digits from `selfslot-node keygen`, it joins
//! a secured network.
//!
//! **It is built and linked in CI, and has never run on hardware.**

#![no_std]
#![no_main]

mod board;
mod random;
mod startup;
mod timer;

use core::cell::Cell;

use board::{Board, BoardClock, Transceiver};
use cortex_m::interrupt::{Mutex, free};
use embedded_hal::digital::{OutputPin, PinState, StatefulOutputPin};
use nrf52832_hal::pac::{Interrupt, NVIC, interrupt};
use random::Random;
use selfslot::{Address, Config, Destination, Key, Mac, Security, Shared, Status};

type Node = Mac<Transceiver, BoardClock, Random>;

const KEY: Option<[u8; 16]> = match option_env!("SELFSLOT_KEY") {
    Some(hex) => match u128::from_str_radix(hex, 16) {
        Ok(key) if hex.len() == 32 => Some(key.to_be_bytes()),
        _ => panic!("SELFSLOT_KEY must be 32 hex digits"),
    },
    None => None,
};

static LINK: Shared = Shared::new();

/// Where the MAC waits between interrupts.
static PARKED: Mutex<Cell<Option<&mut Node>>> = Mutex::new(Cell::new(None));

#[cortex_m_rt::entry]
fn main() -> ! {
    let Board {
        radio,
        random,
        leds: [mut has_slot, mut traffic],
        serial,
    } = Board::take();

    // Two boards share an address once in 32 768. A product assigns them.
    let config = Config::builder(Address::new(serial as u16 & 0x7fff))
        .secured(KEY.is_some())
        .build()
        .unwrap();
    let mac = match KEY.map(Key::new).map(Security::new) {
        Some(security) => Mac::secured(config, radio, &timer::CLOCK, random, security),
        None => Mac::new(config, radio, &timer::CLOCK, random),
    };

    let mac = cortex_m::singleton!(: Node = mac.unwrap());
    free(|section| PARKED.borrow(section).set(mac));
    NVIC::pend(Interrupt::TIMER1);
    // SAFETY: no critical section relies on these being masked.
    unsafe {
        NVIC::unmask(Interrupt::TIMER1);
        NVIC::unmask(Interrupt::GPIOTE);
    }

    let mut count = 0u32;
    loop {
        if LINK
            .send(Destination::Broadcast, &count.to_le_bytes())
            .is_ok()
        {
            count = count.wrapping_add(1);
        }
        while let Some(_message) = LINK.receive() {
            let Ok(()) = traffic.toggle();
        }
        let is_active = matches!(LINK.status(), Status::Active(_));
        let Ok(()) = has_slot.set_state(PinState::from(!is_active));
        // Unlike `wfi`, this returns at once if an interrupt has run since the last time round.
        cortex_m::asm::wfe();
    }
}

/// Runs at the MAC's deadline, and whenever the radio's line rises.
#[interrupt]
fn TIMER1() {
    // Taken out, so that the poll itself runs with other interrupts enabled.
    if let Some(mac) = free(|section| PARKED.borrow(section).take()) {
        timer::serve_alarm(|| LINK.poll(mac));
        free(|section| PARKED.borrow(section).set(Some(mac)));
    }
}
