//! Sleep, and the way back: from `Asleep` (LPM1) through `Starting`, or from `Off` (LPM2) through
//! `Powering` and `Starting`.

use embedded_hal::delay::DelayNs;
use embedded_hal::digital::{OutputPin, PinState};
use embedded_hal::spi::SpiDevice;
use selfslot_radio::{Clock, Duration, Instant};

use crate::control::{REGULATOR_START_US, TYPICAL_CRYSTAL_START_US, micros};
use crate::driver::Mode;
use crate::fifo::Backlog;
use crate::radio::CALIBRATION;
use crate::registers::{SNOP, SXOSCOFF, SXOSCON, XOSC_STABLE};
use crate::{Cc2520, EdgeSource, Error};

/// From SRFOFF during a transmission to idle.
const RAMP_DOWN_US: u32 = 4;
/// From RESETn to VREG_EN, on the way down.
const RESET_HOLD_US: u32 = 1;

/// The longest that a crystal may take to start, if the wake-up is to be as short as declared.
/// The datasheet gives only the typical time, which this doubles.
const CRYSTAL_START: Duration = micros(2 * TYPICAL_CRYSTAL_START_US);

impl<S: SpiDevice, P: OutputPin, C: Clock, D: DelayNs, E: EdgeSource> Cc2520<S, P, C, D, E> {
    pub(crate) fn wake_up_time(&self) -> Duration {
        // Start the crystal and look too early; look twice, check the settings, and receive.
        let from_lpm1 = self.host.bus_time(2, 3) + self.host.bus_time(4, 6);
        // Raise VREG_EN; then identify the chip, write twelve runs of registers, clear the flags.
        let restoring = self.host.bus_time(1, 0) + self.host.bus_time(14, 3 + 44 + 4);
        let from_lpm2 = from_lpm1 + micros(REGULATOR_START_US) + restoring;
        let accesses = match self.vreg_en {
            Some(_) => from_lpm2,
            None => from_lpm1,
        };
        accesses + CRYSTAL_START + CALIBRATION
    }

    /// From any state to `Off` if the driver has VREG_EN, and otherwise to `Asleep`.
    pub(crate) fn fall_asleep(&mut self) -> Result<(), Error<S::Error>> {
        if self.vreg_en.is_some() {
            // The datasheet advises a reset first. It is held until the regulator is back.
            self.set_reset(PinState::Low, RESET_HOLD_US)?;
            self.set_vreg_en(PinState::Low, 0)?;
            (self.mode, self.backlog) = (Mode::Off, Backlog::EMPTY);
            return Ok(());
        }
        match self.mode {
            Mode::Asleep => return Ok(()),
            Mode::Listening | Mode::Sending { .. } => {
                self.stop()?;
                self.host.delay_us(RAMP_DOWN_US);
            }
            _ => self.await_idle()?,
        }
        self.bus.send(&[SXOSCOFF])?;
        self.mode = Mode::Asleep;
        Ok(())
    }

    /// Starts what must run next, and says when to look again. `None` leaves the rest to
    /// [`await_idle`](Self::await_idle), which then waits only for a chip that is overdue.
    pub(crate) fn step_toward_idle(&mut self) -> Result<Option<Instant>, Error<S::Error>> {
        let (now, mode) = (self.host.now(), self.mode);
        Ok(Some(match mode {
            Mode::Off => {
                self.set_vreg_en(PinState::High, 0)?;
                let due = self.host.after(micros(REGULATOR_START_US));
                self.mode = Mode::Powering { due };
                due
            }
            Mode::Powering { due } if now < due => due,
            Mode::Powering { .. } => {
                self.set_reset(PinState::High, 0)?;
                self.expect_crystal(false)
            }
            Mode::Asleep => {
                self.bus.send(&[SXOSCON, SNOP])?;
                self.expect_crystal(true)
            }
            Mode::Starting { due, .. } if now < due && self.bus.status()? & XOSC_STABLE == 0 => due,
            _ => return Ok(None),
        }))
    }

    /// From any state in which the radio is off to a configured chip whose crystal runs.
    pub(crate) fn await_idle(&mut self) -> Result<(), Error<S::Error>> {
        match self.mode {
            Mode::Faulted | Mode::Off | Mode::Powering { .. } => self.reset(),
            Mode::Asleep => {
                self.bus.send(&[SXOSCON, SNOP])?;
                self.await_status(XOSC_STABLE)
            }
            Mode::Starting { configured, .. } if configured => self.await_status(XOSC_STABLE),
            Mode::Starting { .. } => self.configure(),
            _ => Ok(()),
        }
    }

    /// Notes that the crystal is starting, and returns when it typically runs.
    fn expect_crystal(&mut self, configured: bool) -> Instant {
        let due = self.host.after(CRYSTAL_START);
        self.mode = Mode::Starting { due, configured };
        self.host.after(micros(TYPICAL_CRYSTAL_START_US))
    }
}
