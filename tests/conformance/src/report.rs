//! All checks in one go.

use core::cell::RefCell;
use core::fmt;

use crate::check::{CHECKS, COUNT};
use crate::{Check, Fixture, Outcome};

/// Runs every check on one fixture.
///
/// The report takes up to 31 kB. Where that is too much, or to show progress, loop over
/// [`Check::all`].
pub fn run(fixture: &mut impl Fixture) -> Report {
    let bench = RefCell::new(fixture);
    let mut report = Report {
        outcomes: heapless::Vec::new(),
        repeats: 0,
    };
    for check in &CHECKS {
        let (outcome, repeats) = check.run_on(&bench);
        report.outcomes.extend([outcome]);
        report.repeats = report.repeats.saturating_add(repeats);
    }
    report
}

/// The outcome of every check. It prints as one line a check, failures in full, and a summary.
#[derive(Clone, Debug)]
#[must_use]
pub struct Report {
    outcomes: heapless::Vec<Outcome, COUNT>,
    repeats: u32,
}

impl Report {
    /// Whether every check that the fixture supports has passed.
    pub fn is_success(&self) -> bool {
        let good = |outcome: &_| matches!(outcome, Outcome::Passed | Outcome::Skipped(_));
        self.outcomes.iter().all(good)
    }

    /// Each check with its outcome.
    pub fn outcomes(&self) -> impl Iterator<Item = (&'static Check, &Outcome)> {
        CHECKS.iter().zip(&self.outcomes)
    }

    /// How often an experiment was repeated because a real-time host was, or may have been, late.
    pub fn repeats(&self) -> u32 {
        self.repeats
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (mut passed, mut failed, mut skipped, mut inconclusive) = (0, 0, 0, 0);
        for (check, outcome) in self.outcomes() {
            writeln!(f, "{} ... {outcome}", check.name())?;
            *match outcome {
                Outcome::Passed => &mut passed,
                Outcome::Failed(_) => &mut failed,
                Outcome::Skipped(_) => &mut skipped,
                Outcome::Inconclusive(_) => &mut inconclusive,
            } += 1;
        }
        write!(
            f,
            "\n{passed} passed, {failed} failed, {skipped} skipped, {inconclusive} inconclusive"
        )?;
        if self.repeats > 0 {
            write!(f, "; repeats after a late host: {}", self.repeats)?;
        }
        Ok(())
    }
}

/// These are mostly text, so they are logged as they print.
#[cfg(feature = "defmt")]
macro_rules! format_as_displayed {
    ($($type:ty),+) => {$(
        impl defmt::Format for $type {
            fn format(&self, f: defmt::Formatter<'_>) {
                defmt::Display2Format(self).format(f);
            }
        }
    )+};
}
#[cfg(feature = "defmt")]
format_as_displayed!(Report, Outcome, crate::Failure);
