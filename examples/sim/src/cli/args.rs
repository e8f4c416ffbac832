//! The command line.

use std::convert::Infallible;
use std::ffi::OsString;
use std::path::PathBuf;

use crate::key::{KeyError, NetworkKey};
use crate::network::{Radios, Settings, Traffic};
use crate::run::Plan;
use crate::topology::{FileOptions, Spec, SpecError};
use clap::{Parser, ValueEnum, value_parser};
use selfslot::{Address, DegreeBounds, Duration, Profile};
use selfslot_mock::{Collisions, LossModel};

/// Runs a network of real selfslot MACs in virtual time, from random clocks to a collision-free
/// schedule, and judges it by what was truly on the air
#[derive(Debug, Parser)]
#[command(
    version,
    allow_negative_numbers = true,
    after_help = "Exit status: 0 if every run converged, 1 if not, 2 for bad input."
)]
pub struct Args {
    /// grid:WxH, disk:N, line:N, star:N, clique:N, a CSV file of directed links from,to[,pdr], or a
    /// K7 trace; files may be gzipped
    #[arg(long, default_value = "grid:5x5", value_name = "SHAPE|PATH")]
    topology: OsString,

    /// The channel to take from a K7 trace
    #[arg(long, value_name = "N")]
    channel: Option<u8>,

    /// Mirror each link that the file lists in one direction only
    #[arg(long)]
    both_ways: bool,

    /// The MAC's rules: for real links, or as published
    #[arg(long, value_enum, default_value_t = ProfileName::Field)]
    profile: ProfileName,

    /// Slots in a frame, 2 to 255 [default: 16 for grids, 64 for disks, else the paper's bound]
    #[arg(long, value_name = "N")]
    slots: Option<u16>,

    /// Length of a slot in microseconds
    #[arg(long, value_name = "N", default_value_t = 20_000)]
    slot_us: u64,

    /// Guard time in microseconds [default: a tenth of the slot]
    #[arg(long, value_name = "N")]
    guard_us: Option<u64>,

    /// Secure the network with this key of 32 hex digits
    #[arg(long, value_name = "HEX", value_parser = key)]
    key: Option<ParsedKey>,

    /// Acknowledge and retry unicast payloads
    #[arg(long)]
    acks: bool,

    /// Let settled nodes sleep their radios
    #[arg(long)]
    sleep: bool,

    /// Seed of the first run; each further run takes the next
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,

