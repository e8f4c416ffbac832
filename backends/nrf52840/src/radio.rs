//! The `Radio` contract, over the transceiver, the timebase and the crystal.

use core::fmt;
use core::ops::Deref;

use selfslot_radio::{
    Clock, Duration, Instant, MAX_FRAME_LEN, MIN_FRAME_LEN, Radio, Reception, SendOutcome, Timing,
    nb,
};

use crate::bus::{Bus, wait_until};
use crate::timebase::{RTC_TICK, Reading};
use crate::transceiver::{RECEIVE_DELAY, SEND_LEAD, Transceiver};
use crate::{Config, Error, Timebase, crystal};

/// How much longer than stated the crystal may take before it counts as broken.
const CRYSTAL_PATIENCE: Duration = Duration::from_millis(5);
/// How far ahead the TIMER takes a send. The two crystals part by under 1 µs in this time.
const SEND_HORIZON: Duration = Duration::from_millis(10);
const ROOM_TEMPERATURE: i8 = 20;

/// The chip's [`Radio`]. `T` is a reference to the [`Timebase`]. Dropping it puts it to sleep.
pub struct Nrf52840<T = &'static Timebase, B = crate::Chip>
where
    T: Deref<Target = Timebase<B>>,
    B: Bus,
{
    timebase: T,
    config: Config,
    state: State,
    celsius: i8,
}

#[derive(Clone, Copy, Debug)]
enum State {
    Asleep,
    /// The crystal is starting, and should run by `due`.
    Waking {
        due: Instant,
    },
    Listening {
        since: Reading,
    },
    Loaded {
        len: usize,
    },
    /// The radio should be off again by `due`.
    Sending {
        due: Instant,
    },
}

impl<T: Deref<Target = Timebase<B>>, B: Bus> Nrf52840<T, B> {
    /// Resets the radio, and waits for the 32 MHz crystal to start. The radio then listens.
    pub fn new(timebase: T, config: Config) -> Result<Self, Error> {
        let mut radio = Self {
            timebase,
            config,
            state: State::Asleep,
            celsius: ROOM_TEMPERATURE,
        };
        radio.recover()?;
        Ok(radio)
    }

    /// States the chip's temperature; 20 °C at first. Outside 10 to 30 °C the chip misjudges
    /// signal strength by up to 3 dB (erratum 153), which the driver then corrects.
    pub fn set_temperature(&mut self, celsius: i8) {
        self.celsius = celsius;
    }

    fn bus(&self) -> &B {
        &self.timebase.bus
    }

    fn transceiver(&self) -> Transceiver<'_, B> {
        Transceiver(self.bus())
    }

    /// Starts the crystal, and returns when it should run.
    fn begin_waking(&mut self) -> Instant {
        crystal::start_fast(self.bus());
        self.timebase.start_timer();
        // The coarse clock may be a tick behind.
        let due = self.timebase.now() + RTC_TICK + self.config.crystal_start;
        self.state = State::Waking { due };
        due
    }

    fn finish_waking(&mut self) -> Result<(), Error> {
        self.timebase.refine();
        self.start_receiver()
    }

    fn wait_for_crystal(&mut self) -> Result<(), Error> {
        let limit = self.config.crystal_start + CRYSTAL_PATIENCE;
        let micros = u32::try_from(limit.as_micros()).unwrap_or(u32::MAX);
        // If it is in vain, starting the receiver reports that.
        wait_until(micros, || crystal::fast_is_running(self.bus()));
        self.finish_waking()
    }

    fn start_receiver(&mut self) -> Result<(), Error> {
        self.transceiver().disable()?;
        self.check()?;
        let since = self.timebase.read()?;
        self.transceiver().receive_one();
        self.state = State::Listening { since };
        Ok(())
    }

    /// Notices what other code on the chip may have done to the radio.
    fn check(&self) -> Result<(), Error> {
        let fault = if !crystal::fast_is_running(self.bus()) {
            Error::NoFastCrystal
        } else if !self.transceiver().is_configured() {
            Error::RadioReset
        } else {
            return Ok(());
        };
        // Nobody reads frames until the recovery, so nothing else would release the interrupt.
        self.transceiver().mask_interrupt();
        Err(fault)
    }

    /// Stops all but the RTC. The radio must be off.
    fn stop_clocks(&mut self) {
        self.timebase.stop_timer();
        if !self.config.crystal_always_on {
            crystal::stop_fast(self.bus());
        }
        self.state = State::Asleep;
    }

    fn take_frame(
        &self,
        buffer: &mut [u8; MAX_FRAME_LEN],
        since: Reading,
    ) -> Result<Option<Reception>, Error> {
        let Some(frame) = self.transceiver().take_frame(buffer, self.celsius) else {
            return Ok(None);
        };
        let after_sfd = self.timing().airtime_after_sfd(frame.len) + RECEIVE_DELAY;
        let timestamp = self.timebase.frame_end(since)? - after_sfd;
        let reception = Reception::new(frame.len, timestamp, frame.rssi, frame.lqi);
        Ok(Some(reception))
    }
}

