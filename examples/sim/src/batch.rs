//! Runs seeds on every core, hands the results over in order, and shows progress meanwhile.

use std::collections::BTreeMap;
use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

/// Calls `job(run, frames_done)` for each run, and `finish` with each result in the order of the runs.
///
/// An error from `finish` stops the batch once the runs under way have ended.
pub fn run<T: Send, E>(
    runs: u64,
    frames: u64,
    job: impl Fn(u64, &AtomicU64) -> T + Sync,
    mut finish: impl FnMut(T) -> Result<(), E>,
) -> Result<(), E> {
    let (next_run, frames_done) = (AtomicU64::new(0), AtomicU64::new(0));
    let cores = thread::available_parallelism().map_or(1, |cores| cores.get() as u64);
    let mut progress = Progress::new(runs * frames);
    thread::scope(|scope| {
        let (sender, results) = mpsc::channel();
        for _ in 0..cores.min(runs) {
            let (sender, job, next_run, frames_done) =
                (sender.clone(), &job, &next_run, &frames_done);
            scope.spawn(move || {
                loop {
                    let run = next_run.fetch_add(1, Relaxed);
                    if run >= runs || sender.send((run, job(run, frames_done))).is_err() {
                        break;
                    }
                }
            });
        }
        drop(sender);
        let (mut early, mut due) = (BTreeMap::new(), 0);
        loop {
            match results.recv_timeout(Duration::from_millis(200)) {
                Ok((run, result)) => drop(early.insert(run, result)),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
            }
            while let Some(result) = early.remove(&due) {
                progress.clear();
                finish(result)?;
                due += 1;
            }
            progress.show(frames_done.load(Relaxed));
        }
    })
}

/// One line on standard error: redrawn on a terminal, repeated now and then in a log.
struct Progress {
    total: u64,
    started: Instant,
    next_line: Duration,
    is_terminal: bool,
    /// How many characters are on the terminal.
    drawn: usize,
}

impl Progress {
    fn new(total: u64) -> Self {
        let is_terminal = io::stderr().is_terminal();
        let next_line = Duration::from_secs(if is_terminal { 1 } else { 5 });
        Self {
            total,
            started: Instant::now(),
            next_line,
            is_terminal,
            drawn: 0,
        }
    }

    fn show(&mut self, done: u64) {
        let elapsed = self.started.elapsed();
        if elapsed < self.next_line || done == 0 || done == self.total {
            return;
        }
        let left = elapsed.as_secs_f64() * (self.total - done) as f64 / done as f64;
        let (percent, total) = (done * 100 / self.total, self.total);
        let line = format!("{percent:3} %  {done} of {total} frames, about {left:.0} s left");
        self.clear();
        if self.is_terminal {
            self.drawn = line.len();
            let _ = write!(io::stderr(), "{line}");
        } else {
            self.next_line = elapsed + Duration::from_secs(10);
            let _ = writeln!(io::stderr(), "{line}");
        }
    }

    fn clear(&mut self) {
        if self.drawn > 0 {
            let _ = write!(
                io::stderr(),
                "\r{:1$}\r",
                "",
                std::mem::take(&mut self.drawn)
            );
        }
    }
}
