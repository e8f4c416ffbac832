//! What differs between the two chips: their limits, their drivers, and how to test their wiring.

use std::{fmt, io};

use embedded_hal::delay::DelayNs;
use embedded_hal::spi::SpiDevice;
use linux_embedded_hal::{SPIError, SpidevDevice};
use selfslot::{Clock, Duration};
use selfslot_at86rf233::{self as at86rf233, At86rf233};
use selfslot_cc2520::{self as cc2520, Cc2520};
use selfslot_radio::spi::{self, EdgeSource, Host};

use super::gpio::{self, Pins};
use super::radio::Driver;
use super::{Checked, Hat, HatError, HatRadio, bus};
use crate::{HostClock, Problem};

/// Neighbours follow this clock, so no NTP daemon may slew it.
const CLOCK: HostClock = HostClock::Raw;
/// An allowance for one spidev or GPIO system call on a stock kernel.
const SYSTEM_CALL: Duration = Duration::from_micros(100);
/// An allowance for an interrupt between reading the clock and acting on it.
const JITTER: Duration = Duration::from_micros(100);
/// Slower than this, reading one frame may take over 30 ms.
const MIN_SPI_HZ: u32 = 100_000;
/// How long the test of the interrupt line waits for its edge.
const EDGE_PATIENCE: Duration = Duration::from_millis(500);
/// The most that a driver's test of the bus moves, in its two transfers.
const BUFFER_TEST_BYTES: u32 = 259;
const BUFFER_TESTS: usize = 4;

type BusError = spi::Error<SPIError>;

/// A supported transceiver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Chip {
    /// The Microchip AT86RF233.
    At86rf233,
    /// The Texas Instruments CC2520.
    Cc2520,
}

impl fmt::Display for Chip {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::At86rf233 => "AT86RF233",
            Self::Cc2520 => "CC2520",
        })
    }
}

impl Chip {
    /// An SPI access that raises the interrupt line of an idle chip, with nothing on the air.
    fn raise_interrupt(self) -> &'static [u8] {
        match self {
            // TRX_CTRL_1 as after a reset, plus IRQ_POLARITY: "no interrupt" is now high.
            Self::At86rf233 => &[0xc4, 0x23],
            // MEMWR to GPIOCTRL2, 3 and 4: either pin that can carry the line is constant high.
            Self::Cc2520 => &[0x20, 0x22, 0x7f, 0x29, 0x7f],
        }
    }
}

/// A driver's settings.
#[derive(Clone, Copy)]
pub(super) enum Tuning {
    At86rf233(at86rf233::Config),
    Cc2520(cc2520::Config),
}

impl Hat {
    /// Checks the settings against the chip's limits.
    pub(super) fn tuning(&self) -> Checked<Tuning> {
        let Self {
            chip,
            spi_hz,
            power_dbm,
            crystal_trim,
            ..
        } = *self;
        let outside = |what: String, range: String| {
            Problem::new(
                format!("{what} does not suit the {chip}"),
                format!("Use {range}."),
            )
        };
        // The drivers' settings have the same names, and no trait in common.
        macro_rules! tune {
            ($driver:ident, $variant:path) => {{
                use $driver::{Config, CrystalTrim, MAX_SPI_HZ, TxPower};
                if !(MIN_SPI_HZ..=MAX_SPI_HZ).contains(&spi_hz) {
                    let range = format!("{MIN_SPI_HZ} to {MAX_SPI_HZ} Hz");
                    return Err(outside(format!("an SPI speed of {spi_hz} Hz"), range));
                }
                let power = TxPower::from_dbm(power_dbm).ok_or_else(|| {
                    let (min, max) = (TxPower::MIN.as_dbm(), TxPower::MAX.as_dbm());
                    outside(
                        format!("a power of {power_dbm} dBm"),
                        format!("{min} to {max} dBm"),
                    )
                })?;
                let trim = CrystalTrim::new(crystal_trim).ok_or_else(|| {
                    outside(
                        format!("a crystal trim of {crystal_trim}"),
                        "0 to 15".into(),
                    )
                })?;
                let config = Config::new()
                    .with_channel(self.channel)
                    .with_tx_power(power)
                    .with_crystal_trim(trim)
                    .with_late_timestamps(self.late_timestamps);
                ($variant(config), power.as_dbm())
            }};
        }
        let (tuning, dbm) = match chip {
            Chip::At86rf233 => tune!(at86rf233, Tuning::At86rf233),
            Chip::Cc2520 => tune!(cc2520, Tuning::Cc2520),
        };
        self.check_wiring()?;
        let channel = self.channel.get();
        Ok((
            tuning,
            format!("{chip} on channel {channel} at {dbm} dBm, SPI at {spi_hz} Hz"),
        ))
    }

