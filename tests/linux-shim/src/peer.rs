//! A node in range of the boards, which answers each payload with "echo " and the payload.

use selfslot::{Address, Config, Destination, Duration, Instant, Mac, Timing};
use selfslot_mock::{Link, Medium, MockClock, MockRadio, MockRng, Network, NodeSettings};

use crate::board::Board;
use crate::words::Words;

const ADDRESS: Address = Address::new(0xec40);
/// Ahead of any host's, so that the program must take the time from its edges' timestamps.
const CLOCK: Instant = Instant::from_micros(100_000_000_000_000);

pub(crate) type Peer = Mac<MockRadio, MockClock, MockRng>;

/// The peer that `words` describe, or a network of none.
pub(crate) fn network(medium: &Medium, words: &Words, boards: &[Board]) -> Network<Peer> {
    let mut network = Network::new(medium, poll);
    let Some(slots) = words.get("slots") else {
        return network;
    };
    let micros = |key| Duration::from_micros(words.get(key).expect("the peer's timing"));
    let config = Config::builder(ADDRESS)
        .slots(slots)
        .slot_length(micros("slot_us"))
        .guard(micros("guard_us"))
        .acknowledged(words.has("acks"))
        .sleeping(words.has("sleep"));

    // It is not polled during the program's transfers.
    let timing = Timing::IEEE_802_15_4.with_send_window(Duration::from_millis(1));
    let settings = NodeSettings::new().with_timing(timing).with_clock(CLOCK);
    let node = medium.add_node(settings.with_drift_ppm(40));
    for board in boards {
        medium.connect(node.id(), board.host.node().id(), Link::PERFECT);
    }
    let mac = config
        .build()
        .and_then(|config| Mac::new(config, node.radio(), node.clock(), node.rng()));
    network.insert(node.id(), mac.expect("settings that suit the peer"));
    network
}

fn poll(mac: &mut Peer) -> Instant {
    let deadline = mac.poll();
    while let Some(message) = mac.receive() {
        let echo = [b"echo ", message.payload()].concat();
        // A test repeats its line until the echo comes.
        mac.send(Destination::Node(message.source()), &echo).ok();
    }
    deadline
}
