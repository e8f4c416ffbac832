//! The field profile: a node's verdicts on its neighbours' slots.

use crate::bench::{Bench, DATA, FRAME, Heard, NOBODY, PASS_ON, SLOT, Sent, after, content};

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
            bench.hear(&packet);
        }
    }
    let mut verdicts = [next_verdicts(&mut bench), next_verdicts(&mut bench)].concat();
    assert_eq!(verdicts.len(), 4);
    verdicts.sort_by_key(|&(_, owner)| owner);
    verdicts.dedup();
    assert_eq!(verdicts, [(slots[0], 0), (slots[1], 10), (slots[2], 20)]);

    bench.run(4 * FRAME);
    assert_eq!(
        next_verdicts(&mut bench),
        [],
        "old claims cost nobody a slot"
    );
}

#[test]
fn a_referee_prefers_a_senior_rival_but_not_on_one_packet() {
    let (mut bench, own) = Bench::settled();
    let slot = after(own, 2);
    let senior = Heard {
        settled: true,
        ..Heard::control(9, slot, after(own, 5))
    };
    for verdicts in [&[][..], &[(slot, 9)]] {
        bench.hear(&Heard::data(8, slot));
        bench.hear(&senior);
        assert_eq!(next_verdicts(&mut bench), verdicts);
    }
}

/// How many times the node hears `control`, `period` frames apart, until it declares a jam.
fn controls_until_jammed(bench: &mut Bench, control: &Heard, period: u64) -> usize {
    let mut jammed = || {
        bench.hear(control);
        bench.take_sent();
        bench.run(period * FRAME - SLOT);
        let sent = bench.take_sent();
        sent.iter()
            .any(|sent| sent.verdicts() == [(control.slot, NOBODY)])
    };
    (1..=30).find(|_| jammed()).unwrap()
}

#[test]
fn a_referee_clears_a_slot_whose_data_never_arrives() {
    for (data_before, period, padding, controls) in [
        (false, 1, 1, 5),
        (true, 1, 1, 10),
        // Probes that are lost too, or are short, count for half.
        (false, 3, 1, 9),
        (true, 3, 1, 20),
        (false, 1, 0, 9),
        (true, 16, 0, 20),
        (false, 16, 1, 5),
        (true, 16, 1, 10),
    ] {
        let (mut bench, own) = Bench::settled();
        let theirs = after(own, 2);
        if data_before {
            bench.hear(&Heard::data(7, theirs));
            bench.run((period - 1) * FRAME);
        }
        let control = Heard {
            padding,
            ..Heard::control(7, theirs, after(own, 5))
        };
        assert_eq!(
            controls_until_jammed(&mut bench, &control, period),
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
fn a_rival_makes_a_proven_slot_suspect_again() {
    let (mut bench, own) = Bench::settled();
    let theirs = after(own, 2);
    bench.hear(&Heard::data(7, theirs));
    bench.hear(&Heard::control(8, theirs, after(own, 4)));
    let control = Heard::control(7, theirs, after(own, 5));
    assert_eq!(controls_until_jammed(&mut bench, &control, 1), 4);
}

#[test]
fn a_referee_whose_verdict_is_ignored_asks_for_it_to_be_passed_on() {
    let (mut bench, own) = Bench::settled();
    let theirs = after(own, 2);
    let control = Heard::control(7, theirs, after(own, 5));
    controls_until_jammed(&mut bench, &control, 16);
    bench.hear(&control);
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
