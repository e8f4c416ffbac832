//! The judge against scripted nodes, with no MAC involved.

use super::*;
use crate::packet::Kind;

const RULES: Rules = Rules {
    slots: 4,
    slot_length: 1000,
    guard: 100,
    modulus: 16_000_000,
};
const FRAME: u64 = 4000;

/// What a scripted node says of itself, and what it does.
#[derive(Clone, Copy)]
struct Actor {
    claims: Option<u8>,
    /// The slot in which it really sends, and the one that its packet names.
    sends: Option<(u8, u8)>,
    ahead: u64,
}

fn honest(slot: u8) -> Actor {
    Actor {
        claims: Some(slot),
        sends: Some((slot, slot)),
        ahead: 0,
    }
}

fn sample(at: u64, slot: Option<u8>, ahead: u64) -> Sample {
    let clock = (at + ahead) % RULES.modulus;
    Sample {
        at,
        slot: slot.map(Slot::new),
        clock,
        drift_ppm: 0.0,
    }
}

fn judge_of(topology: &Topology) -> Judge {
    let mut judge = Judge::new(RULES);
    judge.set_topology(topology, |_| true);
    judge
}

/// Plays one frame, with `midway` happening before its end.
fn play(judge: &mut Judge, actors: &[Actor], midway: impl FnOnce(&mut Judge, u64)) -> Frame {
    let start = judge.frames().len() as u64 * FRAME;
    for (index, actor) in actors.iter().enumerate() {
        judge.observe(index, sample(start, actor.claims, actor.ahead));
    }
    judge.check_all(start);
    for (index, actor) in actors.iter().enumerate() {
        if let Some((real, slot)) = actor.sends {
            let at = start + (FRAME + u64::from(real) * 1000 - actor.ahead % FRAME) % FRAME;
            let frame = ((at + actor.ahead) % RULES.modulus / FRAME) as u32;
            judge.data_sent(
                index,
                at,
                Packet {
                    kind: Kind::Data,
                    slot,
                    frame,
                },
            );
        }
    }
    midway(judge, start + 3500);
    judge.end_frame(start + FRAME)
}

/// What is wrong with the third frame of these actors.
fn objection(topology: &Topology, actors: &[Actor]) -> Option<Violation> {
    let mut judge = judge_of(topology);
    (0..3)
        .map(|_| play(&mut judge, actors, |_, _| {}))
        .collect::<Vec<_>>()[2]
        .violation
}

fn node(address: u16) -> Address {
    Address::new(address)
}

#[test]
fn a_slot_may_be_reused_three_hops_away_and_no_nearer() {
    let of = |slots: [u8; 4]| objection(&Topology::line(4), &slots.map(honest));
    let shared = |a, b| Some(Violation::SharedSlot(node(a), node(b), Slot::new(0)));
    assert_eq!(of([0, 1, 2, 0]), None);
    assert_eq!(of([0, 1, 0, 2]), shared(1, 3));
    assert_eq!(of([0, 0, 1, 2]), shared(1, 2));
}

#[test]
fn a_hop_needs_half_the_packets_both_ways() {
    let is_hop = |there, back| {
        let mut pair = Topology::line(2);
        pair.set_link(0, 1, there);
        pair.set_link(1, 0, back);
        objection(&pair, &[honest(1), honest(1)]).is_some()
    };
    assert!(is_hop(0.5, 0.5));
    assert!(!is_hop(1.0, 0.49) && !is_hop(0.49, 1.0) && !is_hop(1.0, 0.0));
}

#[test]
fn clocks_within_two_hops_may_differ_by_twice_the_guard() {
    let of = |ahead| {
        objection(
            &Topology::line(3),
            &[
                honest(0),
                Actor {
                    ahead: 100,
                    ..honest(1)
                },
                Actor { ahead, ..honest(2) },
            ],
        )
    };
    assert_eq!(of(200), None);
    assert_eq!(of(201), Some(Violation::ClocksApart(node(1), node(3), 201)));
    assert!(of(FRAME).is_some(), "whole frames apart is still apart");
}

