//! Takes the chip from state to state, and watches that it stays there.

use embedded_hal::delay::DelayNs;
use embedded_hal::digital::{OutputPin, PinState};
use embedded_hal::spi::SpiDevice;
use selfslot_radio::{Clock, Duration};

use crate::driver::Mode;
use crate::registers::*;
use crate::{At86rf233, EdgeSource, Error};

/// The worst start-up of the crystal, which is also the slowest change of state.
pub(crate) const CRYSTAL_START_US: u32 = 1_000;
const RESET_PULSE_US: u32 = 10;
const RESET_RECOVERY_US: u32 = 240;
/// The shortest level on SLP_TR.
pub(crate) const PULSE_US: u32 = 1;
const POLL_STEP_US: u32 = 10;
/// From an event to its interrupt.
pub(crate) const IRQ_LATENCY_US: u32 = 9;
/// The longest of the three calibrations.
pub(crate) const CALIBRATION_US: u32 = 35;
/// Each of the three calibrations is due every five minutes.
const CALIBRATION_INTERVAL: Duration = Duration::from_secs(90);

/// It differs from the reset value, and from what a dead bus reads.
pub(crate) const TRX_CTRL_1: u8 = TX_AUTO_CRC_ON | SPI_CMD_TRX_STATUS | IRQ_MASK_MODE;

pub(crate) const fn micros(count: u32) -> Duration {
    Duration::from_micros(count as u64)
}

impl<S: SpiDevice, P: OutputPin, C: Clock, D: DelayNs, E: EdgeSource> At86rf233<S, P, C, D, E> {
    /// Runs steps that, should one fail, leave the chip in an unknown state.
    pub(crate) fn guarded<T>(
        &mut self,
        steps: impl FnOnce(&mut Self) -> Result<T, Error<S::Error>>,
    ) -> Result<T, Error<S::Error>> {
        steps(self).inspect_err(|_| self.mode = Mode::Faulted)
    }

    /// From any state to `Idle`.
    pub(crate) fn reset(&mut self) -> Result<(), Error<S::Error>> {
        self.mode = Mode::Faulted;
        self.set_slp_tr(PinState::Low, 0)?;
        for (level, micros) in [
            (PinState::High, CRYSTAL_START_US),
            (PinState::Low, RESET_PULSE_US),
            (PinState::High, RESET_RECOVERY_US),
        ] {
            self.pins.reset.set_state(level).map_err(|_| Error::Pin)?;
            self.host.delay_us(micros);
        }
        self.wait(CRYSTAL_START_US, |radio| {
            Ok(radio.bus.read(Register::PartNum)? == PART_AT86RF233)
        })?;
        self.identify()?;
        self.force_off()?;
        for (register, value) in [
            // The first write clears CLKM_SHA_SEL, so that the second takes effect at once.
            (Register::TrxCtrl0, CLKM_1_MHZ),
            (Register::TrxCtrl0, CLKM_OFF),
            (Register::TrxCtrl1, TRX_CTRL_1),
            (Register::TrxCtrl2, RX_SAFE_MODE | OQPSK_SCRAM_EN),
            // One cause only, so that an edge has one meaning.
            (Register::IrqMask, TRX_END),
            (
                Register::XoscCtrl,
                XTAL_MODE_CRYSTAL | self.config.crystal_trim.0,
            ),
            (
                Register::PhyCcCca,
                CCA_MODE_DEFAULT | self.config.channel.get(),
            ),
            (Register::PhyTxPwr, self.config.tx_power.code),
        ] {
            self.bus.write(register, value)?;
        }
        self.reduce_power(self.config.reduced_power)?;
        self.mode = Mode::Idle;
        Ok(())
    }

    pub(crate) fn reduce_power(&mut self, reduce: bool) -> Result<(), Error<S::Error>> {
        let value = if reduce { RPC_ON } else { RPC_OFF };
        self.bus.write(Register::TrxRpc, value)
    }

    /// From PLL_ON to `Listening`. The next look at the chip confirms it.
    pub(crate) fn start_receiver(&mut self) -> Result<(), Error<S::Error>> {
        self.bus.command(Command::RxOn)?;
        self.frame_end = None;
        self.mode = Mode::Listening;
        Ok(())
    }

    /// From a settled RX_ON or BUSY_RX to PLL_ON, dropping what was being received.
    pub(crate) fn stop_receiver(&mut self) -> Result<(), Error<S::Error>> {
        self.bus.command(Command::ForcePllOn)?;
        self.await_state(State::PLL_ON)?;
        self.discard_interrupt()
    }

    /// When `Loaded`, runs the next calibration if one is due.
    pub(crate) fn recalibrate(&mut self) -> Result<(), Error<S::Error>> {
        let now = self.host.now();
        if now - self.calibrated_at < CALIBRATION_INTERVAL {
            return Ok(());
        }
        let (register, next_turn) = match self.calibration_turn {
            0 => (Register::FtnCtrl, 1),
            1 => (Register::PllCf, 2),
            _ => (Register::PllDcu, 0),
        };
        (self.calibrated_at, self.calibration_turn) = (now, next_turn);
        let value = self.bus.read(register)?;
        self.bus.write(register, value | CALIBRATION_START)?;
        self.host.delay_us(CALIBRATION_US);
        // The PLL may have unlocked, and nothing can be sent until it has locked again.
        self.serve_interrupt().map(drop)
    }

