//! The medium, seen through its public interface.

mod air;
mod clocks;
mod harsh;
mod network;
mod phy;
mod radio;
mod sleep;

use selfslot_mock::{
    Frame, Link, Medium, MockRadio, Node, NodeSettings, Outcome, Transmission, TrueTime,
};
use selfslot_radio::{Duration, MAX_FRAME_LEN, Radio, Reception};

/// 160 µs of preamble, then 256 µs.
const HELLO: &[u8] = b"hello";

const fn us(micros: u64) -> Duration {
    Duration::from_micros(micros)
}

const fn at(micros: u64) -> TrueTime {
    TrueTime::from_micros(micros)
}

fn hello() -> Frame {
    Frame::new(HELLO).unwrap()
}

/// A recording medium with nodes in a row, each hearing the next.
fn line<const N: usize>(settings: NodeSettings) -> (Medium, [Node; N]) {
    let medium = Medium::new(1);
    medium.set_recording(true);
    let nodes: [Node; N] = std::array::from_fn(|_| medium.add_node(settings));
    for pair in nodes.windows(2) {
        medium.connect(pair[0].id(), pair[1].id(), Link::PERFECT);
    }
    (medium, nodes)
}

fn listening(node: &Node) -> MockRadio {
    let mut radio = node.radio();
    radio.listen().unwrap();
    radio
}

fn read(radio: &mut MockRadio) -> Option<(Vec<u8>, Reception)> {
    let mut buffer = [0; MAX_FRAME_LEN];
    let reception = radio.receive(&mut buffer).ok()?;
    Some((buffer[..reception.len].to_vec(), reception))
}

/// Lets every frame end, and returns them.
fn settle(medium: &Medium) -> Vec<Transmission> {
    while let Some(time) = medium.next_event() {
        medium.advance_to(time);
    }
    let mut all = Vec::new();
    medium.drain(|transmission| all.push(transmission.clone()));
    all
}

fn outcomes_at(node: &Node) -> Vec<Outcome> {
    let all = settle(node.medium());
    all.iter().filter_map(|t| t.outcome_at(node.id())).collect()
}
