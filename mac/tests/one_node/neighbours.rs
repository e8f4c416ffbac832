//! What the application learns of its neighbours.

use selfslot::{Address, Clock, Duration, Event, Profile};

use crate::bench::{Bench, FRAME, Heard, after, content, settings};

const LOST: Event = Event::NeighbourLost(Address::new(7));

#[test]
fn a_neighbour_is_lost_after_the_timeout_that_was_set() {
    for timeout in [2, 32, 250] {
        let mut bench = Bench::new(settings().neighbour_timeout(timeout), 1);
        bench.hear(&Heard::data(7, 3));
        bench.run(u64::from(timeout) * FRAME);
        bench.poll();
        assert_eq!(
            bench.mac.neighbours().next().unwrap().silent_frames,
            timeout
        );
        bench.run(2 * FRAME);
        assert!(bench.events.contains(&LOST) && bench.mac.neighbours().count() == 0);
    }
}

#[test]
fn frames_that_the_host_sleeps_through_count_as_silence() {
    let (mut bench, own) = Bench::settled();
    bench.hear(&content(own));
    for frames in [10, 20, 30, 40] {
        bench
            .clock
            .set(bench.clock.now() + Duration::from_micros(10 * FRAME));
        bench.poll();
        let silence = bench.mac.neighbours().next().map(|n| n.silent_frames);
        assert_eq!(silence, (frames <= 32).then_some(frames));
    }
    assert!(bench.events.contains(&LOST));
}

#[test]
fn a_neighbour_hears_us_if_one_of_its_last_four_reports_says_so() {
    let hears_us = |bench: &mut Bench, packet: &Heard| {
        bench.hear(packet);
        bench.mac.neighbours().next().unwrap().hears_us
    };
    let (mut bench, own) = Bench::settled();
    let deaf = Heard {
        heard: 0,
        ..content(own)
    };
    let on_another_clock = Heard {
        ahead: -5_000,
        ..content(own)
    };
    assert!(!hears_us(&mut bench, &deaf) && !hears_us(&mut bench, &on_another_clock));
    assert!(hears_us(&mut bench, &content(own)));
    assert_eq!(
        [(); 4].map(|()| hears_us(&mut bench, &deaf)),
        [true, true, true, false]
    );
}

#[test]
fn delivery_is_the_share_of_frames_with_data() {
    let (mut bench, own) = Bench::settled();
    let percent = |bench: &Bench| bench.mac.neighbours().next().unwrap().delivery_percent;
    bench.hear(&Heard::control(7, after(own, 8), after(own, 4)));
    bench.run(3 * FRAME);
    assert_eq!(percent(&bench), 0);
    for _ in 0..40 {
        bench.hear(&content(own));
        bench.run(FRAME / 2);
        assert_eq!(percent(&bench), 100);
    }
    for _ in 0..10 {
        bench.run(2 * FRAME + FRAME / 4);
        bench.hear(&content(own));
    }
    assert_eq!(percent(&bench), 33);
}

#[test]
fn a_copy_is_dropped_even_after_other_packets() {
    let (mut bench, own) = Bench::settled();
    let packet = Heard {
        payload: Some(b"once".to_vec()),
        ..Heard::data(7, after(own, 2))
    };
    bench.hear(&packet);
    let copy = packet.bytes(Profile::Field, (bench.time() / FRAME) as u32);
    bench.hear(&Heard::data(8, after(own, 3)));
    bench.hear_bytes(copy);

    assert_eq!(std::iter::from_fn(|| bench.mac.receive()).count(), 1);
    assert_eq!(bench.mac.counters().duplicate_frames, 1);
}
