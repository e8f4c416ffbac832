//! Threads that each serve one stream, so that none can hold up another, or the radio.

use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crate::failure::{Ending, Failure};
use crate::signals;

/// How long a stream that nobody reads may delay the exit.
const LAST_WORDS: Duration = Duration::from_secs(3);

/// The program ends when one of these threads does, or on a signal.
pub(crate) struct Crew {
    end: Sender<Ending>,
    endings: Receiver<Ending>,
    threads: Vec<JoinHandle<()>>,
}

impl Crew {
    /// Takes the signals over, so call it before any thread is started.
    pub(crate) fn new() -> Result<Self, Failure> {
        let (end, endings) = mpsc::channel();
        let interrupted = end.clone();
        signals::on_interrupt(move || drop(interrupted.send(Ok(()))))?;
        let threads = Vec::new();
        Ok(Self {
            end,
            endings,
            threads,
        })
    }

    pub(crate) fn spawn(&mut self, work: impl FnOnce() -> Ending + Send + 'static) -> Ending {
        let end = self.end.clone();
        let thread = thread::Builder::new().spawn(move || drop(end.send(work())))?;
        self.threads.push(thread);
        Ok(())
    }

    /// Waits for the end, calls `stop`, and lets the other threads finish what they hold.
    pub(crate) fn run(self, stop: impl FnOnce() -> Ending) -> Ending {
        let ending = self.endings.recv().unwrap_or(Ok(()));
        let stopped = stop();
        let drained = self.drain();
        let later_ending: Ending = self.endings.try_iter().collect();
        stopped.and(ending).and(later_ending).and(drained)
    }

    fn drain(&self) -> Ending {
        let deadline = Instant::now() + LAST_WORDS;
        while !self.threads.iter().all(JoinHandle::is_finished) {
            if Instant::now() > deadline {
                return Err(Failure::new(
                    "an output is not being read, and is incomplete",
                ));
            }
            thread::sleep(Duration::from_millis(5));
        }
        Ok(())
    }
}
