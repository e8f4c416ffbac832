//! The random number generator and the AES engine.

use aes::Aes128;
use aes::cipher::{BlockCipherEncrypt, KeyInit};

use super::die::{Die, Timer};
use super::map::{ECB, RNG};
use super::ram::Engine;
use crate::package::Io;

const START: u32 = 0x000;

const VALRDY: u32 = RNG + 0x100;
const CONFIG: u32 = RNG + 0x504;
const VALUE: u32 = RNG + 0x508;
const RNG_START_MICROS: u64 = 128;

const ENDECB: u32 = ECB + 0x100;
const ERRORECB: u32 = ECB + 0x104;
const ECBDATAPTR: u32 = ECB + 0x504;
const BLOCK_NANOS: u64 = 7_200;

impl Die {
    pub(super) fn rng_task(&mut self, io: &mut Io, task: u32) {
        if task != START {
            self.timers.cancel(Timer::RandomByte);
        } else if !self.quirks.rng_is_dead {
            let first = RNG_START_MICROS + self.byte_micros(io);
            self.timers.set(Timer::RandomByte, io.after_micros(first));
        }
    }

    /// Bias correction discards bits, so it takes an uneven time: 120 µs on average.
    fn byte_micros(&self, io: &mut Io) -> u64 {
        match self.word(CONFIG) {
            0 => 30,
            _ => 56 + u64::from(io.noise() / 2),
        }
    }

    pub(super) fn random_byte(&mut self, io: &mut Io) {
        let bias = match self.word(CONFIG) {
            0 => io.noise() & io.noise() & io.noise(),
            _ => 0,
        };
        self.store(VALUE, (io.noise() | bias).into());
        self.raise(io, VALRDY);
        let next = self.byte_micros(io);
        self.timers.set(Timer::RandomByte, io.after_micros(next));
    }

    pub(super) fn read_random_byte(&mut self, io: &mut Io) -> u32 {
        if self.word(VALRDY) == 0 {
            io.forbid("the RNG's value is read before it is ready");
        }
        self.word(VALUE)
    }

    pub(super) fn ecb_task(&mut self, io: &mut Io, task: u32) {
        let is_busy = !self.ram.of(Engine::Ecb).is_empty();
        match (task, is_busy) {
            (START, true) => io.forbid("STARTECB during a block"),
            (START, false) => {
                let pointer = self.word(ECBDATAPTR);
                self.ram.claim(io, Engine::Ecb, pointer, 48);
                if !take_one(&mut self.quirks.blocks_to_lose) {
                    let done = io.now.plus_nanos(BLOCK_NANOS);
                    self.timers.set(Timer::BlockDone, done);
                }
            }
            (_, true) => {
                self.timers.cancel(Timer::BlockDone);
                self.ram.release(Engine::Ecb);
                self.raise(io, ERRORECB);
            }
            (_, false) => {}
        }
    }

    pub(super) fn finish_block(&mut self, io: &mut Io) {
        let is_aborted = take_one(&mut self.quirks.blocks_to_abort);
        if let ([key, input, output], _) = self.ram.of(Engine::Ecb).as_chunks_mut::<16>()
            && !is_aborted
        {
            *output = *input;
            Aes128::new((&*key).into()).encrypt_block(output.into());
        }
        self.ram.release(Engine::Ecb);
        self.raise(io, if is_aborted { ERRORECB } else { ENDECB });
    }
}

fn take_one(count: &mut u32) -> bool {
    let had_any = *count > 0;
    *count -= u32::from(had_any);
    had_any
}
