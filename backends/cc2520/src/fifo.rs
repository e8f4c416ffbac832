//! Takes frames from the RX FIFO, and pairs them with the edges of the interrupt line.
//!
//! The line shows RX_FRM_DONE, which stays set until it is cleared. Its edge therefore marks the
//! end of the first frame that was not yet whole when the flag was last cleared. Unlike the SFD
//! pin, it is not moved by false syncs, by aborted frames, or by the chip's own.

use embedded_hal::delay::DelayNs;
use embedded_hal::digital::OutputPin;
use embedded_hal::spi::SpiDevice;
use selfslot_radio::{Clock, Instant, Lqi, MAX_FRAME_LEN, MIN_FRAME_LEN, Reception, Rssi};

use crate::driver::Mode;
use crate::registers::{CRC_OK, Exceptions, FCS_LEN, FRAME_LENGTH_MASK, Register};
use crate::{Cc2520, EdgeSource, Error};

const FIFO_LEN: u8 = 128;
/// The length byte, and the two that replace the FCS.
const FRAMING_LEN: u8 = 1 + FCS_LEN as u8;
const RSSI_OFFSET_DB: i8 = 76;
/// The correlation of the worst frame that the chip receives. The best has about 110.
const POOR_CORRELATION: u8 = 50;
const LQI_PER_CORRELATION: u8 = 4;
/// How often the FIFO is counted again because a frame ended during the count.
const COUNT_ATTEMPTS: u8 = 3;

/// The whole frames that were in the FIFO when the interrupt line was last released.
#[derive(Debug)]
pub(crate) struct Backlog {
    /// What is left of the bytes counted then. The last of them may be part of a frame.
    bytes: u8,
    /// The length of the next frame without its FCS, if it is whole.
    next_len: Option<u8>,
    /// When the next frame ended, if it is the one that raised the line.
    next_end: Option<Instant>,
    /// No frame of the backlog ended later.
    counted_at: Instant,
    /// The FIFO has overflowed or is out of step: flush it once the whole frames are out.
    needs_flush: bool,
}

impl Backlog {
    pub(crate) const EMPTY: Self = Self {
        bytes: 0,
        next_len: None,
        next_end: None,
        counted_at: Instant::ZERO,
        needs_flush: false,
    };
}

impl<S: SpiDevice, P: OutputPin, C: Clock, D: DelayNs, E: EdgeSource> Cc2520<S, P, C, D, E> {
    /// The oldest good frame that can be timed.
    pub(crate) fn take_frame(
        &mut self,
        buffer: &mut [u8; MAX_FRAME_LEN],
    ) -> Result<Option<Reception>, Error<S::Error>> {
        if self.mode == Mode::Faulted {
            self.backlog = Backlog::EMPTY;
        }
        // The backlog comes first, so that the edge of a later frame is kept for that frame.
        if let Some(reception) = self.take_from_backlog(buffer)? {
            return Ok(Some(reception));
        }
        self.serve_interrupt()?;
        self.take_from_backlog(buffer)
    }

    /// Releases the interrupt line, and adds what has arrived to the backlog.
    pub(crate) fn serve_interrupt(&mut self) -> Result<(), Error<S::Error>> {
        let edge = self.host.take_edge().map_err(|_| Error::Edge)?;
        let flags = match self.mode {
            Mode::Faulted => return Err(Error::NeedsRecovery),
            Mode::Listening | Mode::Sending { .. } => self.exceptions()?,
            _ => return Ok(()),
        };
        if flags.any(Exceptions::INTERRUPT) {
            let time = self.host.interrupt_time(edge);
            self.count_fifo(flags)?;
            if self.backlog.next_len.is_none() {
                self.find_next_frame()?;
                self.backlog.next_end = Some(time);
                // A frame has ended, so there must be a whole one.
                self.backlog.needs_flush |= self.backlog.next_len.is_none();
            }
        }
        Ok(())
    }

    /// Releases the line and counts the FIFO, with no frame ending in between. Such a frame would
    /// join the backlog and leave its edge to the next, whose timestamp would then be early.
    fn count_fifo(&mut self, mut flags: Exceptions) -> Result<(), Error<S::Error>> {
        for _ in 0..COUNT_ATTEMPTS {
            self.backlog.needs_flush |= flags.any(Exceptions::RX_OVERFLOW);
            self.bus
                .clear(Exceptions(flags.0 & Exceptions::INTERRUPT.0))?;
            self.backlog.bytes = self.bus.read(Register::RxFifoCnt)?.min(FIFO_LEN);
            self.backlog.counted_at = self.host.now();
            let edge = self.host.take_edge().map_err(|_| Error::Edge)?;
            flags = self.exceptions()?;
            if !flags.any(Exceptions::INTERRUPT) {
                return Ok(());
            }
            self.host.interrupt_time(edge);
        }
        self.backlog.needs_flush = true;
        Ok(())
    }

    fn find_next_frame(&mut self) -> Result<(), Error<S::Error>> {
        self.backlog.next_len = None;
        if self.backlog.bytes > 0 {
            let psdu_len = self.bus.read(Register::RxFirst)? & FRAME_LENGTH_MASK;
            if usize::from(psdu_len) <= FCS_LEN {
                // What such a length leaves in the FIFO is not documented.
                self.backlog.needs_flush = true;
            } else if psdu_len < self.backlog.bytes {
                self.backlog.next_len = Some(psdu_len - FCS_LEN as u8);
            }
        }
        Ok(())
    }

    /// Each turn of the loop takes at least four of the FIFO's 128 bytes.
    fn take_from_backlog(
        &mut self,
        buffer: &mut [u8; MAX_FRAME_LEN],
    ) -> Result<Option<Reception>, Error<S::Error>> {
        let mut reception = None;
        while let (None, Some(len)) = (reception, self.backlog.next_len) {
            self.backlog.bytes = self.backlog.bytes.saturating_sub(len + FRAMING_LEN);
            let len = usize::from(len);
            let frame = buffer.get_mut(..len).ok_or(Error::FrameLength { len })?;
            let [rssi, verdict] = self.bus.read_frame(frame)?;
            let late = self
                .config
                .late_timestamps
                .then_some(self.backlog.counted_at);
            let end = self.backlog.next_end.take().or(late);
            reception = end
                .filter(|_| verdict & CRC_OK != 0 && len >= MIN_FRAME_LEN)
                .map(|end| {
                    let timestamp = end - self.timing.airtime_after_sfd(len);
                    Reception::new(len, timestamp, strength(rssi), quality(verdict))
                });
            self.find_next_frame()?;
        }
        if self.backlog.needs_flush && self.backlog.next_len.is_none() {
            // A receiver that has run means that any transmission is over.
            self.restart_receiver()?;
        }
        Ok(reception)
    }
}

fn strength(rssi: u8) -> Rssi {
    Rssi::from_dbm(rssi.cast_signed().saturating_sub(RSSI_OFFSET_DB))
}

fn quality(verdict: u8) -> Lqi {
    let margin = (verdict & !CRC_OK).saturating_sub(POOR_CORRELATION);
    Lqi::new(margin.saturating_mul(LQI_PER_CORRELATION))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn signal_strength_has_the_offset_and_saturates() {
        let dbm = [0xF6, 0x00, 0x7F, 0x80].map(|byte| strength(byte).as_dbm());
        assert_eq!(dbm, [-86, -76, 51, -128]);
    }

    #[test]
    fn correlation_is_scaled_and_clamped() {
        let lqi = [0, 50, 80, 110, 127].map(|correlation| quality(0x80 | correlation).get());
        assert_eq!(lqi, [0, 0, 120, 240, 255]);
    }
}
