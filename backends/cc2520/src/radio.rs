//! The `Radio` contract.

use embedded_hal::delay::DelayNs;
use embedded_hal::digital::OutputPin;
use embedded_hal::spi::SpiDevice;
use selfslot_radio::{
    Clock, Duration, Instant, MAX_FRAME_LEN, MIN_FRAME_LEN, Radio, Reception, SendOutcome, Timing,
    nb,
};

use crate::driver::Mode;
use crate::registers::{Exceptions, FIFO, FIFOP, Register, SFD, STXON};
use crate::{Cc2520, EdgeSource, Error, Host};

/// The synthesiser calibrates before every transmission and reception.
pub(crate) const CALIBRATION: Duration = Duration::from_micros(192);
/// The datasheet gives no delay from the end of a frame to RX_FRM_DONE. This allows half a symbol.
const DETECTION: Duration = Duration::from_micros(8);
/// How long a transmission may be overdue before it counts as failed.
const SEND_GRACE: Duration = Duration::from_millis(1);

pub(crate) fn timing<C: Clock, D: DelayNs, E: EdgeSource>(host: &Host<C, D, E>) -> Timing {
    const FRAME: u32 = MAX_FRAME_LEN as u32;
    // Check the settings, stop the receiver, clear the flags, write the frame.
    let load = host.bus_time(4, 3 + 3 + 4 + 3 + FRAME);
    // Read the flags, clear them, count, read them again, peek, read the frame, peek, read them.
    let read_out = host.bus_time(8, 4 + 4 + 3 + 4 + 3 + (4 + FRAME) + 3 + 4);
    let air = Timing::IEEE_802_15_4;
    host.timing(
        air.with_send_latency(CALIBRATION + air.preamble())
            .with_load(load)
            .with_turnaround(read_out.max(CALIBRATION) + DETECTION)
            .with_uncertainty(DETECTION),
    )
}

impl<S: SpiDevice, P: OutputPin, C: Clock, D: DelayNs, E: EdgeSource> Radio
    for Cc2520<S, P, C, D, E>
{
    type Error = Error<S::Error>;

    fn timing(&self) -> Timing {
        self.timing
    }

    fn listen(&mut self) -> Result<(), Self::Error> {
        match self.mode {
            Mode::Listening => Ok(()),
            Mode::Sending { .. } => Err(Error::WrongState),
            _ => self.guarded(|radio| {
                radio.await_idle()?;
                radio.check_settings()?;
                radio.start_receiver()
            }),
        }
    }

    fn receive(&mut self, buffer: &mut [u8; MAX_FRAME_LEN]) -> nb::Result<Reception, Self::Error> {
        let reception = self.guarded(|radio| radio.take_frame(buffer))?;
        reception.ok_or(nb::Error::WouldBlock)
    }

    fn load(&mut self, frame: &[u8]) -> Result<(), Self::Error> {
        let len = frame.len();
        match self.mode {
            _ if !(MIN_FRAME_LEN..=MAX_FRAME_LEN).contains(&len) => Err(Error::FrameLength { len }),
            Mode::Faulted => Err(Error::NeedsRecovery),
            Mode::Listening | Mode::Loaded { .. } => self.guarded(|radio| {
                radio.check_settings()?;
                if radio.mode == Mode::Listening {
                    radio.stop()?;
                }
                radio.mode = Mode::Loaded { len: len as u8 };
                radio.bus.write_frame(frame)
            }),
            _ => Err(Error::WrongState),
        }
    }

    fn transmit(&mut self, at: Instant) -> nb::Result<SendOutcome, Self::Error> {
        let Mode::Loaded { len } = self.mode else {
            return Err(Error::WrongState.into());
        };
        match self.host.wait_to_send(at, &self.timing) {
            Ok(SendOutcome::Started) => {
                self.guarded(|radio| radio.bus.send(&[STXON]))?;
                let span = CALIBRATION + self.timing.airtime(len.into()) + SEND_GRACE;
                let deadline = self.host.now() + span;
                self.mode = Mode::Sending { deadline };
                Ok(SendOutcome::Started)
            }
            other => other.map_err(|_| nb::Error::WouldBlock),
        }
    }

    fn finish_transmit(&mut self) -> nb::Result<(), Self::Error> {
        let deadline = match self.mode {
            Mode::Sending { deadline } => deadline,
            Mode::Listening => return Ok(()),
            _ => return Err(Error::WrongState.into()),
        };
        // Read first: a host that is held up after the poll must not find the frame overdue.
        let overdue = self.host.now() > deadline;
        // Only received frames raise the line, and they are left to `receive`.
        let flags = self.guarded(Self::exceptions)?;
        if flags.any(Exceptions::TX_FRM_DONE) {
            self.mode = Mode::Listening;
            Ok(())
        } else if overdue || flags.any(Exceptions::TX_UNDERFLOW) {
            self.mode = Mode::Faulted;
            let cause = self.check_settings().err();
            Err(cause.unwrap_or(Error::SendFailed).into())
        } else {
            Err(nb::Error::WouldBlock)
        }
    }

    fn sleep(&mut self) -> Result<(), Self::Error> {
        self.guarded(Self::fall_asleep)
    }

    fn recover(&mut self) -> Result<(), Self::Error> {
        self.mode = Mode::Faulted;
        self.listen()
    }

    fn wake(&mut self) -> Result<Option<Instant>, Self::Error> {
        let next_step = self.guarded(Self::step_toward_idle)?;
        if next_step.is_none() {
            self.listen()?;
        }
        Ok(next_step)
    }

    fn may_be_receiving(&mut self) -> Result<bool, Self::Error> {
        match self.mode {
            Mode::Faulted => Err(Error::NeedsRecovery),
            Mode::Listening => {
                let signals = self.guarded(|radio| radio.bus.read(Register::FsmStat1))?;
                // After an overflow only FIFOP is set.
                Ok(signals & (SFD | FIFO | FIFOP) != 0)
            }
            _ => Ok(false),
        }
    }
}
