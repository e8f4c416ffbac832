use core::num::{NonZeroU8, NonZeroU32};

use super::{Config, ConfigError, DegreeBounds, Features, PAPER_LINKED, Profile};
use crate::{Address, Duration, PanId, wire};

pub(super) const MIN_SLOTS: u16 = 2;
pub(super) const MAX_SLOTS: u16 = 255;
/// Keeps every span within a frame inside 32 bits.
pub(super) const MAX_SLOT_LENGTH: Duration = Duration::from_secs(1);
/// Keeps the paper's back-off, up to 6Δ slots, inside 16 bits.
pub(super) const MAX_TWO_HOPS: u16 = 1_000;
/// A shorter silence is everyday loss.
pub(super) const MIN_NEIGHBOUR_TIMEOUT: u8 = 2;
/// Leaves a table entry's age room to pass it.
pub(super) const MAX_NEIGHBOUR_TIMEOUT: u8 = 250;
/// The default guard is the slot length divided by this.
pub(crate) const DEFAULT_GUARDS_PER_SLOT: u32 = 10;
/// The paper's densest experiment.
const DEFAULT_MAX_DEGREE: u16 = 16;

/// Settings that have not been checked yet. Get one from [`Config::builder`].
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct ConfigBuilder {
    address: Address,
    pan: PanId,
    profile: Profile,
    slots: u16,
    slot_length: Duration,
    guard: Option<Duration>,
    bounds: Option<DegreeBounds>,
    max_payload: Option<usize>,
    neighbour_timeout: u8,
    hold_until_settled: bool,
    pub(super) features: Features,
}

impl ConfigBuilder {
    pub(super) const fn new(address: Address) -> Self {
        Self {
            address,
            pan: PanId::new(0x5e1f),
            profile: Profile::Field,
            slots: 16,
            slot_length: Duration::from_millis(20),
            guard: None,
            bounds: None,
            max_payload: None,
            neighbour_timeout: 32,
            hold_until_settled: false,
            features: Features::OFF,
        }
    }

    /// The network's PAN. The default is `0x5e1f`.
    pub const fn pan(mut self, pan: PanId) -> Self {
        self.pan = pan;
        self
    }

    /// The rules to follow. The default is [`Profile::Field`].
    pub const fn profile(mut self, profile: Profile) -> Self {
        self.profile = profile;
        self
    }

    /// Slots per frame, from 2 to 255. The default is 16.
    ///
    /// [`DegreeBounds::safe_slot_count`] tells how many a network needs. More than 64 need
    /// [`Mac::with_capacity`](crate::Mac::with_capacity).
    pub const fn slots(mut self, slots: u16) -> Self {
        self.slots = slots;
        self
    }

    /// The length of a slot, up to a second. The default is 20 ms.
    pub const fn slot_length(mut self, length: Duration) -> Self {
        self.slot_length = length;
        self
    }

    /// How far neighbours' clocks may differ and still count as equal. The default is a tenth of
    /// the slot.
    ///
    /// Allow three times the radio's timestamp uncertainty, plus the drift between two crystals
    /// over the longest run of lost packets that you expect.
    pub const fn guard(mut self, guard: Duration) -> Self {
        self.guard = Some(guard);
        self
    }

    /// How dense the network can get. Only [`Profile::Paper`] uses this: Δ sets its back-off, and
    /// each of δ neighbours takes four bytes of every packet.
    ///
    /// The default is what the slot count τ allows: δ = τ/4, at most 16, and Δ = min(δ², τ − 1).
    pub const fn degree_bounds(mut self, bounds: DegreeBounds) -> Self {
        self.bounds = Some(bounds);
        self
    }

    /// Lowers the largest payload, so that packets fit a shorter slot or a radio with shorter
    /// frames. The default is all that a 127-byte frame has room for.
    pub const fn max_payload(mut self, len: usize) -> Self {
        self.max_payload = Some(len);
        self
    }

    /// For how many frames a neighbour may be silent before
    /// [`Event::NeighbourLost`](crate::Event::NeighbourLost), from 2 to 250. The default is 32.
    /// [`Profile::Paper`] keeps to its own 16.
    pub const fn neighbour_timeout(mut self, frames: u8) -> Self {
        self.neighbour_timeout = frames;
        self
    }

