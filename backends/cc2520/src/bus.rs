//! The chip's SPI instructions.

use embedded_hal::spi::{Operation, SpiDevice};

use crate::Error;
use crate::registers::*;

#[derive(Debug)]
pub(crate) struct Bus<S>(pub(crate) S);

impl<S: SpiDevice> Bus<S> {
    /// Sends instructions of fixed length under one chip select, so that nothing comes between.
    pub(crate) fn send(&mut self, instructions: &[u8]) -> Result<(), Error<S::Error>> {
        self.run(&mut [Operation::Write(instructions)])
    }

    pub(crate) fn status(&mut self) -> Result<u8, Error<S::Error>> {
        let mut bytes = [SNOP];
        self.exchange(&mut bytes)?;
        let [status] = bytes;
        Ok(status)
    }

    /// Uses MEMRD, because REGRD of an address from 0x40 up would encode a write.
    pub(crate) fn read(&mut self, register: Register) -> Result<u8, Error<S::Error>> {
        let mut bytes = [MEMRD, register as u8, 0];
        self.exchange(&mut bytes)?;
        let [_, _, value] = bytes;
        Ok(value)
    }

    /// Writes `values` to the registers from `first` up.
    pub(crate) fn write(&mut self, first: Register, values: &[u8]) -> Result<(), Error<S::Error>> {
        self.run(&mut [
            Operation::Write(&[MEMWR, first as u8]),
            Operation::Write(values),
        ])
    }

    /// The status byte and the exception flags.
    pub(crate) fn exceptions(&mut self) -> Result<(u8, Exceptions), Error<S::Error>> {
        let mut bytes = [REGRD | Register::ExcFlag0 as u8, 0, 0, 0];
        self.exchange(&mut bytes)?;
        let [status, low, middle, high] = bytes;
        Ok((
            status,
            Exceptions(u32::from_le_bytes([low, middle, high, 0])),
        ))
    }

    /// A zero clears a flag and a one leaves it, so no other flag can be lost.
    pub(crate) fn clear(&mut self, flags: Exceptions) -> Result<(), Error<S::Error>> {
        let [low, middle, high, _] = (!flags.0).to_le_bytes();
        self.send(&[REGWR | Register::ExcFlag0 as u8, low, middle, high])
    }

    /// Takes the next frame, which must fill `frame` exactly. Returns the two bytes that replace
    /// its FCS.
    pub(crate) fn read_frame(&mut self, frame: &mut [u8]) -> Result<[u8; 2], Error<S::Error>> {
        let mut trailer = [0; FCS_LEN];
        self.run(&mut [
            // The second byte clocks out the length, which is known.
            Operation::Write(&[RXBUF, 0]),
            Operation::Read(frame),
            Operation::Read(&mut trailer),
        ])?;
        Ok(trailer)
    }

    pub(crate) fn write_frame(&mut self, frame: &[u8]) -> Result<(), Error<S::Error>> {
        // Without the flush, the frame would be appended to one that was never sent.
        let header = [SFLUSHTX, TXBUF, (frame.len() + FCS_LEN) as u8];
        self.run(&mut [Operation::Write(&header), Operation::Write(frame)])
    }

    /// Reads what `write_frame` left in the TX FIFO, after its length byte.
    pub(crate) fn read_back(&mut self, frame: &mut [u8]) -> Result<(), Error<S::Error>> {
        let [high, low] = (TX_FIFO_ADDRESS + 1).to_be_bytes();
        self.run(&mut [
            Operation::Write(&[MEMRD | high, low]),
            Operation::Read(frame),
        ])
    }

    pub(crate) fn random(&mut self, bytes: &mut [u8]) -> Result<(), Error<S::Error>> {
        // The byte after the status is not random.
        self.run(&mut [Operation::Write(&[RANDOM, 0]), Operation::Read(bytes)])
    }

    fn exchange(&mut self, bytes: &mut [u8]) -> Result<(), Error<S::Error>> {
        self.run(&mut [Operation::TransferInPlace(bytes)])
    }

    fn run(&mut self, operations: &mut [Operation<'_, u8>]) -> Result<(), Error<S::Error>> {
        self.0.transaction(operations).map_err(Error::Bus)
    }
}
