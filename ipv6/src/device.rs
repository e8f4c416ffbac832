//! The adapter as a device for smoltcp.

use core::net::Ipv6Addr;

use selfslot::{Address, Instant};
use smoltcp::phy::{self, DeviceCapabilities, Medium};
use smoltcp::time::Instant as StackInstant;
use smoltcp::wire::{EthernetAddress, HardwareAddress};

use crate::adapter::Sender;
use crate::address::node_named_by;
use crate::packet::Packet;
use crate::{
    Adapter, Advertisement, Counters, Dropped, Link, MAX_ETHERNET_FRAME_LEN, ethernet_address,
    link_local_address,
};

/// An [`Adapter`] joined to a [`Link`]: an Ethernet device for smoltcp. It takes all the link's
/// payloads and outcomes, and leaves you the events.
///
/// Payloads move only while the interface is polled, and smoltcp's `poll_at` does not know of
/// them. Poll the interface after each poll of the MAC, or with a `Shared`, once a slot.
///
/// ```
/// use selfslot::{Address, Config, Mac};
/// use selfslot_ipv6::{Adapter, Device, link_local_address};
/// use smoltcp::iface::{self, Interface, SocketSet};
/// use smoltcp::wire::IpCidr;
/// # let node = selfslot_mock::Medium::new(1).add_node(selfslot_mock::NodeSettings::new());
/// # let (radio, clock, rng) = (node.radio(), node.clock(), node.rng());
/// # let (now, mut sockets) = (smoltcp::time::Instant::ZERO, SocketSet::new(&mut [][..]));
///
/// let config = Config::builder(Address::new(1)).build()?;
/// let mut device = Device::new(Adapter::new(&config)?, Mac::new(config, radio, clock, rng)?);
///
/// let settings = iface::Config::new(device.hardware_address());
/// let mut interface = Interface::new(settings, &mut device, now);
/// let address = IpCidr::new(link_local_address(config.address()).into(), 64);
/// interface.update_ip_addrs(|addresses| addresses.extend([address]));
///
/// // At each wake-up:
/// let wake_at = device.link_mut().poll();
/// interface.poll(now, &mut device, &mut sockets);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Device<L, const SEND: usize = 3072, const RECEIVE: usize = 2588> {
    adapter: Adapter<SEND, RECEIVE>,
    link: L,
    /// smoltcp solicits at most once a second, so one place is enough.
    answer: Option<Advertisement>,
    /// Whether the adapter's latest frame has yet to follow its introduction.
    frame_waits: bool,
}

impl<L: Link, const SEND: usize, const RECEIVE: usize> Device<L, SEND, RECEIVE> {
    /// Joins an adapter to the MAC whose settings it was given.
    pub fn new(adapter: Adapter<SEND, RECEIVE>, link: L) -> Self {
        Self {
            adapter,
            link,
            answer: None,
            frame_waits: false,
        }
    }

    /// The address that the interface must have.
    pub fn hardware_address(&self) -> HardwareAddress {
        EthernetAddress(ethernet_address(self.adapter.address())).into()
    }

    /// The adapter, for its counters.
    pub fn adapter(&self) -> &Adapter<SEND, RECEIVE> {
        &self.adapter
    }

    /// The link.
    pub fn link(&self) -> &L {
        &self.link
    }

    /// The link, to poll a `Mac` and take its events.
    pub fn link_mut(&mut self) -> &mut L {
        &mut self.link
    }

    /// Gives the link back, dropping anything [`queued`](Adapter::queued).
    pub fn release(self) -> L {
        self.link
    }

    fn feed_link(&mut self, now: Instant) {
        while let Some(delivery) = self.link.next_delivery() {
            self.adapter.note(delivery);
        }
        (self.adapter).transmit(now, |destination, payload| {
            self.link.send(destination, payload)
        });
    }

    /// Reads payloads until one completes a frame, and returns what must go before that frame.
    fn read_link(&mut self, now: Instant) -> Option<Advertisement> {
        let node = self.adapter.address();
        loop {
            let message = self.link.receive()?;
            let (source, destination) = (message.source(), message.destination());
            if let Ok(Some(frame)) =
                (self.adapter).receive(source, destination, message.payload(), now)
            {
                self.frame_waits = true;
                return Some(introduction(frame, source, node));
            }
        }
    }