    /// Releases the interrupt line, notes the time of a TRX_END, and checks that the chip is in a
    /// state that fits the mode. Returns that state, unless the radio is off.
    ///
    /// A calibration unlocks the PLL for a moment, so a lost lock is given time to return.
    pub(crate) fn serve_interrupt(&mut self) -> Result<Option<State>, Error<S::Error>> {
        let mut unlocked = false;
        for _ in 0..CRYSTAL_START_US / POLL_STEP_US {
            let edge = self.host.take_edge().map_err(|_| Error::Edge)?;
            let expected = match self.mode {
                Mode::Faulted => return Err(Error::NeedsRecovery),
                Mode::Idle | Mode::Asleep | Mode::Waking { .. } | Mode::Locking { .. } => {
                    return Ok(None);
                }
                Mode::Listening => [State::RX_ON, State::BUSY_RX],
                Mode::Loaded { .. } => [State::PLL_ON; 2],
                Mode::Sending { .. } => [State::BUSY_TX, State::PLL_ON],
            };
            let (state, causes) = self.bus.read_with_state(Register::IrqStatus)?;
            if causes & TRX_END != 0 {
                self.frame_end = Some(self.host.interrupt_time(edge));
            }
            unlocked |= causes & PLL_UNLOCK != 0;
            if unlocked && matches!(self.mode, Mode::Sending { .. }) {
                // The amplifier has been switched off in mid-frame.
                break;
            }
            unlocked &= causes & PLL_LOCK == 0;
            if !expected.contains(&state) && state != State::IN_TRANSITION {
                break;
            }
            if !unlocked && state != State::IN_TRANSITION {
                return Ok(Some(state));
            }
            self.host.delay_us(POLL_STEP_US);
        }
        Err(self.explain(if unlocked {
            Error::NoLock
        } else {
            Error::Stuck
        }))
    }

    /// Sets SLP_TR, and holds it for `micros`.
    pub(crate) fn set_slp_tr(
        &mut self,
        level: PinState,
        micros: u32,
    ) -> Result<(), Error<S::Error>> {
        self.pins.slp_tr.set_state(level).map_err(|_| Error::Pin)?;
        self.host.delay_us(micros);
        Ok(())
    }

    /// Whether `done` comes true within `micros`. It counts delays, and needs no clock.
    pub(crate) fn wait(
        &mut self,
        micros: u32,
        mut done: impl FnMut(&mut Self) -> Result<bool, Error<S::Error>>,
    ) -> Result<bool, Error<S::Error>> {
        for _ in 0..micros.div_ceil(POLL_STEP_US) {
            if done(self)? {
                return Ok(true);
            }
            self.host.delay_us(POLL_STEP_US);
        }
        done(self)
    }

    pub(crate) fn check_settings(&mut self) -> Result<(), Error<S::Error>> {
        if self.bus.read(Register::TrxCtrl1)? == TRX_CTRL_1 {
            return Ok(());
        }
        self.identify()?;
        Err(Error::ChipReset)
    }

    /// The cause of `symptom`, if the chip has gone or has reset; otherwise the symptom.
    pub(crate) fn explain(&mut self, symptom: Error<S::Error>) -> Error<S::Error> {
        match self.mode {
            // In the middle of a reset there are no settings to check.
            Mode::Faulted => self.identify(),
            _ => self.check_settings(),
        }
        .err()
        .unwrap_or(symptom)
    }

    fn identify(&mut self) -> Result<(), Error<S::Error>> {
        let id = self.bus.read(Register::PartNum)?;
        match (id, self.bus.read(Register::ManId0)?) {
            (PART_AT86RF233, MANUFACTURER_ATMEL) => Ok(()),
            (0x00 | 0xFF, _) | (PART_AT86RF233, 0x00 | 0xFF) => Err(Error::NoChip),
            _ => Err(Error::WrongChip { id }),
        }
    }

    pub(crate) fn force_off(&mut self) -> Result<(), Error<S::Error>> {
        // No command may be given during a transition.
        if !self.wait(CRYSTAL_START_US, |radio| {
            Ok(radio.bus.state()? != State::IN_TRANSITION)
        })? {
            return Err(self.explain(Error::Stuck));
        }
        self.bus.command(Command::ForceTrxOff)?;
        self.await_state(State::TRX_OFF)?;
        self.discard_interrupt()
    }

    pub(crate) fn await_state(&mut self, state: State) -> Result<(), Error<S::Error>> {
        if self.wait(CRYSTAL_START_US, |radio| Ok(radio.bus.state()? == state))? {
            Ok(())
        } else {
            Err(self.explain(Error::Stuck))
        }
    }

    /// Forgets a frame that ended before a forced change of state. TRX_END serves both directions,
    /// so one that is still on its way would pass for the end of the next transmission.
    fn discard_interrupt(&mut self) -> Result<(), Error<S::Error>> {
        self.host.delay_us(IRQ_LATENCY_US);
        let edge = self.host.take_edge().map_err(|_| Error::Edge)?;
        if self.bus.read(Register::IrqStatus)? & TRX_END != 0 {
            self.host.interrupt_time(edge);
        }
        self.frame_end = None;
        Ok(())
    }
}