impl<T: Deref<Target = Timebase<B>>, B: Bus> Radio for Nrf52840<T, B> {
    type Error = Error;

    fn timing(&self) -> Timing {
        self.config.timing()
    }

    fn listen(&mut self) -> Result<(), Error> {
        match self.state {
            State::Asleep => {
                self.begin_waking();
                self.wait_for_crystal()
            }
            State::Waking { .. } => self.wait_for_crystal(),
            State::Listening { .. } => self.check(),
            State::Loaded { .. } => self.start_receiver(),
            State::Sending { .. } => Err(Error::WrongState),
        }
    }

    fn receive(&mut self, buffer: &mut [u8; MAX_FRAME_LEN]) -> nb::Result<Reception, Error> {
        let State::Listening { since } = self.state else {
            return Err(nb::Error::WouldBlock);
        };
        if !self.transceiver().has_stopped() {
            self.check()?;
            return Err(nb::Error::WouldBlock);
        }
        let reception = self.take_frame(buffer, since);
        self.start_receiver()?;
        reception?.ok_or(nb::Error::WouldBlock)
    }

    fn load(&mut self, frame: &[u8]) -> Result<(), Error> {
        let len = frame.len();
        if !(MIN_FRAME_LEN..=MAX_FRAME_LEN).contains(&len) {
            return Err(Error::FrameLength { len });
        }
        let (State::Listening { .. } | State::Loaded { .. }) = self.state else {
            return Err(Error::WrongState);
        };
        self.transceiver().disable()?;
        self.transceiver().load(frame);
        self.state = State::Loaded { len };
        Ok(())
    }

    fn transmit(&mut self, at: Instant) -> nb::Result<SendOutcome, Error> {
        let State::Loaded { len } = self.state else {
            return Err(Error::WrongState.into());
        };
        self.check()?;
        let (timing, now) = (self.timing(), self.timebase.read()?);
        let delay = (at - SEND_LEAD) - now.instant;
        if delay > SEND_HORIZON.max(timing.send_window() + timing.send_latency()) {
            return Err(nb::Error::WouldBlock);
        }
        // An interrupt may hold the processor up while it arms the TIMER, for any time.
        let started = delay > Duration::ZERO
            && (self.timebase.arm_send(now, delay) || self.transceiver().has_begun_to_send());
        if !started {
            return Ok(SendOutcome::TooLate);
        }
        let due = at + timing.airtime_after_sfd(len) + timing.turnaround();
        self.state = State::Sending { due };
        Ok(SendOutcome::Started)
    }

    fn finish_transmit(&mut self) -> nb::Result<(), Error> {
        let State::Sending { due } = self.state else {
            return Err(Error::WrongState.into());
        };
        // The clock first, so that a stall between the two cannot look like a failure.
        let overdue = self.timebase.now() > due;
        let done = self.transceiver().has_sent() && self.transceiver().has_stopped();
        if !done && !overdue {
            return Err(nb::Error::WouldBlock);
        }
        self.timebase.disarm_send();
        if !done {
            return Err(Error::SendFailed.into());
        }
        Ok(self.start_receiver()?)
    }

    fn sleep(&mut self) -> Result<(), Error> {
        self.timebase.disarm_send();
        self.transceiver().disable()?;
        self.stop_clocks();
        Ok(())
    }

    fn recover(&mut self) -> Result<(), Error> {
        self.timebase.stop_timer();
        self.transceiver().reset();
        self.transceiver().configure(&self.config);
        self.timebase.configure();
        self.begin_waking();
        self.wait_for_crystal()
    }

    fn wake(&mut self) -> Result<Option<Instant>, Error> {
        match self.state {
            State::Asleep => Ok(Some(self.begin_waking())),
            State::Waking { due } => {
                let now = self.timebase.now();
                if crystal::fast_is_running(self.bus()) {
                    self.finish_waking().map(|()| None)
                } else if now < due + CRYSTAL_PATIENCE {
                    Ok(Some(due.max(now + RTC_TICK)))
                } else {
                    Err(Error::NoFastCrystal)
                }
            }
            _ => self.listen().map(|()| None),
        }
    }

    fn may_be_receiving(&mut self) -> Result<bool, Error> {
        let State::Listening { .. } = self.state else {
            return Ok(false);
        };
        let transceiver = self.transceiver();
        if transceiver.has_stopped() && transceiver.good_frame_len().is_none() {
            self.start_receiver()?;
            return Ok(false);
        }
        Ok(transceiver.has_found_frame())
    }
}

impl<T: Deref<Target = Timebase<B>>, B: Bus> Drop for Nrf52840<T, B> {
    fn drop(&mut self) {
        self.timebase.disarm_send();
        self.transceiver().reset();
        self.stop_clocks();
    }
}

impl<T: Deref<Target = Timebase<B>>, B: Bus> fmt::Debug for Nrf52840<T, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Nrf52840")
            .field("config", &self.config)
            .field("state", &self.state)
            .finish_non_exhaustive()
    }
}
