//! The firmware's part: one UDP socket on the link-local address.

use selfslot::Instant;
use selfslot_ipv6::{Adapter, Device, Link, link_local_address};
use smoltcp::iface::{Config, Interface, SocketHandle, SocketSet, SocketStorage};
use smoltcp::socket::udp::{PacketBuffer, PacketMetadata, Socket};
use smoltcp::time::Instant as StackInstant;
use smoltcp::wire::IpCidr;

/// Ports from 0xf0b0 to 0xf0bf compress best.
pub(crate) const PORT: u16 = 0xf0b0;

/// The socket's memory, which firmware would keep in a `static`.
pub(crate) struct Memory<'a> {
    sockets: [SocketStorage<'a>; 1],
    buffers: [([PacketMetadata; 4], [u8; 1280]); 2],
}

impl Memory<'_> {
    pub(crate) const EMPTY: Self = Self {
        sockets: [SocketStorage::EMPTY],
        buffers: [([PacketMetadata::EMPTY; 4], [0; 1280]); 2],
    };
}

pub(crate) struct Node<'a, L> {
    pub(crate) device: Device<L>,
    interface: Interface,
    sockets: SocketSet<'a>,
    socket: SocketHandle,
}

impl<'a, L: Link> Node<'a, L> {
    pub(crate) fn new(adapter: Adapter, link: L, memory: &'a mut Memory<'a>) -> Self {
        let address = IpCidr::new(link_local_address(adapter.address()).into(), 64);
        let mut device = Device::new(adapter, link);
        let config = Config::new(device.hardware_address());
        let mut interface = Interface::new(config, &mut device, StackInstant::ZERO);
        interface.update_ip_addrs(|addresses| addresses.extend([address]));

        let [incoming, outgoing] = (memory.buffers.each_mut())
            .map(|(packets, bytes)| PacketBuffer::new(&mut packets[..], &mut bytes[..]));
        let mut socket = Socket::new(incoming, outgoing);
        socket.bind(PORT).expect("the socket is new");
        let mut sockets = SocketSet::new(&mut memory.sockets[..]);
        Self {
            device,
            interface,
            socket: sockets.add(socket),
            sockets,
        }
    }

    pub(crate) fn socket(&mut self) -> &mut Socket<'a> {
        self.sockets.get_mut(self.socket)
    }

    /// Moves packets between the socket and the MAC's queues.
    pub(crate) fn poll(&mut self, now: Instant) {
        let now = StackInstant::from_micros(now.as_micros() as i64);
        self.interface
            .poll(now, &mut self.device, &mut self.sockets);
    }
}