    fn check_wiring(&self) -> Result<(), Problem> {
        let foreign = match self.chip {
            Chip::At86rf233 => self.vreg_pin.map(|_| "VREG_EN"),
            Chip::Cc2520 => self.slp_tr_pin.map(|_| "SLP_TR"),
        };
        if let Some(pin) = foreign {
            let what = format!("the {} has no {pin} pin", self.chip);
            return Err(Problem::new(what, "Leave that pin out."));
        }
        let wiring = gpio::wiring(self);
        for (place, (role, pin)) in wiring.iter().enumerate() {
            if let Some((other, _)) = wiring[..place].iter().find(|(_, other)| other == pin) {
                let what = format!("GPIO {pin} is both the {other} pin and the {role} pin");
                return Err(Problem::new(what, "Give each signal a pin of its own."));
            }
        }
        Ok(())
    }
}

/// All that a driver is made of.
pub(super) struct Parts {
    pub(super) tuning: Tuning,
    pub(super) spi: SpidevDevice,
    pub(super) pins: Pins,
}

impl Parts {
    /// Has the driver reset and identify the chip, and leaves the chip idle.
    pub(super) fn identify(mut self, hat: &Hat) -> Checked<Self> {
        let Self { tuning, spi, pins } = &mut self;
        let (host, reset) = (host(hat, pins), &mut pins.reset);
        match (*tuning, &mut pins.slp_tr) {
            (Tuning::At86rf233(config), Some(slp_tr)) => {
                At86rf233::new(spi, at86rf233::Pins { reset, slp_tr }, host, config).map(drop)
            }
            (Tuning::Cc2520(config), _) => Cc2520::new(spi, reset, host, config).map(drop),
            (Tuning::At86rf233(_), None) => Err(spi::Error::Pin),
        }
        .map_err(|error| explain(error, hat))?;
        Ok((self, format!("the {} answers", hat.chip)))
    }

    /// Has the idle chip raise its interrupt line, and checks the edge and its timestamp.
    pub(super) fn test_interrupt(&mut self, hat: &Hat) -> Result<String, Problem> {
        let pin = hat.irq_pin;
        let miswired = |symptom: &str| {
            let signal = match hat.chip {
                Chip::At86rf233 => "IRQ",
                Chip::Cc2520 => "GPIO2 (FIFOP)",
            };
            Problem::new(
                format!("the interrupt line, GPIO {pin}, {symptom}"),
                format!(
                    "Connect the chip's {signal} to GPIO {pin}, or name the pin that it is on."
                ),
            )
        };
        let unreadable = |error: io::Error| miswired(&format!("cannot be read: {error}"));
        let edges = &mut self.pins.edges;

        edges.take_edge().map_err(unreadable)?;
        if edges.is_high().map_err(unreadable)? {
            return Err(miswired("is high although the chip holds it low"));
        }
        let before = CLOCK.now();
        let raised = self.spi.write(hat.chip.raise_interrupt());
        raised.map_err(|error| explain(spi::Error::Bus(error), hat))?;
        edges
            .wait(CLOCK.now() + EDGE_PATIENCE)
            .map_err(unreadable)?;
        match edges.take_edge().map_err(unreadable)? {
            None => Err(miswired("does not rise when the chip raises it")),
            Some(edge) if (before..=CLOCK.now()).contains(&edge) => Ok(format!(
                "GPIO {pin} rises, and is timestamped on the monotonic clock"
            )),
            Some(_) => Err(Problem::new(
                format!("the edges of GPIO {pin} are not timestamped on this process's clock"),
                "Run the node outside any time namespace, on Linux 5.10 or later.",
            )),
        }
    }

