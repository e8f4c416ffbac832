//! An attacker with no key plays back what it has recorded. Only its victim hears it, and it keeps
//! to moments when the air is quiet.

use selfslot::{Destination, Duration, Event, Instant};
use selfslot_mock::{NodeId, TrueTime};

use crate::net::*;

/// A line of three, with everything from their first claims on, so with every kind of echo.
fn recorded(seed: u64, settings: Settings) -> (Net, Vec<Recorded>) {
    let mut net = Net::new(seed, 3, settings);
    net.connect(&line(3), 1.0);
    (0..2).for_each(|node| net.boot(node));
    (0..2).for_each(|node| net[node].sends_to = Some(Destination::Broadcast));
    let mut recording = net.record(FRAME * 15);
    net.boot(2);
    net[2].sends_to = Some(Destination::Node(address(1)));
    recording.extend(net.record(FRAME * 40));
    assert!(net.have_met(0, 1) && net.have_met(1, 2), "seed {seed}");
    (0..3).for_each(|node| net[node].sends_to = None);
    net.run(4);
    (net, recording)
}

/// Hands a frame to a node's radio, which has it now.
fn plant(net: &mut Net, victim: usize, sent: &Recorded, timestamp: Instant) {
    net.nodes[victim].plant(&sent.frame, timestamp);
    net[victim].is_reading = true;
}

/// Plays the recording to `victim` with its own timing, starting at `start`.
fn replay(net: &mut Net, victim: usize, recording: &[Recorded], start: TrueTime) {
    for sent in recording {
        let at = start + (sent.sfd - recording[0].sfd);
        net.stations.run_until(at.max(net.medium.now())).unwrap();
        plant(net, victim, sent, net.nodes[victim].clock_at(at));
    }
    net.run(2);
}

/// Replays from now on, and demands that the victim saw it and was not moved by it.
#[track_caller]
fn assert_replay_is_harmless(net: &mut Net, victim: usize, recording: &[Recorded]) {
    net.forget();
    let before = net[victim].mac.counters();
    replay(net, victim, recording, net.medium.now());

    let (station, after) = (&net[victim], net[victim].mac.counters());
    assert_eq!(station.messages, []);
    let is_moved = |event: &&Event| {
        matches!(
            event,
            Event::ClockAdopted(_) | Event::SlotLost { .. } | Event::NeighbourFound(_)
        )
    };
    assert_eq!(station.events.iter().find(is_moved), None);
    assert!(
        after.stale_frames - before.stale_frames > recording.len() as u32 / 3,
        "{after:?}"
    );
}

#[test]
fn at_once_or_a_frame_later_each_payload_is_delivered_once() {
    for delay in [Duration::ZERO, Duration::from_micros(1_500), SLOT, FRAME] {
        let mut net = Net::settled(1, SECURED, &PAIR);
        net[0].sends_to = Some(Destination::Broadcast);
        let mut waiting = Vec::new();
        for _ in 0..20 * 64 {
            waiting.extend(net.record(Duration::from_millis(5)));
            let now = net.medium.now();
            for sent in waiting.extract_if(.., |sent| sent.sfd + delay <= now) {
                let timestamp = net.nodes[1].clock_at(sent.sfd + delay);
                plant(&mut net, 1, &sent, timestamp);
            }
        }
        let numbers = net[1].numbers_from(0);
        assert!(
            numbers.len() >= 19 && numbers.iter().copied().eq(0..numbers.len() as u32),
            "{delay}: {numbers:?}"
        );
        assert_eq!(net[1].events, []);
        assert!(net[1].mac.counters().stale_frames >= 30);
    }
}

#[test]
fn an_hour_later() {
    let (mut net, recording) = recorded(1, SECURED);
    net.stations.run_for(Duration::from_secs(3_600)).unwrap();
    assert_replay_is_harmless(&mut net, 1, &recording);
}

