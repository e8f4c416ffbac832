//! Each rule of the field profile.

use selfslot::{Address, Event, LossCause, Profile, Status};

use crate::bench::{Bench, CLAIM, DATA, FRAME, Heard, ME, SLOT, Sent, after, settings};

const LOWER: u16 = ME - 1;
const HIGHER: u16 = ME + 1;
const NOBODY: u16 = 0xffff;
const PASS_ON: u16 = 0xfffe;

/// A neighbour that hears the node in `own` perfectly well.
fn content(own: u8) -> Heard {
    Heard {
        claimed: 1 << own,
        heard: 1 << own,
        ..Heard::data(7, after(own, 8))
    }
}

/// The verdicts in the node's next data packet.
fn next_verdicts(bench: &mut Bench) -> Vec<(u8, u16)> {
    bench.take_sent();
    bench.run(FRAME);
    bench
        .take_sent()
        .iter()
        .find(|sent| sent.kind() == DATA)
        .unwrap()
        .verdicts()
}

#[test]
fn a_node_listens_for_two_frames_and_then_claims_any_slot() {
    let (mut chosen, mut in_third_frame) = (0u16, 0);
    for seed in 0..100 {
        let mut bench = Bench::new(settings(), seed);
        bench.run(2 * FRAME - 1);
        assert_eq!(
            (bench.mac.status(), bench.take_sent().len()),
            (Status::Listening, 0)
        );
        bench.run(FRAME + 1);
        in_third_frame += u32::from(bench.slot().is_some());
        let slot = bench.run_until_active();
        bench.run(SLOT);
        let claim = &bench.take_sent()[0];
        assert_eq!((claim.kind(), claim.slot()), (CLAIM, slot));
        chosen |= 1 << slot;
    }
    assert_eq!(chosen, 0xffff);
    // One node in 17 sits a frame out.
    assert!((88..100).contains(&in_third_frame), "{in_third_frame}");
}

#[test]
fn a_node_claims_the_slot_that_is_free_within_two_hops() {
    let mut bench = Bench::new(settings(), 1);
    bench.hear(&Heard {
        claimed: !(1 << 3 | 1 << 11),
        ..Heard::data(7, 3)
    });
    assert_eq!(bench.run_until_active(), 11);
}

#[test]
fn with_no_slot_free_a_node_says_so_and_waits_for_one() {
    let mut bench = Bench::new(settings(), 1);
    bench.hear(&Heard {
        claimed: 0xffff,
        ..Heard::data(7, 3)
    });
    bench.run(10 * FRAME);
    assert!(bench.events.contains(&Event::NoFreeSlot) && bench.take_sent().is_empty());
    bench.hear(&Heard {
        claimed: !(1 << 9),
        ..Heard::data(7, 3)
    });
    assert_eq!(bench.run_until_active(), 9);
}

#[test]
fn a_node_yields_only_to_a_claim_that_outranks_it() {
    for (we_settled, they_settled, rival, yields) in [
        (false, false, LOWER, true),
        (false, false, HIGHER, false),
        (false, true, HIGHER, true),
        (true, false, LOWER, false),
        (true, true, LOWER, true),
        (true, true, HIGHER, false),
    ] {
        let (mut bench, own) = if we_settled {
            Bench::settled()
        } else {
            Bench::active(Profile::Field)
        };
        bench.hear(&Heard {
            settled: they_settled,
            ..Heard::control(rival, own, after(own, 4))
        });
        assert_eq!(bench.loss(), yields.then_some(LossCause::Conflict));
    }
}

#[test]
fn a_node_yields_in_the_end_to_a_rival_that_never_hears_it() {
    let (mut bench, own) = Bench::settled();
    bench.hear(&Heard::control(HIGHER, own, after(own, 4)));
    bench.run(7 * FRAME);
    assert!(bench.loss().is_none() && !bench.take_controls().is_empty());
    bench.run(3 * FRAME);
    assert_eq!(bench.loss(), Some(LossCause::Conflict));
}

#[test]
fn a_node_obeys_verdicts_on_its_own_slot_alone() {
    for (shift, owner, loss) in [
        (0, ME, None),
        (0, HIGHER, Some(LossCause::Conflict)),
        (0, NOBODY, Some(LossCause::Jammed)),
        (0, PASS_ON, Some(LossCause::Jammed)),
        (1, LOWER, None),
    ] {
        let (mut bench, own) = Bench::settled();
        bench.hear(&Heard {
            verdict: Some((after(own, shift), owner)),
            ..content(own)
        });
        assert_eq!(bench.loss(), loss);
    }
}

#[test]
fn a_referee_names_the_winner_of_every_contest_in_turn() {
    let (mut bench, own) = Bench::settled();
    let slots = [1, 2, 3].map(|count| after(own, count));
    for (contest, slot) in (0..).zip(slots) {
        for rival in 0..2 {
            let packet = Heard::control(
                10 * contest + rival,
                slot,
                after(own, (4 + 2 * contest + rival) as u8),
            );
            bench.hear(&Heard {
                settled: (contest, rival) == (1, 1),
                ..packet
            });
        }
    }
    let mut verdicts = [next_verdicts(&mut bench), next_verdicts(&mut bench)].concat();
    assert_eq!(verdicts.len(), 4);
    verdicts.sort_by_key(|&(_, owner)| owner);
    verdicts.dedup();
    assert_eq!(verdicts, [(slots[0], 0), (slots[1], 11), (slots[2], 20)]);

    bench.run(4 * FRAME);
    assert_eq!(
        next_verdicts(&mut bench),
        [],
        "old claims cost nobody a slot"
    );
}

