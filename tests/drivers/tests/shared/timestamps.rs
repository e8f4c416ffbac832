//! Pairing frames with edges, when the host is late or an edge is lost.

use selfslot_radio::{Duration, Radio};

use super::bench::{Arrival, Bench, Board, frame, lone_model, us};
use crate::chip::{self, Config};

/// Reads until `WouldBlock`. Each frame must be one of `arrivals`, in order, and not early. Returns
/// the index and the lateness of each.
fn drain(bench: &mut Bench, arrivals: &[Arrival]) -> Vec<(usize, Duration)> {
    let mut seen = Vec::new();
    while let Some((bytes, reception)) = bench.try_receive().unwrap() {
        // A frame's first byte is its tag.
        let index = usize::from(bytes[0]);
        assert_eq!(bytes, arrivals[index].bytes);
        let sfd = bench.node().clock_at(arrivals[index].sfd);
        assert!(
            reception.timestamp + us(1) >= sfd,
            "frame {index}: {reception:?} is before {sfd}"
        );
        seen.push((index, reception.timestamp - sfd));
    }
    seen
}

/// Four frames as close together as the standard allows.
fn burst(bench: &Bench, first_is_good: bool) -> Vec<Arrival> {
    let mut start = bench.node().now();
    let frames = (0..)
        .zip([12, 3, 30, 12])
        .map(|(tag, len)| match frame(tag, len) {
            first if tag == 0 && !first_is_good => first.with_bad_fcs(),
            frame => frame,
        });
    let inject = |frame| {
        let arrival = bench.inject_at(frame, start);
        start = arrival.end + us(200);
        arrival
    };
    frames.map(inject).collect()
}

/// Reads first at `first_read`, then once more when all is over.
fn read_late(bench: &mut Bench, arrivals: &[Arrival], first_read: u64) -> Vec<(usize, Duration)> {
    bench.medium().advance_to(arrivals[0].end + us(first_read));
    let mut seen = drain(bench, arrivals);
    bench.wait(5_000);
    seen.extend(drain(bench, arrivals));
    assert!(
        seen.is_sorted_by(|a, b| a.0 < b.0),
        "{first_read} µs: {seen:?}"
    );
    bench.expect_nothing();
    seen
}

#[test]
fn however_late_the_host_reads_a_burst_the_first_frame_is_kept_and_none_is_early() {
    for board in [Board::CAPTURE, Board::LINUX] {
        for first_read in (0..3_200).step_by(3) {
            let mut bench = Bench::on(lone_model(), board, Config::new());
            let arrivals = burst(&bench, true);
            let seen = read_late(&mut bench, &arrivals, first_read);
            assert_eq!(seen[0].0, 0, "{first_read} µs");
            let uncertainty = bench.radio.timing().uncertainty();
            assert!(
                seen.iter().all(|frame| frame.1 <= uncertainty),
                "{first_read} µs: {seen:?}"
            );
        }
    }
}

#[test]
fn with_late_timestamps_no_frame_takes_the_edge_of_a_damaged_one() {
    let mut frames = 0;
    for board in [Board::CAPTURE, Board::LINUX] {
        for first_read in (0..3_200).step_by(3) {
            let mut bench = Bench::on(
                lone_model(),
                board,
                Config::new().with_late_timestamps(true),
            );
            let arrivals = burst(&bench, false);
            frames += read_late(&mut bench, &arrivals, first_read).len();
        }
    }
    assert!(frames > 2_000, "only {frames} frames were kept");
}

#[test]
fn a_host_that_is_held_up_after_any_transfer_makes_no_timestamp_early() {
    for transfer in 0..10 {
        for pause in (0..3_000).step_by(37) {
            let config = Config::new().with_late_timestamps(pause % 2 == 0);
            let mut bench = Bench::on(lone_model(), Board::CAPTURE, config);
            let arrivals = burst(&bench, pause % 2 == 1);
            let mut before = 0..transfer;
            bench.model.host().once_after(
                move |_| before.next().is_none(),
                move |host| host.node().spend_nanos(pause * 1_000),
            );
            read_late(&mut bench, &arrivals, 10);
        }
    }
}

#[test]
fn a_prompt_host_loses_no_accuracy_to_late_timestamps() {
    let config = Config::new().with_late_timestamps(true);
    let mut bench = Bench::on(lone_model(), Board::CAPTURE, config);
    let arrival = bench.deliver(frame(1, 20));
    assert!(bench.lateness_of(&arrival) <= us(1));
}

#[test]
fn a_frame_whose_edge_is_lost_is_timed_late_and_the_next_is_exact() {
    let mut bench = Bench::new();
    // The edge of this send must not be taken for the frame's.
    bench.send(b"abc");
    let line = chip::interrupt_line(&bench.model);
    line.set_cut(true);
    let arrival = bench.deliver(frame(1, 20));
    bench.wait(3_000);
    assert!(bench.lateness_of(&arrival) > us(3_000));
    line.set_cut(false);
    let arrival = bench.deliver(frame(2, 20));
    assert!(bench.lateness_of(&arrival) <= us(1));
}

#[test]
fn a_polled_board_needs_no_interrupt_line() {
    for phase in (0..300).step_by(7) {
        let mut bench = Bench::on(lone_model(), Board::POLLED, Config::new());
        chip::interrupt_line(&bench.model).set_cut(true);
        let arrival = [bench.inject_at(frame(0, 20), bench.node().now() + us(phase))];
        let (start, mut seen) = (bench.node().now(), Vec::new());
        for poll in 0..10 {
            bench.medium().advance_to(start + us(300) * poll);
            seen.extend(drain(&mut bench, &arrival));
        }
        assert!(matches!(seen[..], [(0, late)] if late <= bench.radio.timing().uncertainty()));
    }
}

#[test]
fn a_noted_frame_keeps_its_time_while_later_ones_are_noted() {
    let mut bench = Bench::on(lone_model(), Board::POLLED, Config::new());
    let arrivals = [0, 1, 2].map(|tag| {
        let arrival = bench.deliver(frame(tag, 20));
        bench.radio.note_arrival().unwrap();
        assert!(!bench.line_is_high());
        arrival
    });
    bench.wait(10_000);
    bench.expect(&arrivals[0]);
    bench.expect_working();
}
