//! The register file: addresses, reset values, and what reading and writing do.

use super::machine::{Die, State, Timer};
use crate::package::Io;

pub(super) const TRX_STATUS: u8 = 0x01;
const TRX_STATE: u8 = 0x02;
const TRX_CTRL_0: u8 = 0x03;
pub(super) const TRX_CTRL_1: u8 = 0x04;
const PHY_TX_PWR: u8 = 0x05;
pub(super) const PHY_RSSI: u8 = 0x06;
pub(super) const PHY_ED_LEVEL: u8 = 0x07;
const PHY_CC_CCA: u8 = 0x08;
const CCA_THRES: u8 = 0x09;
const TRX_CTRL_2: u8 = 0x0c;
const ANT_DIV: u8 = 0x0d;
pub(super) const IRQ_MASK: u8 = 0x0e;
pub(super) const IRQ_STATUS: u8 = 0x0f;
const VREG_CTRL: u8 = 0x10;
const BATMON: u8 = 0x11;
const XOSC_CTRL: u8 = 0x12;
const RX_SYN: u8 = 0x15;
const TRX_RPC: u8 = 0x16;
const FTN_CTRL: u8 = 0x18;
const PLL_CF: u8 = 0x1a;
const PLL_DCU: u8 = 0x1b;
const PART_NUM: u8 = 0x1c;
const MAN_ID_1: u8 = 0x1f;

/// Registers 0x00 to 0x1F after a reset.
const RESET_VALUES: [u8; 32] = [
    0x00, 0x00, 0x00, 0x09, 0x22, 0x00, 0x60, 0xff, 0x2b, 0xc7, 0x37, 0xa7, 0x20, 0x00, 0x00, 0x00,
    0x00, 0x02, 0xf0, 0x00, 0x00, 0x00, 0xc1, 0x00, 0x58, 0x00, 0x57, 0x20, 0x0b, 0x02, 0x1f, 0x00,
];

/// One bit of a register.
#[derive(Clone, Copy)]
pub(super) struct Flag(u8, u8);

pub(super) const IRQ_POLARITY: Flag = Flag(TRX_CTRL_1, 0);
pub(super) const IRQ_MASK_MODE: Flag = Flag(TRX_CTRL_1, 1);
pub(super) const TX_AUTO_CRC_ON: Flag = Flag(TRX_CTRL_1, 5);
pub(super) const IRQ_2_EXT_EN: Flag = Flag(TRX_CTRL_1, 6);
pub(super) const RX_SAFE_MODE: Flag = Flag(TRX_CTRL_2, 7);
pub(super) const ANT_EXT_SW_EN: Flag = Flag(ANT_DIV, 2);
pub(super) const RX_PDT_DIS: Flag = Flag(RX_SYN, 7);
pub(super) const RX_RPC_EN: Flag = Flag(TRX_RPC, 5);

pub(super) const PLL_LOCK: u8 = 1 << 0;
pub(super) const PLL_UNLOCK: u8 = 1 << 1;
pub(super) const RX_START: u8 = 1 << 2;
pub(super) const TRX_END: u8 = 1 << 3;
pub(super) const AWAKE_END: u8 = 1 << 4;
pub(super) const AMI: u8 = 1 << 5;
pub(super) const TRX_UR: u8 = 1 << 6;

const CALIBRATION_START: u8 = 1 << 7;
const RND_VALUE: u8 = 0b11 << 5;
const DVDD_OK: u8 = 1 << 2;
const AVDD_OK: u8 = 1 << 6;
const BATMON_OK: u8 = 1 << 5;
const LOW_FIVE_BITS: u8 = 0x1f;

/// The bits that a driver may change: those that the model obeys, and those that tune only what
/// it has no notion of, such as power. Any other turns on something that is not modelled.
fn modelled_bits(address: u8) -> u8 {
    match address {
        TRX_STATE | CCA_THRES | IRQ_MASK => 0xff,
        TRX_CTRL_0 | PHY_TX_PWR | XOSC_CTRL => 0x0f,
        // Not PA_EXT_EN or RX_BL_CTRL.
        TRX_CTRL_1 => 0x6f,
        // Not CCA_REQUEST.
        PHY_CC_CCA => 0x7f,
        // Not the data rate.
        TRX_CTRL_2 => 0xa0,
        ANT_DIV => 1 << ANT_EXT_SW_EN.1,
        RX_SYN => 1 << RX_PDT_DIS.1,
        TRX_RPC => 0x3e,
        FTN_CTRL | PLL_DCU => CALIBRATION_START,
        PLL_CF => CALIBRATION_START | 0x0f,
        // These bits are live, and writing them does nothing.
        VREG_CTRL => DVDD_OK | AVDD_OK,
        BATMON => BATMON_OK,
        _ => 0,
    }
}