/// How many control packets, `period` frames apart, it takes for the node to declare a jam.
fn controls_until_jammed(bench: &mut Bench, theirs: u8, sent_in: u8, period: u64) -> usize {
    let mut jammed = || {
        bench.hear(&Heard::control(7, theirs, sent_in));
        bench.take_sent();
        bench.run(period * FRAME - SLOT);
        let sent = bench.take_sent();
        sent.iter()
            .any(|sent| sent.verdicts() == [(theirs, NOBODY)])
    };
    (1..=30).find(|_| jammed()).unwrap()
}

#[test]
fn a_referee_clears_a_slot_whose_data_never_arrives() {
    for (data_before, period, controls) in [
        (false, 1, 5),
        (true, 1, 10),
        (false, 3, 9),
        (true, 3, 19),
        (false, 16, 3),
        (true, 16, 3),
    ] {
        let (mut bench, own) = Bench::settled();
        let theirs = after(own, 2);
        if data_before {
            bench.hear(&Heard::data(7, theirs));
        }
        assert_eq!(
            controls_until_jammed(&mut bench, theirs, after(own, 5), period),
            controls,
            "{period}"
        );

        bench.run(5 * FRAME);
        assert_eq!(
            next_verdicts(&mut bench),
            [(theirs, NOBODY)],
            "until there is news"
        );
        bench.hear(&Heard::data(7, theirs));
        assert_eq!(next_verdicts(&mut bench), []);
    }
}

#[test]
fn a_referee_whose_verdict_is_ignored_asks_for_it_to_be_passed_on() {
    let (mut bench, own) = Bench::settled();
    let theirs = after(own, 2);
    controls_until_jammed(&mut bench, theirs, after(own, 5), 16);
    bench.hear(&Heard::control(7, theirs, after(own, 5)));
    assert_eq!(next_verdicts(&mut bench), [(theirs, PASS_ON)]);
}

#[test]
fn a_verdict_is_passed_on_once_if_asked_and_if_a_neighbour_has_that_slot() {
    for (ruling, holder, passed_on) in [(PASS_ON, 2, true), (NOBODY, 2, false), (PASS_ON, 3, false)]
    {
        let (mut bench, own) = Bench::settled();
        let jammed = after(own, 2);
        bench.hear(&Heard::data(8, after(own, holder)));
        bench.hear(&Heard {
            verdict: Some((jammed, ruling)),
            ..content(own)
        });
        bench.take_sent();
        bench.run(3 * FRAME);
        let verdicts: Vec<_> = bench.take_sent().iter().flat_map(Sent::verdicts).collect();
        assert_eq!(
            verdicts,
            Vec::from_iter(passed_on.then_some((jammed, NOBODY)))
        );
    }
}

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
fn a_node_that_nobody_hears_in_a_full_frame_starts_over() {
    let (mut bench, own) = Bench::settled();
    (0..6).for_each(|_| {
        bench.hear(&Heard {
            claimed: !(1 << own),
            heard: 0,
            ..content(own)
        })
    });
    assert_eq!(bench.loss(), Some(LossCause::Jammed));
}

#[test]
fn the_clock_follows_drift_and_jumps_but_not_noise_or_laggards() {
    for (ahead, step, jumps) in [
        (50, 0, 0),
        (300, 250, 0),
        (2_000, 1_950, 0),
        (2_001, 2_001, 1),
        (77_777_777, 77_777_777, 1),
        (-300, 0, 0),
        (-77_777_777, 0, 0),
    ] {
        let (mut bench, own) = Bench::settled();
        bench.hear(&Heard {
            ahead,
            ..content(own)
        });
        assert_eq!(
            (bench.offset(), bench.mac.counters().clock_jumps),
            (step, jumps)
        );
        assert_eq!(
            bench.slot(),
            Some(own),
            "a slot number is good on any clock"
        );
    }
}

#[test]
fn a_newcomer_takes_the_first_clock_that_it_hears() {
    let mut bench = Bench::new(settings(), 1);
    let behind = -(10 * FRAME as i64) - 5_000;
    bench.hear(&Heard {
        ahead: behind,
        ..Heard::data(7, 1)
    });
    bench.hear(&Heard {
        ahead: behind,
        ..Heard::data(8, 2)
    });
    assert_eq!(bench.offset(), behind);
    assert!(bench.events.contains(&Event::ClockAdopted(Address::new(7))));
}

#[test]
fn a_silent_neighbour_is_forgotten() {
    let (mut bench, own) = Bench::settled();
    bench.hear(&content(own));
    bench.run(31 * FRAME);
    assert_eq!(bench.mac.neighbours().count(), 1);
    bench.run(3 * FRAME + SLOT);
    assert_eq!(bench.mac.neighbours().count(), 0);
    assert!(
        bench
            .events
            .contains(&Event::NeighbourLost(Address::new(7)))
    );
}
