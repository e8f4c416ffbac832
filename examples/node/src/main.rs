//! `selfslot-node`: sends the lines of standard input over the radio, and prints those it hears.

use std::process::ExitCode;

#[cfg(target_os = "linux")]
mod address;
#[cfg(unix)]
mod args;
#[cfg(unix)]
mod capture;
#[cfg(unix)]
mod conformance;
#[cfg(unix)]
mod console;
#[cfg(unix)]
mod crew;
#[cfg(unix)]
mod doctor;
#[cfg(unix)]
mod failure;
#[cfg(unix)]
mod key;
#[cfg(unix)]
mod latency;
#[cfg(unix)]
mod mains;
#[cfg(unix)]
mod radio;
#[cfg(unix)]
mod run;
#[cfg(unix)]
mod signals;
#[cfg(unix)]
mod sniff;

#[cfg(unix)]
fn main() -> ExitCode {
    let args = args::Args::from_command_line();
    let console = console::Console::new(args.json);
    let outcome = match &args.command {
        None => run::run(&args, console),
        Some(args::Command::Doctor) => doctor::run(&args, console),
        Some(args::Command::Keygen { file }) => key::generate(file.as_deref()),
        Some(args::Command::Sniff) => sniff::run(&args, console),
        Some(args::Command::Conformance { checks, second }) => {
            conformance::run(&args, checks, second, console)
        }
    };
    outcome.unwrap_or_else(|failure| {
        console.error(&failure);
        failure.exit_code()
    })
}

#[cfg(not(unix))]
fn main() -> ExitCode {
    eprintln!("error: selfslot-node needs Linux, or another Unix for the virtual radio");
    ExitCode::FAILURE
}
