//! The field profile: taking a slot, giving it up, and following clocks.

use selfslot::{Address, Event, LossCause, Profile, Slot, Status};

use crate::bench::{
    Bench, CLAIM, FRAME, Heard, ME, NOBODY, PASS_ON, SLOT, after, content, settings,
};

const LOWER: u16 = ME - 1;
const HIGHER: u16 = ME + 1;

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
fn a_silent_neighbours_slots_are_avoided_for_28_frames_whatever_the_timeout() {
    let mut bench = Bench::new(settings().neighbour_timeout(2), 1);
    bench.hear(&Heard {
        claimed: 0xffff,
        ..Heard::data(7, 3)
    });
    bench.run(28 * FRAME);
    assert_eq!((bench.slot(), bench.mac.neighbours().count()), (None, 0));
    bench.run(3 * FRAME);
    assert!(bench.slot().is_some());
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
    for (period, packets) in [(1, 10), (16, 2)] {
        let (mut bench, own) = Bench::settled();
        for _ in 0..packets {
            assert_eq!(bench.loss(), None);
            bench.run((period - 1) * FRAME);
            bench.hear(&Heard::control(HIGHER, own, after(own, 4)));
        }
        assert_eq!(bench.loss(), Some(LossCause::Conflict));
    }
}

#[test]
fn a_node_keeps_its_slot_when_lesser_rivals_pass_by() {
    let (mut bench, own) = Bench::settled();
    for passer in HIGHER..HIGHER + 4 {
        bench.hear(&Heard::control(passer, own, after(own, 4)));
        bench.run(12 * FRAME);
    }
    bench.run(40 * FRAME);
    assert_eq!(bench.loss(), None);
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
fn a_node_that_nobody_hears_starts_over_only_in_a_crowd() {
    for (neighbours, is_frame_full, starts_over) in
        [(1, true, true), (4, false, true), (3, false, false)]
    {
        let (mut bench, own) = Bench::settled();
        let claimed = if is_frame_full { !(1 << own) } else { 0 };
        for neighbour in (1..=neighbours).cycle().take(6 * usize::from(neighbours)) {
            bench.hear(&Heard {
                claimed,
                ..Heard::data(neighbour.into(), after(own, neighbour))
            });
        }
        assert_eq!(bench.loss(), starts_over.then_some(LossCause::NotHeard));
    }
}

#[test]
fn a_slot_settles_after_probation_or_later_if_a_neighbour_misses_it() {
    for (is_heard, frames) in [(true, 9..=10), (false, 33..=34)] {
        let (mut bench, own) = Bench::active(Profile::Field);
        let neighbour = Heard {
            heard: u16::from(is_heard) << own,
            ..content(own)
        };
        let settled_after = (1..50).find(|_| {
            bench.hear(&neighbour);
            bench.mac.is_settled()
        });
        assert!(
            frames.contains(&settled_after.unwrap()),
            "{settled_after:?}"
        );
        assert!(bench.events.contains(&Event::SlotSettled(Slot::new(own))));

        bench.hear(&Heard {
            verdict: Some((own, NOBODY)),
            ..neighbour
        });
        assert!(!bench.mac.is_settled());
        bench.run_until_active();
        assert!(!bench.mac.is_settled());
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