#[test]
fn to_a_node_that_has_just_booted_alone() {
    for seed in 1..=16 {
        let (mut net, recording) = recorded(
            seed,
            [SECURED, |all| EVERYTHING(all).stay_awake(true)][seed as usize % 2],
        );
        for node in 0..3 {
            net.switch_off(node);
        }
        net.boot(2);
        assert_replay_is_harmless(&mut net, 2, &recording);
        assert!(net[2].mac.slot().is_some() && net[2].mac.neighbours().count() == 0);
    }
}

#[test]
fn to_a_node_that_has_just_booted_and_still_joins() {
    for seed in 1..=16 {
        let (mut net, recording) = recorded(seed, SECURED);
        net.boot(2);
        let now = net.medium.now();
        replay(&mut net, 2, &recording, now);
        assert_eq!(net[2].messages, []);
        assert!(net.have_met(1, 2) && !net[2].knows(0), "seed {seed}");
    }
}

#[test]
fn to_a_network_in_which_every_node_has_rebooted() {
    for seed in 1..=16 {
        let (mut net, recording) = recorded(seed, SECURED);
        for node in 0..3 {
            net.switch_off(node);
        }
        (0..3).for_each(|node| net.boot(node));
        net.run(30);
        assert_replay_is_harmless(&mut net, 1, &recording);
        net.run_until(5, |net| net.have_met(0, 1) && net.have_met(1, 2));
    }
}

#[test]
fn to_one_node_that_is_left_alone() {
    let (mut net, recording) = recorded(1, SECURED);
    net.switch_off(0);
    net.switch_off(2);
    net.run(40);
    assert_replay_is_harmless(&mut net, 1, &recording);
    assert_eq!(net[1].mac.neighbours().count(), 0);
}

#[test]
fn a_frame_is_not_believed_for_the_timestamp_that_it_once_had() {
    // A driver's stale timestamp makes an old frame look level.
    let (mut net, recording) = recorded(1, SECURED);
    net.forget();
    for sent in recording.iter().filter(|sent| sent.sender == 0) {
        let timestamp = net.nodes[1].clock_at(sent.sfd);
        plant(&mut net, 1, sent, timestamp);
        net.stations.run_for(SLOT).unwrap();
    }
    assert_eq!(net[1].messages, []);
}

#[test]
fn a_node_whose_clock_has_run_alone_takes_no_frame_from_the_gap() {
    let mut net = Net::settled(1, SECURED, &PAIR);
    net.medium.disconnect(NodeId::new(0), NodeId::new(1));
    (0..2).for_each(|node| net[node].sends_to = Some(Destination::Broadcast));
    net.stations.run_for(Duration::from_secs(3_600)).unwrap();

    let time = |node: usize| net[node].mac.network_time().as_micros();
    let (victim, skew) = (
        usize::from(time(1) < time(0)),
        Duration::from_micros(time(0).abs_diff(time(1))),
    );
    assert!(skew > SLOT, "{skew}");
    let mut recording = net.record(FRAME * 4);
    recording.retain(|sent| sent.sender != victim);
    for sent in recording {
        // At just the delay that makes it level.
        let at = sent.sfd + skew;
        net.stations.run_until(at.max(net.medium.now())).unwrap();
        let timestamp = net.nodes[victim].clock_at(at);
        plant(&mut net, victim, &sent, timestamp);
    }
    net.run(1);
    assert_eq!(net[victim].messages, []);
}

#[test]
fn an_answer_that_is_held_back_sets_no_clock() {
    let adopts = |delay: Duration| {
        let mut net = Net::new(1, 2, SECURED);
        net.medium
            .set_link(NodeId::new(1), NodeId::new(0), selfslot_mock::Link::PERFECT);
        net.boot(0);
        net.run(20);
        net.boot(1);
        // The newcomer hears the network only through the attacker.
        for _ in 0..20 * 64 {
            for sent in net
                .record(Duration::from_millis(5))
                .iter()
                .filter(|sent| sent.sender == 0)
            {
                let at = sent.sfd + delay;
                net.stations.run_until(at.max(net.medium.now())).unwrap();
                let timestamp = net.nodes[1].clock_at(at);
                plant(&mut net, 1, sent, timestamp);
            }
        }
        net[1].knows(0)
    };
    assert!(adopts(Duration::ZERO));
    assert!(!adopts(Duration::from_millis(3)) && !adopts(SLOT));
}

