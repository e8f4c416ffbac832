//! From flags to a radio.

use std::io;

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, poll};
use selfslot::{Clock, Config, Duration};
use selfslot_linux::{Air, HostClock, HostRadio};
#[cfg(target_os = "linux")]
use selfslot_linux::{Chip, Hat, HatRadio};

use crate::args::{Args, RadioKind, Wiring};
#[cfg(target_os = "linux")]
use crate::console::Console;
use crate::failure::Failure;

/// What a slot on the virtual air needs besides its guards and its send window.
const VIRTUAL_FRAME: Duration = Duration::from_millis(6);
const LEAST_SEND_WINDOW: Duration = Duration::from_micros(500);

/// A radio that is ready to be opened.
pub(crate) enum Plan {
    Virtual(Air),
    #[cfg(target_os = "linux")]
    Hardware(Hat),
}

impl Plan {
    pub(crate) fn new(kind: RadioKind, wiring: &Wiring, args: &Args) -> Result<Self, Failure> {
        let config = args.network.provisional_config()?;
        match kind {
            RadioKind::Virtual if *wiring != Wiring::default() => {
                Err(Failure::usage("the virtual radio has no wiring")
                    .advise("Leave out the flags for SPI, GPIO, pins and the crystal."))
            }
            RadioKind::Virtual => air(args, &config).map(Self::Virtual),
            _ if args.air.is_some() => Err(Failure::usage("--air is only for the virtual radio")
                .advise("Leave it out, or use `--radio virtual`.")),
            _ if args.hears.is_some() => {
                Err(Failure::usage("--hears is only for the virtual radio")
                    .advise("Leave it out, or use `--radio virtual`."))
            }
            #[cfg(target_os = "linux")]
            RadioKind::At86rf233 => Ok(Self::Hardware(hat(Chip::At86rf233, wiring, args, &config))),
            #[cfg(target_os = "linux")]
            RadioKind::Cc2520 => Ok(Self::Hardware(hat(Chip::Cc2520, wiring, args, &config))),
            #[cfg(not(target_os = "linux"))]
            _ => Err(Failure::usage("radio hardware needs Linux")
                .advise("Use `--radio virtual --air DIR`.")),
        }
    }
}

fn air(args: &Args, config: &Config) -> Result<Air, Failure> {
    let folder = args.air.as_ref().ok_or_else(|| {
        Failure::usage("the virtual radio needs a folder")
            .advise("Give every node the same one, such as `--air /tmp/air`.")
    })?;
    // Waiting costs a virtual radio nothing, so its window takes all that the slot can spare.
    let spare = config.slot_length() - config.guard() * 2 - VIRTUAL_FRAME;
    let air = Air::new(folder)
        .with_channel(args.network.channel)
        .with_power_dbm(args.power)
        .with_send_window(spare.max(LEAST_SEND_WINDOW));
    let air = given(air, args.hears.clone(), Air::with_senders_in_range);
    Ok(given(air, args.network.address(), Air::with_address))
}

#[cfg(target_os = "linux")]
pub(crate) fn hat(chip: Chip, wiring: &Wiring, args: &Args, config: &Config) -> Hat {
    let mut hat = Hat::new(chip)
        .with_channel(args.network.channel)
        .with_power_dbm(args.power)
        .with_send_window(config.guard());
    hat = given(hat, wiring.spi.as_ref(), Hat::with_spi);
    hat = given(hat, wiring.spi_hz, Hat::with_spi_hz);
    hat = given(hat, wiring.gpio_chip.as_ref(), Hat::with_gpio_chip);
    hat = given(hat, wiring.irq_pin, Hat::with_irq_pin);
    hat = given(hat, wiring.reset_pin, Hat::with_reset_pin);
    hat = given(hat, wiring.slp_tr_pin, Hat::with_slp_tr_pin);
    hat = given(hat, wiring.vreg_pin, Hat::with_vreg_pin);
    given(hat, wiring.crystal_trim, Hat::with_crystal_trim)
}

/// Opens the radio, and shows what is doubtful about it.
#[cfg(target_os = "linux")]
pub(crate) fn open(hat: &Hat, console: Console) -> Result<HatRadio, Failure> {
    let radio = hat.open()?;
    for warning in radio.warnings() {
        console.warn(&warning.into());
    }
    Ok(radio)
}

/// Sleeps until the radio wakes its host, but for `patience` at most. Returns whether it did.
pub(crate) fn await_interrupt(
    radio: &mut impl HostRadio,
    clock: HostClock,
    patience: Duration,
) -> io::Result<bool> {
    let due = radio
        .poll_at()
        .map_or(patience, |at| patience.min(at - clock.now()));
    let millis = u16::try_from(due.as_micros().div_ceil(1_000)).unwrap_or(u16::MAX);
    let mut line = [PollFd::new(radio.interrupt(), PollFlags::POLLIN)];
    match poll(&mut line, millis) {
        Ok(0) | Err(Errno::EINTR) => Ok(radio.poll_at().is_some_and(|at| at <= clock.now())),
        Ok(_) if line[0].revents() == Some(PollFlags::POLLIN) => radio.acknowledge().map(|()| true),
        Ok(_) => Err(io::Error::other("the radio's interrupt line has gone")),
        Err(errno) => Err(errno.into()),
    }
}

/// Applies a flag, if it was given.
fn given<S, T>(settings: S, flag: Option<T>, with: impl FnOnce(S, T) -> S) -> S {
    match flag {
        Some(value) => with(settings, value),
        None => settings,
    }
}
