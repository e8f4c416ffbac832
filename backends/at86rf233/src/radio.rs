//! The `Radio` contract.

use embedded_hal::delay::DelayNs;
use embedded_hal::digital::{OutputPin, PinState};
use embedded_hal::spi::SpiDevice;
use selfslot_radio::{
    Clock, Duration, Instant, MAX_FRAME_LEN, MIN_FRAME_LEN, Radio, Reception, SendOutcome, Timing,
    nb,
};

use crate::control::{CALIBRATION_US, IRQ_LATENCY_US, PULSE_US, micros};
use crate::driver::Mode;
use crate::frame::{Frame, RAW_FRAME_LEN};
use crate::power::wake_up_time;
use crate::registers::State;
use crate::{At86rf233, EdgeSource, Error, Host};

const IRQ_LATENCY: Duration = micros(IRQ_LATENCY_US);
/// From the rise of SLP_TR to the preamble.
const RAMP_UP: Duration = micros(16);
/// From the end of a sent frame to PLL_ON.
const RAMP_DOWN_US: u32 = 32;
/// How long a transmission may be overdue before it counts as failed.
const SEND_GRACE: Duration = Duration::from_millis(1);
/// How often `receive` starts again because a new frame ended during the read.
const READ_ATTEMPTS: u8 = 3;

pub(crate) fn timing<C: Clock, D: DelayNs, E: EdgeSource>(host: &Host<C, D, E>) -> Timing {
    // The frame buffer, among `count` register accesses of two bytes.
    let with_registers = |count: u32| host.bus_time(count + 1, 2 * count + RAW_FRAME_LEN as u32);
    let air = Timing::IEEE_802_15_4;
    host.timing(
        air.with_send_latency(RAMP_UP + air.preamble())
            // Four accesses stop the receiver, and three recalibrate.
            .with_load(with_registers(7) + IRQ_LATENCY * 2 + micros(CALIBRATION_US))
            .with_turnaround(with_registers(3) + IRQ_LATENCY + micros(RAMP_DOWN_US))
            .with_wake_up(wake_up_time(host))
            // The interrupt's latency is a typical figure, so it may be out by as much.
            .with_uncertainty(IRQ_LATENCY),
    )
}

