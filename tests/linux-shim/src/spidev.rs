//! `/dev/spidev*`.

use std::slice;

use embedded_hal::spi::SpiDevice;

use crate::board::Board;
use crate::interpose::{Argument, Refusal};
use crate::kernel::*;

/// The default of spidev's `bufsiz`.
const MAX_MESSAGE_LEN: usize = 4_096;
/// A Pi moves a transfer of this length by DMA, with no gaps. In a shorter one, a byte takes nine
/// clocks.
const DMA_FROM_LEN: u32 = 96;
/// Above this, a board that `needs_gaps` loses a byte of a gapless transfer.
const MAX_GAPLESS_HZ: u32 = 4_000_000;

/// They belong to the device, and outlive whoever set them.
pub(crate) struct Settings {
    mode: u8,
    lsb_first: u8,
    bits_per_word: u8,
    hz: u32,
}

impl Settings {
    /// All wrong, so that a program must set each.
    pub(crate) const LEFT_BY_ANOTHER_PROGRAM: Self = Self {
        mode: 3,
        lsb_first: 1,
        bits_per_word: 9,
        hz: 125_000_000,
    };
}

pub(crate) fn ioctl(board: &mut Board, argument: Argument) -> Result<(), Refusal> {
    let spi = &mut board.spi;
    match argument.code() {
        SPI_IOC_RD_MODE32 => *argument.get() = u32::from(spi.mode),
        SPI_IOC_RD_LSB_FIRST => *argument.get() = spi.lsb_first,
        SPI_IOC_RD_BITS_PER_WORD => *argument.get() = spi.bits_per_word,
        SPI_IOC_RD_MAX_SPEED_HZ => *argument.get() = spi.hz,
        SPI_IOC_WR_MODE => spi.mode = *argument.get(),
        SPI_IOC_WR_LSB_FIRST => spi.lsb_first = *argument.get(),
        SPI_IOC_WR_BITS_PER_WORD => spi.bits_per_word = *argument.get(),
        SPI_IOC_WR_MAX_SPEED_HZ => spi.hz = *argument.get(),
        code if transfers_in_message(code).is_some() => return message(board, argument.all()),
        _ => return Err(Refusal::Misuse("an unknown spidev request")),
    }
    Ok(())
}

/// All transfers happen under one chip select.
fn message(board: &Board, transfers: &[Transfer]) -> Result<(), Refusal> {
    let spi = &board.spi;
    if (spi.mode, spi.lsb_first, spi.bits_per_word) != (SPI_MODE_0, 0, 8) {
        return Err(Refusal::Misuse(
            "a transfer not in mode 0, by bytes, high bit first",
        ));
    }
    let mut bytes = Vec::new();
    for transfer in transfers {
        if (transfer.cs_change, transfer.speed_hz, transfer.delay_usecs) != (0, 0, 0) {
            return Err(Refusal::Misuse("a transfer with settings of its own"));
        }
        let len = transfer.len as usize;
        if transfer.tx_buf == 0 {
            bytes.resize(bytes.len() + len, 0);
        } else {
            // SAFETY: spidev's caller promises `len` readable bytes at `tx_buf`.
            bytes.extend(unsafe { slice::from_raw_parts(transfer.tx_buf as *const u8, len) });
        }
    }
    if bytes.len() > MAX_MESSAGE_LEN {
        return Err(Refusal::Errno(libc::EMSGSIZE));
    }

    let sclk = spi.hz / 100 * board.sclk_percent;
    let by_dma = transfers.iter().any(|it| it.len >= DMA_FROM_LEN);
    (board.host).set_spi_hz(if by_dma { sclk } else { sclk / 9 * 8 });
    let exchanged = board.host.spi().transfer_in_place(&mut bytes);
    exchanged.map_err(|_| Refusal::Errno(libc::EIO))?;
    if by_dma && board.needs_gaps && sclk > MAX_GAPLESS_HZ {
        let middle = bytes.len() / 2;
        bytes.copy_within(middle.., middle - 1);
    }

    let mut rest = &bytes[..];
    for transfer in transfers {
        let received;
        (received, rest) = rest.split_at(transfer.len as usize);
        if transfer.rx_buf != 0 {
            // SAFETY: spidev's caller promises `len` writable bytes at `rx_buf`, and they cannot
            // overlap our own buffer.
            unsafe { (transfer.rx_buf as *mut u8).copy_from(received.as_ptr(), received.len()) };
        }
    }
    Ok(())
}
