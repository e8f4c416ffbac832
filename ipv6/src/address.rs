//! How a node's short address maps to Ethernet and IPv6.

use core::net::Ipv6Addr;

use selfslot::{Address, Destination};

/// The Ethernet address that a node's stack must use: `02:00:00:00:hi:lo`.
pub const fn ethernet_address(node: Address) -> [u8; 6] {
    let [high, low] = node.get().to_be_bytes();
    [2, 0, 0, 0, high, low]
}

/// A node's link-local address, `fe80::ff:fe00:hilo`. It takes no room on the air.
pub const fn link_local_address(node: Address) -> Ipv6Addr {
    Ipv6Addr::new(0xfe80, 0, 0, 0, 0, 0xff, 0xfe00, node.get())
}

/// Where a frame for this Ethernet address goes.
pub(crate) fn destination_of(ethernet: [u8; 6]) -> Option<Destination> {
    match ethernet {
        [2, 0, 0, 0, high, low] => node(u16::from_be_bytes([high, low])).map(Destination::Node),
        [first, ..] if first & 1 == 1 => Some(Destination::Broadcast),
        _ => None,
    }
}

/// The node that an address ending in `:0:ff:fe00:hilo` names, whatever its prefix.
pub(crate) fn node_named_by(address: Ipv6Addr) -> Option<Address> {
    match address.segments() {
        [.., 0, 0xff, 0xfe00, short] => node(short),
        _ => None,
    }
}

/// The address in the destination field of an IEEE 802.15.4 header.
pub(crate) fn short_address(destination: Destination) -> Address {
    match destination {
        Destination::Node(node) => node,
        _ => Address::new(0xffff),
    }
}

fn node(short: u16) -> Option<Address> {
    (short < 0xfffe).then_some(Address::new(short))
}

/// The two ends of one hop.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Hop {
    pub(crate) source: Address,
    pub(crate) destination: Destination,
}
