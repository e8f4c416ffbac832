//! From standard input to the air.

use std::io::{self, IsTerminal, Read};
use std::sync::atomic::Ordering;
use std::sync::mpsc::Sender;
use std::time::Duration;

use nix::errno::Errno;
use nix::sys::signal::{SigSet, Signal};
use selfslot::{Destination, Neighbour, Ticket};
use selfslot_linux::Error;

use super::outcomes::Tracked;
use super::syntax::Line;
use crate::failure::Failure;
use crate::run::Shared;

const MAX_SILENT_FRAMES: u8 = 8;
const RETRY: Duration = Duration::from_millis(100);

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
pub(super) fn send_lines(shared: &Shared, tracker: &Sender<(Ticket, Tracked)>, send_anyway: bool) {
    let Shared { node, console, .. } = shared;
    // A job that is started with `&` would otherwise be suspended by its first read.
    SigSet::from(Signal::SIGTTIN).thread_block().ok();
    let mut input = io::BufReader::new(PatientStdin);
    for number in 1_u64.. {
        let refuse =
            |cause| console.error(&Failure::new(format!("line {number} is not sent: {cause}")));
        let line = match Line::read(&mut input) {
            Ok(Some(line)) => line,
            Ok(None) => return,
            Err(error) => {
                let what = format!("standard input cannot be read, so no more is sent: {error}");
                return console.error(&Failure::new(what));
            }
        };
        let Ok((destination, payload)) = line.parse(node.config()).map_err(refuse) else {
            continue;
        };

        shared.lines_in_hand.store(1, Ordering::Relaxed);
        hold(shared, send_anyway);
        let sent = match destination {
            Destination::Node(to) => node.send_tracked(to, payload).map(|ticket| {
                let payload = payload.to_vec();
                tracker
                    .send((
                        ticket,
                        Tracked {
                            number,
                            to,
                            payload,
                        },
                    ))
                    .ok();
            }),
            _ => node.send(destination, payload),
        };
        match sent {
            Ok(()) => {}
            Err(Error::Send(cause)) => refuse(cause.to_string()),
            Err(_) => return,
        }
        shared.lines_in_hand.store(0, Ordering::Relaxed);
    }
}

/// Waits until the node has settled in its slot and, unless `send_anyway`, a neighbour hears it.
fn hold(Shared { node, console, .. }: &Shared, send_anyway: bool) {
    let mut has_said_so = false;
    loop {
        let snapshot = node.snapshot();
        let may_send = send_anyway || snapshot.neighbours.iter().any(is_listening);
        if may_send && snapshot.is_settled {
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
