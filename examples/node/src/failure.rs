//! What went wrong, with advice in terms of this program's flags.

use selfslot::ConfigError;
use selfslot_linux::{Error, Problem, Subject};

#[derive(Debug)]
pub(crate) struct Failure {
    pub(crate) what: String,
    pub(crate) advice: Option<String>,
}

impl Failure {
    pub(crate) fn new(what: impl ToString) -> Self {
        Self {
            what: what.to_string(),
            advice: None,
        }
    }

    pub(crate) fn advise(mut self, advice: impl ToString) -> Self {
        self.advice = Some(advice.to_string());
        self
    }
}

impl From<&Problem> for Failure {
    fn from(problem: &Problem) -> Self {
        let flags = match problem.subject() {
            Some(Subject::SpiDevice) => " (See --spi.)",
            Some(Subject::GpioChip) => " (See --gpio-chip.)",
            Some(Subject::Pins) => " (See the --*-pin flags.)",
            Some(Subject::Identity) => " (See --radio, --spi, --spi-hz and the --*-pin flags.)",
            Some(Subject::InterruptLine) => " (See --irq-pin.)",
            _ => "",
        };
        Self::new(problem).advise(format!("{}{flags}", problem.advice()))
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let advice = match &error {
            Error::Setup(problem) => return problem.into(),
            Error::Config(ConfigError::SlotTooShort { .. }) => {
                "Raise --slot-us, or lower --guard-us."
            }
            Error::Config(ConfigError::GuardTooShort { .. }) => "Raise --guard-us.",
            _ => return Self::new(error),
        };
        Self::new(error).advise(format!(
            "{advice} `selfslot-node doctor` suggests values for this host."
        ))
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        Self::new(error)
    }
}
