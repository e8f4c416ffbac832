//! Networks whose radios sleep.

use selfslot::{
    Config, Destination, Duration, Event, Instant, MAX_FRAME_LEN, Mac, Radio, Reception,
    SendOutcome, Timing, nb,
};
use selfslot_mock::{MockRadio, Network, Node, RadioError};

use crate::net::*;

#[test]
fn a_settled_grid_sleeps_and_each_node_knows_for_how_long() {
    let mut net = Net::settled(1, SLEEPING, &grid(4));
    let before = net[5].mac.radio_on_time();
    let polls = net.stations.polls();
    let duty = net.duty_cycles(512);
    assert!(duty.iter().all(|&duty| duty < 0.05), "{duty:?}");

    let own =
        (net[5].mac.radio_on_time() - before).as_micros() as f64 / (FRAME * 512).as_micros() as f64;
    assert!(
        (own / duty[5] - 1.0).abs() < 0.01,
        "{own} against {}",
        duty[5]
    );
    // Five windows on average, each with two steps to wake, a packet and its end.
    let polls = (net.stations.polls() - polls) / (16 * 512);
    assert!(polls <= 25, "{polls} polls a frame");
}

#[test]
fn no_payload_is_lost_to_sleep() {
    for settings in [SLEEPING, EVERYTHING] {
        let mut net = Net::settled(2, settings, &grid(3));
        (0..9).for_each(|node| net[node].sends_to = Some(Destination::Broadcast));
        net.run(300);
        for (a, b) in grid(3).into_iter().flat_map(|(a, b)| [(a, b), (b, a)]) {
            let numbers = net[a].numbers_from(b);
            assert!(numbers.len() >= 299 && numbers.iter().copied().eq(0..numbers.len() as u32));
        }
    }
}

#[test]
fn a_node_with_mains_power_stays_awake_and_wakes_nobody() {
    let mut net = Net::settled(3, SLEEPING, &line(3));
    net.boot_with(
        1,
        SLEEPING(Config::builder(address(1)))
            .stay_awake(true)
            .build()
            .unwrap(),
        KEY,
    );
    net.run_until(60, |net| net.have_met(0, 1) && net.have_met(1, 2));
    let duty = net.duty_cycles(256);
    assert!(
        duty[0] < 0.04 && duty[1] > 0.999 && duty[2] < 0.04,
        "{duty:?}"
    );
}

#[test]
fn a_node_that_is_alone_sleeps_and_is_found() {
    for settings in [SLEEPING, EVERYTHING] {
        let mut net = Net::new(4, 2, settings);
        net.connect(&PAIR, 1.0);
        net.boot(0);
        net.run(40);
        assert!(net.duty_cycles(512)[0] < 0.03);
        net.boot(1);
        net.run_until(40, |net| net.have_met(0, 1));
    }
}

fn frames_to_join(settings: Settings) -> f64 {
    mean(32, |seed| {
        let (joiner, links) = (12, grid(5));
        let mut net = Net::settled(seed, settings, &links);
        net.switch_off(joiner);
        net.run(60);
        net.boot(joiner);
        net.run_until(400, |net| {
            let slot = net[joiner].mac.slot();
            let knows = |node: usize| {
                net[node]
                    .mac
                    .neighbours()
                    .any(|it| it.address == address(joiner) && Some(it.slot) == slot)
            };
            [7, 11, 13, 17].into_iter().all(knows)
        })
    })
}

#[test]
fn a_node_joins_a_sleeping_network() {
    let (open, keyed) = (frames_to_join(SLEEPING), frames_to_join(EVERYTHING));
    println!("known to all its neighbours after {open:.1} frames, and {keyed:.1} with a key");
    assert!(open <= 12.0 && keyed <= 20.0);
}

fn frames_to_merge(settings: Settings) -> f64 {
    mean(16, |seed| {
        let mut links = grid(3);
        links.extend(grid(3).into_iter().map(|(a, b)| (a + 9, b + 9)));
        let mut net = Net::settled(seed, settings, &links);
        links.push((8, 9));
        net.connect(&links, 1.0);
        net.run_until(2_000, |net| {
            let time = |node: usize| net[node].mac.network_time().as_micros();
            links
                .iter()
                .all(|&(a, b)| time(a).abs_diff(time(b)) < 400 && net.have_met(a, b))
        })
    })
}

