//! Who a packet is from and for.

use core::fmt;

/// A node's IEEE 802.15.4 short address. No two nodes within two hops may share one.
///
/// The standard reserves `0xfffe` and `0xffff`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Address(u16);

impl Address {
    pub(crate) const BROADCAST: Self = Self(0xffff);

    /// The address with this number.
    pub const fn new(address: u16) -> Self {
        Self(address)
    }

    /// The address as a number.
    pub const fn get(self) -> u16 {
        self.0
    }

    pub(crate) const fn is_reserved(self) -> bool {
        self.0 >= 0xfffe
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#06x}", self.0)
    }
}

/// An IEEE 802.15.4 PAN identifier. Nodes ignore every PAN but their own.
///
/// The standard reserves `0xffff`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct PanId(u16);

impl PanId {
    /// The PAN with this number.
    pub const fn new(pan: u16) -> Self {
        Self(pan)
    }

    /// The PAN as a number.
    pub const fn get(self) -> u16 {
        self.0
    }

    pub(crate) const fn is_reserved(self) -> bool {
        self.0 == 0xffff
    }
}

impl fmt::Display for PanId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#06x}", self.0)
    }
}

/// Who a payload is for. Neither kind is forwarded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Destination {
    /// Every neighbour.
    Broadcast,
    /// One neighbour, who confirms it if the network has acknowledgements.
    Node(Address),
}

impl Destination {
    pub(crate) fn from_address(address: Address) -> Self {
        match address {
            Address::BROADCAST => Self::Broadcast,
            _ => Self::Node(address),
        }
    }

    pub(crate) fn address(self) -> Address {
        match self {
            Self::Broadcast => Address::BROADCAST,
            Self::Node(address) => address,
        }
    }
}
