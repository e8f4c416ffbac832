//! The settings of link security, acknowledgements and sleep.

use super::Config;
use crate::Duration;
use crate::room::{ACKS, SECURITY, SLEEP};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Features {
    secured: bool,
    acknowledged: bool,
    sleeping: bool,
    pub(crate) stay_awake: bool,
    pub(crate) tries: u8,
    cipher_micros: [Option<u32>; SECURITY],
}

// Each getter is constant without its Cargo feature, which drops the code behind it.
impl Features {
    pub(super) const OFF: Self = Self {
        secured: false,
        acknowledged: false,
        sleeping: false,
        stay_awake: false,
        // At 30 % loss, eight only just deliver 99.99 %.
        tries: 12,
        cipher_micros: [None; SECURITY],
    };

    pub(crate) const fn is_secured(&self) -> bool {
        SECURITY == 1 && self.secured
    }

    pub(crate) const fn is_acknowledged(&self) -> bool {
        ACKS == 1 && self.acknowledged
    }

    pub(crate) const fn is_sleeping(&self) -> bool {
        SLEEP == 1 && self.sleeping
    }

    pub(super) const fn any(&self) -> bool {
        self.is_secured() || self.is_acknowledged() || self.is_sleeping()
    }

    pub(crate) fn cipher_time(&self) -> Option<Duration> {
        let [Some(micros)] = self.cipher_micros[..] else {
            return None;
        };
        Some(Duration::from_micros(micros.into()))
    }
}

impl Config {
    /// Whether the network's frames are authenticated and encrypted.
    pub const fn is_secured(&self) -> bool {
        self.features.is_secured()
    }

    /// Whether the network acknowledges payloads that are sent to one node.
    pub const fn is_acknowledged(&self) -> bool {
        self.features.is_acknowledged()
    }

    /// Whether the network's radios may sleep.
    pub const fn is_sleeping(&self) -> bool {
        self.features.is_sleeping()
    }
}

/// With the `security` feature.
#[cfg(feature = "security")]
impl super::ConfigBuilder {
    /// Authenticates and encrypts every frame, at the cost of 24 bytes of payload. All nodes of a
    /// network need the same setting. Build the MAC with [`Mac::secured`](crate::Mac::secured).
    pub const fn secured(mut self, secured: bool) -> Self {
        self.features.secured = secured;
        self
    }

    /// The longest that this node takes to seal or to open a frame. A slot must have room for both.
    ///
    /// By default the MAC times the cipher as it is built, and adds a quarter. State it if the
    /// processor may run slower later.
    pub const fn cipher_time(mut self, time: Duration) -> Self {
        let micros = time.as_micros();
        let capped = if micros > u32::MAX as u64 {
            u32::MAX
        } else {
            micros as u32
        };
        self.features.cipher_micros = [Some(capped)];
        self
    }
}

/// With the `acks` feature.
#[cfg(feature = "acks")]
impl super::ConfigBuilder {
    /// Retries each payload for one node until that node confirms it, at the cost of 6 bytes of
    /// payload. All nodes of a network need the same setting.
    pub const fn acknowledged(mut self, acknowledged: bool) -> Self {
        self.features.acknowledged = acknowledged;
        self
    }

    /// How often this node sends a payload that gets no answer, from 1. The default is 12.
    pub const fn tries(mut self, tries: u8) -> Self {
        self.features.tries = tries;
        self
    }
}

/// With the `sleep` feature.
#[cfg(feature = "sleep")]
impl super::ConfigBuilder {
    /// Lets radios sleep whenever they expect nothing. All nodes of a network need the same setting.
    pub const fn sleeping(mut self, sleeping: bool) -> Self {
        self.features.sleeping = sleeping;
        self
    }

    /// Keeps this node's receiver on in a sleeping network, as suits a node with mains power.
    pub const fn stay_awake(mut self, stay_awake: bool) -> Self {
        self.features.stay_awake = stay_awake;
        self
    }
}
