//! How the simulator's work grows with the network. It needs Valgrind, and Linux's `/proc`.
//!
//! The measure is instructions, since time would mostly tell of the machine's caches.

use std::fmt::Write;
use std::process::Command;
use std::{env, fs, thread};

use selfslot_sim::run::Extras;

use crate::{Result, plan};

/// The argument with which this program starts itself, to carry out one run and nothing else.
pub(crate) const RUN_ONCE: &str = "--run-once";

const CASES: [&str; 2] = [
    "--topology grid:40x25 --frames 10",
    "--topology grid:100x100 --frames 10",
];

pub(crate) fn measure() -> Result<String> {
    let counts = thread::scope(|scope| {
        let count =
            |flags| scope.spawn(move || instructions(flags).map_err(|error| error.to_string()));
        CASES
            .map(count)
            .map(|job| job.join().expect("counting does not panic"))
    });
    let [small, large] = counts;
    let [small, large] = [small?, large?];
    let mut text = String::from("| Flags | Instructions | Peak memory |\n|---|--:|--:|\n");
    for (flags, count) in CASES.into_iter().zip([small, large]) {
        let (millions, megabytes) = (count / 1e6, peak_megabytes(flags)?);
        writeln!(
            text,
            "| `{flags}` | {millions:.0} million | {megabytes:.0} MB |"
        )?;
    }
    let build = if cfg!(debug_assertions) {
        "dev"
    } else {
        "release"
    };
    writeln!(text, "| Ratio | **{:.1}** | |", large / small)?;
    writeln!(
        text,
        "\nCounted by Callgrind, in a {build} build for {}.",
        env::consts::ARCH
    )?;
    Ok(text)
}

/// Prints the process's status after the run.
pub(crate) fn run_once(flags: &str) -> Result<()> {
    plan(flags)?.0.run(0, Extras::default(), &0.into())?;
    print!("{}", fs::read_to_string("/proc/self/status")?);
    Ok(())
}

fn instructions(flags: &str) -> Result<f64> {
    let output = Command::new("valgrind")
        .args(["--tool=callgrind", "--callgrind-out-file=/dev/null"])
        .arg(env::current_exe()?)
        .args([RUN_ONCE, flags])
        .output()
        .map_err(|error| format!("cannot run valgrind: {error}"))?;
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).into());
    }
    number_after("Collected :", &output.stderr)
}

fn peak_megabytes(flags: &str) -> Result<f64> {
    let output = Command::new(env::current_exe()?)
        .args([RUN_ONCE, flags])
        .output()?;
    Ok(number_after("VmHWM:", &output.stdout)? * 1024.0 / 1e6)
}

fn number_after(label: &str, output: &[u8]) -> Result<f64> {
    let text = String::from_utf8_lossy(output);
    let (_, rest) = text
        .split_once(label)
        .ok_or(format!("no {label:?} in {text}"))?;
    Ok(rest.split_whitespace().next().unwrap_or_default().parse()?)
}
