//! The SPI instruction set.

use super::machine::{Die, State};
use super::memory::RXENABLE1;
use super::signals::Exception;
use crate::package::Io;

const SNOP: u8 = 0x00;
const SRES: u8 = 0x0f;
const RXBUF: u8 = 0x30;
const TXBUF: u8 = 0x3a;
const RANDOM: u8 = 0x3c;
const SXOSCON: u8 = 0x40;
const SRXON: u8 = 0x42;
const STXON: u8 = 0x43;
const STXONCCA: u8 = 0x44;
const SRFOFF: u8 = 0x45;
const SXOSCOFF: u8 = 0x46;
const SFLUSHRX: u8 = 0x47;
const SFLUSHTX: u8 = 0x48;
const SRXMASKBITSET: u8 = 0x4c;
const SRXMASKBITCLR: u8 = 0x4d;
const BCLR: u8 = 0x58;
const BSET: u8 = 0x59;

/// The bit of RXENABLE1 that has its own strobes.
const RX_MASK_BIT: u8 = 5;
const JUNK: u8 = 0x5a;

/// What the next byte on the bus means.
#[derive(Clone, Copy, Default, PartialEq)]
enum Next {
    #[default]
    FirstOpcode,
    Opcode,
    /// The second byte of an instruction with this opcode.
    Operand(u8),
    Read(usize),
    WriteRegister(usize),
    WriteMemory(usize),
    RxData,
    TxCount,
    TxData,
    RandomJunk,
    RandomData,
    /// After an instruction that failed, the port ignores the bus until it is deselected.
    Nothing,
}

#[derive(Default)]
pub(super) struct Port(Next);

impl Die {
    pub(super) fn next_miso(&mut self, io: &mut Io) -> u8 {
        match self.port.0 {
            _ if !self.answers_bus() => 0,
            Next::Read(address) | Next::WriteMemory(address) => self.read(io, address),
            Next::WriteRegister(_) | Next::Nothing => 0,
            Next::RxData => self.rx.pop().unwrap_or_else(|| {
                self.raise(Exception::RxUnderflow);
                io.forbid("read from an empty RX FIFO");
                JUNK
            }),
            Next::TxCount if self.tx.sent => 0,
            Next::TxCount => self.tx.count as u8,
            Next::RandomJunk => JUNK,
            Next::RandomData if self.rssi_valid => io.noise(),
            Next::RandomData => 0,
            Next::FirstOpcode | Next::Opcode | Next::Operand(_) | Next::TxData => self.status(),
        }
    }

    pub(super) fn take_mosi(&mut self, io: &mut Io, byte: u8) {
        self.port.0 = match self.port.0 {
            Next::FirstOpcode | Next::Opcode => self.decode(io, byte),
            Next::Operand(opcode) => self.finish(io, opcode, byte),
            Next::Read(address) => Next::Read(address + 1),
            Next::WriteRegister(address) => {
                self.write(io, address, byte);
                Next::WriteRegister(address + 1)
            }
            Next::WriteMemory(address) => {
                self.write(io, address, byte);
                Next::WriteMemory(address + 1)
            }
            Next::TxCount | Next::TxData => {
                if !self.tx.push(byte) {
                    self.raise(Exception::TxOverflow);
                    io.forbid("write to a full TX FIFO");
                }
                Next::TxData
            }
            Next::RandomJunk | Next::RandomData => Next::RandomData,
            same @ (Next::RxData | Next::Nothing) => same,
        };
    }

    pub(super) fn end_instruction(&mut self, io: &mut Io) {
        if let Next::Operand(opcode) = self.port.0 {
            self.bad_instruction(io, opcode, "lacks its second byte");
        }
    }

    fn decode(&mut self, io: &mut Io, opcode: u8) -> Next {
        let only_reads = matches!(opcode, SNOP | 0x10..=0x1f | 0x80..=0xbf);
        let needs_crystal = !matches!(opcode, SNOP | SRES | SXOSCON);
        if !self.answers_bus() || needs_crystal && !self.crystal_stable {
            // Reading is how a driver learns that the chip is ready.
            if !only_reads {
                io.forbid(format_args!(
                    "instruction {opcode:#04x} was lost: no power, in reset, or no stable crystal"
                ));
            }
            return Next::Nothing;
        }
        match opcode {
            SRES | SXOSCON if self.port.0 != Next::FirstOpcode => {
                self.bad_instruction(io, opcode, "must be the first after CSn falls")
            }
            SRES | SXOSCON | BCLR | BSET | 0x10..=0x2f => Next::Operand(opcode),
            0x80..=0xbf => Next::Read(usize::from(opcode & 0x3f)),
            0xc0..=0xff => Next::WriteRegister(usize::from(opcode & 0x3f)),
            RXBUF => Next::RxData,
            TXBUF if self.is_sending() => {
                self.bad_instruction(io, opcode, "is not modelled during a transmission")
            }
            TXBUF => Next::TxCount,
            RANDOM => Next::RandomJunk,
            _ => self.strobe(io, opcode),
        }
    }

    fn strobe(&mut self, io: &mut Io, opcode: u8) -> Next {
        if matches!(opcode, SRXON | STXON | SRFOFF) {
            self.strobe_meets_frame();
        }
        match opcode {
            SNOP => {}
            SRXON => self.receive(io),
            STXON => self.transmit(io),
            STXONCCA => {
                self.sampled_cca = self.clear_channel();
                if self.sampled_cca {
                    self.transmit(io);
                }
            }
            SRFOFF => self.switch_off(io),
            SXOSCOFF if self.state == State::Idle => self.crystal_stable = false,
            SXOSCOFF => {
                self.raise(Exception::UsageError);
                io.forbid("SXOSCOFF while the radio is not idle");
            }
            SFLUSHRX => self.flush_rx(io),
            SFLUSHTX => self.flush_tx(io),
            SRXMASKBITSET | SRXMASKBITCLR => {
                self.change_bit(io, RXENABLE1, RX_MASK_BIT, opcode == SRXMASKBITSET);
            }
            _ => return self.bad_instruction(io, opcode, "is unknown or not modelled"),
        }
        Next::Opcode
    }

    fn finish(&mut self, io: &mut Io, opcode: u8, operand: u8) -> Next {
        let address = usize::from(opcode & 0x0f) << 8 | usize::from(operand);
        match opcode {
            SRES => {
                self.reset(io);
                io.excused = false;
            }
            SXOSCON if operand == SNOP => self.start_crystal(io),
            SXOSCON => return self.bad_instruction(io, opcode, "must be followed by SNOP"),
            BCLR | BSET => self.change_bit(io, (operand >> 3).into(), operand & 7, opcode == BSET),
            0x10..=0x1f => return Next::Read(address),
            _ => return Next::WriteMemory(address),
        }
        Next::Opcode
    }

    fn change_bit(&mut self, io: &mut Io, address: usize, bit: u8, set: bool) {
        let others = self.peek(address) & !(1 << bit);
        self.write(io, address, others | u8::from(set) << bit);
    }

    fn bad_instruction(&mut self, io: &mut Io, opcode: u8, fault: &str) -> Next {
        self.raise(Exception::OperandError);
        io.forbid(format_args!("instruction {opcode:#04x} {fault}"));
        Next::Nothing
    }
}
