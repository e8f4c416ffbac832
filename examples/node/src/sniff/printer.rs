//! A line for each frame, and a word on each selfslot network.

use std::collections::HashSet;
use std::fmt::Write as _;

use ieee802154::mac;
use selfslot::{Config, Duration, Instant, PanId, Reception};
use serde_json::{Value, json};

use super::frame::Frame;
use super::packet::{Known, Packet, Settings};
use super::slot_lengths::SlotLengths;
use crate::args::Args;
use crate::console::{Console, hex};
use crate::failure::Failure;
use crate::key::KeyBytes;

/// After so many networks, the lines of the frames must do.
const MAX_INTRODUCTIONS: usize = 64;

pub(super) struct Printer {
    console: Console,
    start: Instant,
    /// What a node with the sniffer's flags would have.
    config: Config,
    key: Option<KeyBytes>,
    slot_lengths: SlotLengths,
    introduced: HashSet<(PanId, Settings, Duration)>,
}

/// One frame in both forms.
struct Line {
    text: String,
    object: Value,
}

impl Line {
    fn add(&mut self, text: impl std::fmt::Display, keys: Value) {
        write!(self.text, "{text}").ok();
        if let (Value::Object(object), Value::Object(keys)) = (&mut self.object, keys) {
            object.extend(keys);
        }
    }
}

impl Printer {
    pub(super) fn new(
        args: &Args,
        key: Option<KeyBytes>,
        start: Instant,
        console: Console,
    ) -> Result<Self, Failure> {
        Ok(Self {
            console,
            start,
            config: args.network.provisional_config()?,
            key,
            slot_lengths: SlotLengths::default(),
            introduced: HashSet::new(),
        })
    }

    /// Returns whether standard output is still read.
    pub(super) fn print(&mut self, reception: &Reception, bytes: &[u8]) -> Result<bool, Failure> {
        let frame = Frame::decode(bytes, self.key.as_ref());
        let time = (reception.timestamp - self.start).as_micros();
        let [(from, from_value), (to, to_value)] = [frame.from, frame.to].map(describe);
        let pan = frame.pan.map_or("-".into(), |pan| pan.to_string());
        let (rssi, len) = (reception.rssi, bytes.len());
        let mut line = Line {
            text: format!(
                "{:4}.{:06} {from:6} > {to:6} PAN {pan:6} {rssi} {len:3} bytes  ",
                time / 1_000_000,
                time % 1_000_000
            ),
            object: json!({
                "type": "frame",
                "time_us": time,
                "from": from_value,
                "to": to_value,
                "pan": frame.pan.map(PanId::get),
                "rssi_dbm": rssi.as_dbm(),
                "lqi": reception.lqi.get(),
                "hex": hex(bytes),
                "secured": frame.is_secured,
                "selfslot": frame.packet.is_some(),
            }),
        };
        match (frame.packet, frame.from) {
            (Some(Packet::Known(packet)), Some(from)) => {
                self.add_packet(&mut line, from, &packet, reception.timestamp);
            }
            (Some(Packet::Sealed), _) => {
                let lack = if self.key.is_some() {
                    "under another key, or forged"
                } else {
                    "--key-file would open it"
                };
                line.add(
                    format_args!("secured as selfslot does it; {lack}"),
                    json!({"kind": "sealed"}),
                );
            }
            (Some(_), _) => line.add("selfslot of a later release", json!({"kind": "unknown"})),
            (None, _) => {
                let kind = frame.frame_type.unwrap_or("malformed");
                let secured = if frame.is_secured { ", secured" } else { "" };
                line.add(
                    format_args!("other traffic: {kind}{secured}"),
                    json!({"kind": kind}),
                );
            }
        }
        self.console.stream(line.text, line.object)
    }

    fn add_packet(&mut self, line: &mut Line, from: mac::Address, packet: &Known, at: Instant) {
        let Known {
            kind,
            slot,
            settings,
            ..
        } = *packet;
        let Settings {
            slots, fingerprint, ..
        } = settings;
        line.add(
            format_args!("selfslot {kind} in slot {slot}; {slots} slots of "),
            json!({"kind": kind, "slot": slot, "slots": slots}),
        );
        let length = self.slot_lengths.note(from, packet, at);
        let shown = length.map_or_else(
            || format!("{fingerprint} µs modulo {}", Settings::MODULUS),
            |length| length.to_string(),
        );
        line.add(shown, json!({"slot_us": length.map(Duration::as_micros)}));
        for (name, is_on) in [
            ("paper", settings.is_paper),
            ("secured", settings.is_secured),
            ("acks", settings.is_acknowledged),
            ("sleep", settings.is_sleeping),
        ] {
            line.object[name] = is_on.into();
            if is_on {
                write!(line.text, ", {name}").ok();
            }
        }
        if let Some(length) = length {
            self.introduce(from.pan_id().into(), settings, length);
        }
    }

    /// Says once whether a node with the sniffer's flags would join this network.
    fn introduce(&mut self, pan: PanId, settings: Settings, length: Duration) {
        if self.introduced.len() == MAX_INTRODUCTIONS
            || !self.introduced.insert((pan, settings, length))
        {
            return;
        }
        let (config, slots) = (&self.config, u16::from(settings.slots));
        let switch = |flag: &str, theirs: bool, ours: bool| {
            (theirs != ours).then(|| format!("{}`{flag}`", if theirs { "" } else { "no " }))
        };
        let needed = [
            (pan != config.pan()).then(|| format!("`--pan {pan}`")),
            (slots != config.slots()).then(|| format!("`--slots {slots}`")),
            (length != config.slot_length()).then(|| format!("`--slot-us {}`", length.as_micros())),
            switch("--key-file", settings.is_secured, config.is_secured()),
            switch("--acks", settings.is_acknowledged, config.is_acknowledged()),
            switch("--sleep", settings.is_sleeping, config.is_sleeping()),
        ];
        let needed: Vec<_> = needed.into_iter().flatten().collect();
        let verdict = if settings.is_paper {
            "it has the paper profile, which this program cannot join".into()
        } else if needed.is_empty() {
            "a node with these flags joins it".into()
        } else {
            format!("to join it, a node needs {}", needed.join(", "))
        };
        self.console.event(&format!(
            "a selfslot network on PAN {pan} has {slots} slots of {length}: {verdict}"
        ));
    }
}

/// A short address is a number in JSON, and an extended one is text.
fn describe(address: Option<mac::Address>) -> (String, Value) {
    match address {
        None => ("-".into(), Value::Null),
        Some(mac::Address::Short(_, short)) => (format!("{:#06x}", short.0), short.0.into()),
        Some(mac::Address::Extended(_, extended)) => {
            let text = extended.0.to_be_bytes().map(|byte| hex(&[byte])).join(":");
            (text.clone(), text.into())
        }
    }
}
