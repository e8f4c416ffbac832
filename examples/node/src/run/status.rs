//! Settings, events and status, to standard error.

use std::time::{Duration, Instant};

use selfslot::{Event, Setting, Status};
use selfslot_linux::{Channel, Snapshot, lock_memory};
use serde_json::json;

use super::Shared;
use crate::console::Console;
use crate::failure::{Ending, Failure};

/// How often the status is checked for changes that come with no event.
const STATUS_CHECK: Duration = Duration::from_millis(250);

/// Prints events, and the status after each change and `every` so many seconds.
pub(super) fn print(shared: &Shared, every: u32) -> Ending {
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
    let features = [
        (config.is_secured(), ", secured"),
        (config.is_acknowledged(), ", acknowledged"),
        (config.is_sleeping(), ", sleeping"),
    ];
    let features: String = features
        .iter()
        .filter(|(is_on, _)| *is_on)
        .map(|(_, word)| *word)
        .collect();
    console.tell(
        format_args!(
            "node {address} on PAN {pan}, channel {channel}: {slots} slots of {length}, \
             guard {guard}{features}, lines of up to {limit} bytes"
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
            "secured": config.is_secured(),
            "acks": config.is_acknowledged(),
            "sleep": config.is_sleeping(),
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
        Event::SettingsMismatch { setting, .. } => match setting {
            Setting::Security | Setting::Key => "Give every node the same `--key-file`.",
            Setting::Acknowledgements => "Give `--acks` to every node, or to none.",
            Setting::Sleep => "Give `--sleep` to every node, or to none.",
            Setting::SlotCount | Setting::SlotLength => {
                "Give every node the same `--slots` and `--slot-us`."
            }
            _ => "`selfslot-node sniff` shows its settings.",
        },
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
            "confirmed": counters.payloads_confirmed,
            "undelivered": counters.payloads_undelivered,
            "unauthentic_frames": counters.unauthentic_frames,
            "stale_frames": counters.stale_frames,
            "radio_on_us": snapshot.radio_on_time.as_micros(),
        }),
    );
}