    /// Number of runs, spread over all cores
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u64).range(1..=1_000_000))]
    pub runs: u64,

    /// Length of a run in frames [default: 200, or 1000 with the paper profile]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=1_000_000))]
    frames: Option<u32>,

    /// Share of packets, 0 to 1, that every link loses on top of its own ratio
    #[arg(long, value_name = "P", default_value_t = 0.0, value_parser = probability)]
    loss: f64,

    /// How a packet's length bears on its loss
    #[arg(long, value_enum, default_value_t = LossRule::Flat)]
    loss_model: LossRule,

    /// Block each host for N microseconds after every payload that it receives
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = value_parser!(u32).range(..=60_000_000))]
    busy_us: u32,

    /// Draw each node's clock drift from ±N parts per million
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = value_parser!(u32).range(..=10_000))]
    drift_ppm: u32,

    /// Move each timestamp by up to ±N microseconds
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = value_parser!(u32).range(..=1_000_000))]
    jitter_us: u32,

    /// What becomes of overlapping packets
    #[arg(long, value_enum, default_value_t = CollisionRule::Receiver)]
    collisions: CollisionRule,

    /// An ideal radio, or a real driver on a register-level model of its chip
    #[arg(long, value_enum, default_value_t)]
    radio: Radios,

    /// What the applications send
    #[arg(long, value_enum, default_value_t = TrafficName::Broadcast)]
    traffic: TrafficName,

    /// Add an adversary without the key, who forges, alters and replays frames
    #[arg(long)]
    attacker: bool,

    /// Start every node in an arbitrary state, with arbitrary frames in flight
    #[arg(long)]
    corrupt: bool,

    /// Write the first run's packets for Wireshark
    #[arg(long, value_name = "FILE")]
    pub(crate) pcap: Option<PathBuf>,

    /// Write a self-contained page about the first run
    #[arg(long, value_name = "FILE.html")]
    pub(crate) report: Option<PathBuf>,

    /// Print one line of JSON for each run
    #[arg(long)]
    pub(crate) json: bool,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum ProfileName {
    Field,
    Paper,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum CollisionRule {
    /// All are lost where they meet
    Receiver,
    /// They are also lost if they meet at a sender (Property 1)
    Paper,
    /// One that is 3 dB stronger than the rest survives
    Capture,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum LossRule {
    /// Every packet has the link's ratio
    Flat,
    /// The ratio is that of a full packet, and shorter ones survive more often
    Bits,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum TrafficName {
    /// No payloads
    None,
    /// A payload for all neighbours in every frame
    Broadcast,
    /// As many payloads as the MAC takes, for random nodes a hop away
    Unicast,
}

type ParsedKey = Result<NetworkKey, KeyError>;

/// Keeps the error for later, since clap would print the text with it.
fn key(text: &str) -> Result<ParsedKey, Infallible> {
    Ok(text.parse())
}

/// Why the flags make no plan.
#[derive(Debug, thiserror::Error)]
pub enum PlanError {
    /// `--topology` is wrong.
    #[error(transparent)]
    Topology(#[from] SpecError),
    /// `--key` is wrong.
    #[error(transparent)]
    Key(#[from] KeyError),
}

fn probability(text: &str) -> Result<f64, &'static str> {
    let value = text
        .parse()
        .ok()
        .filter(|value| (0.0..=1.0).contains(value));
    value.ok_or("expected a number from 0 to 1, such as 0.1 for 10 %")
}

/// The most slots that the MAC takes, which its features can lower.
fn most_slots(settings: Settings) -> u16 {
    const EVER: u16 = u8::MAX as u16;
    let is_taken = |&slots: &u16| {
        let builder = settings.builder(Address::new(0), DegreeBounds::new(1, 1));
        builder.slots(slots).build().is_ok()
    };
    (0..=EVER).rev().find(is_taken).unwrap_or(EVER)
}

impl Args {
    fn slots(&self, spec: &Spec, settings: Settings) -> (u16, Option<&'static str>) {
        match (self.slots, spec.customary_slots()) {
            (Some(slots), _) => (slots, None),
            (None, Some(slots)) => (slots, Some("the default for this shape")),
            (None, None) => {
                let bound = spec.topology(self.seed).degree_bounds().safe_slot_count();
                match most_slots(settings) {
                    most if most < bound => {
                        (most, Some("the most possible; the paper's bound is higher"))
                    }
                    _ => (bound, Some("the paper's bound for this topology")),
                }
            }
        }
    }

    /// What to run, and why with that many slots if the user did not say.
    pub fn plan(&self) -> Result<(Plan, Option<&'static str>), PlanError> {
        let options = FileOptions {
            channel: self.channel,
            both_ways: self.both_ways,
        };
        let spec = Spec::parse_with(&self.topology, options)?;
        let (profile, frames) = match self.profile {
            ProfileName::Field => (Profile::Field, 200),
            ProfileName::Paper => (Profile::Paper, 1000),
        };
        let mut settings = Settings {
            seed: self.seed,
            profile,
            slot_length: Duration::from_micros(self.slot_us),
            guard: self.guard_us.map(Duration::from_micros),
            drift_ppm: self.drift_ppm,
            jitter: Duration::from_micros(self.jitter_us.into()),
            collisions: match self.collisions {
                CollisionRule::Receiver => Collisions::AtReceiver,
                CollisionRule::Paper => Collisions::Paper,
                CollisionRule::Capture => Collisions::Capture,
            },
            loss_model: match self.loss_model {
                LossRule::Flat => LossModel::Flat,
                LossRule::Bits => LossModel::Bits,
            },
            busy: Duration::from_micros(self.busy_us.into()),
            radios: self.radio,
            corrupt: self.corrupt,
            key: self.key.transpose()?,
            acks: self.acks,
            sleep: self.sleep,
            attacker: self.attacker,
            traffic: match self.traffic {
                TrafficName::None => Traffic::None,
                TrafficName::Broadcast => Traffic::Saturated,
                TrafficName::Unicast => Traffic::Unicast,
            },
            ..Settings::default()
        };
        let reason;
        (settings.slots, reason) = self.slots(&spec, settings);
        let frames = self.frames.unwrap_or(frames);
        Ok((
            Plan {
                spec,
                loss: self.loss,
                frames,
                settings,
            },
            reason,
        ))
    }
}
