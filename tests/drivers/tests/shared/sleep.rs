//! Sleep, waking in steps, and telling whether a frame is arriving.

use selfslot_chip_models::Activity;
use selfslot_radio::{Duration, Radio};

use super::bench::{Bench, Board, Call, Error, frame, lone_model, us};
use crate::chip::{self, Config};

const BOARDS: [Board; 4] = [Board::CAPTURE, Board::FRUGAL, Board::COARSE, Board::LINUX];

fn asleep_on(board: Board) -> Bench {
    let mut bench = Bench::on(lone_model(), board, Config::new());
    bench.radio.sleep().unwrap();
    bench.wait(2_000);
    bench
}

#[test]
fn the_slowest_chip_hears_a_frame_that_starts_as_the_declared_wake_up_ends() {
    for board in BOARDS {
        // Each phase of the coarsest clock.
        for phase in 0..31 {
            let mut bench = asleep_on(board);
            chip::slow_down(&bench.model);
            bench.wait(phase);
            let start = bench.node().now() + bench.wake_up();
            let arrival = bench.inject_at(frame(1, 20), start);
            bench.wake().unwrap();
            assert!(bench.node().now() <= start, "{board:?}");
            bench.medium().advance_to(arrival.end + us(200));
            let (bytes, _) = bench.try_receive().unwrap().expect("a frame");
            assert_eq!(bytes, arrival.bytes);
        }
    }
}

#[test]
fn a_typical_chip_is_ready_in_time_for_a_host_that_is_late_once() {
    for late_step in 1..3 {
        let mut bench = asleep_on(Board::FRUGAL);
        let start = bench.node().now() + bench.wake_up();
        let arrival = bench.inject_at(frame(1, 20), start);
        let mut step = 0;
        while let Some(next) = bench.radio.wake().unwrap() {
            step += 1;
            bench.wait_until(next);
            bench.wait(u64::from(step == late_step) * Board::FRUGAL.send_window);
        }
        bench.medium().advance_to(arrival.end + us(200));
        bench.expect(&arrival);
    }
}

#[test]
fn no_step_of_waking_waits_even_for_the_slowest_chip() {
    for board in [Board::CAPTURE, Board::FRUGAL] {
        let mut bench = asleep_on(board);
        chip::slow_down(&bench.model);
        let before = bench.model.host().transactions();
        let busy = bench.wake().unwrap();
        let transfers = (bench.model.host().transactions() - before) as u32;
        assert!((1..=20).contains(&transfers), "{transfers} transfers");
        // Ten microseconds of overhead, and four bytes on average.
        assert!(busy <= us(15) * transfers, "{busy} in {transfers}");
    }
}

#[test]
fn any_call_may_come_at_any_moment_of_waking() {
    let calls: [Call; 7] = [
        |bench| bench.radio.wake().map(drop),
        |bench| bench.radio.listen(),
        |bench| bench.radio.recover(),
        |bench| bench.radio.set_config(Config::new()),
        |bench| {
            bench.radio.sleep()?;
            assert!(chip::is_asleep(&bench.model));
            Ok(())
        },
        |bench| {
            bench.expect_nothing();
            assert_eq!(bench.radio.may_be_receiving(), Ok(false));
            Ok(())
        },
        |bench| {
            assert_eq!(bench.radio.load(b"abc"), Err(Error::WrongState));
            Ok(())
        },
    ];
    for board in [Board::CAPTURE, Board::FRUGAL] {
        for call in calls {
            'steps: for steps_before in 0.. {
                for micros in [0, 50, 150, 300, 2_000] {
                    let mut bench = asleep_on(board);
                    let mut next = bench.radio.wake().unwrap();
                    for _ in 0..steps_before {
                        bench.wait_until(next.unwrap());
                        next = bench.radio.wake().unwrap();
                    }
                    if next.is_none() {
                        assert!(steps_before > 0);
                        break 'steps;
                    }
                    bench.wait(micros);
                    call(&mut bench).unwrap();
                    bench.wake().unwrap();
                    bench.expect_working();
                }
            }
        }
    }
}

