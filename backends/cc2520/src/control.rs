//! Takes the chip from state to state, and watches that it stays there.

use embedded_hal::delay::DelayNs;
use embedded_hal::digital::{OutputPin, PinState};
use embedded_hal::spi::SpiDevice;
use selfslot_radio::{Clock, Duration};

use crate::driver::Mode;
use crate::fifo::Backlog;
use crate::registers::*;
use crate::{Cc2520, Channel, EdgeSource, Error};

pub(crate) const REGULATOR_START_US: u32 = 100;
pub(crate) const TYPICAL_CRYSTAL_START_US: u32 = 200;
/// The longest that the crystal, or anything else, is given.
const PATIENCE_US: u32 = 10_000;
const POLL_STEP_US: u32 = 20;

pub(crate) const fn micros(count: u32) -> Duration {
    Duration::from_micros(count as u64)
}

impl<S: SpiDevice, P: OutputPin, C: Clock, D: DelayNs, E: EdgeSource> Cc2520<S, P, C, D, E> {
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
        self.set_reset(PinState::Low, 0)?;
        // Also if the board has VREG_EN, and may only just have raised it.
        self.set_vreg_en(PinState::High, REGULATOR_START_US)?;
        self.set_reset(PinState::High, TYPICAL_CRYSTAL_START_US)?;
        self.configure()
    }

    /// From the end of a reset to `Idle`. It runs at every waking from LPM2, so it leaves out
    /// FRMCTRL0 and FRMCTRL1: their reset values add the FCS, and listen after a send.
    pub(crate) fn configure(&mut self) -> Result<(), Error<S::Error>> {
        self.await_status(XOSC_STABLE)?;
        self.identify()?;

        let [mask_0, mask_1, ..] = Exceptions::INTERRUPT.0.to_le_bytes();
        let line = GPIO_EXCEPTION_CHANNEL_A;
        let channel = self.config.channel.get() - Channel::MIN.get();
        let frequency = FREQ_CHANNEL_11 + FREQ_PER_CHANNEL * channel;
        let (trim, power) = (self.config.crystal_trim.0, self.config.tx_power.code);
        let settings: [(Register, &[u8]); 5] = [
            // This one stands for all in `check_settings`, so it goes first: a reset part of the
            // way through then shows too.
            (Register::FrmFilt0, &[FILTER_OFF]),
            (Register::ExtClock, &[EXTCLOCK_OFF]),
            (Register::ExcMaskA0, &[mask_0, mask_1]),
            (Register::GpioCtrl2, &[line, GPIO_CCA, line]),
            // FREQTUNE and TXPOWER follow.
            (Register::FreqCtrl, &[frequency, trim, power]),
        ];
        for table in [&settings[..], &RECOMMENDED] {
            for &(first, values) in table {
                self.bus.write(first, values)?;
            }
        }
        self.discard_interrupt()?;
        self.mode = Mode::Idle;
        Ok(())
    }

    /// Sets RESETn, and holds it for `micros`.
    pub(crate) fn set_reset(
        &mut self,
        level: PinState,
        micros: u32,
    ) -> Result<(), Error<S::Error>> {
        self.reset.set_state(level).map_err(|_| Error::Pin)?;
        self.host.delay_us(micros);
        Ok(())
    }

    /// Sets VREG_EN if the driver has it, and waits for `micros` in any case.
    pub(crate) fn set_vreg_en(
        &mut self,
        level: PinState,
        micros: u32,
    ) -> Result<(), Error<S::Error>> {
        if let Some(pin) = &mut self.vreg_en {
            pin.set_state(level).map_err(|_| Error::Pin)?;
        }
        self.host.delay_us(micros);
        Ok(())
    }

    /// From idle to `Listening`.
    pub(crate) fn start_receiver(&mut self) -> Result<(), Error<S::Error>> {
        self.bus.send(&[SRXON])?;
        self.mode = Mode::Listening;
        Ok(())
    }

    /// Turns the receiver or transmitter off, and empties the RX FIFO. The chip must not be idle.
    pub(crate) fn stop(&mut self) -> Result<(), Error<S::Error>> {
        // Erratum: a flush that meets an arriving byte leaves it behind, to be read as a length.
        // The remedy is a second flush, and with the receiver off no byte arrives at all.
        self.bus.send(&[SRFOFF, SFLUSHRX, SFLUSHRX])?;
        self.discard_interrupt()
    }

    pub(crate) fn restart_receiver(&mut self) -> Result<(), Error<S::Error>> {
        self.stop()?;
        self.start_receiver()
    }

    /// Polls for a bit of the status byte. It counts delays, and needs no clock.
    pub(crate) fn await_status(&mut self, bit: u8) -> Result<(), Error<S::Error>> {
        let mut status = 0;
        for _ in 0..PATIENCE_US / POLL_STEP_US {
            status = self.bus.status()?;
            if status & bit != 0 {
                return Ok(());
            }
            self.host.delay_us(POLL_STEP_US);
        }
        // Without its crystal the chip cannot be asked for more than this.
        Err(match status {
            0 => Error::NoChip,
            _ => Error::Stuck,
        })
    }

    /// Reads the exception flags, and checks that the chip is alive and has kept its settings.
    pub(crate) fn exceptions(&mut self) -> Result<Exceptions, Error<S::Error>> {
        let (status, flags) = self.bus.exceptions()?;
        if status & (RX_ACTIVE | TX_ACTIVE) == 0 || flags.any(Exceptions::IMPOSSIBLE) {
            self.check_settings()?;
        }
        if flags.any(Exceptions::RF_NO_LOCK) {
            return Err(Error::NoLock);
        }
        Ok(flags)
    }

    pub(crate) fn check_settings(&mut self) -> Result<(), Error<S::Error>> {
        if self.bus.read(Register::FrmFilt0)? == FILTER_OFF {
            return Ok(());
        }
        // A chip that has only just reset does not answer yet.
        self.await_status(XOSC_STABLE)?;
        self.identify()?;
        Err(Error::ChipReset)
    }

    fn identify(&mut self) -> Result<(), Error<S::Error>> {
        match self.bus.read(Register::ChipId)? {
            CHIP_ID_CC2520 => Ok(()),
            0x00 | 0xFF => Err(Error::NoChip),
            id => Err(Error::WrongChip { id }),
        }
    }

    /// Clears every flag, and forgets the frames and the edge that they stood for.
    fn discard_interrupt(&mut self) -> Result<(), Error<S::Error>> {
        self.backlog = Backlog::EMPTY;
        self.bus.clear(Exceptions::ALL)?;
        // Served without an edge, so that one which is still on its way is ignored too.
        self.host.interrupt_time(None);
        self.host.take_edge().map(drop).map_err(|_| Error::Edge)
    }
}
