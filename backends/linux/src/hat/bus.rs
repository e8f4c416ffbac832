//! Getting hold of the SPI device.

use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use linux_embedded_hal::SpidevDevice;
use linux_embedded_hal::spidev::{SpiModeFlags, Spidev, SpidevOptions};

use super::{Checked, Chip, Hat, permission_problem};
use crate::Problem;

const BOOT_CONFIG: &str = "/boot/firmware/config.txt (/boot/config.txt before Bookworm)";
/// Up to here, one clock is as long as the 250 ns that the chip needs between bytes.
const AT86RF233_GAPLESS_HZ: u32 = 4_000_000;

/// Checks that no overlay has given the chip select of `device` to a kernel driver.
pub(super) fn check_owner(device: &Path) -> Checked<()> {
    let name = device.file_name().and_then(|name| name.to_str());
    let select = name.and_then(|name| name.strip_prefix("spidev"));
    let uevent = select
        .and_then(|select| {
            fs::read_to_string(format!("/sys/bus/spi/devices/spi{select}/uevent")).ok()
        })
        .unwrap_or_default();
    let value = |key| uevent.lines().find_map(|line| line.strip_prefix(key));

    // A driver that is blacklisted is not bound, but its overlay still keeps spidev away.
    match value("DRIVER=").or(value("MODALIAS=spi:")) {
        None | Some("spidev") => Ok(((), "none has taken the chip select".into())),
        Some(owner) => {
            let overlay = if owner.starts_with("at86rf2") {
                "the line `dtoverlay=at86rf233`"
            } else {
                "the `dtoverlay` line of that driver"
            };
            Err(Problem::new(
                format!("an overlay has given {device:?} to the kernel's {owner:?} driver"),
                format!(
                    "Remove {overlay} from {BOOT_CONFIG}, keep `dtparam=spi=on`, and reboot. \
                     Blacklisting the module is not enough."
                ),
            ))
        }
    }
}

pub(super) fn open(device: &Path) -> Checked<SpidevDevice> {
    let spi = Spidev::open(device).map_err(|error| match error.kind() {
        ErrorKind::PermissionDenied => permission_problem(device, "spi"),
        _ => Problem::new(
            format!("{device:?} cannot be opened: {error}"),
            format!(
                "Put `dtparam=spi=on` in {BOOT_CONFIG} and reboot. `ls /dev/spidev*` then lists \
                 the devices."
            ),
        ),
    })?;
    spi.query_configuration().map_err(|error| {
        Problem::new(
            format!("{device:?} is not an SPI device: {error}"),
            "Name one of those that `ls /dev/spidev*` lists.",
        )
    })?;
    Ok((
        SpidevDevice(spi),
        format!("{device:?}, with permission to use it"),
    ))
}

/// The fewest bits a second that the bus may move. SCLK is divided from the core clock, which an
/// idle Pi 4 lowers to 0.4 of its rate without notice, and a short transfer takes nine clocks a
/// byte. A measurement would not do: it keeps the processor busy.
pub(super) fn slowest_rate(hat: &Hat) -> u32 {
    hat.spi_hz / 5 * 2 / 9 * 8
}

/// A Pi sends long transfers by DMA, with no gap between bytes.
pub(super) fn doubt_about_rate(hat: &Hat) -> Option<Problem> {
    (hat.chip == Chip::At86rf233 && hat.spi_hz > AT86RF233_GAPLESS_HZ).then(|| {
        Problem::new(
            format!(
                "at {} Hz the AT86RF233 needs a gap between bytes, and a Pi leaves none in long \
                 frames",
                hat.spi_hz
            ),
            format!("Use an SPI speed of {AT86RF233_GAPLESS_HZ} Hz or less."),
        )
    })
}

pub(super) fn configure(spi: &mut SpidevDevice, hat: &Hat) -> Result<(), Problem> {
    let options = SpidevOptions::new()
        .mode(SpiModeFlags::SPI_MODE_0)
        .bits_per_word(8)
        .lsb_first(false)
        .max_speed_hz(hat.spi_hz)
        .build();
    spi.configure(&options).map_err(|error| {
        Problem::new(
            format!("{:?} refuses mode 0 at {} Hz: {error}", hat.spi, hat.spi_hz),
            "Try another SPI speed, or another SPI device.",
        )
    })
}
