//! Measures what `docs/figures.md` shows, and writes it there.
//!
//! ```text
//! cargo run --release -p selfslot-sim --example figures [scale] [plot] [table]
//! ```
//!
//! Without arguments it does all three parts.

mod plot;
mod scale;
mod table;

use std::fs;
use std::path::Path;

use clap::Parser;
use selfslot_sim::batch;
use selfslot_sim::cli::Args;
use selfslot_sim::judge::Summary;
use selfslot_sim::run::{Extras, Plan};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const DOCS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs");
const PARTS: [&str; 3] = ["scale", "plot", "table"];

fn main() -> Result<()> {
    let wanted: Vec<String> = std::env::args().skip(1).collect();
    if let Some(unknown) = wanted.iter().find(|name| !PARTS.contains(&name.as_str())) {
        return Err(format!("no part is called {unknown:?}; choose from {PARTS:?}").into());
    }
    // The scale part comes first, because it reads the peak memory of the whole process.
    for (part, measure) in PARTS
        .into_iter()
        .zip([scale::measure, plot::measure, table::measure])
    {
        if wanted.is_empty() || wanted.iter().any(|name| name == part) {
            let text = measure()?;
            println!("{text}");
            replace_section(part, &text)?;
        }
    }
    Ok(())
}

fn replace_section(part: &str, text: &str) -> Result<()> {
    let path = Path::new(DOCS).join("figures.md");
    let page = fs::read_to_string(&path)?;
    let (begin, end) = (
        format!("<!-- begin {part} -->\n"),
        format!("<!-- end {part} -->"),
    );
    let missing = || format!("{} lacks the markers for {part}", path.display());
    let (before, rest) = page.split_once(&begin).ok_or_else(missing)?;
    let (_, after) = rest.split_once(&end).ok_or_else(missing)?;
    Ok(fs::write(
        &path,
        [before, &begin, text, &end, after].concat(),
    )?)
}

/// What the command would run with these flags, and how many times.
fn plan(flags: &str) -> Result<(Plan, u64)> {
    let data = std::env::var(table::DATA).unwrap_or_default();
    let words = flags
        .split(' ')
        .map(|word| word.replace(&format!("${}", table::DATA), &data));
    let args = Args::try_parse_from(["selfslot-sim".into()].into_iter().chain(words))?;
    Ok((args.plan()?.0, args.runs))
}

/// Runs the simulator with these flags. Stopping early leaves the frame of convergence as it is.
fn simulate(flags: &str, stop_early: bool) -> Result<Summary> {
    eprintln!("selfslot-sim {flags}");
    let (plan, runs) = plan(flags)?;
    let job = |run, done: &_| {
        plan.run(
            run,
            Extras {
                stop_early,
                ..Extras::default()
            },
            done,
        )
    };
    let mut summary = Summary::default();
    batch::run(runs, plan.frames.into(), job, |outcome| {
        outcome.map(|outcome| summary.add(outcome.verdict))
    })?;
    Ok(summary)
}
