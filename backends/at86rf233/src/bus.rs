//! The chip's SPI accesses.

use embedded_hal::spi::{Operation, SpiDevice};

use crate::Error;
use crate::frame::{FCS_LEN, RawFrame};
use crate::registers::{Command, Register, State};

const REGISTER_READ: u8 = 0x80;
const REGISTER_WRITE: u8 = 0xC0;
const FRAME_READ: u8 = 0x20;
const FRAME_WRITE: u8 = 0x60;

#[derive(Debug)]
pub(crate) struct Bus<S>(pub(crate) S);

impl<S: SpiDevice> Bus<S> {
    /// Reads a register, and the state that a configured chip sends ahead of it.
    pub(crate) fn read_with_state(
        &mut self,
        register: Register,
    ) -> Result<(State, u8), Error<S::Error>> {
        let [status, value] = self.exchange([REGISTER_READ | register as u8, 0])?;
        Ok((State::from_trx_status(status), value))
    }

    pub(crate) fn read(&mut self, register: Register) -> Result<u8, Error<S::Error>> {
        Ok(self.read_with_state(register)?.1)
    }

    pub(crate) fn write(&mut self, register: Register, value: u8) -> Result<(), Error<S::Error>> {
        self.exchange([REGISTER_WRITE | register as u8, value])?;
        Ok(())
    }

    pub(crate) fn state(&mut self) -> Result<State, Error<S::Error>> {
        self.read(Register::TrxStatus).map(State::from_trx_status)
    }

    pub(crate) fn command(&mut self, command: Command) -> Result<(), Error<S::Error>> {
        self.write(Register::TrxState, command as u8)
    }

    /// Reads the whole frame buffer. The end of any frame read exposes the buffer to the next
    /// frame, so the length cannot be fetched first.
    pub(crate) fn read_frame(&mut self, raw: &mut RawFrame) -> Result<(), Error<S::Error>> {
        let [command, ..] = raw;
        *command = FRAME_READ;
        self.0.transfer_in_place(raw).map_err(Error::Bus)
    }

    pub(crate) fn write_frame(&mut self, frame: &[u8]) -> Result<(), Error<S::Error>> {
        let header = [FRAME_WRITE, (frame.len() + FCS_LEN) as u8];
        self.0
            .transaction(&mut [Operation::Write(&header), Operation::Write(frame)])
            .map_err(Error::Bus)
    }

    fn exchange(&mut self, mut bytes: [u8; 2]) -> Result<[u8; 2], Error<S::Error>> {
        self.0.transfer_in_place(&mut bytes).map_err(Error::Bus)?;
        Ok(bytes)
    }
}
