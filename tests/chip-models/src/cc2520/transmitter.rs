//! Frames from the TX FIFO onto the air.

use selfslot_mock::{Frame, TrueTime};
use selfslot_radio::Duration;

use super::fifo::TxFifo;
use super::machine::{Die, State, TURNAROUND_MICROS, Timer};
use super::memory::{AUTOCRC, RXENABLE1, SET_RXENMASK_ON_TX};
use super::signals::Exception;
use crate::package::Io;

const PREAMBLE_MICROS: u64 = 160;
const BYTE: Duration = Duration::from_micros(32);
const RAMP_DOWN_MICROS: u64 = 2;
/// A bit of RXENABLE1.
const ENABLED_BY_STXON: u8 = 1 << 6;

impl Die {
    pub(super) fn transmit(&mut self, io: &mut Io) {
        if self.memory.has(SET_RXENMASK_ON_TX) {
            self.memory.registers[RXENABLE1] |= ENABLED_BY_STXON;
        }
        self.calibrate(io, State::TxCalibration);
        let len = usize::from(self.tx.ram[0] & 0x7f);
        let (given, frame) = if self.memory.has(AUTOCRC) {
            if len < 3 {
                io.forbid(format_args!("a length of {len} is under 3 with AUTOCRC"));
            }
            let given = len.saturating_sub(2);
            (given, Frame::new(&self.tx.ram[1..=given]))
        } else {
            (len, Frame::from_psdu(&self.tx.ram[1..=len]))
        };
        let frame = frame.expect("seven bits of length fit a frame");
        let sfd = io.after_micros(TURNAROUND_MICROS + PREAMBLE_MICROS);
        self.timers.set(Timer::SfdRises, sfd);
        self.tx_end = io.phy.transmit(frame.on_channel(self.channel), sfd);

        if self.tx.jammed || self.tx.count <= given {
            io.forbid("STXON without a whole frame in a sound TX FIFO");
            self.starve(io, sfd + BYTE * self.tx.count as u32);
        } else if std::mem::take(&mut self.quirks.underflow) {
            self.starve(io, sfd + BYTE);
        }
    }

    /// Makes the frame being sent run out of bytes at `at`.
    fn starve(&mut self, io: &Io, at: TrueTime) {
        self.tx.jammed = true;
        self.tx_end = self.tx_end.min(at);
        io.phy.cut(self.tx_end);
        if self.state == State::Tx {
            self.timers.set(Timer::Step, self.tx_end);
        }
    }

    pub(super) fn is_sending(&self) -> bool {
        matches!(self.state, State::TxCalibration | State::Tx)
    }

    pub(super) fn flush_tx(&mut self, io: &Io) {
        self.tx = TxFifo::empty();
        if self.is_sending() {
            self.starve(io, io.after_micros(TURNAROUND_MICROS + PREAMBLE_MICROS));
        }
    }

    /// Ends the present state, which has run its time.
    pub(super) fn step_transmitter(&mut self, io: &Io) {
        match self.state {
            State::TxCalibration => {
                self.state = State::Tx;
                self.timers.set(Timer::Step, self.tx_end);
            }
            State::Tx => {
                if self.tx.jammed {
                    self.raise(Exception::TxUnderflow);
                } else if !std::mem::take(&mut self.quirks.withhold_tx_done) {
                    self.raise(Exception::TxFrmDone);
                }
                self.tx.sent = !self.tx.jammed;
                self.enter(io, State::TxFinal, RAMP_DOWN_MICROS);
            }
            State::TxFinal if self.memory.rx_enabled() => {
                self.sfd = false;
                self.enter(io, State::TxRxTransit, TURNAROUND_MICROS - RAMP_DOWN_MICROS);
            }
            _ => self.wait_for_sfd(io),
        }
    }
}
