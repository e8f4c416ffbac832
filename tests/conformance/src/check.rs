//! One check, and what comes of running it.

use core::cell::RefCell;
use core::fmt;

use crate::port::Bench;
use crate::rig::Rig;
use crate::stop::{Finding, Step, Stop};
use crate::{Ability, Fixture, checks};

macro_rules! table {
    (() $($name:ident [$($needs:ident)?] $clause:literal)*) => {
        pub(crate) const COUNT: usize = [$($clause),*].len();
        pub(crate) static CHECKS: [Check; COUNT] = [$(Check {
            name: stringify!($name),
            clause: $clause,
            needs: table!(needs $($needs)?),
            experiment: checks::$name,
        }),*];
    };
    (needs) => { None };
    (needs $ability:ident) => { Some(Ability::$ability) };
}
crate::__catalogue!([table]());

/// An experiment on one clause of the contracts.
#[derive(Debug)]
pub struct Check {
    name: &'static str,
    clause: &'static str,
    needs: Option<Ability>,
    experiment: fn(&Rig<'_>) -> Step,
}

impl Check {
    /// Every check, the most basic first.
    pub fn all() -> &'static [Self] {
        &CHECKS
    }

    /// The check of this [`name`](Self::name).
    pub fn named(name: &str) -> Option<&'static Self> {
        CHECKS.iter().find(|check| check.name == name)
    }

    /// The name of the check, and of its test.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// What the contract says, and where.
    pub fn clause(&self) -> &'static str {
        self.clause
    }

    /// The ability without which the check is skipped.
    pub fn needs(&self) -> Option<Ability> {
        self.needs
    }

    /// Runs the check. The fixture can be used again afterwards, whatever the outcome.
    pub fn run(&self, fixture: &mut impl Fixture) -> Outcome {
        self.run_on(&RefCell::new(fixture)).0
    }

    /// Also returns how many experiments were repeated.
    pub(crate) fn run_on(&self, bench: &dyn Bench) -> (Outcome, u32) {
        let rig = Rig::new(bench);
        let outcome = match (self.experiment)(&rig) {
            Ok(()) => Outcome::Passed,
            Err(Stop::Broken(finding) | Stop::Missed(finding)) => Outcome::Failed(Failure {
                clause: self.clause,
                finding,
            }),
            Err(Stop::Late(task)) => Outcome::Inconclusive(TooSlow { task }),
            Err(Stop::Lacks(ability)) => Outcome::Skipped(ability),
        };
        (outcome, rig.repeats())
    }
}

/// What came of a [`Check`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[must_use]
#[expect(clippy::large_enum_variant, reason = "there is no allocator")]
pub enum Outcome {
    /// The backend kept the clause.
    Passed,
    /// The backend broke the contract.
    Failed(Failure),
    /// The fixture lacks an ability, so nothing is known.
    Skipped(Ability),
    /// The suite never managed the experiment, so nothing is known.
    Inconclusive(TooSlow),
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Passed => f.write_str("passed"),
            Self::Failed(failure) => write!(f, "FAILED\n{failure}"),
            Self::Skipped(ability) => write!(f, "skipped: needs {ability}"),
            Self::Inconclusive(too_slow) => write!(f, "INCONCLUSIVE: {too_slow}"),
        }
    }
}

/// How a backend broke the contract.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    clause: &'static str,
    finding: Finding,
}

impl Failure {
    /// The [clause](Check::clause) that was being checked.
    pub fn clause(&self) -> &'static str {
        self.clause
    }

    /// What should have happened. The wording may change between releases.
    pub fn expected(&self) -> &str {
        self.finding.expected.as_str()
    }

    /// What happened. The wording may change between releases.
    pub fn seen(&self) -> &str {
        self.finding.seen.as_str()
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "    clause:   {}", self.clause)?;
        if !self.finding.case.as_str().is_empty() {
            writeln!(f, "    case:     {}", self.finding.case)?;
        }
        writeln!(f, "    expected: {}", self.expected())?;
        write!(f, "    seen:     {}", self.seen())
    }
}

impl core::error::Error for Failure {}

/// What the suite could not do in time, because the host is too slow or too busy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[error("the suite was always too late to {task}; is the host busy, or Fixture::wait imprecise?")]
pub struct TooSlow {
    task: &'static str,
}