    /// Resets the chip again, which undoes the test of its line, and tests its frame buffer.
    pub(super) fn into_radio(self, hat: &Hat) -> Result<(HatRadio, BufferTest), Problem> {
        let host = host(hat, &self.pins);
        let allowed = host.bus_time(2, BUFFER_TEST_BYTES);
        let Pins {
            edges,
            reset,
            slp_tr,
            vreg,
        } = self.pins;
        let tested = match (self.tuning, slp_tr) {
            (Tuning::At86rf233(config), Some(slp_tr)) => {
                At86rf233::new(self.spi, at86rf233::Pins { reset, slp_tr }, host, config)
                    .map(|driver| time_bus(driver, At86rf233::test_bus))
            }
            (Tuning::Cc2520(config), _) => Cc2520::new(self.spi, reset, host, config)
                .map(|driver| time_bus(driver, Cc2520::test_bus)),
            (Tuning::At86rf233(_), None) => Err(spi::Error::Pin),
        };
        let (driver, took) = tested.map_err(|error| explain(error, hat))?;
        Ok((
            HatRadio::new(driver, edges, vreg),
            BufferTest { took, allowed },
        ))
    }
}

/// How writing a whole frame to the chip, and reading it back, has gone.
pub(super) struct BufferTest {
    took: Result<Duration, BusError>,
    /// What the radio's timing allows for it.
    allowed: Duration,
}

impl BufferTest {
    /// What was found, and a warning if the bus is slower than the radio declares.
    pub(super) fn judge(self, hat: &Hat) -> Checked<Option<Problem>> {
        let (took, allowed) = (
            self.took.map_err(|error| explain(error, hat))?,
            self.allowed,
        );
        let found = format!(
            "a whole frame is written and read back at {} Hz in {took}, of {allowed} allowed",
            hat.spi_hz
        );
        let advice = "This bus is slower than an idle Pi's, so slots may be missed. Hold the \
                      core clock, as with the `performance` governor, or lower the SPI speed to \
                      what the bus reaches.";
        Ok((
            (took > allowed).then(|| Problem::new(&found, advice)),
            found,
        ))
    }
}

/// Gives the shortest of a few tests, since the thread may be preempted in any one.
fn time_bus<D: selfslot::Radio<Error = BusError> + Send + 'static>(
    mut driver: D,
    test: fn(&mut D) -> Result<(), BusError>,
) -> (Driver, Result<Duration, BusError>) {
    let took = (0..BUFFER_TESTS).try_fold(Duration::MAX, |shortest, _| {
        let start = CLOCK.now();
        test(&mut driver).map(|()| shortest.min(CLOCK.now() - start))
    });
    (Box::new(driver), took)
}

fn host(hat: &Hat, pins: &Pins) -> Host<HostClock, Spin, super::edges::Edges> {
    Host::new(CLOCK, Spin, pins.edges.clone(), bus::slowest_rate(hat))
        .with_transfer_overhead(SYSTEM_CALL)
        .with_jitter(JITTER)
        .with_send_window(hat.send_window)
}

fn explain(error: BusError, hat: &Hat) -> Problem {
    let (chip, device, wiring) = (hat.chip, &hat.spi, gpio::describe_wiring(hat));
    let advice = match error {
        spi::Error::Bus(_) | spi::Error::Pin | spi::Error::Edge => {
            "The kernel refused the access: `dmesg` may tell why.".into()
        }
        spi::Error::Garbled => "Lower the SPI speed, or shorten the wires.".into(),
        spi::Error::WrongChip { .. } => format!(
            "Check that the board carries the {chip}. If it does, shorten the wires or lower the \
             SPI speed."
        ),
        _ => format!(
            "Check that the board carries the {chip}, is seated and has 3.3 V; that its chip \
             select is that of {device:?}; and the pins: {wiring}."
        ),
    };
    Problem::new(
        format!("no working {chip} on {device:?}: {}", HatError(error)),
        advice,
    )
}

/// The drivers' delays are too short to sleep through, and end in a send that must be exact.
struct Spin;

impl DelayNs for Spin {
    fn delay_ns(&mut self, nanos: u32) {
        // A reading may be almost a microsecond old, so the end must be passed, not just reached.
        let end = CLOCK.now() + Duration::from_micros(nanos.div_ceil(1_000).into());
        while CLOCK.now() <= end {
            std::hint::spin_loop();
        }
    }
}