#[test]
fn two_sleeping_networks_meet() {
    let (open, keyed) = (frames_to_merge(SLEEPING), frames_to_merge(EVERYTHING));
    println!("one schedule after {open:.1} frames, and {keyed:.1} with a key");
    assert!(open <= 200.0 && keyed <= 200.0);
}

#[test]
fn a_new_clock_runs_down_a_sleeping_line_without_waiting_for_scans() {
    for (seed, settings) in (1..=8).zip([SLEEPING, EVERYTHING].into_iter().cycle()) {
        let mut net = Net::settled(seed, settings, &line(12));
        let leap = net.nodes[0].clock_at(net.medium.now()) + Duration::from_micros(77_777_777);
        net.nodes[0].set_clock(leap);
        let has_jumped = |net: &Net, node: usize| {
            net[node]
                .events
                .iter()
                .any(|event| matches!(event, Event::ClockAdopted(_)))
        };
        net.run_until(600, |net| has_jumped(net, 1));
        let frames = net.run_until(1_000, |net| has_jumped(net, 11));
        assert!(frames <= 60, "seed {seed}: {frames}");
    }
}

/// A backend from before sleep: it declares no wake-up, waits in `listen`, and cannot tell whether
/// a frame is arriving.
struct Released {
    radio: MockRadio,
    node: Node,
    is_asleep: bool,
}

impl Radio for Released {
    type Error = RadioError;

    fn timing(&self) -> Timing {
        Timing::IEEE_802_15_4.with_uncertainty(Duration::from_micros(16))
    }

    fn listen(&mut self) -> Result<(), RadioError> {
        if std::mem::take(&mut self.is_asleep) {
            self.node.spend_nanos(2_500_000);
        }
        self.radio.listen()
    }

    fn receive(&mut self, buffer: &mut [u8; MAX_FRAME_LEN]) -> nb::Result<Reception, RadioError> {
        self.radio.receive(buffer)
    }

    fn load(&mut self, frame: &[u8]) -> Result<(), RadioError> {
        self.radio.load(frame)
    }

    fn transmit(&mut self, at: Instant) -> nb::Result<SendOutcome, RadioError> {
        self.radio.transmit(at)
    }

    fn finish_transmit(&mut self) -> nb::Result<(), RadioError> {
        self.radio.finish_transmit()
    }

    fn sleep(&mut self) -> Result<(), RadioError> {
        self.is_asleep = true;
        self.radio.sleep()
    }

    fn recover(&mut self) -> Result<(), RadioError> {
        self.radio.recover()
    }
}

#[test]
fn a_backend_that_declares_nothing_sleeps_and_loses_nothing() {
    let net = Net::new(5, 3, SLEEPING);
    net.connect(&line(3), 1.0);
    let mut network = Network::new(&net.medium, |mac: &mut Mac<Released, _, _>| {
        mac.send(Destination::Broadcast, b"hello").ok();
        let deadline = mac.poll();
        while mac.receive().is_some() {}
        deadline
    });
    for (index, node) in net.nodes.iter().enumerate() {
        let radio = Released {
            radio: node.radio(),
            node: node.clone(),
            is_asleep: true,
        };
        network.insert(
            node.id(),
            Mac::new(net.config(index), radio, node.clock(), node.rng()).unwrap(),
        );
    }
    let middle = net.nodes[1].id();
    network.run_for(FRAME * 40).unwrap();
    let (before, awake) = (network[middle].counters(), network[middle].radio_on_time());
    network.run_for(FRAME * 300).unwrap();

    let after = network[middle].counters();
    assert!(after.payloads_received - before.payloads_received >= 599);
    assert_eq!(after.missed_slots, 0);
    assert!(network[middle].radio_on_time() - awake < FRAME * 30);
}
