//! Sleep, and the way back to listening: `Asleep`, `Waking`, `Idle`, `Locking`.
//!
//! The chip sleeps in SLEEP. DEEP_SLEEP would save 0.2 µA more, which is less than it costs to
//! write the registers again several times a second.

use embedded_hal::delay::DelayNs;
use embedded_hal::digital::{OutputPin, PinState};
use embedded_hal::spi::SpiDevice;
use selfslot_radio::{Clock, Duration, Instant};

use crate::control::{CRYSTAL_START_US, PULSE_US, TRX_CTRL_1, micros};
use crate::driver::Mode;
use crate::registers::*;
use crate::{At86rf233, EdgeSource, Error, Host};

const TYPICAL_CRYSTAL_START_US: u32 = 210;
const TYPICAL_PLL_LOCK_US: u32 = 80;
const PLL_LOCK_US: u32 = 250;
/// Together they outlast the analog regulator, which may take a millisecond to start.
const PLL_LOCK_ATTEMPTS: u8 = 8;

pub(crate) fn wake_up_time<C: Clock, D: DelayNs, E: EdgeSource>(host: &Host<C, D, E>) -> Duration {
    // The slowest chip takes four steps after the first, with eight accesses in all.
    micros(CRYSTAL_START_US + PLL_LOCK_US) + host.bus_time(2, 4) * 4
}

impl<S: SpiDevice, P: OutputPin, C: Clock, D: DelayNs, E: EdgeSource> At86rf233<S, P, C, D, E> {
    /// From any state to `Asleep`.
    pub(crate) fn fall_asleep(&mut self) -> Result<(), Error<S::Error>> {
        match self.mode {
            Mode::Asleep => return Ok(()),
            Mode::Faulted => self.reset()?,
            Mode::Waking { .. } => self.await_crystal()?,
            _ => {}
        }
        self.force_off()?;
        // With CLKM off, the chip sleeps at once.
        self.set_slp_tr(PinState::High, PULSE_US)?;
        self.mode = Mode::Asleep;
        Ok(())
    }

    /// Starts what must run next, and says when to look again. `None` leaves the rest to
    /// [`await_pll`](Self::await_pll), which then waits only for a chip that is overdue.
    pub(crate) fn step_toward_pll(&mut self) -> Result<Option<Instant>, Error<S::Error>> {
        let (now, mode) = (self.host.now(), self.mode);
        Ok(Some(match mode {
            Mode::Asleep => {
                self.set_slp_tr(PinState::Low, 0)?;
                let due = self.host.after(micros(CRYSTAL_START_US));
                self.mode = Mode::Waking { due };
                // The caller has allowed for the slowest crystal. A quicker one spends the spare
                // time in TRX_OFF, at a fortieth of the receiver's current, but for as much as
                // the host may be late.
                let typical = self.host.after(micros(TYPICAL_CRYSTAL_START_US));
                typical.max(due - self.timing.send_window())
            }
            Mode::Waking { due } if now < due && !self.crystal_runs()? => due,
            Mode::Waking { .. } | Mode::Idle => {
                self.start_pll()?;
                self.host.after(micros(TYPICAL_PLL_LOCK_US))
            }
            Mode::Locking { due } if now < due && self.bus.state()? != State::PLL_ON => due,
            _ => return Ok(None),
        }))
    }

    /// From any state in which the PLL is off or starting to PLL_ON, locked.
    pub(crate) fn await_pll(&mut self) -> Result<(), Error<S::Error>> {
        match self.mode {
            Mode::Faulted => self.reset()?,
            Mode::Asleep => self.set_slp_tr(PinState::Low, TYPICAL_CRYSTAL_START_US)?,
            _ => {}
        }
        if !matches!(self.mode, Mode::Locking { .. }) {
            self.start_pll()?;
        }
        for _ in 0..PLL_LOCK_ATTEMPTS {
            if self.wait(PLL_LOCK_US, |radio| {
                Ok(radio.bus.read(Register::IrqStatus)? & PLL_LOCK != 0)
            })? {
                // Waking and starting the PLL have run all the calibrations.
                self.calibrated_at = self.host.now();
                return self.await_state(State::PLL_ON);
            }
            // Erratum: a PLL that is slow to lock needs a nudge.
            let centre = self.bus.read(Register::PllCf)?;
            self.bus
                .write(Register::PllCf, centre ^ PLL_CF_LOWEST_BIT)?;
        }
        Err(self.explain(Error::NoLock))
    }

    /// From TRX_OFF, or the way to it, to `Locking`.
    fn start_pll(&mut self) -> Result<(), Error<S::Error>> {
        self.await_crystal()?;
        self.bus.command(Command::PllOn)?;
        let due = self.host.after(micros(PLL_LOCK_US));
        self.mode = Mode::Locking { due };
        Ok(())
    }

    fn await_crystal(&mut self) -> Result<(), Error<S::Error>> {
        if self.wait(CRYSTAL_START_US, Self::crystal_runs)? {
            Ok(())
        } else {
            Err(self.explain(Error::Stuck))
        }
    }

    /// Whether the chip is in TRX_OFF with its settings. What a waking chip answers is not
    /// documented, so both bytes must be right.
    fn crystal_runs(&mut self) -> Result<bool, Error<S::Error>> {
        Ok(self.bus.read_with_state(Register::TrxCtrl1)? == (State::TRX_OFF, TRX_CTRL_1))
    }
}
