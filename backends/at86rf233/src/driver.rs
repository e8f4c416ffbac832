//! The driver's type, and what it offers beyond `Radio`.

use embedded_hal::delay::DelayNs;
use embedded_hal::digital::OutputPin;
use embedded_hal::spi::SpiDevice;
use selfslot_radio::{Clock, Instant, MAX_FRAME_LEN, Radio, Timing};

use crate::bus::Bus;
use crate::frame::RAW_FRAME_LEN;
use crate::registers::{RND_VALUE_BITS, RND_VALUE_SHIFT, Register};
use crate::{Config, EdgeSource, Error, Host};

/// The chip's highest SPI rate.
///
/// Above 4 MHz the bus must also pause, so that 250 ns pass between the last bit of one byte and the
/// first of the next.
pub const MAX_SPI_HZ: u32 = 7_500_000;

/// The chip's two control inputs. Where a HAL gives each pin a type of its own, erase them.
#[derive(Debug)]
pub struct Pins<P> {
    /// /RST.
    pub reset: P,
    /// SLP_TR, which starts a transmission and puts the chip to sleep.
    pub slp_tr: P,
}

/// An AT86RF233 on the SPI device `S` and the pins `P`, with a [`Host<C, D, E>`].
#[derive(Debug)]
pub struct At86rf233<S, P, C, D, E> {
    pub(crate) bus: Bus<S>,
    pub(crate) pins: Pins<P>,
    pub(crate) host: Host<C, D, E>,
    pub(crate) config: Config,
    pub(crate) timing: Timing,
    pub(crate) mode: Mode,
    /// The time of the latest TRX_END that has not been dealt with.
    pub(crate) frame_end: Option<Instant>,
    pub(crate) calibrated_at: Instant,
    /// Counts recalibrations, to take the three kinds in turn.
    pub(crate) calibration_turn: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    /// Only a reset makes the chip's state known again.
    Faulted,
    /// Configured, in TRX_OFF.
    Idle,
    Asleep,
    /// The crystal is starting, and the slowest runs at `due`. Until then the chip ignores SPI.
    Waking {
        due: Instant,
    },
    /// The PLL is starting, and the slowest has locked at `due`.
    Locking {
        due: Instant,
    },
    Listening,
    /// In PLL_ON, where no arriving frame can overwrite the `len` bytes in the buffer.
    Loaded {
        len: u8,
    },
    Sending {
        deadline: Instant,
    },
}

impl<S: SpiDevice, P: OutputPin, C: Clock, D: DelayNs, E: EdgeSource> At86rf233<S, P, C, D, E> {
    /// Resets the chip, checks its identity and configures it. The receiver is still off.
    pub fn new(
        spi: S,
        pins: Pins<P>,
        host: Host<C, D, E>,
        config: Config,
    ) -> Result<Self, Error<S::Error>> {
        if !(1..=MAX_SPI_HZ).contains(&host.spi_hz()) {
            return Err(Error::SpiRate { max_hz: MAX_SPI_HZ });
        }
        let mut radio = Self {
            bus: Bus(spi),
            pins,
            timing: crate::radio::timing(&host),
            host,
            config,
            mode: Mode::Faulted,
            frame_end: None,
            calibrated_at: Instant::ZERO,
            calibration_turn: 0,
        };
        radio.reset()?;
        Ok(radio)
    }

    /// The settings in use.
    pub fn config(&self) -> Config {
        self.config
    }

    /// Changes the settings. A sleeping radio sleeps on; any other is left as by
    /// [`recover`](Radio::recover). It takes about 2 ms.
    pub fn set_config(&mut self, config: Config) -> Result<(), Error<S::Error>> {
        self.config = config;
        if self.mode == Mode::Asleep {
            self.reset()?;
            self.sleep()
        } else {
            self.recover()
        }
    }

    /// Fills `seed` with receiver noise, and leaves the radio as [`listen`](Radio::listen) does.
    ///
    /// The bits suit the seed of an [`Rng`](selfslot_radio::Rng). Condition them before using them
    /// as a key.
    pub fn fill_random(&mut self, seed: &mut [u8]) -> Result<(), Error<S::Error>> {
        self.listen()?;
        self.guarded(|radio| {
            // At reduced power the bits are not random.
            radio.reduce_power(false)?;
            for byte in seed {
                for _ in 0..u8::BITS as u8 / RND_VALUE_BITS {
                    // The chip renews the bits every microsecond.
                    radio.host.delay_us(1);
                    let noise = radio.bus.read(Register::PhyRssi)? >> RND_VALUE_SHIFT;
                    *byte = *byte << RND_VALUE_BITS | noise & ((1 << RND_VALUE_BITS) - 1);
                }
            }
            radio.reduce_power(radio.config.reduced_power)?;
            // A chip that has reset, or gone, returns constants.
            radio.check_settings()
        })
    }

    /// Writes the longest frame to the chip and reads it back, in two transfers.
    ///
    /// A bus that is too fast can pass the short accesses of [`new`](Self::new), and fail here with
    /// [`Error::Garbled`]. Call it straight after `new`.
    pub fn test_bus(&mut self) -> Result<(), Error<S::Error>> {
        if self.mode != Mode::Idle {
            return Err(Error::WrongState);
        }
        let frame: [u8; MAX_FRAME_LEN] = core::array::from_fn(|at| (at as u8).wrapping_mul(0x55));
        self.guarded(|radio| {
            let mut raw = [0; RAW_FRAME_LEN];
            radio.bus.write_frame(&frame)?;
            radio.bus.read_frame(&mut raw)?;
            let [_status, _phr, read @ ..] = raw;
            read.starts_with(&frame).then_some(()).ok_or(Error::Garbled)
        })
    }

    /// Notes the time of a frame that has arrived, and leaves it for [`receive`](Radio::receive).
    ///
    /// It counts as a poll for [`Polled`](crate::Polled), at the cost of one short transfer. It
    /// releases the interrupt line.
    pub fn note_arrival(&mut self) -> Result<(), Error<S::Error>> {
        self.guarded(|radio| radio.serve_interrupt().map(drop))
    }

    /// Gives the parts back, and leaves the chip as it is. Call [`sleep`](Radio::sleep) first to
    /// turn it off.
    pub fn release(self) -> (S, Pins<P>, Host<C, D, E>) {
        (self.bus.0, self.pins, self.host)
    }
}
