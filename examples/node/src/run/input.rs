//! From standard input to the air.

use std::io::{self, BufRead, IsTerminal, Read};
use std::sync::atomic::Ordering;
use std::time::Duration;

use nix::errno::Errno;
use nix::sys::signal::{SigSet, Signal};
use selfslot::{Clock, Destination, Neighbour, Status};
use selfslot_linux::MonotonicClock;

use super::Shared;
use crate::failure::Failure;

/// Nothing is acknowledged, so lines wait out the frames in which a new slot may be contested.
const SETTLING_FRAMES: u32 = 4;
const MAX_SILENT_FRAMES: u8 = 8;
const RETRY: Duration = Duration::from_millis(100);

#[derive(Debug, PartialEq, Eq)]
enum Line {
    Fits(Vec<u8>),
    TooLong { len: u64 },
}

/// Standard input, which waits while the job is in the background or the stream is not ready.
struct PatientStdin;

impl Read for PatientStdin {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let outcome = io::stdin().read(buffer);
            let errno = outcome.as_ref().err().and_then(io::Error::raw_os_error);
            match errno.map(Errno::from_raw) {
                Some(Errno::EAGAIN) => {}
                Some(Errno::EIO) if io::stdin().is_terminal() => {}
                _ => return outcome,
            }
            std::thread::sleep(RETRY);
        }
    }
}

/// Reads no faster than the node sends, so a pipe is held back and loses nothing.
pub(super) fn send_lines(shared: &Shared, send_anyway: bool) {
    let limit = shared.node.config().max_payload();
    // A job that is started with `&` would otherwise be suspended by its first read.
    SigSet::from(Signal::SIGTTIN).thread_block().ok();
    let mut input = io::BufReader::new(PatientStdin);
    for number in 1_u64.. {
        let refusal = match read_line(&mut input, limit) {
            Ok(None) => return,
            Ok(Some(Line::Fits(line))) => {
                shared.lines_in_hand.store(1, Ordering::Relaxed);
                hold(shared, send_anyway);
                if shared.node.send(Destination::Broadcast, &line).is_err() {
                    return;
                }
                shared.lines_in_hand.store(0, Ordering::Relaxed);
                continue;
            }
            Ok(Some(Line::TooLong { len })) => {
                format!("line {number} is not sent: it has {len} bytes, and the limit is {limit}")
            }
            Err(error) => {
                let what = format!("standard input cannot be read, so no more is sent: {error}");
                return shared.console.error(&Failure::new(what));
            }
        };
        shared.console.error(&Failure::new(refusal));
    }
}

/// Waits until the node has settled in its slot and, unless `send_anyway`, a neighbour hears it.
fn hold(Shared { node, console, .. }: &Shared, send_anyway: bool) {
    let settling = node.config().frame_length() * SETTLING_FRAMES;
    let mut has_said_so = false;
    loop {
        let snapshot = node.snapshot();
        let is_active = matches!(snapshot.status, Status::Active(_));
        let is_settled = is_active && MonotonicClock.now() - snapshot.since >= settling;
        let may_send = send_anyway || snapshot.neighbours.iter().any(is_listening);
        if may_send && is_settled {
            if has_said_so {
                console.event("a neighbour hears this node: sending the lines that were held");
            }
            return;
        }
        if !may_send && !has_said_so {
            console.event(
                "holding lines until a neighbour hears this node (--send-anyway does not wait)",
            );
            has_said_so = true;
        }
        std::thread::sleep(RETRY);
    }
}

/// A neighbour that has died stays in the table for many frames.
fn is_listening(neighbour: &Neighbour) -> bool {
    neighbour.hears_us && neighbour.silent_frames <= MAX_SILENT_FRAMES
}

/// Reads a line without its `\n` or `\r\n`, and keeps no more of it than could be sent.
fn read_line(input: &mut impl BufRead, limit: usize) -> io::Result<Option<Line>> {
    let (mut kept, mut len, mut last) = (Vec::new(), 0, None);
    for byte in input.bytes() {
        match byte? {
            b'\n' => {
                len -= u64::from(last == Some(b'\r'));
                last = Some(b'\n');
                break;
            }
            byte => {
                kept.extend((kept.len() < limit).then_some(byte));
                (len, last) = (len + 1, Some(byte));
            }
        }
    }
    Ok(last.map(|_| match usize::try_from(len) {
        Ok(len) if len <= limit => {
            kept.truncate(len);
            Line::Fits(kept)
        }
        _ => Line::TooLong { len },
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_are_measured_without_their_endings() {
        let mut input = &b"abc\nabc\r\n\nabcd\r\na\r\n\xff\rb\nlast!"[..];
        let lines: Vec<_> = std::iter::from_fn(|| read_line(&mut input, 3).unwrap()).collect();
        let fits = |line: &[u8]| Line::Fits(line.to_vec());
        let expected = [
            fits(b"abc"),
            fits(b"abc"),
            fits(b""),
            Line::TooLong { len: 4 },
            fits(b"a"),
            fits(b"\xff\rb"),
            Line::TooLong { len: 5 },
        ];
        assert_eq!(lines, expected);
    }
}
