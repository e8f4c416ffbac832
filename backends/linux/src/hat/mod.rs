//! An AT86RF233 or a CC2520 on spidev and the GPIO character device.

mod bus;
mod chip;
mod edges;
mod gpio;
mod output;
mod radio;
mod slew;

use std::path::PathBuf;

use gpiocdev::Chip as GpioChip;
use linux_embedded_hal::SpidevDevice;
use selfslot::Duration;

pub use self::chip::Chip;
use self::chip::Parts;
pub use self::radio::{HatError, HatRadio};
use crate::{Channel, Error, Problem, Subject};

/// How a radio is wired to the host, and its settings. Pins are line offsets on the GPIO chip,
/// which on a Raspberry Pi are the BCM numbers.
///
/// ```no_run
/// use selfslot_linux::{Chip, Hat};
///
/// let radio = Hat::new(Chip::Cc2520).with_reset_pin(27).open()?;
/// # Ok::<(), selfslot_linux::Error>(())
/// ```
///
/// | Default | AT86RF233 | CC2520 |
/// |---|---|---|
/// | Wiring of | the `at86rf233` overlay | the Lab11 board |
/// | SPI | `/dev/spidev0.0`, 3 MHz | `/dev/spidev0.0`, 4 MHz |
/// | Interrupt | 23: IRQ | 24: GPIO2 (FIFOP) |
/// | Reset | 24 | 17 |
/// | Other | 25: SLP_TR | VREG_EN tied high |
#[derive(Clone, Debug)]
#[must_use]
pub struct Hat {
    chip: Chip,
    spi: PathBuf,
    spi_hz: u32,
    gpio_chip: Option<String>,
    irq_pin: u32,
    reset_pin: u32,
    slp_tr_pin: Option<u32>,
    vreg_pin: Option<u32>,
    channel: Channel,
    power_dbm: i8,
    crystal_trim: u8,
    send_window: Duration,
    late_timestamps: bool,
}

/// One check of [`Hat::examine`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding {
    /// What was checked.
    pub subject: Subject,
    /// What was found, or `None` if an earlier problem stood in the way.
    pub outcome: Option<Result<String, Problem>>,
    /// Something that does not stop the radio from opening, but may make it work badly.
    pub warning: Option<Problem>,
}

impl Hat {
    /// The common wiring of `chip`, on channel 11 at 0 dBm.
    pub fn new(chip: Chip) -> Self {
        let (spi_hz, irq_pin, reset_pin, slp_tr_pin) = match chip {
            Chip::At86rf233 => (3_000_000, 23, 24, Some(25)),
            Chip::Cc2520 => (4_000_000, 24, 17, None),
        };
        Self {
            chip,
            spi: "/dev/spidev0.0".into(),
            spi_hz,
            gpio_chip: None,
            irq_pin,
            reset_pin,
            slp_tr_pin,
            vreg_pin: None,
            channel: Channel::MIN,
            power_dbm: 0,
            crystal_trim: 15,
            send_window: Duration::from_millis(2),
            late_timestamps: true,
        }
    }

    /// Sets the SPI device.
    pub fn with_spi(mut self, device: impl Into<PathBuf>) -> Self {
        self.spi = device.into();
        self
    }

    /// Sets the SPI clock: up to 7.5 MHz for the AT86RF233, and 8 MHz for the CC2520. On a Pi the
    /// AT86RF233 is doubtful above 4 MHz.
    ///
    /// The radio's timing allows for an idle Pi, whose bus moves as little as 0.36 of this rate.
    pub fn with_spi_hz(self, spi_hz: u32) -> Self {
        Self { spi_hz, ..self }
    }

    /// Sets the GPIO chip by its label, name or path. The default is the chip that has the label
    /// of a Raspberry Pi's header, whatever its number.
    pub fn with_gpio_chip(mut self, chip: impl Into<String>) -> Self {
        self.gpio_chip = Some(chip.into());
        self
    }

    /// Sets the pin of the interrupt line.
    pub fn with_irq_pin(self, irq_pin: u32) -> Self {
        Self { irq_pin, ..self }
    }

    /// Sets the pin of the reset line.
    pub fn with_reset_pin(self, reset_pin: u32) -> Self {
        Self { reset_pin, ..self }
    }

    /// Sets the pin of the AT86RF233's SLP_TR.
    pub fn with_slp_tr_pin(mut self, pin: u32) -> Self {
        self.slp_tr_pin = Some(pin);
        self
    }

    /// Sets the pin of the CC2520's VREG_EN, on a board that does not tie it high.
    pub fn with_vreg_pin(mut self, pin: u32) -> Self {
        self.vreg_pin = Some(pin);
        self
    }

    /// Sets the channel.
    pub fn with_channel(self, channel: Channel) -> Self {
        Self { channel, ..self }
    }

    /// Sets the output power, which is rounded down to a step of the chip: −17 to 4 dBm for the
    /// AT86RF233, and −18 to 5 dBm for the CC2520.
    pub fn with_power_dbm(self, power_dbm: i8) -> Self {
        Self { power_dbm, ..self }
    }

    /// Sets the chip's crystal trim, from 0 to 15. The default, 15, suits the common boards.
    pub fn with_crystal_trim(mut self, steps: u8) -> Self {
        self.crystal_trim = steps;
        self
    }

