//! How long radios were on, and what that would cost a battery.

use std::fmt;
use std::ops::{Add, Sub};

/// How many frames after convergence the duty cycle starts to count.
pub const SETTLING_FRAMES: usize = 50;
/// What two alkaline AA cells are taken to give.
const BATTERY_MILLIAMP_HOURS: f64 = 2_000.0;

/// Microseconds of true time as the medium measured them, summed over nodes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RadioTime {
    /// While a node was switched on.
    pub running: u128,
    /// Of that, while its radio was not asleep.
    pub awake: u128,
    /// Of that, while it was sending.
    pub sending: u128,
}

impl RadioTime {
    /// The share of time, 0 to 1, in which radios were not asleep; `None` if no time has passed.
    pub fn duty_cycle(&self) -> Option<f64> {
        (self.running > 0).then(|| self.awake as f64 / self.running as f64)
    }

    /// What this pattern of use would cost on `chip`.
    pub fn on(&self, chip: Chip) -> Option<Estimate> {
        let duty_cycle = self.duty_cycle()?;
        let sending = self.sending as f64 / self.running as f64;
        let milliamps = sending * chip.sending
            + (duty_cycle - sending) * chip.listening
            + (1.0 - duty_cycle) * chip.asleep;
        Some(Estimate {
            chip,
            duty_cycle,
            milliamps,
        })
    }
}

impl Add for RadioTime {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            running: self.running + other.running,
            awake: self.awake + other.awake,
            sending: self.sending + other.sending,
        }
    }
}

impl Sub for RadioTime {
    type Output = Self;

    fn sub(self, earlier: Self) -> Self {
        Self {
            running: self.running - earlier.running,
            awake: self.awake - earlier.awake,
            sending: self.sending - earlier.sending,
        }
    }
}

/// A chip's typical currents in milliamperes, from its datasheet.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Chip {
    /// What it is called.
    pub name: &'static str,
    listening: f64,
    sending: f64,
    asleep: f64,
}

impl Chip {
    /// At +4 dBm, without reduced-power listening. The current in SLEEP is the AT86RF212B's.
    pub const AT86RF233: Self = Self {
        name: "AT86RF233",
        listening: 11.8,
        sending: 13.8,
        asleep: 0.000_2,
    };
    /// At 0 dBm, sleeping in LPM2.
    pub const CC2520: Self = Self {
        name: "CC2520",
        listening: 22.3,
        sending: 25.8,
        asleep: 0.000_03,
    };
    /// The whole chip on its DC/DC converter, at 0 dBm. The radio's currents are those of Bluetooth LE.
    pub const NRF52840: Self = Self {
        name: "nRF52840",
        listening: 6.26,
        sending: 6.4,
        asleep: 0.003_16,
    };
}

/// A mean current. Waking is charged as listening, and the host's processor not at all.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    /// Whose currents it rests on.
    pub chip: Chip,
    /// See [`RadioTime::duty_cycle`].
    pub duty_cycle: f64,
    /// The mean current.
    pub milliamps: f64,
}

impl Estimate {
    /// How long two AA cells would last.
    pub fn days(&self) -> f64 {
        BATTERY_MILLIAMP_HOURS / self.milliamps / 24.0
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "Duty cycle {:.2} %: the {} would draw a mean current of about {:.2} mA, \
             for a battery life of {:.0} days on two AA cells.",
            100.0 * self.duty_cycle,
            self.chip.name,
            self.milliamps,
            self.days()
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_state_is_charged_at_its_own_current() {
        let time = RadioTime {
            running: 1_000,
            awake: 30,
            sending: 10,
        };
        let estimate = time.on(Chip::CC2520).unwrap();
        assert!((estimate.milliamps - (0.258 + 0.446 + 0.000_029_1)).abs() < 1e-9);
        assert_eq!(estimate.days().round(), 118.0);
        assert_eq!(RadioTime::default().on(Chip::CC2520), None);
    }
}
