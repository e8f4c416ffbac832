//! Reporting the addressed lines that were not delivered.

use std::collections::HashMap;
use std::sync::mpsc::Receiver;
use std::time::Duration;

use selfslot::{Address, Ticket};
use serde_json::json;

use crate::console::{Console, escape, hex};
use crate::failure::Ending;
use crate::run::Shared;

/// An addressed line that the node has accepted.
pub(super) struct Tracked {
    pub(super) number: u64,
    pub(super) to: Address,
    pub(super) payload: Vec<u8>,
}

/// Returns when the node stops.
pub(super) fn report(shared: &Shared, tracked: &Receiver<(Ticket, Tracked)>) -> Ending {
    let mut awaited = HashMap::new();
    while let Ok(Some(outcome)) = shared.node.next_outcome(Duration::MAX) {
        // The outcome can overtake the word of the thread that sent its line.
        while !awaited.contains_key(&outcome.ticket)
            && let Ok((ticket, line)) = tracked.recv()
        {
            awaited.insert(ticket, line);
        }
        if let Some(line) = awaited.remove(&outcome.ticket)
            && !outcome.confirmed
        {
            line.tell(shared.console, "no answer came");
        }
    }
    awaited.extend(tracked.try_iter());
    let mut left: Vec<_> = awaited.into_values().collect();
    left.sort_unstable_by_key(|line| line.number);
    for line in left {
        line.tell(shared.console, "the node has stopped");
    }
    Ok(())
}

impl Tracked {
    fn tell(&self, console: Console, cause: &str) {
        let Self {
            number,
            to,
            payload,
        } = self;
        console.tell(
            format_args!(
                "warning: line {number} to {to} was not delivered ({cause}): {}",
                escape(payload)
            ),
            json!({
                "type": "undelivered",
                "line": number,
                "to": to.get(),
                "text": String::from_utf8_lossy(payload),
                "hex": hex(payload),
            }),
        );
    }
}
