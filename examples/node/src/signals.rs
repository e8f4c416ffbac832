//! Ctrl-C and `kill`.

use std::{io, process, thread};

use nix::sys::signal::{SigSet, Signal};

/// What a shell reports for a program that Ctrl-C has killed.
pub(crate) const INTERRUPTED: u8 = 130;

/// Calls `action` on the first SIGINT or SIGTERM, and ends the process on the second.
///
/// Call it before any other thread is started, so that all inherit the signal mask.
pub(crate) fn on_interrupt(action: impl FnOnce() + Send + 'static) -> io::Result<()> {
    let signals = SigSet::from_iter([Signal::SIGINT, Signal::SIGTERM]);
    signals.thread_block()?;
    thread::Builder::new().spawn(move || {
        if signals.wait().is_ok() {
            action();
        }
        if signals.wait().is_ok() {
            process::exit(INTERRUPTED.into());
        }
    })?;
    Ok(())
}
