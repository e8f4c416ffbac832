//! A table with a row for each case.

use std::fmt::Write;

use selfslot_sim::run::Totals;

use crate::{DATA, Result, simulate};

pub(crate) struct Table {
    /// The flags of every row.
    pub(crate) common: &'static str,
    /// What is shown besides convergence. With none, a run ends as soon as it has converged.
    pub(crate) columns: &'static [Column],
    /// Each row's name and its own flags.
    pub(crate) cases: &'static [(&'static str, &'static str)],
}

/// A heading, and how to fill the cells below it.
pub(crate) struct Column(pub(crate) &'static str, pub(crate) fn(&Totals) -> String);

const CONVERGENCE: [Column; 3] = [
    Column("Runs converged", |all| {
        format!("{} of {}", all.summary.converged, all.summary.runs)
    }),
    Column("Mean frame", |all| {
        all.summary
            .mean_frame()
            .map_or("never".into(), |mean| format!("**{mean:.1}**"))
    }),
    Column("Latest", |all| {
        all.summary
            .mean_frame()
            .map_or("never".into(), |_| all.summary.latest_frame.to_string())
    }),
];

impl Table {
    pub(crate) fn measure(&self) -> Result<String> {
        let columns: Vec<_> = CONVERGENCE.iter().chain(self.columns).collect();
        let headings: Vec<_> = columns.iter().map(|Column(heading, _)| *heading).collect();
        let mut text = format!(
            "Every row has `{}`.\n\n| Case | {} | Flags |\n|---|{}---|\n",
            self.common,
            headings.join(" | "),
            "--:|".repeat(columns.len())
        );
        for (case, flags) in self.cases {
            let cells = if flags.contains(DATA) && std::env::var_os(DATA).is_none() {
                vec!["not run".into(); columns.len()]
            } else {
                let all = simulate(&format!("{} {flags}", self.common), self.columns.is_empty())?;
                columns.iter().map(|Column(_, cell)| cell(&all)).collect()
            };
            writeln!(text, "| {case} | {} | `{flags}` |", cells.join(" | "))?;
        }
        Ok(text)
    }
}
