//! Received lines to standard output, and status to standard error.

use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use selfslot::{Destination, Event, Status};
use selfslot_linux::{Channel, Snapshot, lock_memory};
use serde_json::json;

use super::Shared;
use crate::console::{Console, escape, hex};
use crate::failure::{Ending, Failure};

/// How often the status is checked for changes that come with no event.
const STATUS_CHECK: Duration = Duration::from_millis(250);

/// Returns when the node stops, or when standard output is closed, as by `head`.
pub(super) fn print_messages(shared: &Shared) -> Ending {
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

/// Prints events, and the status after each change and `every` so many seconds.
pub(super) fn print_status(shared: &Shared, every: u32) -> Ending {
    let Shared { node, console, .. } = shared;
    let every = (every > 0).then(|| Duration::from_secs(every.into()));
    let mut shown = None;

    let mut patience = Duration::ZERO;
    while let Ok(event) = node.next_event(patience) {
        let snapshot = node.snapshot();
        if let Some(event) = event {
            print_event(*console, event, &snapshot);
            // One status follows a whole burst of events.
            (patience, shown) = (Duration::ZERO, None);
            continue;
        }
        patience = STATUS_CHECK;
        let neighbours = snapshot.neighbours.iter().map(|it| (it.address, it.slot));
        let gist = (snapshot.status, neighbours.collect::<Vec<_>>());
        let is_fresh = |(old, at): &(_, Instant)| {
            *old == gist && every.is_none_or(|every| at.elapsed() < every)
        };
        if !shown.as_ref().is_some_and(is_fresh) {
            print_snapshot(shared, &snapshot);
            shown = Some((gist, Instant::now()));
        }
    }
    print_snapshot(shared, &node.snapshot());
    Ok(())
}

pub(super) fn print_start(Shared { node, console, .. }: &Shared, channel: Channel) {
    let config = node.config();
    let (address, pan, channel) = (config.address(), config.pan(), channel.get());
    let (slots, length, guard) = (config.slots(), config.slot_length(), config.guard());
    let limit = config.max_payload();
    console.tell(
        format_args!(
            "node {address} on PAN {pan}, channel {channel}: {slots} slots of {length}, \
             guard {guard}, lines of up to {limit} bytes"
        ),
        json!({
            "type": "start",
            "address": address.get(),
            "pan": pan.get(),
            "channel": channel,
            "slots": slots,
            "slot_us": length.as_micros(),
            "guard_us": guard.as_micros(),
            "max_line_bytes": limit,
        }),
    );
    if let Err(problem) = node
        .real_time()
        .map_err(Clone::clone)
        .and_then(|()| lock_memory())
    {
        console.warn(&(&problem).into());
    }
}

fn print_event(console: Console, event: Event, snapshot: &Snapshot) {
    let text = match (event, &snapshot.radio_error) {
        (Event::RadioFailed, Some(cause)) => format!("{event}: {cause}"),
        _ => event.to_string(),
    };
    let advice = match event {
        Event::RadioFailed | Event::RadioStalled => {
            "The node resets the radio. If this repeats, stop it and run `selfslot-node doctor`."
        }
        Event::SlotMissed => {
            "Lines to send stay queued, but lines that arrived meanwhile may be lost. If this \
             repeats, `selfslot-node doctor` suggests a guard time."
        }
        Event::AddressConflict => "Give one of the two another `--address`.",
        Event::NoFreeSlot => "Raise `--slots` on every node.",
        Event::SettingsMismatch { .. } => "Give every node the same `--slots` and `--slot-us`.",
        Event::ReceiveOverflow => "Read standard output faster.",
        _ => return console.event(&text),
    };
    console.warn(&Failure::new(text).advise(advice));
}

fn print_snapshot(shared: &Shared, snapshot: &Snapshot) {
    let Snapshot {
        status,
        neighbours,
        counters,
        ..
    } = snapshot;
    let (state, slot) = match status {
        Status::Listening => ("listening", None),
        Status::Active(slot) => ("active", Some(slot.get())),
        _ => ("passive", None),
    };
    let (names, objects): (Vec<_>, Vec<_>) = (neighbours.iter())
        .map(|it| {
            let object = json!({
                "address": it.address.get(),
                "slot": it.slot.get(),
                "rssi_dbm": it.rssi.as_dbm(),
                "lqi": it.lqi.get(),
                "hears_us": it.hears_us,
            });
            (
                format!("{} (slot {}, {})", it.address, it.slot, it.rssi),
                object,
            )
        })
        .unzip();
    let names = if names.is_empty() {
        "none".into()
    } else {
        names.join(", ")
    };
    let missed = counters.missed_slots;
    shared.console.tell(
        format_args!("status: {status}; neighbours: {names}; missed slots: {missed}"),
        json!({
            "type": "status",
            "state": state,
            "slot": slot,
            "neighbours": objects,
            "missed_slots": missed,
            "queued": shared.unsent(snapshot),
            "sent": counters.payloads_sent,
            "received": counters.payloads_received,
            "dropped": counters.receive_overflows,
        }),
    );
}
