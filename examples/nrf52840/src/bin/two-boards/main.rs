//! Measures on two kits what the models had to assume. Flash it to both.
//!
//! It is not the conformance suite, which cannot run between two boards. The suite calls both
//! radios from one thread, and times those calls against limits of 60 and 150 µs. A call that
//! crosses a wire to the second board takes longer than that.

#![no_std]
#![no_main]

mod echo;

use defmt::{error, info, unwrap, warn};
use echo::{Echo, Finding};
use selfslot::Aes;
use selfslot_nrf52840_dk::Board;

// FIPS 197, appendix C.1.
const KEY: u128 = 0x0001_0203_0405_0607_0809_0a0b_0c0d_0e0f;
const CLEAR: u128 = 0x0011_2233_4455_6677_8899_aabb_ccdd_eeff;
const CIPHER: u128 = 0x69c4_e0d8_6a7b_0430_d8cd_b780_70b4_c55a;

#[cortex_m_rt::entry]
fn main() -> ! {
    let mut board = Board::take();
    info!("the conformance suite cannot run here: it times calls on two radios from one thread");

    let mut block = CLEAR.to_be_bytes();
    unwrap!(board.crypto.encrypt(&KEY.to_be_bytes(), &mut block));
    defmt::assert_eq!(block, CIPHER.to_be_bytes());
    info!("AES: ok");

    let mut echo = Echo::new(board.radio, board.clock, board.crypto);
    loop {
        match unwrap!(echo.poll()) {
            Some(Finding::AsDeclared(round)) => {
                board.led.toggle();
                info!("ok: {}", round);
            }
            Some(Finding::NotAsDeclared(round)) => error!("not as declared: {}", round),
            Some(Finding::NoAnswer) => warn!("no answer"),
            None => {}
        }
    }
}
