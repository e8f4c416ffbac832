//! Frames from the air into the RX FIFO.

use selfslot_mock::{Outcome, Signal, TrueTime};

use super::fifo::{CAPACITY, RxFifo};
use super::machine::{Die, State, TURNAROUND_MICROS, Timer};
use super::memory::{AUTOCRC, FRAME_FILTER_EN, RX2RX_TIME_OFF};
use super::signals::Exception;
use crate::incoming::Incoming;
use crate::package::Io;

const RSSI_OFFSET: i8 = 76;
const CORRELATION_WORST: u16 = 50;
const CORRELATION_BEST: u16 = 110;
/// Two cycles of the 32 MHz clock.
const GLITCH_NANOS: u64 = 63;
/// What a flush leaves behind. Taken for a length, it promises a frame that never comes.
const STRAY_BYTE: u8 = 0x6b;

impl Die {
    pub(super) fn begin_reception(&mut self, io: &Io, signal: &Signal) -> bool {
        let forced = io.forced_sfd == Some(signal.sfd) && self.state.rx_active();
        let free = self.state == State::SfdWait || forced && self.incoming.is_none();
        if !free
            || !self.memory.searches_for_frames()
            || !io.can_hear(signal, self.searching_since, self.channel)
        {
            return false;
        }
        self.state = State::Rx;
        self.incoming = Some(Incoming::new(signal));
        self.sfd = false;
        self.timers.cancel(Timer::Step);
        self.timers.cancel(Timer::SfdFalls);
        self.timers
            .set(Timer::SfdRises, io.now + self.quirks.sfd_delay);
        true
    }

    /// The RSSI byte of the frame being received.
    pub(super) fn rssi_byte(&self) -> Option<u8> {
        let dbm = self.incoming.as_ref()?.signal.rssi.as_dbm();
        Some(dbm.saturating_add(RSSI_OFFSET) as u8)
    }

    /// The filter's own addresses are not modelled, so it passes only a broadcast to every PAN.
    fn rejects(&self, signal: &Signal) -> bool {
        let broadcast = signal.frame.bytes().get(3..7) == Some(&[0xff; 4]);
        self.memory.has(FRAME_FILTER_EN) && !broadcast
    }

    fn storing(&self) -> Option<&Incoming> {
        self.incoming
            .as_ref()
            .filter(|incoming| !self.rejects(&incoming.signal))
    }

    /// When the next byte arrives that changes FIFO or FIFOP. The others need no timer.
    pub(super) fn next_telling_byte(&self) -> TrueTime {
        let Some(incoming) = self.storing() else {
            return TrueTime::NEVER;
        };
        [0, self.fifop_threshold(), CAPACITY]
            .into_iter()
            .find_map(|level| level.checked_sub(self.rx.count))
            .map(|ahead| incoming.taken() + ahead)
            .filter(|&index| index < incoming.len())
            .map_or(TrueTime::NEVER, |index| incoming.arrival(index))
    }

    pub(super) fn store_arrived_bytes(&mut self, io: &Io) {
        while let Some(len) = self.storing().map(Incoming::len)
            && let Some((index, byte)) = self.incoming.as_mut().and_then(|rx| rx.take(io.now))
        {
            let first_of_fcs = index > 0 && index == len - 1 && self.memory.has(AUTOCRC);
            self.store(
                io,
                self.rssi_byte().filter(|_| first_of_fcs).unwrap_or(byte),
            );
        }
    }

    fn store(&mut self, io: &Io, byte: u8) {
        self.rx.push(byte);
        if self.rx.overflowed {
            self.incoming = None;
            self.abort(io);
            self.state = State::RxOverflow;
            self.raise(Exception::RxOverflow);
        }
    }

    pub(super) fn end_reception(&mut self, io: &Io, signal: &Signal) -> Outcome {
        let is_ours = |incoming: &mut Incoming| incoming.signal.serial == signal.serial;
        let Some(incoming) = self.incoming.take_if(is_ours) else {
            return match self.state {
                State::RxOverflow => Outcome::Discarded,
                _ => Outcome::NotListening,
            };
        };
        let (len, last) = incoming.take_last(signal);
        let rejected = self.rejects(signal);
        if !rejected {
            let status = len > 0 && self.memory.has(AUTOCRC);
            self.store(io, if status { verdict(signal) } else { last });
            if self.rx.overflowed {
                return Outcome::Discarded;
            }
            self.rx.end_frame();
            self.raise(Exception::RxFrmDone);
            if self.memory.has(FRAME_FILTER_EN) {
                self.raise(Exception::RxFrmAccepted);
            }
        } else if len < 2 {
            self.fifop_glitch = true;
            self.timers
                .set(Timer::GlitchEnds, io.now.plus_nanos(GLITCH_NANOS));
        }

        self.timers
            .set(Timer::SfdFalls, io.now + self.quirks.sfd_delay);
        if self.memory.has(RX2RX_TIME_OFF) {
            self.state = State::RxRxWait;
            self.timers
                .set(Timer::Step, io.after_micros(TURNAROUND_MICROS));
        } else {
            self.wait_for_sfd(io);
        }
        if signal.frame.fcs_is_good() && !rejected {
            Outcome::Delivered
        } else {
            Outcome::Discarded
        }
    }

    pub(super) fn flush_rx(&mut self, io: &mut Io) {
        self.rx = RxFifo::empty();
        if self.storing().is_some() {
            self.rx.push(STRAY_BYTE);
        }
        if self.state.rx_active() || self.state == State::RxOverflow {
            self.restart_receiver(io);
        }
    }

    /// SRXON, SRFOFF and STXON leave a byte behind too, if they cut a rejected frame short.
    pub(super) fn strobe_meets_frame(&mut self) {
        if self.incoming.is_some() && self.storing().is_none() {
            self.rx.push(STRAY_BYTE);
        }
    }
}

/// The byte that replaces the second of the FCS: CRC good, and the correlation.
fn verdict(signal: &Signal) -> u8 {
    let above_worst = u16::from(signal.lqi.get()) * (CORRELATION_BEST - CORRELATION_WORST) / 255;
    u8::from(signal.frame.fcs_is_good()) << 7 | (CORRELATION_WORST + above_worst) as u8
}
