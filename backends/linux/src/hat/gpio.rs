//! Finding the GPIO chip, and claiming its lines.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use gpiocdev::Chip as GpioChip;
use gpiocdev::line::Value::{Active, Inactive};

use super::edges::Edges;
use super::output::Output;
use super::{Checked, Hat, permission_problem};
use crate::Problem;

/// The header of the Pi 5, of the Pi 4, and of the Pi 3 and earlier. The chips' numbers differ
/// between models and between kernels.
const HEADER_LABELS: [&str; 3] = ["pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835"];

/// How the kernel names the holder of our lines.
pub(super) const CONSUMER: &str = "selfslot";

pub(super) struct Pins {
    pub(super) edges: Edges,
    pub(super) reset: Output,
    pub(super) slp_tr: Option<Output>,
    /// Only held, so that it stays high.
    pub(super) vreg: Option<Output>,
}

/// The chip that `wanted` names by label, name or path; by default, a Raspberry Pi's header.
pub(super) fn find_chip(wanted: Option<&str>) -> Checked<GpioChip> {
    let by_path = wanted.filter(|wanted| wanted.contains('/'));
    let paths = match by_path {
        Some(path) => vec![PathBuf::from(path)],
        None => gpiocdev::chip::chips().unwrap_or_default(),
    };

    let (mut others, mut obstacle) = (Vec::new(), None);
    for path in paths {
        let (label, chip) = match open_chip(&path) {
            Ok(opened) => opened,
            Err(problem) => {
                obstacle.get_or_insert(problem);
                continue;
            }
        };
        let is_it = match wanted {
            Some(wanted) => by_path.is_some() || wanted == label || wanted == chip.name(),
            None => HEADER_LABELS.contains(&label.as_str()),
        };
        if is_it {
            return Ok((
                chip,
                format!("{label:?} is {path:?}, with permission to use it"),
            ));
        }
        others.push(label);
    }

    Err(obstacle.unwrap_or_else(|| {
        let what = match wanted {
            Some(wanted) => format!("no GPIO chip is called {wanted:?}"),
            None => "no GPIO chip has the label of a Raspberry Pi's header".into(),
        };
        let advice = if others.is_empty() {
            "This host has no /dev/gpiochip*. In a container, pass that device in; with no \
             hardware, use the virtual radio."
                .into()
        } else {
            format!("Name the GPIO chip that the radio is wired to. This host has {others:?}.")
        };
        Problem::new(what, advice)
    }))
}

fn open_chip(path: &Path) -> Result<(String, GpioChip), Problem> {
    let opened = GpioChip::from_path(path).and_then(|chip| Ok((chip.info()?.label, chip)));
    opened.map_err(|error| match error {
        gpiocdev::Error::Os(errno)
            if io::Error::from_raw_os_error(errno.0).kind() == ErrorKind::PermissionDenied =>
        {
            permission_problem(path, "gpio")
        }
        _ => Problem::new(
            format!("{path:?} is not a GPIO chip that can be opened"),
            "Name one of those that `ls /dev/gpiochip*` lists.",
        ),
    })
}

/// The radio's lines, each with the name that messages give it.
pub(super) fn wiring(hat: &Hat) -> Vec<(&'static str, u32)> {
    let pins = [
        ("interrupt", Some(hat.irq_pin)),
        ("reset", Some(hat.reset_pin)),
        ("SLP_TR", hat.slp_tr_pin),
        ("VREG_EN", hat.vreg_pin),
    ];
    (pins
        .into_iter()
        .filter_map(|(role, pin)| Some((role, pin?))))
    .collect()
}

pub(super) fn describe_wiring(hat: &Hat) -> String {
    let pins = wiring(hat).into_iter();
    let pins: Vec<_> = pins
        .map(|(role, pin)| format!("{role} on GPIO {pin}"))
        .collect();
    pins.join(", ")
}

pub(super) fn claim(chip: &GpioChip, hat: &Hat) -> Checked<Pins> {
    for (role, pin) in wiring(hat) {
        check_free(chip, role, pin)?;
    }
    let output =
        |pin, level| Output::request(chip.path(), pin, level).map_err(|error| refusal(pin, error));
    let pins = Pins {
        edges: Edges::request(chip.path(), hat.irq_pin)
            .map_err(|error| refusal(hat.irq_pin, error))?,
        vreg: hat.vreg_pin.map(|pin| output(pin, Active)).transpose()?,
        slp_tr: hat
            .slp_tr_pin
            .map(|pin| output(pin, Inactive))
            .transpose()?,
        reset: output(hat.reset_pin, Active)?,
    };
    Ok((pins, describe_wiring(hat)))
}

fn check_free(chip: &GpioChip, role: &str, pin: u32) -> Result<(), Problem> {
    let lines = chip.info().map_err(|error| refusal(pin, error))?.num_lines;
    if pin >= lines {
        return Err(Problem::new(
            format!("the {role} pin is GPIO {pin}, but the GPIO chip has only {lines} lines"),
            "Give pins by their BCM numbers.",
        ));
    }
    let line = chip.line_info(pin).map_err(|error| refusal(pin, error))?;
    if !line.used {
        return Ok(());
    }
    Err(Problem::new(
        format!(
            "the {role} pin, GPIO {pin}, is in use by {:?}",
            line.consumer
        ),
        if line.consumer == CONSUMER {
            "Another selfslot node has it. Stop that one first, or give each radio its own pins."
        } else {
            "Stop the program, or remove the overlay, that has it. Pins go by their BCM numbers, \
             not by their places on the header."
        },
    ))
}

fn refusal(pin: u32, error: impl std::fmt::Display) -> Problem {
    Problem::new(
        format!(
            "GPIO {pin} cannot be claimed: {}",
            error.to_string().escape_debug()
        ),
        "It takes Linux 5.10 or later, and an interrupt pin that can report edges.",
    )
}
