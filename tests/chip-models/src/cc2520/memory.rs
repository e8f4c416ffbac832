//! Registers and RAM: addresses, reset values, and what reading and writing do.

use std::ops::Range;

use super::machine::{Die, State};
use super::signals::Exception;
use crate::package::Io;

pub(super) const FRMFILT0: usize = 0x00;
const FRMFILT1: usize = 0x01;
const SRCMATCH: usize = 0x02;
pub(super) const FRMCTRL0: usize = 0x0c;
const FRMCTRL1: usize = 0x0d;
pub(super) const RXENABLE0: usize = 0x0e;
pub(super) const RXENABLE1: usize = 0x0f;
pub(super) const EXCFLAG0: usize = 0x10;
const EXCFLAG2: usize = 0x12;
pub(super) const EXCMASKA0: usize = 0x14;
const EXCMASKA2: usize = 0x16;
pub(super) const EXCMASKB0: usize = 0x18;
const EXCMASKB2: usize = 0x1a;
pub(super) const GPIOCTRL0: usize = 0x20;
const GPIOCTRL5: usize = 0x25;
pub(super) const GPIOPOLARITY: usize = 0x26;
const GPIOCTRL: usize = 0x28;
const FREQCTRL: usize = 0x2e;
const FREQTUNE: usize = 0x2f;
const TXPOWER: usize = 0x30;
const TXCTRL: usize = 0x31;
const FSMSTAT0: usize = 0x32;
const FSMSTAT1: usize = 0x33;
pub(super) const FIFOPCTRL: usize = 0x34;
const FSMCTRL: usize = 0x35;
const RSSI: usize = 0x38;
const RSSISTAT: usize = 0x39;
const RXFIRST: usize = 0x3c;
const RXFIFOCNT: usize = 0x3e;
const TXFIFOCNT: usize = 0x3f;
const CHIPID: usize = 0x40;
const VERSION: usize = 0x42;
const EXTCLOCK: usize = 0x44;
const FSCAL1: usize = 0x4f;

const TX_FIFO: usize = 0x100;
const RX_FIFO: usize = 0x180;
const RAM: usize = 0x200;
/// The tables of the source matching, and the addresses of the filter.
const ADDRESS_TABLES: Range<usize> = 0x380..0x3f6;
const END: usize = 0x400;

/// One bit of a register.
#[derive(Clone, Copy)]
pub(super) struct Flag(usize, u8);

pub(super) const FRAME_FILTER_EN: Flag = Flag(FRMFILT0, 0);
pub(super) const AUTOCRC: Flag = Flag(FRMCTRL0, 6);
pub(super) const SET_RXENMASK_ON_TX: Flag = Flag(FRMCTRL1, 0);
pub(super) const RX2RX_TIME_OFF: Flag = Flag(FSMCTRL, 0);

const RX_MODE: u8 = 0b11 << 2;
/// What the RSSI register shows on an empty channel: −100 dBm.
const NOISE_FLOOR: i8 = -24;

/// The registers that are not zero after a reset, apart from those in [`TUNED`].
const RESET_VALUES: [(usize, u8); 16] = [
    (FRMFILT0, 0x0d),
    (FRMFILT1, 0x78),
    (SRCMATCH, 0x07),
    (FRMCTRL0, 0x40),
    (FRMCTRL1, 0x01),
    (0x21, 0x27),
    (0x22, 0x28),
    (0x23, 0x29),
    (0x24, 0x2a),
    (GPIOCTRL5, 0x90),
    (GPIOPOLARITY, 0x3f),
    (FREQCTRL, 0x0b),
    (FREQTUNE, 0x0f),
    (FIFOPCTRL, 0x40),
    (FSMCTRL, 0x01),
    (EXTCLOCK, 0x20),
];

