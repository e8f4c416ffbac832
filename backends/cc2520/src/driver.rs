//! The driver's type, and what it offers beyond `Radio`.

use embedded_hal::delay::DelayNs;
use embedded_hal::digital::OutputPin;
use embedded_hal::spi::SpiDevice;
use selfslot_radio::{Clock, Instant, MAX_FRAME_LEN, Radio, Timing};

use crate::bus::Bus;
use crate::fifo::Backlog;
use crate::registers::{AUTOCRC, NO_SYMBOL_SEARCH, RSSI_VALID, Register};
use crate::{Config, EdgeSource, Error, Host};

/// The chip's highest SPI rate.
pub const MAX_SPI_HZ: u32 = 8_000_000;

/// A CC2520 on the SPI device `S` and the pins `P`, with a [`Host<C, D, E>`].
#[derive(Debug)]
pub struct Cc2520<S, P, C, D, E> {
    pub(crate) bus: Bus<S>,
    pub(crate) reset: P,
    pub(crate) vreg_en: Option<P>,
    pub(crate) host: Host<C, D, E>,
    pub(crate) config: Config,
    pub(crate) timing: Timing,
    pub(crate) mode: Mode,
    pub(crate) backlog: Backlog,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    /// Only a reset makes the chip's state known again.
    Faulted,
    /// Configured, with the receiver off and its FIFO empty.
    Idle,
    /// As `Idle`, with the crystal off (LPM1).
    Asleep,
    /// In reset, with the regulator off (LPM2).
    Off,
    /// In reset, until the regulator has started at `due`.
    Powering {
        due: Instant,
    },
    /// The crystal is starting, and should run by `due`.
    Starting {
        due: Instant,
        configured: bool,
    },
    Listening,
    /// As `Idle`, with `len` bytes in the TX FIFO. A receiver left on would be cut off by the
    /// send, and leave part of a frame in its FIFO.
    Loaded {
        len: u8,
    },
    /// The chip goes on to listen by itself.
    Sending {
        deadline: Instant,
    },
}

impl<S: SpiDevice, P: OutputPin, C: Clock, D: DelayNs, E: EdgeSource> Cc2520<S, P, C, D, E> {
    /// Resets the chip through RESETn, checks its identity and configures it. The receiver is
    /// still off.
    pub fn new(
        spi: S,
        reset: P,
        host: Host<C, D, E>,
        config: Config,
    ) -> Result<Self, Error<S::Error>> {
        if !(1..=MAX_SPI_HZ).contains(&host.spi_hz()) {
            return Err(Error::SpiRate { max_hz: MAX_SPI_HZ });
        }
        let mut radio = Self {
            bus: Bus(spi),
            reset,
            vreg_en: None,
            timing: crate::radio::timing(&host),
            host,
            config,
            mode: Mode::Faulted,
            backlog: Backlog::EMPTY,
        };
        radio.timing = radio.timing.with_wake_up(radio.wake_up_time());
        radio.reset()?;
        Ok(radio)
    }

    /// Gives the driver VREG_EN, which is high, so that the chip sleeps in LPM2 at 30 nA and not in
    /// LPM1 at 175 µA. Waking then takes longer, since it writes the settings again.
    ///
    /// Tie GPIO5 to ground, and pull the interrupt line down: the chip drives no pin in LPM2.
    /// [`release`](Self::release) drops this pin, so lend both pins as `&mut` to get it back.
    #[must_use]
    pub fn with_vreg_en(mut self, vreg_en: P) -> Self {
        self.vreg_en = Some(vreg_en);
        self.timing = self.timing.with_wake_up(self.wake_up_time());
        self
    }

    /// The settings in use.
    pub fn config(&self) -> Config {
        self.config
    }

    /// Changes the settings. A sleeping radio sleeps on; any other is left as by
    /// [`recover`](Radio::recover). It takes about 1 ms.
    pub fn set_config(&mut self, config: Config) -> Result<(), Error<S::Error>> {
        self.config = config;
        match core::mem::replace(&mut self.mode, Mode::Faulted) {
            Mode::Asleep | Mode::Off => self.sleep(),
            _ => self.listen(),
        }
    }

    /// Fills `seed` with receiver noise. It drops loaded and unread frames, and leaves the radio
    /// listening.
    ///
    /// The bits suit the seed of an [`Rng`](selfslot_radio::Rng). They are slightly biased, so
    /// condition them before using them as a key.
    pub fn fill_random(&mut self, seed: &mut [u8]) -> Result<(), Error<S::Error>> {
        self.listen()?;
        self.guarded(|radio| {
            radio
                .bus
                .write(Register::FrmCtrl0, &[AUTOCRC | NO_SYMBOL_SEARCH])?;
            radio.restart_receiver()?;
            radio.await_status(RSSI_VALID)?;
            if !seed.is_empty() {
                radio.bus.random(seed)?;
            }
            // A chip that has reset, or gone, returns constants.
            radio.check_settings()?;
            radio.bus.write(Register::FrmCtrl0, &[AUTOCRC])?;
            radio.restart_receiver()
        })
    }

    /// Writes the longest frame to the TX FIFO and reads it back, in two transfers.
    ///
    /// A bus that is too fast can pass the short accesses of [`new`](Self::new), and fail here with
    /// [`Error::Garbled`]. Call it straight after `new`.
    pub fn test_bus(&mut self) -> Result<(), Error<S::Error>> {
        if self.mode != Mode::Idle {
            return Err(Error::WrongState);
        }
        let frame: [u8; MAX_FRAME_LEN] = core::array::from_fn(|at| (at as u8).wrapping_mul(0x55));
        self.guarded(|radio| {
            let mut read = [0; MAX_FRAME_LEN];
            radio.bus.write_frame(&frame)?;
            radio.bus.read_back(&mut read)?;
            (read == frame).then_some(()).ok_or(Error::Garbled)
        })
    }

    /// Notes the time of a frame that has arrived, and leaves it for [`receive`](Radio::receive).
    ///
    /// It counts as a poll for [`Polled`](crate::Polled), at the cost of one short transfer while
    /// nothing arrives. It releases the interrupt line.
    pub fn note_arrival(&mut self) -> Result<(), Error<S::Error>> {
        self.guarded(Self::serve_interrupt)
    }

    /// Gives the parts back, and leaves the chip as it is. Call [`sleep`](Radio::sleep) first to
    /// turn it off.
    pub fn release(self) -> (S, P, Host<C, D, E>) {
        (self.bus.0, self.reset, self.host)
    }
}
