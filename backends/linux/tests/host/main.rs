//! The library in real time. Every wait is for an outcome, with a limit that only a fault reaches.

#![cfg(unix)]

mod acks;
mod air;
mod node;

use std::time::{Duration, Instant};

const LIMIT: Duration = Duration::from_secs(60);

#[track_caller]
fn eventually<T>(mut attempt: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(outcome) = attempt() {
            return outcome;
        }
        assert!(start.elapsed() < LIMIT, "it never happened");
        std::thread::sleep(Duration::from_millis(2));
    }
}
