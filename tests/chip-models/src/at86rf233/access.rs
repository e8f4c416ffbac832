//! The SPI protocol: one access for each pulse of /SEL.

use super::air::Buffer;
use super::machine::{Die, State};
use super::registers::{IRQ_STATUS, PHY_ED_LEVEL, PHY_RSSI, TRX_CTRL_1, TRX_STATUS, TRX_UR};
use crate::package::Io;

/// What MISO carries where the chip defines nothing.
const JUNK: u8 = 0x5a;

#[derive(Clone, Copy, Default, PartialEq)]
enum Kind {
    /// Not selected, no command yet, or the rest is to be ignored.
    #[default]
    None,
    ReadRegister(u8),
    WriteRegister(u8),
    ReadFrame,
    WriteFrame,
    ReadSram,
    WriteSram,
}

#[derive(Default)]
pub(super) struct Access {
    kind: Kind,
    /// How many bytes have been exchanged.
    count: usize,
    /// The buffer address of the next byte.
    address: usize,
    /// The length that a frame read found when it began.
    frame_len: usize,
    answered: bool,
}

impl Access {
    pub(super) fn uses_buffer(&self) -> bool {
        matches!(self.kind, Kind::ReadFrame | Kind::WriteFrame)
    }
}

impl Die {
    pub(super) fn begin_access(&mut self, io: &mut Io) {
        if self.state == State::Sleep {
            io.forbid("SPI access in SLEEP");
        }
        self.access = Access {
            answered: self.answers_bus(io),
            ..Access::default()
        };
    }

    pub(super) fn next_miso(&mut self, io: &mut Io) -> u8 {
        match (self.access.kind, self.access.count) {
            _ if !self.access.answered => 0,
            (_, 0) => match self.registers.get(TRX_CTRL_1) >> 2 & 0b11 {
                0 => 0,
                1 => self.peek(TRX_STATUS),
                2 => self.read_register(io, PHY_RSSI),
                _ => self.peek(IRQ_STATUS),
            },
            (Kind::ReadRegister(address), 1) => self.read_register(io, address),
            (Kind::ReadFrame, 1) => {
                self.access.frame_len = self.buffer.len();
                self.buffer.bytes[0]
            }
            (Kind::ReadFrame, count) => match (count - 1).saturating_sub(self.access.frame_len) {
                0 => self.buffer.bytes[count - 1],
                1 => self.buffer.lqi,
                2 => self.registers.get(PHY_ED_LEVEL),
                3 => u8::from(self.buffer.crc_valid) << 7,
                _ => JUNK,
            },
            (Kind::ReadSram, 2..) => *self.buffer.bytes.get(self.access.address).unwrap_or(&JUNK),
            _ => JUNK,
        }
    }

    pub(super) fn take_mosi(&mut self, io: &mut Io, byte: u8) {
        let count = self.access.count;
        self.access.count += 1;
        match (self.access.kind, count) {
            (_, 0) => self.access.kind = self.decode(io, byte),
            (Kind::WriteRegister(address), 1) => self.write_register(io, address, byte),
            (Kind::ReadSram | Kind::WriteSram, 1) => self.access.address = byte.into(),
            (Kind::ReadSram, _) => {
                if self.access.address >= self.buffer.bytes.len() {
                    io.forbid("SRAM read past address 0x7f");
                }
                self.access.address += 1;
            }
            (Kind::WriteFrame | Kind::WriteSram, _) => self.write_buffer(io, byte),
            _ => {}
        }
    }

    fn decode(&mut self, io: &mut Io, command: u8) -> Kind {
        let kind = match command {
            0x00 => Kind::ReadSram,
            0x20 => Kind::ReadFrame,
            0x40 => Kind::WriteSram,
            0x60 => Kind::WriteFrame,
            0x80..=0xbf => Kind::ReadRegister(command & 0x3f),
            0xc0..=0xff => Kind::WriteRegister(command & 0x3f),
            _ => {
                io.forbid(format_args!("unknown SPI command {command:#04x}"));
                Kind::None
            }
        };
        let writes_buffer = matches!(kind, Kind::WriteFrame | Kind::WriteSram);
        if !self.access.answered {
            // Reading is how a driver learns that the chip is ready.
            if writes_buffer || matches!(kind, Kind::WriteRegister(_)) {
                io.forbid("a write was lost, since the chip is in reset or still waking");
            }
            return Kind::None;
        }
        if writes_buffer && self.state == State::BusyTx {
            io.forbid("writing the frame buffer during a transmission is not modelled");
        }
        kind
    }

    fn write_buffer(&mut self, io: &mut Io, byte: u8) {
        if let Some(place) = self.buffer.bytes.get_mut(self.access.address) {
            *place = byte;
            self.buffer.defined = true;
            self.access.address += 1;
        } else {
            self.buffer = Buffer::lost();
            self.access.kind = Kind::None;
            self.raise(TRX_UR);
            io.forbid("write past the end of the frame buffer");
        }
    }

    pub(super) fn end_access(&mut self, io: &mut Io) {
        let Access { kind, count, .. } = std::mem::take(&mut self.access);
        match kind {
            Kind::ReadFrame => self.buffer.shielded = false,
            Kind::ReadRegister(_) | Kind::WriteRegister(_) if count != 2 => {
                io.forbid(format_args!("a register access of {count} bytes, not 2"));
            }
            _ => {}
        }
    }
}
