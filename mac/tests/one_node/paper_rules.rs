//! The paper profile against the lines of Algorithm 1.

use selfslot::{DegreeBounds, LossCause, Profile};

use crate::bench::{Bench, CLAIM, DATA, FRAME, Heard, ME, SLOT, after, settings};

/// A neighbour, `count` slots after `own`, that acknowledges the node.
fn neighbour(own: u8, count: u8) -> Heard {
    Heard {
        names: vec![(ME, own)],
        ..Heard::data(7, after(own, count))
    }
}

/// The address, slot and eighths of each entry in the node's next packet.
fn next_report(bench: &mut Bench) -> Vec<(u16, u8, u8)> {
    bench.take_sent();
    while bench.mac.radio().sent.is_empty() {
        bench.run(SLOT);
    }
    let entries = bench.take_sent()[0].body()[1..].to_vec();
    entries
        .chunks(4)
        .map(|e| (u16::from_le_bytes([e[0], e[1]]), e[2], e[3] >> 5))
        .collect()
}

#[test]
fn line_2_an_active_node_sends_data_in_every_frame_even_with_nothing_queued() {
    let (mut bench, own) = Bench::active(Profile::Paper);
    bench.run(20 * FRAME);
    let data: Vec<_> = bench
        .take_sent()
        .into_iter()
        .filter(|sent| sent.kind() == DATA)
        .collect();
    assert_eq!(data.len(), 20);
    assert!(data.iter().all(|sent| sent.slot() == own));
}

#[test]
fn line_3_an_active_node_contends_only_in_the_frame_with_its_number() {
    let (mut bench, own) = Bench::active(Profile::Paper);
    bench.run(16 * 30 * FRAME);
    let controls = bench.take_controls();
    // One for every 3Δ = 45 slots counted, at 15 slots in each of 30 frames.
    assert!((8..=11).contains(&controls.len()), "{}", controls.len());
    assert!(
        controls
            .iter()
            .all(|sent| sent.frame() % 16 == u32::from(own))
    );
}

#[test]
fn lines_4_to_7_a_passive_node_claims_after_1_to_3_delta_unused_slots() {
    let settings = settings()
        .profile(Profile::Paper)
        .degree_bounds(DegreeBounds::new(2, 2));
    let mut waits = std::collections::BTreeSet::new();
    for seed in 0..60 {
        let mut bench = Bench::new(settings, seed);
        bench.run(FRAME);
        let claim = &bench.take_sent()[0];
        assert_eq!((claim.kind(), Some(claim.slot())), (CLAIM, bench.slot()));
        // The countdown starts in slot 1.
        waits.insert(claim.slot() - 1);
    }
    assert!(waits.into_iter().eq(1..=6));
}

#[test]
fn is_unused_avoids_two_hops_and_falls_back_on_one() {
    for reported in [15, 16] {
        let (mut bench, own) = Bench::active(Profile::Paper);
        let theirs = after(own, 1);
        // Entries between two slots cover both, so 8 of them can cover the frame.
        let mut frame = Heard::data(7, theirs);
        frame.names = (0..8)
            .map(|pair| (20 + u16::from(pair), after(theirs, 2 * pair)))
            .collect();
        bench.hear(&Heard::data(7, theirs));
        bench.run(FRAME - 1_000);
        let mut bytes = frame.bytes(Profile::Paper, (bench.time() / FRAME) as u32);
        for pair in 0..reported / 2 {
            bytes[23 + 4 * pair] = 4 << 5;
        }
        bench.hear_bytes(bytes);

        let claimed = bench.run_until_active();
        assert!(if reported == 15 {
            claimed == own
        } else {
            claimed != theirs
        });
    }
}

#[test]
fn line_10_finds_each_kind_of_conflict_and_none_in_adjacent_slots() {
    let outcome = |packet: fn(u8) -> Heard| {
        let (mut bench, own) = Bench::active(Profile::Paper);
        bench.hear(&packet(own));
        bench.loss()
    };
    let conflict = Some(LossCause::Conflict);
    assert_eq!(outcome(|own| neighbour(own, 1)), None);
    assert_eq!(outcome(|own| neighbour(own, 15)), None);
    assert_eq!(
        outcome(|own| Heard::data(7, after(own, 5))),
        Some(LossCause::Unacknowledged)
    );
    assert_eq!(
        outcome(|own| Heard {
            ahead: -10_000,
            ..neighbour(own, 15)
        }),
        conflict
    );
    assert_eq!(
        outcome(|own| Heard {
            names: vec![(ME, own), (8, own)],
            ..neighbour(own, 5)
        }),
        conflict
    );
    assert_eq!(
        outcome(|own| Heard {
            names: vec![(ME, own), (8, after(own, 15))],
            ..neighbour(own, 5)
        }),
        None
    );
    assert_eq!(
        outcome(|own| Heard {
            names: vec![(ME, own), (8, after(own, 14))],
            ahead: -40_000,
            ..neighbour(own, 5)
        }),
        conflict
    );
}

#[test]
fn lines_11_to_14_record_data_and_welcome_only_aligned_claims_to_unused_slots() {
    let (mut bench, own) = Bench::active(Profile::Paper);
    let acknowledging = |packet| Heard {
        names: vec![(ME, own)],
        ..packet
    };
    bench.hear(&Heard {
        names: vec![(ME, own), (30, after(own, 3))],
        ..neighbour(own, 2)
    });
    bench.hear(&acknowledging(Heard::claim(8, after(own, 3))));
    bench.hear(&acknowledging(Heard::claim(9, after(own, 4))));
    bench.hear(&acknowledging(Heard {
        ahead: -5_000,
        ..Heard::claim(10, after(own, 6))
    }));
    bench.hear(&acknowledging(Heard::control(
        11,
        after(own, 9),
        after(own, 8),
    )));
    assert_eq!(
        next_report(&mut bench),
        [(7, after(own, 2), 0), (9, after(own, 4), 0)]
    );
}

#[test]
fn lines_15_to_18_adopt_a_clock_shift_the_table_and_go_passive() {
    let (mut bench, own) = Bench::active(Profile::Paper);
    bench.hear(&neighbour(own, 2));
    let ahead = (5 * FRAME + 3 * SLOT + SLOT / 2) as i64;
    bench.hear(&Heard {
        source: 8,
        ahead,
        ..neighbour(own, 9)
    });

    assert_eq!(
        (bench.offset(), bench.loss()),
        (ahead, Some(LossCause::ClockJump))
    );
    assert_eq!(
        next_report(&mut bench),
        [(7, after(own, 5), 4), (8, after(own, 9), 0)]
    );
}

#[test]
fn line_8_drops_entries_after_16_frames() {
    let (mut bench, own) = Bench::active(Profile::Paper);
    bench.hear(&neighbour(own, 2));
    bench.run(15 * FRAME);
    assert_eq!(bench.mac.neighbours().count(), 1);
    bench.run(3 * FRAME);
    assert_eq!(bench.mac.neighbours().count(), 0);
}
