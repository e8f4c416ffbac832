//! The MAC's settings.

mod builder;
mod error;
mod features;

use core::num::{NonZeroU8, NonZeroU32};

pub use builder::ConfigBuilder;
pub(crate) use builder::DEFAULT_GUARDS_PER_SLOT;
pub use error::ConfigError;
pub(crate) use features::Features;

use crate::{Address, Duration, PanId};

/// Firmware may leave the paper profile out. A Cargo feature cannot, since features only add.
pub(crate) const PAPER_LINKED: bool = option_env!("SELFSLOT_FIELD_ONLY").is_none();

/// Which rules the MAC follows. All nodes of a network use the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Profile {
    /// Algorithm 1 with rules for real links: it settles several times sooner, and stays settled
    /// under loss and one-way links. Its behaviour is measured, not proven.
    #[default]
    Field,
    /// Algorithm 1 as published, for study. It needs every link to work both ways.
    ///
    /// Building with the environment variable `SELFSLOT_FIELD_ONLY` set leaves it out, and saves flash.
    Paper,
}

/// How dense a network can get: the paper's δ and Δ.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct DegreeBounds {
    one_hop: u16,
    two_hops: u16,
}

impl DegreeBounds {
    /// No node has more than `one_hop` neighbours, or more than `two_hops` other nodes within two
    /// hops, its neighbours included.
    pub const fn new(one_hop: u16, two_hops: u16) -> Self {
        Self { one_hop, two_hops }
    }

    /// The most neighbours of any node: δ.
    pub const fn one_hop(self) -> u16 {
        self.one_hop
    }

    /// The most nodes within two hops of any node: Δ.
    pub const fn two_hops(self) -> u16 {
        self.two_hops
    }

    /// The least slot count τ with τ > max(4δ, Δ + 1), for which the paper proves convergence
    /// from any state.
    ///
    /// ```
    /// # use selfslot::DegreeBounds;
    /// let square_grid = DegreeBounds::new(4, 12);
    /// assert_eq!(square_grid.safe_slot_count(), 17);
    /// ```
    pub const fn safe_slot_count(self) -> u16 {
        let to_meet = self.one_hop.saturating_mul(4);
        let to_colour = self.two_hops.saturating_add(1);
        (if to_meet > to_colour {
            to_meet
        } else {
            to_colour
        })
        .saturating_add(1)
    }
}

/// Validated settings for a [`Mac`](crate::Mac).
///
/// All nodes of a network need the same PAN, profile, slot count and slot length, and must agree
/// on security, acknowledgements and sleep.
///
/// ```
/// use selfslot::{Address, Config, Duration};
///
/// let config = Config::builder(Address::new(7))
///     .slots(64)
///     .slot_length(Duration::from_millis(10))
///     .build()?;
///
/// assert_eq!(config.frame_length(), Duration::from_millis(640));
/// assert_eq!(config.max_payload(), 84);
/// # Ok::<(), selfslot::ConfigError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Config {
    address: Address,
    pan: PanId,
    profile: Profile,
    bounds: DegreeBounds,
    max_payload: u8,
    neighbour_timeout: u8,
    hold_until_settled: bool,
    pub(crate) features: Features,
    pub(crate) slots: NonZeroU8,
    pub(crate) slot_micros: NonZeroU32,
    pub(crate) guard_micros: u32,
    /// Whether the guard would grow with the slot.
    pub(crate) guard_is_default: bool,
    /// Where the frame count wraps: a multiple of the slot count, so that the paper's frame
    /// number survives the wrap.
    pub(crate) frame_modulus: NonZeroU32,
}

impl Config {
    /// The default settings, for the node with this address.
    pub const fn builder(address: Address) -> ConfigBuilder {
        ConfigBuilder::new(address)
    }

    /// This node's address.
    pub const fn address(&self) -> Address {
        self.address
    }

    /// The network's PAN.
    pub const fn pan(&self) -> PanId {
        self.pan
    }

    /// The rules in use.
    pub const fn profile(&self) -> Profile {
        if PAPER_LINKED {
            self.profile
        } else {
            Profile::Field
        }
    }

    /// Slots per frame.
    pub const fn slots(&self) -> u16 {
        self.slots.get() as u16
    }

    /// The length of a slot.
    pub const fn slot_length(&self) -> Duration {
        Duration::from_micros(self.slot_micros.get() as u64)
    }

    /// How far neighbours' clocks may differ and still count as equal.
    pub const fn guard(&self) -> Duration {
        Duration::from_micros(self.guard_micros as u64)
    }

    /// The length of a frame, in which each node sends one payload.
    pub const fn frame_length(&self) -> Duration {
        Duration::from_micros(self.frame_micros() as u64)
    }

    /// The largest payload that [`Mac::send`](crate::Mac::send) accepts, in bytes.
    pub const fn max_payload(&self) -> usize {
        self.max_payload as usize
    }

    /// For how many frames a neighbour may be silent before it counts as lost.
    pub const fn neighbour_timeout(&self) -> u8 {
        self.neighbour_timeout
    }

    /// Whether payloads wait until the node has settled in its slot.
    pub const fn holds_until_settled(&self) -> bool {
        self.hold_until_settled
    }

    /// Where [`NetworkTime`](crate::NetworkTime) wraps to zero: after about 2³² frames.
    pub const fn clock_modulus(&self) -> Duration {
        Duration::from_micros(self.frame_modulus.get() as u64 * self.frame_micros() as u64)
    }

    pub(crate) const fn bounds(&self) -> DegreeBounds {
        self.bounds
    }

    pub(crate) const fn frame_micros(&self) -> u32 {
        self.slot_micros.get() * self.slots.get() as u32
    }
}
