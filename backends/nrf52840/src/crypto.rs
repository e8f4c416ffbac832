//! The random number generator and the AES engine.

use core::fmt;

use nrf_pac::{ECB, RNG};
use rand_core::SeedableRng;
use rand_xoshiro::Xoshiro128StarStar;
use selfslot_radio::{Aes, CryptoFault, Entropy, RandCore, Rng};

use crate::bus::{AES_AT, Bus, Registers, wait_until};
use crate::{Chip, Error};

/// A byte takes 120 µs on average, and has no stated limit.
const BYTE_MICROS: u32 = 5_000;
/// A block takes 7 to 17 µs.
const BLOCK_MICROS: u32 = 20;
/// CCM and AAR share the engine, and take it from a block that is under way.
const BLOCK_TRIES: usize = 3;

const BLOCK_LEN: usize = 16;
const KEY_AT: usize = AES_AT;
const INPUT_AT: usize = KEY_AT + BLOCK_LEN;
const OUTPUT_AT: usize = INPUT_AT + BLOCK_LEN;

/// The node's [`Rng`], [`Entropy`] and [`Aes`] in one value, as the MAC takes them.
///
/// Entropy comes from the chip's noise source, and the call waits about 120 µs for each byte. That
/// is too slow for the `Rng`, which is a software generator seeded from it.
pub struct Crypto<B = Chip> {
    bus: B,
    rng: RandCore<Xoshiro128StarStar>,
}

impl<B: Bus> Crypto<B> {
    /// Takes over RNG and ECB, and draws a seed, which takes about 2 ms.
    pub fn new(bus: B) -> Result<Self, Error> {
        let mut seed = [0; 16];
        draw(&bus, &mut seed).map_err(|CryptoFault| Error::NoEntropy)?;
        let rng = RandCore(Xoshiro128StarStar::from_seed(seed));
        Ok(Self { bus, rng })
    }

    /// Runs the engine once on what the DMA memory holds, and returns whether it finished.
    fn run_engine(&self) -> bool {
        let bus = &self.bus;
        bus.clear(ECB.events_endecb());
        bus.clear(ECB.events_errorecb());
        bus.trigger(ECB.tasks_startecb());
        let is_over = || bus.has(ECB.events_endecb()) || bus.has(ECB.events_errorecb());
        if !wait_until(BLOCK_MICROS, is_over) {
            bus.trigger(ECB.tasks_stopecb());
        }
        bus.has(ECB.events_endecb())
    }
}

fn draw(bus: &impl Bus, bytes: &mut [u8]) -> Result<(), CryptoFault> {
    let mut unbiased = nrf_pac::rng::regs::Config(0);
    unbiased.set_dercen(true);
    bus.set(RNG.config(), unbiased.0);
    bus.set(RNG.shorts(), 0);
    bus.trigger(RNG.tasks_start());
    let drawn = bytes.iter_mut().try_for_each(|byte| {
        // Cleared before the wait and not after it, so that no value is ever read twice.
        bus.clear(RNG.events_valrdy());
        if !wait_until(BYTE_MICROS, || bus.has(RNG.events_valrdy())) {
            return Err(CryptoFault);
        }
        *byte = bus.get(RNG.value()) as u8;
        Ok(())
    });
    bus.trigger(RNG.tasks_stop());
    drawn
}

impl<B: Bus> Rng for Crypto<B> {
    fn next_u32(&mut self) -> u32 {
        self.rng.next_u32()
    }
}

impl<B: Bus> Entropy for Crypto<B> {
    fn fill(&mut self, bytes: &mut [u8]) -> Result<(), CryptoFault> {
        draw(&self.bus, bytes)
    }
}

impl<B: Bus> Aes for Crypto<B> {
    fn encrypt(&mut self, key: &[u8; 16], block: &mut [u8; 16]) -> Result<(), CryptoFault> {
        let bus = &self.bus;
        bus.write_dma(KEY_AT, key);
        bus.write_dma(INPUT_AT, block);
        bus.set(ECB.ecbdataptr(), bus.dma_address() + AES_AT as u32);
        let done = (0..BLOCK_TRIES).any(|_| self.run_engine());
        if done {
            bus.read_dma(OUTPUT_AT, block);
        }
        bus.write_dma(AES_AT, &[0; 3 * BLOCK_LEN]);
        done.then_some(()).ok_or(CryptoFault)
    }
}

impl<B> fmt::Debug for Crypto<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Crypto").finish_non_exhaustive()
    }
}