impl<S: SpiDevice, P: OutputPin, C: Clock, D: DelayNs, E: EdgeSource> Radio
    for At86rf233<S, P, C, D, E>
{
    type Error = Error<S::Error>;

    fn timing(&self) -> Timing {
        self.timing
    }

    fn listen(&mut self) -> Result<(), Self::Error> {
        match self.mode {
            Mode::Listening => Ok(()),
            Mode::Sending { .. } => Err(Error::WrongState),
            mode => self.guarded(|radio| {
                match mode {
                    Mode::Loaded { .. } => radio.serve_interrupt().map(drop)?,
                    _ => radio.await_pll()?,
                }
                radio.start_receiver()
            }),
        }
    }

    fn receive(&mut self, buffer: &mut [u8; MAX_FRAME_LEN]) -> nb::Result<Reception, Self::Error> {
        self.guarded(|radio| radio.take_frame(buffer))?
            .ok_or(nb::Error::WouldBlock)
    }

    fn load(&mut self, frame: &[u8]) -> Result<(), Self::Error> {
        let len = frame.len();
        if !(MIN_FRAME_LEN..=MAX_FRAME_LEN).contains(&len) {
            return Err(Error::FrameLength { len });
        }
        if !matches!(
            self.mode,
            Mode::Listening | Mode::Loaded { .. } | Mode::Faulted
        ) {
            return Err(Error::WrongState);
        }
        self.guarded(|radio| {
            radio.serve_interrupt()?;
            if radio.mode == Mode::Listening {
                radio.stop_receiver()?;
            }
            radio.mode = Mode::Loaded { len: len as u8 };
            radio.recalibrate()?;
            radio.bus.write_frame(frame)
        })
    }

    fn transmit(&mut self, at: Instant) -> nb::Result<SendOutcome, Self::Error> {
        let Mode::Loaded { len } = self.mode else {
            return Err(Error::WrongState.into());
        };
        let Ok(outcome) = self.host.wait_to_send(at, &self.timing) else {
            return Err(nb::Error::WouldBlock);
        };
        if outcome == SendOutcome::Started {
            self.guarded(|radio| {
                radio.set_slp_tr(PinState::High, PULSE_US)?;
                radio.set_slp_tr(PinState::Low, 0)
            })?;
            let deadline = self.host.now() + self.timing.airtime(len.into()) + SEND_GRACE;
            self.mode = Mode::Sending { deadline };
        }
        Ok(outcome)
    }

    fn finish_transmit(&mut self) -> nb::Result<(), Self::Error> {
        match self.mode {
            Mode::Sending { deadline } => self
                .guarded(|radio| radio.listen_once_sent(deadline))?
                .then_some(())
                .ok_or(nb::Error::WouldBlock),
            Mode::Listening => Ok(()),
            _ => Err(Error::WrongState.into()),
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
        let next_step = self.guarded(Self::step_toward_pll)?;
        if next_step.is_none() {
            self.listen()?;
        }
        Ok(next_step)
    }

    /// It releases the interrupt line, as [`note_arrival`](Self::note_arrival) does: the chip
    /// shows a frame's end only once.
    fn may_be_receiving(&mut self) -> Result<bool, Self::Error> {
        self.guarded(|radio| {
            if radio.sees_frame()? {
                return Ok(true);
            }
            // The chip leaves BUSY_RX a moment before it raises TRX_END.
            radio.host.delay_us(IRQ_LATENCY_US);
            radio.sees_frame()
        })
    }
}

impl<S: SpiDevice, P: OutputPin, C: Clock, D: DelayNs, E: EdgeSource> At86rf233<S, P, C, D, E> {
    fn sees_frame(&mut self) -> Result<bool, Error<S::Error>> {
        let busy = self.serve_interrupt()? == Some(State::BUSY_RX);
        Ok(self.mode == Mode::Listening && (busy || self.frame_end.is_some()))
    }

    fn take_frame(
        &mut self,
        buffer: &mut [u8; MAX_FRAME_LEN],
    ) -> Result<Option<Reception>, Error<S::Error>> {
        self.serve_interrupt()?;
        if self.mode != Mode::Listening {
            return Ok(None);
        }
        for _ in 0..READ_ATTEMPTS {
            let Some(interrupt) = self.frame_end.take() else {
                return Ok(None);
            };
            let noticed = self.host.now();
            let mut raw = [0; RAW_FRAME_LEN];
            self.bus.read_frame(&mut raw)?;
            // If another frame has ended meanwhile, the bytes may be its own: read them again.
            self.serve_interrupt()?;
            if self.frame_end.is_none() {
                return Ok(Frame::parse(&raw).map(|frame| {
                    buffer
                        .iter_mut()
                        .zip(frame.bytes)
                        .for_each(|(to, from)| *to = *from);
                    let len = frame.bytes.len();
                    let timestamp = self.timestamp(len, interrupt, noticed);
                    Reception::new(len, timestamp, frame.rssi, frame.lqi)
                }));
            }
        }
        // The line is released, so a frame left in the buffer would block the receiver unseen.
        self.stop_receiver()?;
        self.start_receiver()?;
        Ok(None)
    }

    fn timestamp(&self, len: usize, interrupt: Instant, noticed: Instant) -> Instant {
        // In that much time this frame could have come after the one that raised the interrupt.
        let in_doubt = noticed - interrupt + self.timing.uncertainty() >= self.timing.airtime(len);
        let end = if in_doubt && self.config.late_timestamps {
            noticed
        } else {
            interrupt
        };
        end - (IRQ_LATENCY + self.timing.airtime_after_sfd(len))
    }

    /// Whether the frame has gone, and the receiver is on again.
    fn listen_once_sent(&mut self, deadline: Instant) -> Result<bool, Error<S::Error>> {
        // Read first: a host that is held up after the poll must not find the frame overdue.
        let overdue = self.host.now() > deadline;
        let mut ready = false;
        // TRX_END comes before the amplifier is off, and no second interrupt follows.
        self.wait(RAMP_DOWN_US, |radio| {
            ready = radio.serve_interrupt()? == Some(State::PLL_ON);
            Ok(ready || radio.frame_end.is_none())
        })?;
        if ready && self.frame_end.is_some() {
            self.start_receiver()?;
            Ok(true)
        } else if overdue {
            Err(self.explain(Error::SendFailed))
        } else {
            Ok(false)
        }
    }
}
