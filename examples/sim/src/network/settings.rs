//! What a simulated network is made of.

use selfslot::{Address, Config, ConfigBuilder, DegreeBounds, Duration, Profile, Timing};
use selfslot_mock::{Collisions, LossModel};

use super::Radios;
use crate::key::NetworkKey;
use crate::topology::Topology;

/// What the nodes' applications do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Traffic {
    /// Each broadcasts a payload of the largest size in every frame, and checks those it receives.
    #[default]
    Saturated,
    /// Nothing is sent unless the caller sends it. What arrives is kept for the caller.
    Manual,
    /// Nothing is sent, and nothing is kept.
    None,
    /// Each keeps its queue full of payloads of the largest size, for random nodes a hop away.
    Unicast,
}

/// Everything about a network but its topology.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// Decides every random choice.
    pub seed: u64,
    /// The MAC's rules.
    pub profile: Profile,
    /// Slots in a frame.
    pub slots: u16,
    /// The length of a slot.
    pub slot_length: Duration,
    /// The guard, if not the MAC's default.
    pub guard: Option<Duration>,
    /// The largest payload, if not all that fits.
    pub max_payload: Option<usize>,
    /// Bounds that size each MAC and tune the paper profile, if not those of the first topology.
    pub bounds: Option<DegreeBounds>,
    /// Each node's crystal is off by up to this much either way.
    pub drift_ppm: u32,
    /// Each timestamp is off by up to this much either way.
    pub jitter: Duration,
    /// When packets destroy each other.
    pub collisions: Collisions,
    /// Whether short packets cross a lossy link more often than long ones.
    pub loss_model: LossModel,
    /// How long each host blocks after every payload that it receives.
    pub busy: Duration,
    /// Which radios the nodes have.
    pub radios: Radios,
    /// The timing of mock radios.
    pub timing: Timing,
    /// Whether every node starts in an arbitrary state.
    pub corrupt: bool,
    /// The key that secures the network, if any.
    pub key: Option<NetworkKey>,
    /// What each node declares that it takes to seal or open a frame. No time really passes.
    pub cipher_time: Duration,
    /// Whether unicast payloads are acknowledged and retried.
    pub acks: bool,
    /// Whether settled nodes sleep their radios.
    pub sleep: bool,
    /// Whether an adversary without the key forges, alters and replays frames.
    pub attacker: bool,
    /// What the applications do.
    pub traffic: Traffic,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            seed: 1,
            profile: Profile::Field,
            slots: 16,
            slot_length: Duration::from_millis(20),
            guard: None,
            max_payload: None,
            bounds: None,
            drift_ppm: 0,
            jitter: Duration::ZERO,
            collisions: Collisions::AtReceiver,
            loss_model: LossModel::Flat,
            busy: Duration::ZERO,
            radios: Radios::Mock,
            timing: Timing::IEEE_802_15_4,
            corrupt: false,
            key: None,
            cipher_time: Duration::from_micros(500),
            acks: false,
            sleep: false,
            attacker: false,
            traffic: Traffic::Saturated,
        }
    }
}

impl Settings {
    /// These settings with a key, acknowledgements and sleep.
    #[must_use]
    pub fn with_all_features(self) -> Self {
        let key = self.key.or(Some(NetworkKey::new(*b"a key for tests!")));
        Self {
            key,
            acks: true,
            sleep: true,
            ..self
        }
    }

    /// The MAC's settings for one node, to be changed further for [`Network::boot_with`](super::Network::boot_with).
    pub fn builder(&self, address: Address, bounds: DegreeBounds) -> ConfigBuilder {
        let mut builder = Config::builder(address)
            .profile(self.profile)
            .slots(self.slots)
            .slot_length(self.slot_length)
            .secured(self.key.is_some())
            .cipher_time(self.cipher_time)
            .acknowledged(self.acks)
            .sleeping(self.sleep)
            .degree_bounds(bounds);
        if let Some(guard) = self.guard {
            builder = builder.guard(guard);
        }
        if let Some(len) = self.max_payload {
            builder = builder.max_payload(len);
        }
        builder
    }
}

impl Topology {
    /// The paper's δ and Δ, at least 1. Every link counts, since a weak one fills a table too.
    pub fn degree_bounds(&self) -> DegreeBounds {
        let contacts = self.contacts();
        let bound = |count: usize| u16::try_from(count.max(1)).unwrap_or(u16::MAX);
        DegreeBounds::new(bound(contacts.degree()), bound(contacts.two_hop_degree()))
    }
}