#[test]
fn clocks_agree_across_the_wrap() {
    let behind = Actor {
        ahead: RULES.modulus - 50,
        ..honest(1)
    };
    assert_eq!(
        play(
            &mut judge_of(&Topology::line(2)),
            &[honest(2), behind],
            |_, _| {}
        )
        .violation,
        None
    );
}

#[test]
fn drift_between_samples_is_seen() {
    let mut judge = judge_of(&Topology::line(2));
    judge.observe(0, sample(0, Some(0), 0));
    judge.observe(
        1,
        Sample {
            drift_ppm: 1000.0,
            ..sample(0, Some(1), 199)
        },
    );
    assert_eq!(
        judge.end_frame(FRAME).violation,
        Some(Violation::ClocksApart(node(1), node(2), 203))
    );
}

#[test]
fn the_air_must_bear_out_what_a_node_claims() {
    let of = |claims, sends| {
        objection(
            &Topology::line(1),
            &[Actor {
                claims,
                sends,
                ahead: 0,
            }],
        )
    };
    assert_eq!(of(Some(1), Some((1, 1))), None);
    assert_eq!(of(None, None), Some(Violation::NoSlot(node(1))));
    assert_eq!(of(Some(1), None), Some(Violation::Silent(node(1))));
    for lie in [(2, 2), (2, 1), (1, 2)] {
        assert_eq!(
            of(Some(1), Some(lie)),
            Some(Violation::OutsideSlot(node(1)))
        );
    }
}

#[test]
fn one_skipped_slot_spoils_a_frame() {
    for slot in 0..4 {
        let mut judge = judge_of(&Topology::line(1));
        for frame in 0..5 {
            let sends = (frame != 2).then_some((slot, slot));
            play(
                &mut judge,
                &[Actor {
                    sends,
                    ..honest(slot)
                }],
                |_, _| {},
            );
        }
        assert!(
            judge.frames()[2..4]
                .iter()
                .any(|frame| frame.violation.is_some()),
            "slot {slot}"
        );
        assert_eq!(judge.frames()[4].violation, None);
    }
}

#[test]
fn a_lapse_within_a_frame_spoils_it_and_each_loss_counts_once() {
    for (lapse, ahead, changes) in [(None, 0, 1), (Some(1), 0, 2), (Some(0), 500, 0)] {
        let mut judge = judge_of(&Topology::line(2));
        let frame = play(&mut judge, &[honest(0), honest(1)], |judge, at| {
            judge.observe(0, sample(at, lapse, ahead));
            judge.observe(0, sample(at + 10, Some(0), 0));
        });
        assert!(frame.violation.is_some());
        assert_eq!(frame.slot_changes, changes);
    }
}

#[test]
fn a_node_that_is_off_is_neither_judged_nor_a_relay() {
    let mut judge = judge_of(&Topology::line(3));
    judge.observe(1, sample(0, None, 0));
    judge.end_frame(0);
    judge.set_topology(&Topology::line(3), |index| index != 1);
    judge.observe(0, sample(0, Some(2), 0));
    judge.observe(2, sample(0, Some(2), 0));
    assert_eq!(judge.end_frame(FRAME).violation, None);
}

#[test]
fn the_verdict_starts_at_the_first_thirty_legal_frames() {
    let busy = Frame {
        slot_changes: 1,
        data_collisions: 2,
        data_receptions: 3,
        ..Frame::default()
    };
    let mut frames = [busy; 100];
    for illegal in [3, 33, 64] {
        frames[illegal].violation = Some(Violation::NoSlot(node(1)));
    }
    let expected = Verdict {
        converged_frame: Some(34),
        slot_changes_after: 66,
        data_collisions_after: 2 * 61,
        data_receptions_after: 3 * 61,
    };
    assert_eq!(Verdict::of(&frames), expected);
    assert_eq!(Verdict::of(&frames[..63]), Verdict::default());
}
