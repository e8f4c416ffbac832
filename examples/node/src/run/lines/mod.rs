//! Lines from standard input to the air, and from the air to standard output.

mod input;
mod outcomes;
mod syntax;

use std::sync::atomic::Ordering;
use std::sync::{Arc, mpsc};
use std::thread;

use selfslot::Destination;
use serde_json::json;

use super::Shared;
use crate::console::{escape, hex};
use crate::crew::Crew;
use crate::failure::{Ending, Failure};

pub(super) fn start(shared: &Arc<Shared>, crew: &mut Crew, send_anyway: bool) -> Ending {
    let [printer, reporter, reader] = [(); 3].map(|()| Arc::clone(shared));
    let (tracker, tracked) = mpsc::channel();
    crew.spawn(move || print_messages(&printer))?;
    crew.spawn(move || outcomes::report(&reporter, &tracked))?;
    // The end of input ends nothing, and nor need the exit wait for it.
    thread::Builder::new().spawn(move || input::send_lines(&reader, &tracker, send_anyway))?;
    Ok(())
}

/// Returns when the node stops, or when standard output is closed, as by `head`.
fn print_messages(shared: &Shared) -> Ending {
    while let Ok(message) = shared.node.receive() {
        let (source, payload) = (message.source(), message.payload());
        let is_read = shared.console.stream(
            format_args!("{source}: {}", escape(payload)),
            json!({
                "type": "message",
                "from": source.get(),
                "broadcast": message.destination() == Destination::Broadcast,
                "text": String::from_utf8_lossy(payload),
                "hex": hex(payload),
                "rssi_dbm": message.rssi().as_dbm(),
                "lqi": message.lqi().get(),
            }),
        )?;
        if !is_read {
            break;
        }
        shared.messages_printed.fetch_add(1, Ordering::Relaxed);
    }
    Ok(())
}

pub(super) fn report_losses(shared: &Shared) {
    let snapshot = shared.node.snapshot();
    let counters = snapshot.counters;
    let unsent = shared.unsent(&snapshot);
    let arrived = counters
        .payloads_received
        .wrapping_add(counters.receive_overflows);
    let unprinted = arrived.wrapping_sub(shared.messages_printed.load(Ordering::Relaxed));
    for (count, fate) in [
        (unsent, "not sent, besides any input still unread"),
        (unprinted, "received but not printed"),
    ] {
        if count > 0 {
            shared
                .console
                .warn(&Failure::new(format!("lines {fate}: {count}")));
        }
    }
}
