use selfslot_mock::Network;
use selfslot_radio::{Clock, Instant};

use super::*;

/// Asks to be woken on each millisecond of its clock, and notes when it is.
struct Ticker {
    node: Node,
    radio: MockRadio,
    work_nanos: u64,
    polled: Vec<u64>,
}

fn tickers(nodes: &[Node]) -> Network<Ticker> {
    let mut network = Network::new(nodes[0].medium(), |ticker: &mut Ticker| {
        ticker.polled.push(ticker.node.now().as_micros());
        read(&mut ticker.radio);
        ticker.node.spend_nanos(ticker.work_nanos);
        let now = ticker.node.clock().now().as_micros();
        Instant::from_micros((now + 1).next_multiple_of(1_000))
    });
    for node in nodes {
        let ticker = Ticker {
            node: node.clone(),
            radio: listening(node),
            work_nanos: 0,
            polled: Vec::new(),
        };
        network.insert(node.id(), ticker);
    }
    network
}

#[test]
fn a_node_is_woken_by_deadlines_frames_leaps_and_its_user() {
    let (_, nodes @ [_]) = line(NodeSettings::new().with_clock(Instant::from_micros(300)));
    let (mut network, a) = (tickers(&nodes), &nodes[0]);
    a.inject(hello(), at(1_000));
    network.run_until(at(1_800)).unwrap();
    a.set_clock(Instant::ZERO);
    network.run_until(at(2_900)).unwrap();
    network[a.id()].work_nanos = 0;
    network.run_until(at(3_000)).unwrap();
    assert_eq!(
        network[a.id()].polled,
        [0, 700, 1_256, 1_700, 1_800, 2_800, 2_900]
    );
    assert_eq!(network.polls(), 7);
}

#[test]
fn a_busy_node_makes_only_itself_late() {
    let (_, nodes @ [_, _, _]) = line(NodeSettings::new());
    let mut network = tickers(&nodes);
    network[nodes[0].id()].work_nanos = 1_500_000;
    nodes[0].inject(hello(), at(500));
    nodes[2].hold_up(us(2_500));
    network.run_until(at(3_000)).unwrap();
    let polled: Vec<_> = network
        .iter()
        .map(|(_, ticker)| &ticker.polled[..])
        .collect();
    assert_eq!(
        polled,
        [&[0, 1_500][..], &[0, 1_000, 2_000, 3_000], &[2_500, 3_000]]
    );
}

#[test]
fn wake_ups_are_late_by_up_to_the_latency() {
    let (_, nodes @ [_]) = line(NodeSettings::new().with_wake_latency(us(100)));
    let mut network = tickers(&nodes);
    network.run_for(Duration::from_secs(1)).unwrap();
    let polled = &network[nodes[0].id()].polled;
    assert_eq!(polled.iter().map(|time| time % 1_000).max(), Some(99));
}

#[test]
fn a_removed_node_is_off_and_can_come_back() {
    let (_, nodes @ [_]) = line(NodeSettings::new());
    let (mut network, a) = (tickers(&nodes), &nodes[0]);
    network.run_until(at(500)).unwrap();
    let mut ticker = network.remove(a.id()).unwrap();
    ticker.radio.sleep().unwrap();
    a.inject(hello(), at(1_000));
    network.run_until(at(2_500)).unwrap();
    assert_eq!(outcomes_at(a), [Outcome::NotListening]);
    network.insert(a.id(), ticker);
    network.run_until(at(3_000)).unwrap();
    assert_eq!(network[a.id()].polled, [0, 2_500, 3_000]);
}

#[test]
fn a_deadline_that_never_advances_is_a_stall_and_one_that_never_comes_is_not() {
    let (medium, [a, b]) = line(NodeSettings::new());
    let mut network = Network::new(&medium, |deadline: &mut Instant| *deadline);
    network.insert(a.id(), Instant::MAX);
    for _ in 0..2_000 {
        network.get_mut(a.id());
        network.run_for(us(0)).unwrap();
    }
    network.insert(b.id(), Instant::from_micros(70));
    let stall = network.run_for(us(100)).unwrap_err();
    assert_eq!((stall.node, stall.time), (b.id(), at(70)));
}

#[test]
fn a_node_that_spends_time_stalls_only_if_its_deadline_stands_still() {
    for advances in [false, true] {
        let (medium, [a]) = line(NodeSettings::new());
        let mut network = Network::new(&medium, move |node: &mut Node| {
            node.spend_nanos(50);
            if advances {
                node.clock().now()
            } else {
                Instant::ZERO
            }
        });
        network.insert(a.id(), a);
        assert_eq!(network.run_for(us(1_000)).is_ok(), advances);
    }
}