    /// A token to send with, and the adapter's latest frame.
    fn split(&mut self, now: Instant) -> (TxToken<'_, L, SEND>, &[u8]) {
        let token = TxToken {
            sender: &mut self.adapter.sender,
            counters: &mut self.adapter.counters,
            link: &mut self.link,
            answer: &mut self.answer,
            now,
        };
        (token, self.adapter.reassembly.latest_frame())
    }
}

/// Tells the stack on `node` of the neighbour that sent `frame`.
///
/// smoltcp drops its reply to a stranger, such as an echo. On Ethernet it would know the stranger
/// from a solicitation, but here that was answered at the other end.
fn introduction(frame: &[u8], neighbour: Address, node: Address) -> Advertisement {
    const ALL_NODES: Ipv6Addr = Ipv6Addr::new(0xff02, 0, 0, 0, 0, 0, 0, 1);
    let source = Packet::parse_ethernet(frame).map(|(_, packet)| packet.header.source);
    let target = match source {
        Ok(source) if node_named_by(source) == Some(neighbour) => source,
        _ => link_local_address(neighbour),
    };
    Advertisement::new(neighbour, target, node, ALL_NODES)
}

fn instant(time: StackInstant) -> Instant {
    Instant::from_micros(time.total_micros().try_into().unwrap_or(0))
}

impl<L: Link, const SEND: usize, const RECEIVE: usize> phy::Device for Device<L, SEND, RECEIVE> {
    type RxToken<'a>
        = RxToken<'a>
    where
        Self: 'a;
    type TxToken<'a>
        = TxToken<'a, L, SEND>
    where
        Self: 'a;

    fn receive(&mut self, time: StackInstant) -> Option<(Self::RxToken<'_>, Self::TxToken<'_>)> {
        let now = instant(time);
        self.feed_link(now);
        // A full send queue does not stop reception, or two busy nodes would wait for each other.
        if core::mem::take(&mut self.frame_waits) {
            let (token, frame) = self.split(now);
            return Some((RxToken::Received(frame), token));
        }
        let advertisement = self.answer.take().or_else(|| self.read_link(now))?;
        Some((RxToken::Made(advertisement), self.split(now).0))
    }

    fn transmit(&mut self, time: StackInstant) -> Option<Self::TxToken<'_>> {
        let now = instant(time);
        self.feed_link(now);
        self.adapter.has_room().then(|| self.split(now).0)
    }

    fn capabilities(&self) -> DeviceCapabilities {
        let mut capabilities = DeviceCapabilities::default();
        capabilities.medium = Medium::Ethernet;
        capabilities.max_transmission_unit = MAX_ETHERNET_FRAME_LEN;
        capabilities
    }
}

/// A frame for the stack.
pub enum RxToken<'a> {
    Received(&'a [u8]),
    Made(Advertisement),
}

impl phy::RxToken for RxToken<'_> {
    fn consume<R, F: FnOnce(&[u8]) -> R>(self, read: F) -> R {
        match self {
            Self::Received(frame) => read(frame),
            Self::Made(advertisement) => read(advertisement.frame()),
        }
    }
}

/// Leave to send one frame.
pub struct TxToken<'a, L, const SEND: usize> {
    sender: &'a mut Sender<SEND>,
    counters: &'a mut Counters,
    link: &'a mut L,
    answer: &'a mut Option<Advertisement>,
    now: Instant,
}

impl<L: Link, const SEND: usize> phy::TxToken for TxToken<'_, L, SEND> {
    fn consume<R, F: FnOnce(&mut [u8]) -> R>(self, len: usize, write: F) -> R {
        let mut buffer = [0; MAX_ETHERNET_FRAME_LEN];
        let Some(frame) = buffer.get_mut(..len) else {
            self.counters.count_drops(Dropped::Oversized, 1);
            return write(&mut buffer);
        };
        let result = write(frame);
        if let Ok(Some(answer)) = self.sender.send(frame, self.now, self.counters) {
            *self.answer = Some(answer);
        }
        let send = |destination, payload: &[u8]| self.link.send(destination, payload);
        self.sender.outbox.transmit(self.now, self.counters, send);
        result
    }
}
