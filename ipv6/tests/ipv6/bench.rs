//! Adapters with no MAC between them.

use proptest::test_runner::RngSeed;
use selfslot::{Address, Config, Destination, Duration, Instant};
use selfslot_ipv6::{Adapter, Dropped};

use crate::packets::{BROADCAST, Packet};

pub(crate) const START: Instant = Instant::ZERO;
pub(crate) const FRAME: Duration = Duration::from_millis(320);

/// Property tests draw the same cases on every run.
pub(crate) fn seeded(cases: u32) -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases,
        failure_persistence: None,
        rng_seed: RngSeed::Fixed(6),
        ..Default::default()
    }
}

pub(crate) fn config(node: u16, max_payload: usize) -> Config {
    let builder = Config::builder(Address::new(node));
    builder.max_payload(max_payload).build().unwrap()
}

pub(crate) fn adapter(node: u16) -> Adapter {
    Adapter::new(&config(node, 96)).unwrap()
}

pub(crate) fn destination(node: u16) -> Destination {
    match node {
        BROADCAST => Destination::Broadcast,
        _ => Destination::Node(Address::new(node)),
    }
}

/// Everything that the adapter has to send.
pub(crate) fn drain(adapter: &mut Adapter) -> Vec<(Destination, Vec<u8>)> {
    let mut payloads = Vec::new();
    adapter.transmit(START, |destination, payload| {
        payloads.push((destination, payload.to_vec()));
        Ok(())
    });
    payloads
}

/// The payloads that carry `packet` from a node that has just started.
pub(crate) fn payloads(packet: &Packet, max_payload: usize) -> Vec<Vec<u8>> {
    let mut sender = Adapter::new(&config(packet.from, max_payload)).unwrap();
    assert_eq!(sender.send(&packet.frame(), START), Ok(None));
    let checked = drain(&mut sender).into_iter().map(|(to, payload)| {
        assert_eq!(to, destination(packet.to));
        assert!(payload.len() <= max_payload);
        payload
    });
    checked.collect()
}

/// Gives the adapter a payload as if it were one of `packet`'s.
pub(crate) fn hear(
    adapter: &mut Adapter,
    packet: &Packet,
    payload: &[u8],
    now: Instant,
) -> Result<Option<Vec<u8>>, Dropped> {
    let frame = adapter.receive(
        Address::new(packet.from),
        destination(packet.to),
        payload,
        now,
    )?;
    Ok(frame.map(<[u8]>::to_vec))
}

/// Asserts that the last of `payloads`, and no other, completes `packet`.
#[track_caller]
pub(crate) fn assert_completes(
    adapter: &mut Adapter,
    packet: &Packet,
    payloads: &[Vec<u8>],
    now: Instant,
) {
    let (last, others) = payloads.split_last().unwrap();
    for payload in others {
        assert_eq!(hear(adapter, packet, payload, now), Ok(None));
    }
    assert_eq!(hear(adapter, packet, last, now), Ok(Some(packet.frame())));
}

pub(crate) fn drops(adapter: &Adapter) -> Vec<(Dropped, u32)> {
    adapter.counters().drops().collect()
}