#[test]
fn recordings_do_not_keep_a_sleeping_node_awake() {
    for seed in 1..=4 {
        let (mut net, recording) = recorded(seed, EVERYTHING);
        // After a reboot of all, the recording's clock is ahead as often as behind.
        for node in 0..3 {
            net.switch_off(node);
        }
        (0..3).for_each(|node| net.boot(node));
        net.run(60);

        let (start, before) = (net.medium.now(), net.nodes[1].awake_time());
        for sent in recording.iter().cycle().take(4_000 * 16) {
            // Just before a packet would be due, which is when the victim listens.
            let into_slot = net[1].mac.network_time().as_micros() % SLOT.as_micros();
            let sfd = net.medium.now() + SLOT - Duration::from_micros(into_slot);
            let slot = (net[1].mac.network_time().as_micros() / SLOT.as_micros() + 1) % 16;
            if (0..3).all(|node| {
                net[node]
                    .mac
                    .slot()
                    .is_some_and(|held| u64::from(held.get()) != slot)
            }) {
                net.nodes[1].inject(sent.frame.clone(), sfd);
            }
            net.stations
                .run_until(sfd + Duration::from_millis(10))
                .unwrap();
        }
        let awake = (net.nodes[1].awake_time() - before).as_micros() as f64;
        let duty = awake / (net.medium.now() - start).as_micros() as f64;
        println!("awake for {:.1} % under attack", 100.0 * duty);
        assert!(
            duty < 0.07 && net[1].mac.counters().stale_frames > 500,
            "seed {seed}: {duty}"
        );
    }
}

#[test]
fn no_order_of_reboots_cuts_and_replays_delivers_an_old_payload() {
    const NODES: usize = 4;
    let (mut delivered, mut rejected) = (0, 0);
    for seed in 1..=20 {
        let mut net = Net::new(seed, NODES, SECURED);
        net.connect(&line(NODES), 1.0);
        (0..NODES).for_each(|node| net.boot(node));
        let mut recording = Vec::new();
        // The last number that each node has had from each other, in any of its lives.
        let mut last = [[None; NODES]; NODES];
        for _ in 0..6_000 {
            let node = net.below(NODES as u64) as usize;
            match net.below(600) {
                0 | 1 => {
                    rejected += net[node].mac.counters().stale_frames;
                    let next_number = net[node].next_number;
                    net.boot(node);
                    net[node].next_number = next_number;
                }
                2 => net.connect(&[(node, (node + 1) % NODES)], 0.0),
                3 | 4 => net.connect(&[(node, (node + 1) % NODES)], 1.0),
                _ if recording.is_empty() => {}
                _ => {
                    // Recent frames are the likeliest to pass, so they are picked more often.
                    let reach = net.below(recording.len() as u64) >> net.below(10);
                    let sent = &recording[recording.len() - 1 - reach as usize];
                    let now = net.nodes[node].clock_at(net.medium.now());
                    plant(&mut net, node, sent, now);
                }
            }
            net[node].sends_to = Some(Destination::Broadcast);
            let span = Duration::from_micros(net.below(2 * SLOT.as_micros()));
            recording.extend(net.record(span));

            for (to, from) in (0..NODES * NODES).map(|pair| (pair / NODES, pair % NODES)) {
                for number in net[to].numbers_from(from) {
                    assert!(last[to][from].replace(number) < Some(number), "seed {seed}");
                    // Two wait in the queue, and this one has just left it.
                    assert!(net[from].next_number - number <= 3, "seed {seed}");
                    delivered += 1;
                }
            }
            net.forget();
        }
    }
    assert!(
        delivered > 20_000 && rejected > 20_000,
        "{delivered}, {rejected}"
    );
}
