//! Each rule of the field profile.

use selfslot::{Address, Event, LossCause, Profile, Status};

use crate::bench::{Bench, CLAIM, DATA, FRAME, Heard, ME, SLOT, after, settings};

const LOWER: u16 = ME - 1;
const HIGHER: u16 = ME + 1;
const NOBODY: u16 = 0xffff;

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
fn a_node_listens_for_two_frames_and_claims_any_slot_of_the_third() {
    let mut chosen = 0u16;
    for seed in 0..100 {
        let mut bench = Bench::new(settings(), seed);
        bench.run(2 * FRAME - 1);
        assert_eq!(
            (bench.mac.status(), bench.take_sent().len()),
            (Status::Listening, 0)
        );
        bench.run(FRAME + 1);
        let claim = &bench.take_sent()[0];
        assert_eq!((claim.kind(), Some(claim.slot())), (CLAIM, bench.slot()));
        chosen |= 1 << claim.slot();
    }
    assert_eq!(chosen, 0xffff);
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

#[test]
fn a_referee_clears_a_slot_whose_data_never_arrives() {
    for (data_before, controls_needed) in [(false, 5), (true, 12)] {
        let (mut bench, own) = Bench::settled();
        let theirs = after(own, 2);
        if data_before {
            bench.hear(&Heard::data(7, theirs));
        }
        for _ in 0..controls_needed {
            assert_eq!(next_verdicts(&mut bench), []);
            bench.hear(&Heard::control(7, theirs, after(own, 5)));
        }
        assert_eq!(next_verdicts(&mut bench), [(theirs, NOBODY)]);
    }
}

#[test]
fn after_probation_a_node_sends_one_control_packet_in_its_own_frame() {
    let (mut bench, own) = Bench::active(Profile::Field);
    bench.run(32 * FRAME);
    assert!((4..=6).contains(&bench.take_controls().len()));

    for _ in 0..64 {
        bench.hear(&content(own));
    }
    let controls = bench.take_controls();
    assert_eq!(controls.len(), 4);
    let frame_of_plan = |c: &crate::bench::Sent| c.frame() - u32::from(c.slot() < own);
    assert!(
        controls
            .iter()
            .all(|control| frame_of_plan(control) % 16 == u32::from(own))
    );
}

#[test]
fn silence_prompts_probes_that_thin_out() {
    let (mut bench, own) = Bench::settled();
    let mut controls_in_32_frames = || {
        for _ in 0..32 {
            bench.hear(&Heard::data(7, after(own, 8)));
        }
        bench.take_controls().len()
    };
    assert!(controls_in_32_frames() >= 10);
    controls_in_32_frames();
    assert_eq!(controls_in_32_frames(), 2);
    assert_eq!(bench.slot(), Some(own), "silence is not evidence");
}

#[test]
fn only_trouble_puts_a_control_packet_on_a_used_slot() {
    let (mut bench, own) = Bench::settled();
    for heard in [0xffff, 0] {
        bench.hear(&Heard {
            claimed: 0xffff,
            ..content(own)
        });
        bench.take_sent();
        for _ in 0..32 {
            bench.hear(&Heard {
                claimed: 0xffff,
                heard,
                ..content(own)
            });
        }
        assert_eq!(bench.take_controls().is_empty(), heard != 0);
    }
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
