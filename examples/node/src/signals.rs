//! Ctrl-C, `kill`, and a terminal that closes.

use std::{fs, io, process, thread};

use nix::sys::signal::{SigSet, Signal};

/// What a shell reports for a program that Ctrl-C has killed.
pub(crate) const INTERRUPTED: u8 = 130;

/// Calls `action` on the first SIGINT, SIGTERM or SIGHUP, and ends the process on a later SIGINT
/// or SIGTERM. A terminal that closes may send SIGHUP twice.
///
/// Call it before any other thread is started, so that all inherit the signal mask.
pub(crate) fn on_interrupt(action: impl FnOnce() + Send + 'static) -> io::Result<()> {
    let insistent = SigSet::from_iter([Signal::SIGINT, Signal::SIGTERM]);
    let mut signals = insistent;
    if !is_ignored(Signal::SIGHUP) {
        signals.add(Signal::SIGHUP);
    }
    signals.thread_block()?;
    thread::Builder::new().spawn(move || {
        if signals.wait().is_ok() {
            action();
        }
        if insistent.wait().is_ok() {
            process::exit(INTERRUPTED.into());
        }
    })?;
    Ok(())
}

/// As SIGHUP is under `nohup`. Linux hands even an ignored signal to a thread that waits for it.
fn is_ignored(signal: Signal) -> bool {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let mask = mask.and_then(|mask| u128::from_str_radix(mask.trim(), 16).ok());
    mask.is_some_and(|mask| mask >> (signal as i32 - 1) & 1 == 1)
}
