//! The field profile: the control packets of an active node.

use selfslot::{Destination, Profile};

use crate::bench::{Bench, CONTROL, DATA, FRAME, Heard, ME, NOBODY, Sent, after, content};

/// The control packets that the node sends while it hears `packet` in each of `frames`, other
/// than the routine ones.
fn probes_while_hearing(bench: &mut Bench, packet: &Heard, frames: usize) -> usize {
    let own = bench.slot().unwrap();
    bench.take_sent();
    (0..frames).for_each(|_| bench.hear(packet));
    bench
        .take_controls()
        .iter()
        .filter(|sent| !is_routine(sent, own))
        .count()
}

/// Whether a control packet follows the data packet of the frame whose number is the node's slot.
fn is_routine(control: &Sent, own: u8) -> bool {
    (control.frame() - u32::from(control.slot() < own)) % 16 == u32::from(own)
}

#[test]
fn after_probation_a_node_sends_only_routine_control_packets() {
    let (mut bench, own) = Bench::active(Profile::Field);
    assert!((5..=7).contains(&probes_while_hearing(&mut bench, &content(own), 10)));
    assert_eq!(probes_while_hearing(&mut bench, &content(own), 1), 0);

    (0..20 * 16).for_each(|_| bench.hear(&content(own)));
    let controls = bench.take_controls();
    assert!(
        (17..=20).contains(&controls.len()) && controls.iter().all(|sent| is_routine(sent, own))
    );
}

#[test]
fn probes_stop_unless_they_are_seen_to_arrive() {
    let (mut bench, own) = Bench::settled();
    let deaf = Heard::data(7, after(own, 8));
    assert!((6..=8).contains(&probes_while_hearing(&mut bench, &deaf, 12)));
    assert_eq!(probes_while_hearing(&mut bench, &deaf, 300), 0);

    let hears_probes = Heard {
        claimed: 1 << own,
        ..deaf
    };
    assert!(probes_while_hearing(&mut bench, &hears_probes, 20) >= 14);
    assert_eq!(bench.slot(), Some(own), "silence is not evidence");
}

#[test]
fn a_node_learns_how_much_silence_is_usual_on_a_link() {
    let (mut bench, own) = Bench::settled();
    let missed = Heard {
        heard: 0,
        ..content(own)
    };
    let mut probes_in_a_run_of = |misses| {
        probes_while_hearing(&mut bench, &content(own), 3);
        probes_while_hearing(&mut bench, &missed, misses)
    };
    assert!(probes_in_a_run_of(6) > 0);
    assert_eq!(probes_in_a_run_of(6), 0);
    assert!(probes_in_a_run_of(12) > 0);
}

#[test]
fn only_trouble_puts_a_control_packet_on_a_used_slot() {
    let (mut bench, own) = Bench::settled();
    let full = Heard {
        claimed: 0xffff,
        ..content(own)
    };
    probes_while_hearing(&mut bench, &full, 1);
    bench.take_sent();
    (0..32).for_each(|_| bench.hear(&full));
    assert!(bench.take_controls().is_empty());

    let troubled = Heard::data(8, after(own, 9));
    for _ in 0..8 {
        bench.hear(&full);
        bench.hear(&troubled);
    }
    assert!(!bench.take_controls().is_empty() && bench.loss().is_none());
}

#[test]
fn a_neighbour_that_is_seldom_heard_gets_no_probes() {
    let (mut bench, own) = Bench::settled();
    for _ in 0..30 {
        bench.hear(&Heard {
            heard: 0,
            ..content(own)
        });
        bench.run(2 * FRAME);
    }
    assert!(
        bench
            .take_controls()
            .iter()
            .all(|sent| is_routine(sent, own))
    );
}

#[test]
fn a_lesser_rival_gets_probes() {
    let (mut bench, own) = Bench::settled();
    bench.hear(&Heard::control(ME + 1, own, after(own, 4)));
    assert!((5..=7).contains(&probes_while_hearing(&mut bench, &content(own), 12)));
}

#[test]
fn a_new_slot_starts_with_no_misses() {
    let (mut bench, own) = Bench::settled();
    let missed = Heard {
        claimed: 0xffff ^ 1 << after(own, 1) ^ 1 << after(own, 2),
        heard: 0,
        ..content(own)
    };
    probes_while_hearing(&mut bench, &missed, 30);
    bench.hear(&content(own));
    bench.hear(&Heard {
        verdict: Some((own, NOBODY)),
        ..missed.clone()
    });
    let own = bench.run_until_active();

    // Probation is over by then, and the patience learnt in the old slot would not be.
    let missed = Heard {
        claimed: 1 << own,
        ..missed
    };
    probes_while_hearing(&mut bench, &missed, 10);
    assert!(probes_while_hearing(&mut bench, &missed, 10) >= 6);
}

#[test]
fn a_probe_is_as_long_as_the_data_before_it() {
    // The shortest has a slot number and one byte of padding more than empty data.
    for (payload, extra) in [(96, 0), (40, 0), (0, 2)] {
        let (mut bench, _) = Bench::active(Profile::Field);
        for _ in 0..6 {
            while bench
                .mac
                .send(Destination::Broadcast, &vec![1; payload])
                .is_ok()
            {}
            bench.run(FRAME);
        }
        let sent = bench.take_sent();
        let len = |kind| {
            sent.iter()
                .rfind(|sent| sent.kind() == kind)
                .unwrap()
                .bytes
                .len()
        };
        assert_eq!(len(CONTROL), len(DATA) + extra);
    }
}
