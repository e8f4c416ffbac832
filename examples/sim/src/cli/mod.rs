//! From arguments to output and an exit status.

mod account;
mod args;
mod json;

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use crate::batch;
use crate::judge::{LEGAL_STRETCH, Summary};
use crate::run::{Extras, Plan, RunError, Totals};
use crate::topology::Spec;
use clap::Parser;

pub use args::{Args, PlanError};

const NOT_CONVERGED: u8 = 1;
const BAD_INPUT: u8 = 2;

#[derive(Debug, thiserror::Error)]
enum Error {
    #[error(transparent)]
    Plan(#[from] PlanError),
    #[error(transparent)]
    Run(#[from] RunError),
    #[error("cannot write {0:?}: {1}")]
    File(PathBuf, io::Error),
    #[error("{0:?} is named twice; the topology, --pcap and --report each need their own file")]
    SameFile(PathBuf),
    #[error("cannot write the output: {0}")]
    Output(#[from] io::Error),
}

/// Runs the command.
pub fn main() -> ExitCode {
    match simulate(&Args::parse()) {
        Ok(summary) if summary.converged == summary.runs => ExitCode::SUCCESS,
        Ok(_) => NOT_CONVERGED.into(),
        // The reader has seen enough, as with `| head`; the remaining runs were never judged.
        Err(Error::Output(error)) if error.kind() == io::ErrorKind::BrokenPipe => {
            NOT_CONVERGED.into()
        }
        Err(error) => {
            say("error", &error);
            let is_stall = matches!(error, Error::Run(RunError::Stall(..)));
            if is_stall { NOT_CONVERGED } else { BAD_INPUT }.into()
        }
    }
}

fn say(level: &str, message: &dyn std::fmt::Display) {
    let _ = writeln!(io::stderr(), "{level}: {message}");
}

fn simulate(args: &Args) -> Result<Summary, Error> {
    let (plan, why_slots) = args.plan()?;
    let [pcap, report] = create_files(args, &plan)?;
    if (plan.frames as usize) < LEGAL_STRETCH {
        say(
            "warning",
            &format_args!("converging takes {LEGAL_STRETCH} legal frames, more than this run has"),
        );
    }

    if let Spec::File(_, topology) = &plan.spec {
        topology
            .warnings()
            .iter()
            .for_each(|text| say("warning", text));
    }

    let job = |run, frames_done: &_| {
        let pcap = pcap.as_ref().filter(|_| run == 0);
        let mut writer = pcap.map(|(_, file)| BufWriter::new(file));
        let extras = Extras {
            pcap: writer.as_mut().map(|writer| writer as &mut dyn Write),
            report: run == 0 && report.is_some(),
            stop_early: false,
        };
        plan.run(run, extras, frames_done)
            .map_err(|error| match (error, pcap) {
                (RunError::Capture(error), Some((path, _))) => Error::File(path.into(), error),
                (error, _) => error.into(),
            })
    };
    let mut out = BufWriter::new(io::stdout());
    let mut totals = Totals::default();
    batch::run(args.runs, plan.frames.into(), job, |outcome| {
        let (outcome, is_first) = (outcome?, totals.summary.runs == 0);
        totals.add(&outcome);
        if let (Some(page), Some((path, file))) = (&outcome.report, &report) {
            (&*file)
                .write_all(page.as_bytes())
                .map_err(|error| Error::File(path.into(), error))?;
        }
        if is_first && let Some(caveat) = outcome.caveat(&plan) {
            say("warning", &caveat);
        }
        if is_first && !args.json {
            account::heading(&mut out, &plan, &outcome, why_slots)?;
        }
        match (args.json, args.runs) {
            (true, _) => json::write(&mut out, &outcome)?,
            (false, 1) => account::story(&mut out, &plan, &outcome)?,
            (false, _) => account::row(&mut out, &outcome, is_first)?,
        }
        out.flush().map_err(Error::Output)
    })?;
    if !args.json && args.runs > 1 {
        account::summary(&mut out, &plan, &totals)?;
    }
    out.flush()?;
    Ok(totals.summary)
}

/// Opens the capture and the report: before the run, so that a bad path wastes no time, and after
/// the settings have been tried, so that a typing error empties no file.
fn create_files<'a>(args: &'a Args, plan: &Plan) -> Result<[Option<(&'a Path, File)>; 2], Error> {
    let paths = [args.pcap.as_deref(), args.report.as_deref()];
    if paths.iter().any(Option::is_some) {
        plan.network(0).map_err(RunError::Setup)?;
    }
    let mut taken = Vec::new();
    if let Spec::File(path, _) = &plan.spec {
        taken.extend(fs::canonicalize(path));
    }
    let mut create = |path: &'a Path| {
        if path.is_file() && fs::canonicalize(path).is_ok_and(|path| taken.contains(&path)) {
            return Err(Error::SameFile(path.into()));
        }
        let file = File::create(path).map_err(|error| Error::File(path.into(), error))?;
        taken.extend(fs::canonicalize(path));
        Ok((path, file))
    };
    Ok([
        paths[0].map(&mut create).transpose()?,
        paths[1].map(&mut create).transpose()?,
    ])
}
