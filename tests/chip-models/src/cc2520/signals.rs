//! Exceptions, status bits and pins.

use super::machine::{Die, State};
use super::memory::{EXCFLAG0, EXCMASKA0, EXCMASKB0, FIFOPCTRL, GPIOCTRL0, GPIOPOLARITY};
use crate::package::Io;

pub(super) const GPIO_COUNT: usize = 6;
pub(super) const PIN_RESET: usize = GPIO_COUNT;
pub(super) const PIN_VREG: usize = GPIO_COUNT + 1;

const INPUT: u8 = 0x80;
const INPUT_FIRES_STXON: u8 = 0x88;

/// Numbered as eight times the flag register plus the bit.
#[derive(Clone, Copy)]
pub(super) enum Exception {
    RfIdle = 0,
    TxFrmDone = 1,
    TxUnderflow = 3,
    TxOverflow = 4,
    RxUnderflow = 5,
    RxOverflow = 6,
    RxenableZero = 7,
    RxFrmDone = 8,
    RxFrmAccepted = 9,
    Fifop = 12,
    Sfd = 13,
    MemaddrError = 16,
    UsageError = 17,
    OperandError = 18,
    RfNoLock = 20,
    RxFrmAborted = 21,
}

/// Packs flags into a byte, the first into bit 7.
fn pack(bits: [bool; 8]) -> u8 {
    bits.into_iter()
        .fold(0, |byte, bit| byte << 1 | u8::from(bit))
}

impl Die {
    pub(super) fn raise(&mut self, exception: Exception) {
        let number = exception as usize;
        self.memory.registers[EXCFLAG0 + number / 8] |= 1 << (number % 8);
    }

    pub(super) fn raise_sfd(&mut self) {
        self.sfd = true;
        self.raise(Exception::Sfd);
    }

    fn channel_pending(&self, masks: usize) -> bool {
        let registers = &self.memory.registers;
        (0..3).any(|index| registers[EXCFLAG0 + index] & registers[masks + index] != 0)
    }

    pub(super) fn fifop_threshold(&self) -> usize {
        usize::from(self.memory.registers[FIFOPCTRL] & 0x7f)
    }

    fn fifo(&self) -> bool {
        self.rx.count > 0 && !self.rx.overflowed
    }

    pub(super) fn fifop(&self) -> bool {
        self.rx.overflowed
            || self.rx.count > self.fifop_threshold()
            || self.rx.fresh_frame
            || self.quirks.hold_fifop && self.rx.whole > 0
            || self.fifop_glitch
    }

    pub(super) fn clear_channel(&self) -> bool {
        self.rssi_valid && self.state != State::Rx
    }

    fn locked(&self) -> bool {
        use State::{Rx, RxRxWait, SfdWait, Tx};
        matches!(self.state, SfdWait | Rx | RxRxWait | Tx)
    }

    pub(super) fn status(&self) -> u8 {
        pack([
            self.crystal_stable,
            self.rssi_valid,
            self.channel_pending(EXCMASKA0),
            self.channel_pending(EXCMASKB0),
            false,
            false,
            self.state.tx_active(),
            self.state.rx_active(),
        ])
    }

    pub(super) fn fsmstat1(&self) -> u8 {
        pack([
            self.fifo(),
            self.fifop(),
            self.sfd,
            self.clear_channel(),
            self.sampled_cca,
            self.locked(),
            self.state.tx_active(),
            self.state.rx_active(),
        ])
    }

    /// The signal that a GPIOCTRL value selects; `None` if that is not modelled.
    pub(super) fn pin_function(&self, control: u8) -> Option<bool> {
        Some(match control {
            // The clock, the controls of an amplifier, constant low, and inputs.
            0x00 | 0x46 | 0x47 | 0x7e | INPUT_FIRES_STXON | 0x90 => false,
            0x01..=0x17 => {
                let number = usize::from(control - 1);
                self.memory.registers[EXCFLAG0 + number / 8] >> (number % 8) & 1 == 1
            }
            0x21 => self.channel_pending(EXCMASKA0),
            0x22 => self.channel_pending(EXCMASKB0),
            0x27 => self.fifo(),
            0x28 => self.fifop(),
            0x29 => self.clear_channel(),
            0x2a => self.sfd,
            0x2b => self.locked(),
            0x2c => self.rssi_valid,
            0x7f => true,
            _ => return None,
        })
    }

    fn active_high(&self, gpio: usize) -> bool {
        self.memory.registers[GPIOPOLARITY] >> gpio & 1 == 1
    }

    pub(super) fn gpio_levels(&self) -> u8 {
        (0..GPIO_COUNT).fold(0, |levels, gpio| {
            let control = self.memory.registers[GPIOCTRL0 + gpio];
            let high = match control & INPUT {
                0 => (self.pin_function(control) == Some(true)) == self.active_high(gpio),
                _ => self.driven[gpio],
            };
            levels | u8::from(high) << gpio
        })
    }

    pub(super) fn drive_gpio(&mut self, io: &mut Io, gpio: usize, high: bool) {
        let control = self.memory.registers[GPIOCTRL0 + gpio];
        if control & INPUT == 0 && (self.gpio_levels() >> gpio & 1 == 1) != high {
            io.forbid(format_args!("the host drives GPIO{gpio} against the chip"));
        }
        let changed = std::mem::replace(&mut self.driven[gpio], high) != high;
        if changed && control == INPUT_FIRES_STXON && high == self.active_high(gpio) {
            self.transmit(io);
        }
    }
}
