//! Measures what `docs/figures.md` shows, and writes it there.
//!
//! ```text
//! cargo run -p selfslot-sim --example figures [PART]...
//! ```
//!
//! Without arguments it does every part. A wrong name lists them.

mod battery;
mod cases;
mod experiment;
mod picture;
mod scale;
mod table;

use std::fs;
use std::path::Path;
use std::time::Instant;

use clap::Parser;
use selfslot_sim::batch;
use selfslot_sim::cli::Args;
use selfslot_sim::run::{Extras, Plan, Totals};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const DOCS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs");
/// The variable that names the folder with the measured links.
const DATA: &str = "SELFSLOT_TEST_DATA";
/// What `$KEY` stands for in flags.
const KEY: &str = "000102030405060708090a0b0c0d0e0f";

/// What fills the page between the markers of one name.
enum Part {
    Table(&'static table::Table),
    Other(fn() -> Result<String>),
}

const PARTS: [(&str, Part); 11] = [
    ("experiment", Part::Other(experiment::measure)),
    ("field", Part::Table(&cases::FIELD)),
    ("harsh", Part::Table(&cases::HARSH)),
    ("key", Part::Table(&cases::KEY)),
    ("paper", Part::Table(&cases::PAPER)),
    ("corrupt", Part::Table(&cases::CORRUPT)),
    ("acks", Part::Table(&cases::ACKS)),
    ("sleep", Part::Table(&cases::SLEEP)),
    ("recovery", Part::Table(&cases::RECOVERY)),
    ("battery", Part::Other(battery::measure)),
    ("scale", Part::Other(scale::measure)),
];

fn main() -> Result<()> {
    let wanted: Vec<String> = std::env::args().skip(1).collect();
    if let [command, flags] = &wanted[..]
        && command == scale::RUN_ONCE
    {
        return scale::run_once(flags);
    }
    let names = PARTS.map(|(name, _)| name);
    if let Some(unknown) = wanted.iter().find(|name| !names.contains(&name.as_str())) {
        return Err(format!(
            "no part is called {unknown:?}; choose from {}",
            names.join(", ")
        )
        .into());
    }
    for (name, part) in PARTS {
        if wanted.is_empty() || wanted.iter().any(|wanted| wanted == name) {
            let start = Instant::now();
            let text = match part {
                Part::Table(table) => table.measure()?,
                Part::Other(measure) => measure()?,
            };
            println!("{text}");
            eprintln!("{name} took {:.0?}", start.elapsed());
            replace_section(name, &text)?;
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
    let data = std::env::var(DATA).unwrap_or_default();
    let expand = |word: &str| {
        word.replace("$KEY", KEY)
            .replace(&format!("${DATA}"), &data)
    };
    let words = flags.split_whitespace().map(expand);
    let args = Args::try_parse_from(["selfslot-sim".into()].into_iter().chain(words))?;
    Ok((args.plan()?.0, args.runs))
}

/// Runs the simulator with these flags. Stopping early leaves the frame of convergence as it is.
fn simulate(flags: &str, stop_early: bool) -> Result<Totals> {
    eprintln!("selfslot-sim {flags}");
    let (plan, runs) = plan(flags)?;
    let job = |run, done: &_| {
        let extras = Extras {
            stop_early,
            ..Extras::default()
        };
        plan.run(run, extras, done)
    };
    let mut totals = Totals::default();
    batch::run(runs, plan.frames.into(), job, |outcome| {
        outcome.map(|outcome| totals.add(&outcome))
    })?;
    Ok(totals)
}
