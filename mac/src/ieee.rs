//! Conversions to and from the types of the `ieee802154` crate.

use ieee802154::mac::{self, ShortAddress};

use crate::{Address, Destination, PanId};

impl From<ShortAddress> for Address {
    fn from(address: ShortAddress) -> Self {
        Self::new(address.0)
    }
}

impl From<Address> for ShortAddress {
    fn from(address: Address) -> Self {
        Self(address.get())
    }
}

impl From<ShortAddress> for Destination {
    fn from(address: ShortAddress) -> Self {
        Self::from_address(address.into())
    }
}

impl From<Destination> for ShortAddress {
    fn from(destination: Destination) -> Self {
        destination.address().into()
    }
}

impl From<mac::PanId> for PanId {
    fn from(pan: mac::PanId) -> Self {
        Self::new(pan.0)
    }
}

impl From<PanId> for mac::PanId {
    fn from(pan: PanId) -> Self {
        Self(pan.get())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_and_broadcast_keep_their_meaning_both_ways() {
        let node = Address::new(0x1234);
        assert_eq!(ShortAddress::from(node), ShortAddress(0x1234));
        assert_eq!(Address::from(ShortAddress(0x1234)), node);
        assert_eq!(mac::PanId::from(PanId::new(7)), mac::PanId(7));
        assert_eq!(PanId::from(mac::PanId(7)), PanId::new(7));
        for (ours, theirs) in [
            (Destination::Broadcast, ShortAddress::BROADCAST),
            (Destination::Node(node), ShortAddress(0x1234)),
        ] {
            assert_eq!(ShortAddress::from(ours), theirs);
            assert_eq!(Destination::from(theirs), ours);
        }
    }
}
