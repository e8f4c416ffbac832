//! Sending and receiving, through the one buffer that both share.

use selfslot_mock::{Frame, Outcome, Signal};
use selfslot_radio::Duration;

use super::machine::{Die, State, Timer};
use super::registers::{
    AMI, PHY_ED_LEVEL, RX_PDT_DIS, RX_SAFE_MODE, RX_START, TRX_END, TRX_UR, TX_AUTO_CRC_ON,
};
use crate::incoming::Incoming;
use crate::package::Io;

const TRIGGER_TO_SFD: Duration = Duration::from_micros(176);
const RAMP_DOWN: Duration = Duration::from_micros(32);
const IRQ_LATENCY: Duration = Duration::from_micros(9);
/// The power that an energy reading of 0 stands for.
const ED_BASE_DBM: i16 = -94;
const ED_MAX: i16 = 83;
const DB_PER_RSSI_STEP: u8 = 3;
/// A short destination address ends with this byte, counting the length as byte 0.
const LAST_ADDRESS_BYTE: usize = 7;

pub(super) struct Buffer {
    /// The length byte, then the PSDU.
    pub(super) bytes: [u8; 128],
    /// Whether anything has been put in it since it was last lost.
    pub(super) defined: bool,
    pub(super) shielded: bool,
    pub(super) crc_valid: bool,
    pub(super) lqi: u8,
}

impl Buffer {
    pub(super) fn lost() -> Self {
        Self {
            bytes: [0xa5; 128],
            defined: false,
            shielded: false,
            crc_valid: false,
            lqi: 0,
        }
    }

    pub(super) fn len(&self) -> usize {
        usize::from(self.bytes[0] & 0x7f)
    }
}

pub(super) struct Reception {
    incoming: Incoming,
    /// Buffer protection keeps it out of the buffer.
    blocked: bool,
    /// The PLL left the channel while it arrived.
    spoilt: bool,
}

fn energy(signal: &Signal) -> u8 {
    (i16::from(signal.rssi.as_dbm()) - ED_BASE_DBM).clamp(0, ED_MAX) as u8
}

impl Die {
    /// The RSSI field of PHY_RSSI. An empty channel is below the lowest step.
    pub(super) fn rssi(&self) -> u8 {
        let signal = self.reception.as_ref().map(|rx| &rx.incoming.signal);
        signal.map_or(0, |signal| energy(signal) / DB_PER_RSSI_STEP + 1)
    }

    pub(super) fn transmit(&mut self, io: &mut Io) {
        if !self.buffer.defined {
            io.forbid("transmission from a frame buffer that holds no frame");
        }
        let psdu = &self.buffer.bytes[1..=self.buffer.len()];
        let frame = match psdu.split_last_chunk::<2>() {
            Some((bytes, _fcs)) if self.registers.has(TX_AUTO_CRC_ON) => Frame::new(bytes),
            _ => Frame::from_psdu(psdu),
        };
        let frame = frame.expect("seven bits of length fit a frame");
        let end = io.phy.transmit(
            frame.on_channel(self.registers.channel()),
            io.now + TRIGGER_TO_SFD,
        );
        if !self.locked {
            io.phy.cut(io.now);
            io.forbid("transmission before the PLL has locked");
        }
        self.state = State::BusyTx;
        self.timers.set(Timer::TxOver, end + RAMP_DOWN);
        if !std::mem::take(&mut self.quirks.withhold_tx_end) {
            self.timers.set(Timer::Raise(TRX_END), end + IRQ_LATENCY);
        }
    }

    /// Stops sending or receiving at once, with no TRX_END.
    pub(super) fn abort_frame(&mut self, io: &Io) {
        if self.state == State::BusyTx {
            io.phy.cut(io.now);
            self.timers.cancel(Timer::TxOver);
            self.timers.cancel(Timer::Raise(TRX_END));
        }
        self.reception = None;
        self.dig2 = false;
        self.timers.cancel(Timer::HeaderSignalled);
        self.timers.cancel(Timer::Raise(AMI));
    }

    /// Ruins the frame that is on the air; the state machine goes on to its end.
    pub(super) fn spoil_frame(&mut self, io: &Io) {
        io.phy.cut(io.now);
        if let Some(reception) = &mut self.reception {
            reception.spoilt = true;
        }
    }

    pub(super) fn begin_reception(&mut self, io: &Io, signal: &Signal) -> bool {
        let blocked = self.buffer.shielded;
        if self.state != State::RxOn
            || self.registers.has(RX_PDT_DIS)
            || !io.can_hear(signal, self.searching_since, self.registers.channel())
        {
            return false;
        }
        if blocked && !self.quirks.blocked_frames_show {
            // The chip shows nothing, but the medium is to learn why the frame was lost.
            return true;
        }
        let incoming = Incoming::new(signal);
        if incoming.len() > 0 {
            let header = incoming.arrival(0) + IRQ_LATENCY;
            self.timers.set(Timer::HeaderSignalled, header);
        }
        // Addresses are not modelled, so any frame that has room for one matches.
        if incoming.len() > LAST_ADDRESS_BYTE && !blocked {
            let matched = incoming.arrival(LAST_ADDRESS_BYTE) + IRQ_LATENCY;
            self.timers.set(Timer::Raise(AMI), matched);
        }
        self.state = State::BusyRx;
        self.reception = Some(Reception {
            incoming,
            blocked,
            spoilt: false,
        });
        true
    }

    pub(super) fn signal_header(&mut self) {
        self.dig2 = true;
        self.raise(RX_START);
    }

    pub(super) fn store_arrived_bytes(&mut self, io: &Io) {
        while let Some(reception) = self.reception.as_mut().filter(|rx| !rx.blocked)
            && let Some((index, byte)) = reception.incoming.take(io.now)
        {
            self.buffer.bytes[index] = byte;
            self.buffer.defined = true;
            if index == 0 && self.access.uses_buffer() {
                self.raise(TRX_UR);
            }
        }
    }

    pub(super) fn end_reception(&mut self, io: &mut Io, signal: &Signal) -> Outcome {
        let is_ours = |rx: &mut Reception| rx.incoming.signal.serial == signal.serial;
        let Some(reception) = self.reception.take_if(is_ours) else {
            return match self.state {
                State::RxOn if self.searching_since <= signal.start => Outcome::Discarded,
                _ => Outcome::NotListening,
            };
        };
        let mut outcome = Outcome::Discarded;
        self.timers.set(Timer::EndSignalled, io.now + IRQ_LATENCY);
        if !reception.blocked && reception.incoming.len() > 0 {
            let (index, byte) = reception.incoming.take_last(signal);
            let good = signal.frame.fcs_is_good() && !reception.spoilt;
            self.buffer.bytes[index] = if reception.spoilt { !byte } else { byte };
            self.buffer.crc_valid = good;
            self.buffer.shielded = good && self.registers.has(RX_SAFE_MODE);
            self.buffer.lqi = signal.lqi.get();
            *self.registers.at(PHY_ED_LEVEL) = energy(signal);
            self.timers.set(Timer::Raise(TRX_END), io.now + IRQ_LATENCY);
            if good {
                outcome = Outcome::Delivered;
            }
        }
        self.become_idle(io, State::RxOn);
        outcome
    }
}