    /// Keeps payloads queued until the node [has settled](crate::Mac::is_settled) in its slot, so
    /// that none is spent on a slot that turns out to be contested. The default is to send at once.
    pub const fn hold_until_settled(mut self, hold: bool) -> Self {
        self.hold_until_settled = hold;
        self
    }

    /// Checks the settings against each other. [`Mac::new`](crate::Mac::new) checks them against
    /// the radio.
    ///
    /// # Errors
    ///
    /// The first setting that is impossible.
    #[inline(never)] // Smaller, as measured by `footprint.sh`.
    pub const fn build(self) -> Result<Config, ConfigError> {
        let Self {
            address,
            pan,
            profile,
            slot_length,
            features,
            ..
        } = self;
        if address.is_reserved() {
            return Err(ConfigError::ReservedAddress { address });
        }
        if pan.is_reserved() {
            return Err(ConfigError::ReservedPan { pan });
        }

        let (MIN_SLOTS..=MAX_SLOTS, Some(slots)) = (self.slots, NonZeroU8::new(self.slots as u8))
        else {
            return Err(ConfigError::SlotCount { slots: self.slots });
        };
        let slot_micros = match NonZeroU32::new(slot_length.as_micros() as u32) {
            Some(micros) if slot_length.as_micros() <= MAX_SLOT_LENGTH.as_micros() => micros,
            _ => return Err(ConfigError::SlotLength { slot_length }),
        };

        let guard = match self.guard {
            Some(guard) => guard,
            None => {
                Duration::from_micros(slot_micros.get().div_ceil(DEFAULT_GUARDS_PER_SLOT) as u64)
            }
        };
        if guard.as_micros() == 0 || guard.as_micros() >= slot_micros.get().div_ceil(2) as u64 {
            return Err(ConfigError::Guard { guard, slot_length });
        }

        let bounds = match self.bounds {
            Some(bounds) => bounds,
            None => default_bounds(self.slots),
        };
        if matches!(profile, Profile::Paper) && !suits_paper_profile(bounds) {
            return Err(ConfigError::DegreeBounds { bounds });
        }

        let frames = self.neighbour_timeout;
        if !matches!(frames, MIN_NEIGHBOUR_TIMEOUT..=MAX_NEIGHBOUR_TIMEOUT) {
            return Err(ConfigError::NeighbourTimeout { frames });
        }

        if matches!(profile, Profile::Paper) && (features.any() || !PAPER_LINKED) {
            return Err(ConfigError::NeedsFieldProfile);
        }
        if features.is_secured() && self.slots > wire::MAX_SECURED_SLOTS {
            return Err(ConfigError::SecuredSlotCount { slots: self.slots });
        }
        if features.is_acknowledged() && features.tries == 0 {
            return Err(ConfigError::NoTries);
        }

        let room = wire::payload_room(profile, slots, bounds, &features);
        let max_payload = match self.max_payload {
            Some(len) if len > room => return Err(ConfigError::MaxPayload { len, room }),
            Some(len) => len,
            None => room,
        };

        let whole_rounds = u32::MAX - u32::MAX % slots.get() as u32;
        Ok(Config {
            address,
            pan,
            profile,
            bounds,
            max_payload: max_payload as u8,
            features,
            slots,
            slot_micros,
            guard_micros: guard.as_micros() as u32,
            guard_is_default: self.guard.is_none(),
            neighbour_timeout: self.neighbour_timeout,
            hold_until_settled: self.hold_until_settled,
            frame_modulus: match NonZeroU32::new(whole_rounds) {
                Some(frames) => frames,
                None => NonZeroU32::MAX,
            },
        })
    }
}

const fn default_bounds(slots: u16) -> DegreeBounds {
    let one_hop = match slots / 4 {
        0 => 1,
        quarter if quarter < DEFAULT_MAX_DEGREE => quarter,
        _ => DEFAULT_MAX_DEGREE,
    };
    let tree = one_hop * one_hop;
    DegreeBounds::new(one_hop, if tree < slots { tree } else { slots - 1 })
}

const fn suits_paper_profile(bounds: DegreeBounds) -> bool {
    let (one_hop, two_hops) = (bounds.one_hop(), bounds.two_hops());
    one_hop >= 1
        && one_hop as usize <= wire::MAX_SIGHTINGS
        && one_hop <= two_hops
        && two_hops <= MAX_TWO_HOPS
}