    /// Sets how late the host may wake for a send. The radio spins for up to this long before each
    /// frame, and a slot must hold it. The default is 2 ms.
    pub fn with_send_window(mut self, span: Duration) -> Self {
        self.send_window = span;
        self
    }

    /// Chooses whether a frame whose time is in doubt, because the host was held up, is stamped
    /// late. That is the default, and right for a MAC. Turn it off for the conformance suite.
    pub fn with_late_timestamps(mut self, on: bool) -> Self {
        self.late_timestamps = on;
        self
    }

    /// Claims the bus and pins, resets the chip, and tests its interrupt line and frame buffer.
    /// Nothing is sent.
    ///
    /// # Errors
    ///
    /// The first problem that [`examine`](Self::examine) would find.
    pub fn open(&self) -> Result<HatRadio, Error> {
        let mut findings = Findings::default();
        let Some(mut radio) = self.bring_up(&mut findings) else {
            let problem = (findings.0.into_iter()).find_map(|finding| finding.outcome?.err());
            return Err(problem.expect("only a problem ends the bring-up").into());
        };
        radio.warnings = (findings.0.into_iter())
            .filter_map(|finding| finding.warning)
            .collect();
        Ok(radio)
    }

    /// Checks all that [`open`](Self::open) needs, carrying on past a problem where it can, and
    /// leaves the radio off.
    pub fn examine(&self) -> Vec<Finding> {
        let mut findings = Findings::default();
        self.bring_up(&mut findings);
        findings.0
    }

    /// The part of [`examine`](Self::examine) that drives no pin and does not depend on the chip.
    pub fn examine_host(&self) -> Vec<Finding> {
        let mut findings = Findings::default();
        self.open_devices(&mut findings);
        findings.0
    }

    fn open_devices(&self, findings: &mut Findings) -> (Option<SpidevDevice>, Option<GpioChip>) {
        let free = findings.check(Subject::Overlay, Some(()), |()| bus::check_owner(&self.spi));
        let spi = findings.check(Subject::SpiDevice, free, |()| bus::open(&self.spi));
        let wanted = Some(self.gpio_chip.as_deref());
        (
            spi,
            findings.check(Subject::GpioChip, wanted, gpio::find_chip),
        )
    }

    fn bring_up(&self, findings: &mut Findings) -> Option<HatRadio> {
        let tuning = findings.check(Subject::Settings, Some(()), |()| self.tuning());
        findings.warn(tuning.and_then(|_| bus::doubt_about_rate(self)));
        let (spi, gpio) = self.open_devices(findings);
        // No pin is driven for a radio that could not be reached anyway.
        let gpio = gpio.filter(|_| spi.is_some() && tuning.is_some());
        let pins = findings.check(Subject::Pins, gpio, |gpio| gpio::claim(&gpio, self));

        let ready = tuning.zip(spi).zip(pins);
        let parts = findings.check(Subject::Identity, ready, |((tuning, mut spi), pins)| {
            // Only now: the rate belongs to the device, so it would change for a running node too.
            bus::configure(&mut spi, self)?;
            Parts { tuning, spi, pins }.identify(self)
        });
        let built = findings.check(Subject::InterruptLine, parts, |mut parts| {
            let tested = parts.test_interrupt(self);
            // Made in either case, because it turns the chip off as it is dropped.
            let radio = parts.into_radio(self);
            tested.and_then(|found| Ok((radio?, found)))
        });
        let (radio, warning) = findings.check(Subject::FrameBuffer, built, |(radio, test)| {
            test.judge(self)
                .map(|(warning, found)| ((radio, warning), found))
        })?;
        findings.warn(warning);
        Some(radio)
    }
}

/// What a check yields for later ones, and what it found in words.
type Checked<T> = Result<(T, String), Problem>;

#[derive(Default)]
struct Findings(Vec<Finding>);

impl Findings {
    /// Runs `check`, if the checks before it have yielded what it `needs`.
    fn check<N, T>(
        &mut self,
        subject: Subject,
        needs: Option<N>,
        check: impl FnOnce(N) -> Checked<T>,
    ) -> Option<T> {
        let (yielded, outcome) = match needs.map(check) {
            None => (None, None),
            Some(Ok((yielded, found))) => (Some(yielded), Some(Ok(found))),
            Some(Err(mut problem)) => {
                problem.subject = Some(subject);
                (None, Some(Err(problem)))
            }
        };
        self.0.push(Finding {
            subject,
            outcome,
            warning: None,
        });
        yielded
    }

    /// Adds a warning, if there is one, to the latest check.
    fn warn(&mut self, warning: Option<Problem>) {
        if let (Some(finding), Some(mut warning)) = (self.0.last_mut(), warning) {
            warning.subject = Some(finding.subject);
            finding.warning = Some(warning);
        }
    }
}

/// The advice for a device file that belongs to `group` on Raspberry Pi OS.
fn permission_problem(device: &std::path::Path, group: &str) -> Problem {
    Problem::new(
        format!("no permission to use {device:?}"),
        format!("Run `sudo usermod -aG {group} $USER` and log in again."),
    )
}