/// The supported output powers, without and with a CC2591 amplifier.
const POWERS: &[u8] = &[
    0xf7, 0xf2, 0xab, 0x13, 0x32, 0x81, 0x88, 0x2c, 0x03, 0xf9, 0xf0, 0xa0, 0x01,
];

/// The registers that must be changed after every reset: name, address, reset and allowed values.
const TUNED: [(&str, usize, u8, &[u8]); 11] = [
    ("TXPOWER", TXPOWER, 0x06, POWERS),
    ("CCACTRL0", 0x36, 0xe0, &[0xf8]),
    ("MDMCTRL0", 0x46, 0x45, &[0x85]),
    ("MDMCTRL1", 0x47, 0x2e, &[0x14]),
    ("RXCTRL", 0x4a, 0x29, &[0x3f]),
    ("FSCTRL", 0x4c, 0x55, &[0x5a]),
    ("FSCAL1", FSCAL1, 0x29, &[0x2b]),
    ("AGCCTRL1", 0x53, 0x0e, &[0x11, 0x16]),
    ("ADCTEST0", 0x56, 0x66, &[0x10]),
    ("ADCTEST1", 0x57, 0x0a, &[0x0e]),
    ("ADCTEST2", 0x58, 0x05, &[0x03]),
];

/// The bits that a driver may change: those that the model obeys, and those that tune only what
/// it has no notion of, such as power. `None` for a register that is not modelled at all.
fn modelled_bits(address: usize) -> Option<u8> {
    Some(match address {
        FRMFILT0 | FREQTUNE => 0x0f,
        // Not APPEND_DATA_MODE, AUTOACK, ENERGY_SCAN or TX_MODE.
        FRMCTRL0 => 1 << AUTOCRC.1 | RX_MODE,
        FRMCTRL1 | FSMCTRL => 0x01,
        RXENABLE0..=EXCFLAG2 | EXCMASKA0..=EXCMASKA2 | EXCMASKB0..=EXCMASKB2 => 0xff,
        GPIOCTRL0..=GPIOCTRL5 | GPIOCTRL | TXCTRL => 0xff,
        GPIOPOLARITY | EXTCLOCK => 0x3f,
        FREQCTRL | FIFOPCTRL => 0x7f,
        FRMFILT1 | SRCMATCH => 0,
        _ if is_read_only(address) => 0,
        _ if TUNED.iter().any(|tuned| tuned.1 == address) => 0xff,
        _ => return None,
    })
}

fn is_read_only(address: usize) -> bool {
    matches!(
        address,
        FSMSTAT0 | FSMSTAT1 | RSSI | RSSISTAT | RXFIRST | RXFIFOCNT | TXFIFOCNT | CHIPID | VERSION
    )
}

pub(super) struct Memory {
    pub(super) registers: [u8; 0x80],
    ram: [u8; END - RAM],
}

impl Memory {
    pub(super) fn after_reset() -> Self {
        let mut registers = [0; 0x80];
        let tuned = TUNED.map(|(_, address, value, _)| (address, value));
        for (address, value) in RESET_VALUES.into_iter().chain(tuned) {
            registers[address] = value;
        }
        Self {
            registers,
            ram: [0; END - RAM],
        }
    }

    pub(super) fn has(&self, Flag(address, bit): Flag) -> bool {
        self.registers[address] >> bit & 1 == 1
    }

    pub(super) fn rx_enabled(&self) -> bool {
        self.registers[RXENABLE0] | self.registers[RXENABLE1] != 0
    }

    pub(super) fn searches_for_frames(&self) -> bool {
        self.registers[FRMCTRL0] & RX_MODE == 0
    }

    /// Checks the settings as a calibration begins, and returns the channel.
    pub(super) fn tuned_channel(&self, io: &mut Io) -> u8 {
        for (name, address, _, allowed) in TUNED {
            let value = self.registers[address];
            if !allowed.contains(&value) {
                io.forbid(format_args!(
                    "radio started with {name} = {value:#04x}, not one of {allowed:02x?}"
                ));
            }
        }
        let megahertz = self.registers[FREQCTRL] & 0x7f;
        if !(11..=86).contains(&megahertz) || megahertz % 5 != 1 {
            io.forbid(format_args!("FREQCTRL = {megahertz} is not a channel"));
        }
        9 + megahertz / 5
    }
}

