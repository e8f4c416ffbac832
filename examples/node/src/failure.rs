//! What went wrong, with advice in terms of this program's flags.

use std::process::ExitCode;

use selfslot::ConfigError;
use selfslot_linux::{Error, Problem, Subject};

#[derive(Debug)]
pub(crate) struct Failure {
    pub(crate) what: String,
    pub(crate) advice: Option<String>,
    is_usage: bool,
}

/// How a thread or the program ends: because it was asked to, or because something failed.
pub(crate) type Ending = Result<(), Failure>;

impl Failure {
    pub(crate) fn new(what: impl ToString) -> Self {
        Self {
            what: what.to_string(),
            advice: None,
            is_usage: false,
        }
    }

    /// A command line that could work on no host.
    pub(crate) fn usage(what: impl ToString) -> Self {
        Self {
            is_usage: true,
            ..Self::new(what)
        }
    }

    pub(crate) fn exit_code(&self) -> ExitCode {
        ExitCode::from(if self.is_usage { 2 } else { 1 })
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
            Some(Subject::FrameBuffer) => " (See --spi-hz.)",
            _ => "",
        };
        Self {
            is_usage: problem.subject() == Some(Subject::Settings),
            ..Self::new(problem).advise(format!("{}{flags}", problem.advice()))
        }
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
            Error::Config(ConfigError::CryptoFailed) => return Self::new(error),
            Error::Config(_) => return Self::usage(error),
            _ => return Self::new(error),
        };
        Self::usage(error).advise(format!(
            "{advice} `selfslot-node doctor` suggests values for this host."
        ))
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        Self::new(error)
    }
}
