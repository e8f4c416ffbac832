//! How an experiment ends early.

use core::fmt;

use crate::Ability;
use crate::text::{Text, text};

pub(crate) type Step<T = ()> = Result<T, Stop>;

pub(crate) enum Stop {
    /// The contract was broken, however late the host was.
    Broken(Finding),
    /// A frame or an instant was missed, which a stall of the host could also explain.
    Missed(Finding),
    /// The suite could not set the experiment up in time, so it says nothing about the radio.
    Late(&'static str),
    Lacks(Ability),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Finding {
    pub(crate) expected: Text,
    pub(crate) seen: Text,
    pub(crate) case: Text,
}

impl Finding {
    pub(crate) fn new(expected: Text, seen: Text) -> Self {
        let case = Text::default();
        Self {
            expected,
            seen,
            case,
        }
    }
}

pub(crate) trait Case {
    /// Says which of a check's cases this was, should it have failed.
    fn case(self, case: fmt::Arguments<'_>) -> Self;
}

impl<T> Case for Step<T> {
    fn case(mut self, case: fmt::Arguments<'_>) -> Self {
        if let Err(Stop::Broken(finding) | Stop::Missed(finding)) = &mut self {
            finding.case = match finding.case.as_str() {
                "" => Text::new(case),
                inner => text!("{case}, {inner}"),
            };
        }
        self
    }
}

/// Passes over a part of an experiment that the fixture cannot stage. The checks that need the
/// missing ability report it.
pub(crate) fn if_able(outcome: Step) -> Step {
    match outcome {
        Err(Stop::Lacks(_)) => Ok(()),
        outcome => outcome,
    }
}

/// Makes a [`Stop`] of the given kind from two format strings.
macro_rules! stop {
    ($kind:ident, expected $expected:literal, seen $($seen:tt)+) => {
        $crate::stop::Stop::$kind($crate::stop::Finding::new(
            $crate::text::text!($expected),
            $crate::text::text!($($seen)+),
        ))
    };
}

/// Returns a [`Stop`] of the given kind unless the condition holds.
macro_rules! ensure {
    ($holds:expr, $($stop:tt)+) => {
        if !$holds {
            return Err($crate::stop::stop!($($stop)+));
        }
    };
}
pub(crate) use {ensure, stop};