impl Die {
    /// A register's value.
    pub(super) fn peek(&self, address: usize) -> u8 {
        match address {
            FSMSTAT0 => {
                let calibrating = matches!(self.state, State::RxCalibration | State::TxCalibration);
                self.state as u8 | u8::from(calibrating) << 6
            }
            FSMSTAT1 => self.fsmstat1(),
            RSSI if self.rssi_valid => self.rssi_byte().unwrap_or(NOISE_FLOOR as u8),
            RSSI => i8::MIN as u8,
            RSSISTAT => self.rssi_valid.into(),
            RXFIRST => self.rx.oldest(),
            RXFIFOCNT => self.rx.count as u8,
            TXFIFOCNT => self.tx.count as u8,
            CHIPID => self.quirks.chip_id,
            _ => self.memory.registers[address],
        }
    }

    pub(super) fn read(&mut self, io: &mut Io, address: usize) -> u8 {
        match address {
            FSCAL1 => self.peek(address) & 0b11 | io.noise() & !0b11,
            0x00..0x64 | 0x7a..0x80 => {
                if modelled_bits(address).is_none() {
                    io.forbid(format_args!("register {address:#04x} is not modelled"));
                }
                self.peek(address)
            }
            TX_FIFO..RX_FIFO => self.tx.ram[address - TX_FIFO],
            RX_FIFO..RAM => self.rx.ram[address - RX_FIFO],
            RAM..END => self.memory.ram[address - RAM],
            _ => {
                self.bad_address(io, address);
                0
            }
        }
    }

    pub(super) fn write(&mut self, io: &mut Io, address: usize, value: u8) {
        match address {
            // Writing 0 clears a flag, and writing 1 leaves it.
            EXCFLAG0..=EXCFLAG2 => self.memory.registers[address] &= value,
            _ if ADDRESS_TABLES.contains(&address) => {
                io.forbid(format_args!(
                    "the address table at {address:#05x} is not modelled"
                ));
            }
            _ if is_read_only(address) => {
                io.forbid(format_args!("write to read-only register {address:#04x}"))
            }
            0x00..0x64 | 0x7a..0x80 => self.write_register(io, address, value),
            TX_FIFO..RX_FIFO => self.tx.ram[address - TX_FIFO] = value,
            RX_FIFO..RAM => self.rx.ram[address - RX_FIFO] = value,
            RAM..END => self.memory.ram[address - RAM] = value,
            _ => self.bad_address(io, address),
        }
    }

    fn write_register(&mut self, io: &mut Io, address: usize, value: u8) {
        let was_enabled = self.memory.rx_enabled();
        let changed = value ^ std::mem::replace(&mut self.memory.registers[address], value);
        let modelled = match address {
            FRMCTRL0 => matches!(value & RX_MODE, 0 | RX_MODE),
            GPIOCTRL0..=GPIOCTRL5 => self.pin_function(value).is_some(),
            _ => true,
        };
        if !modelled || modelled_bits(address).is_none_or(|bits| changed & !bits != 0) {
            io.forbid(format_args!(
                "{value:#04x} in register {address:#04x} is not modelled"
            ));
        }
        match address {
            FRMCTRL0 if changed & RX_MODE != 0 => self.searching_since = io.now,
            RXENABLE0 | RXENABLE1 => self.follow_rx_enable(io, was_enabled),
            _ => {}
        }
    }

    fn bad_address(&mut self, io: &mut Io, address: usize) {
        self.raise(Exception::MemaddrError);
        io.forbid(format_args!("access to reserved address {address:#05x}"));
    }
}
