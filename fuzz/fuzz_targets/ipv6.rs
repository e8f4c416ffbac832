//! Feeds payloads, Ethernet frames and leaps of the clock to the IPv6 adapter. It must not panic,
//! whatever it makes of the air must cross a link unchanged, and it must carry a packet of the MTU
//! once it is left alone.
//!
//! `cargo fuzz run ipv6`, on a nightly toolchain or with `RUSTC_BOOTSTRAP=1`.

#![no_main]

use libfuzzer_sys::arbitrary::{Result, Unstructured};
use libfuzzer_sys::fuzz_target;
use selfslot::{Address, Config, Destination, Duration, Instant, SendError};
use selfslot_ipv6::{
    Adapter, Delivery, Dropped, MAX_ETHERNET_FRAME_LEN, ethernet_address, link_local_address,
};
use smoltcp::iface::{self, Interface, SocketSet};
use smoltcp::phy::{Device, Loopback, Medium, TxToken};
use smoltcp::wire::{EthernetAddress, IpCidr};

const NODE: Address = Address::new(1);
const PEER: Address = Address::new(2);

fn adapter(address: Address, max_payload: usize) -> Adapter {
    let config = Config::builder(address).max_payload(max_payload);
    Adapter::new(&config.build().unwrap()).unwrap()
}

/// Sends `frame`, and unless it is chatter, expects `receiver` to give it back.
fn assert_crosses(sender: &mut Adapter, receiver: &mut Adapter, frame: &[u8], now: Instant) {
    match sender.send(frame, now) {
        Ok(None) => {}
        Ok(Some(_)) | Err(Dropped::Chatter | Dropped::Malformed) => return,
        Err(cause) => panic!("{cause}"),
    }
    let (source, mut frames) = (sender.address(), Vec::new());
    sender.transmit(now, |destination, payload| {
        let frame = receiver.receive(source, destination, payload, now).unwrap();
        frames.extend(frame.map(<[u8]>::to_vec));
        Ok(())
    });
    assert_eq!(frames, [frame]);
}

/// A frame from the air must not upset the stack either. A loopback device ignores checksums.
fn show_to_smoltcp(frame: &[u8]) {
    let (mut device, now) = (
        Loopback::new(Medium::Ethernet),
        smoltcp::time::Instant::ZERO,
    );
    let config = iface::Config::new(EthernetAddress(ethernet_address(NODE)).into());
    let mut interface = Interface::new(config, &mut device, now);
    let address = IpCidr::new(link_local_address(NODE).into(), 64);
    interface.update_ip_addrs(|addresses| addresses.extend([address]));
    let token = device.transmit(now).unwrap();
    token.consume(frame.len(), |buffer| buffer.copy_from_slice(frame));
    interface.poll(now, &mut device, &mut SocketSet::new(Vec::new()));
}

/// The start of a frame that gets past the first checks.
fn headers(from: Address, to: Address, payload_len: u16) -> Vec<u8> {
    let [from, to] = [from, to].map(ethernet_address);
    let ipv6 = [0x86, 0xdd, 0x60, 0, 0, 0];
    [&to[..], &from, &ipv6, &payload_len.to_be_bytes()].concat()
}

fn bytes<'a>(input: &mut Unstructured<'a>) -> Result<&'a [u8]> {
    let len = input.int_in_range(0..=130)?;
    input.bytes(len)
}

fn step(
    input: &mut Unstructured<'_>,
    node: &mut Adapter,
    max_payload: usize,
    now: &mut Instant,
) -> Result<()> {
    let neighbour = Address::new(input.int_in_range(2..=20)?);
    match input.int_in_range(0..=7)? {
        0..=2 => {
            let destination = *input.choose(&[Destination::Broadcast, Destination::Node(NODE)])?;
            if let Ok(Some(frame)) = node.receive(neighbour, destination, bytes(input)?, *now) {
                let [mut sender, mut receiver] =
                    [neighbour, NODE].map(|it| adapter(it, max_payload));
                assert_crosses(&mut sender, &mut receiver, frame, *now);
                show_to_smoltcp(frame);
            }
        }
        3 => {
            let payload_len = input.int_in_range(0..=1250)?;
            let mut frame = headers(NODE, neighbour, payload_len);
            frame.extend(bytes(input)?);
            frame.resize(54 + usize::from(payload_len), 0);
            let had_room = node.has_room();
            let outcome = node.send(&frame, *now);
            // A silent neighbour's packet may be refused at any time.
            assert!(!had_room || outcome != Err(Dropped::QueueFull) || neighbour.get() % 2 == 1);
        }
        4 => drop(node.send(bytes(input)?, *now)),
        5 => {
            let mut room: u16 = input.arbitrary()?;
            node.transmit(*now, |_, payload| {
                assert!(payload.len() <= max_payload);
                room >>= 1;
                (room & 1 == 1).then_some(()).ok_or(SendError::QueueFull)
            });
        }
        6 if neighbour.get() % 2 == 1 && input.arbitrary()? => {
            node.note(Delivery::Failed(neighbour))
        }
        6 => node.note(Delivery::Confirmed(neighbour)),
        _ => *now = Instant::from_micros(input.arbitrary::<u64>()? >> input.int_in_range(1..=50)?),
    }
    Ok(())
}

fuzz_target!(|data: &[u8]| {
    let input = &mut Unstructured::new(data);
    let max_payload = input.int_in_range(13..=96).unwrap();
    let (mut node, mut now) = (adapter(NODE, max_payload), Instant::ZERO);
    while !input.is_empty() && step(input, &mut node, max_payload, &mut now).is_ok() {}

    // Later than every instant that the input can name.
    let now = Instant::MAX - Duration::from_secs(1);
    node.transmit(now, |_, _| panic!("a packet outlived its time"));
    let largest = |from, to| {
        let mut frame = headers(from, to, 1240);
        frame.resize(MAX_ETHERNET_FRAME_LEN, 59);
        frame
    };
    let mut peer = adapter(PEER, max_payload);
    assert_crosses(&mut node, &mut peer, &largest(NODE, PEER), now);
    assert_crosses(&mut peer, &mut node, &largest(PEER, NODE), now);
    assert_eq!(peer.counters().packets_received, 1);
    assert_eq!(peer.counters().packets_sent, 1);
});