/// The MAC's pattern: six windows of a millisecond in a frame of 320 ms.
#[test]
fn between_windows_the_chip_sleeps_and_the_medium_knows() {
    for board in [Board::CAPTURE, Board::FRUGAL] {
        let mut bench = asleep_on(board);
        let awake_before = bench.node().awake_time();
        let mut busy = Duration::ZERO;
        let spent = bench.meter(|bench| {
            let start = bench.node().now();
            for gap_end in [4, 20, 60, 140, 200, 320] {
                let window_end = bench.node().now() + bench.wake_up() + us(1_000);
                busy += bench.wake().unwrap();
                bench.medium().advance_to(window_end);
                bench.radio.sleep().unwrap();
                assert!(bench.node().now() - window_end <= us(65));
                bench.medium().advance_to(start + us(gap_end * 1_000));
            }
        });
        let asleep = spent(Activity::Sleep) + spent(Activity::DeepSleep);
        let listening = spent(Activity::Receiving) + spent(Activity::ReducedListening);
        let awake = listening + spent(Activity::Idle) + spent(Activity::Tuning);
        assert!((asleep + awake).as_micros().abs_diff(320_000) <= 6);
        assert!(awake <= (bench.wake_up() + us(1_065)) * 6, "{awake}");
        assert!((us(6_000)..us(9_000)).contains(&listening), "{listening}");
        let measured = bench.node().awake_time() - awake_before;
        assert!(measured.as_micros().abs_diff(awake.as_micros()) <= 6);
        println!(
            "frugal: {}; declared {}; each window: awake {} µs, listening {} µs, in `wake` {} µs",
            board.frugal,
            bench.wake_up(),
            awake.as_micros() / 6,
            listening.as_micros() / 6,
            busy.as_micros() / 6,
        );
    }
}

#[test]
fn the_time_spent_sending_is_the_frames_airtime_and_the_ramps() {
    let mut bench = Bench::new();
    let spent = bench.meter(|bench| _ = bench.send(&[0; 100]));
    let airtime = bench.radio.timing().airtime(100);
    assert!((airtime..=airtime + us(50)).contains(&spent(Activity::Sending)));
    assert!(spent(Activity::Tuning) > Duration::ZERO);
}

#[test]
fn a_frame_shows_at_every_moment_from_its_sfd_until_it_is_taken() {
    // The fastest host is the one that can fall into a gap between two signals.
    let fast = Board {
        transfer_overhead: 1,
        ..Board::CAPTURE
    };
    for micros in 0..500 {
        let mut bench = Bench::on(lone_model(), fast, Config::new());
        assert_eq!(bench.radio.may_be_receiving(), Ok(false));
        let arrival = bench.inject_at(frame(1, 10), bench.node().now());
        bench.medium().advance_to(arrival.sfd + us(micros));
        assert_eq!(bench.radio.may_be_receiving(), Ok(true), "{micros} µs");
        bench.wait(1_000);
        assert_eq!(bench.radio.may_be_receiving(), Ok(true));
        bench.expect(&arrival);
        assert_eq!(bench.radio.may_be_receiving(), Ok(false));
    }
}

#[test]
fn neither_its_own_frame_nor_a_damaged_one_keeps_the_radio_awake() {
    let mut bench = Bench::new();
    bench.start(b"abc").unwrap();
    while bench.radio.finish_transmit().is_err() {
        assert_eq!(bench.radio.may_be_receiving(), Ok(false));
    }
    assert_eq!(bench.radio.may_be_receiving(), Ok(false));
    bench.turn_around();
    bench.deliver(frame(1, 20).with_bad_fcs());
    bench.expect_nothing();
    assert_eq!(bench.radio.may_be_receiving(), Ok(false));
}