pub(super) struct Registers([u8; 64]);

impl Registers {
    pub(super) fn after_reset() -> Self {
        let mut all = [0; 64];
        all[..RESET_VALUES.len()].copy_from_slice(&RESET_VALUES);
        Self(all)
    }

    pub(super) fn get(&self, address: u8) -> u8 {
        self.0[usize::from(address)]
    }

    pub(super) fn at(&mut self, address: u8) -> &mut u8 {
        &mut self.0[usize::from(address)]
    }

    pub(super) fn has(&self, Flag(address, bit): Flag) -> bool {
        self.get(address) >> bit & 1 == 1
    }

    pub(super) fn channel(&self) -> u8 {
        self.get(PHY_CC_CCA) & LOW_FIVE_BITS
    }

    pub(super) fn end_calibration(&mut self, address: u8) {
        *self.at(address) &= !CALIBRATION_START;
    }
}

/// The registers of the extended mode, from 0x20 up, are not modelled.
fn exists(address: u8) -> bool {
    matches!(address, TRX_STATUS..=FTN_CTRL | PLL_CF..=MAN_ID_1)
}

impl Die {
    pub(super) fn peek(&self, address: u8) -> u8 {
        let stored = self.registers.get(address);
        match address {
            TRX_STATUS => self.state as u8,
            PHY_RSSI => stored | u8::from(self.buffer.crc_valid) << 7 | self.rssi(),
            VREG_CTRL if self.calibrated.is_some() => stored | DVDD_OK | AVDD_OK,
            VREG_CTRL => stored | DVDD_OK,
            BATMON => stored | BATMON_OK,
            PART_NUM => self.quirks.part_number,
            _ => stored,
        }
    }

    pub(super) fn read_register(&mut self, io: &mut Io, address: u8) -> u8 {
        let value = self.peek(address);
        match address {
            IRQ_STATUS => std::mem::take(self.registers.at(address)),
            PHY_RSSI if self.makes_noise() => value & !RND_VALUE | io.noise() & RND_VALUE,
            _ if exists(address) => value,
            _ => {
                io.forbid(format_args!(
                    "read of unmodelled or reserved register {address:#04x}"
                ));
                0
            }
        }
    }

    fn makes_noise(&self) -> bool {
        matches!(self.state, State::RxOn | State::BusyRx)
            && self.locked
            && !self.registers.has(RX_PDT_DIS)
            && self.registers.get(TRX_RPC) == RESET_VALUES[usize::from(TRX_RPC)]
    }

    pub(super) fn write_register(&mut self, io: &mut Io, address: u8, value: u8) {
        let read_only = matches!(
            address,
            TRX_STATUS | PHY_RSSI | PHY_ED_LEVEL | IRQ_STATUS | PART_NUM..=MAN_ID_1
        );
        if read_only || !exists(address) {
            return io.forbid(format_args!(
                "write to read-only, unmodelled or reserved register {address:#04x}"
            ));
        }
        let unmodelled = (value ^ RESET_VALUES[usize::from(address)]) & !modelled_bits(address);
        if unmodelled != 0 {
            io.forbid(format_args!(
                "changing bits {unmodelled:#04x} of register {address:#04x} is not modelled"
            ));
        }
        let changed = value ^ std::mem::replace(self.registers.at(address), value);
        match address {
            TRX_STATE => self.command(io, value & LOW_FIVE_BITS),
            PHY_CC_CCA => self.write_channel(io, changed & LOW_FIVE_BITS != 0),
            RX_SYN if changed >> RX_PDT_DIS.1 != 0 => self.restart_search(io.now),
            TRX_CTRL_2 if !self.registers.has(RX_SAFE_MODE) => self.buffer.shielded = false,
            FTN_CTRL | PLL_CF | PLL_DCU if value & CALIBRATION_START != 0 => {
                self.calibrate(io, address);
            }
            PLL_CF if changed & 1 != 0 => self.nudge_pll(io),
            _ => {}
        }
    }

    fn write_channel(&mut self, io: &mut Io, changed: bool) {
        let channel = self.registers.channel();
        if !(11..=26).contains(&channel) {
            io.forbid(format_args!("channel {channel} does not exist"));
        }
        if changed {
            self.retune(io);
        }
    }

    fn calibrate(&mut self, io: &mut Io, address: u8) {
        let micros = match address {
            FTN_CTRL => 25,
            PLL_CF => 35,
            _ => 6,
        };
        self.timers
            .set(Timer::Calibrated(address), io.after_micros(micros));
        if address == PLL_CF {
            self.recentre(io);
        }
    }
}
