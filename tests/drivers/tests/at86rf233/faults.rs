//! Faults that other drivers of this chip have had, and its erratum.
//!
//! Corrupt frames and odd lengths, and a channel change while the chip is busy, are among the
//! shared tests.

use selfslot_at86rf233::{Channel, Config};
use selfslot_radio::{Duration, Radio};

use crate::shared::bench::{Bench, Board, Call, Error, bytes, frame, lone_model, us};

const FRAME_READ: u8 = 0x20;
const PLL_LOCK: u8 = 0x01;
const PLL_UNLOCK: u8 = 0x02;
const COMMAND_RX_ON: [u8; 2] = [0xc2, 0x06];

/// tock/tock#617 and RIOT-OS/RIOT#9509
#[test]
fn a_frame_that_starts_as_the_read_ends_does_not_corrupt_the_one_read() {
    for second_len in [60, 125] {
        let mut bench = Bench::on(lone_model(), Board::COARSE, Config::new());
        bench.deliver(frame(1, 60));
        bench.model.host().once_after(
            |mosi| mosi[0] == FRAME_READ,
            move |host| {
                host.force_frame(frame(2, second_len));
                host.node().spend_nanos(500_000);
            },
        );
        assert_eq!(bench.try_receive().unwrap().unwrap().0, bytes(1, 60));
        bench.wait(5_000);
        assert_eq!(
            bench.try_receive().unwrap().unwrap().0,
            bytes(2, second_len)
        );
        bench.expect_nothing();
    }
}

/// Linux c91799c50a14
#[test]
fn an_interrupt_raised_before_the_host_waits_is_served_without_an_edge() {
    let mut bench = Bench::new();
    let arrival = bench.deliver(frame(1, 20));
    while bench.model.irq_pin().take_edge().is_some() {}
    assert!(bench.lateness_of(&arrival) < us(250));
    bench.expect_working();
}

/// RIOT-OS/RIOT#5244
#[test]
fn a_frame_that_begins_as_the_receiver_comes_on_is_received() {
    let mut bench = Bench::new();
    bench.model.host().once_after(
        |mosi| mosi == COMMAND_RX_ON,
        |host| {
            host.node().spend_nanos(1_000);
            host.force_frame(frame(1, 40));
        },
    );
    bench.radio.recover().unwrap();
    bench.expect_nothing();
    assert_eq!(bench.model.register(0x01) & 0x1f, 0x01, "BUSY_RX");
    bench.wait(2_000);
    assert_eq!(bench.try_receive().unwrap().unwrap().0, bytes(1, 40));
}

/// zephyrproject-rtos/zephyr#53976
#[test]
fn several_causes_in_one_status_are_served_together() {
    let mut bench = Bench::new();
    let arrival = bench.deliver(frame(1, 40));
    assert_eq!(
        bench.model.register(0x0f),
        0x2c,
        "RX_START, AMI and TRX_END"
    );
    bench.expect(&arrival);
    bench.expect_working();
}

/// RIOT-OS/RIOT#5486
#[test]
fn the_end_of_a_reception_is_not_taken_for_the_end_of_the_next_send() {
    for early in 0..60 {
        let mut bench = Bench::new();
        let arrival = bench.inject_at(frame(1, 10), bench.node().now());
        bench.medium().advance_to(arrival.end - us(early));
        bench.model.withhold_next_tx_end();
        bench.start(b"abc").unwrap();
        assert_eq!(bench.finish(), Err(Error::SendFailed), "{early} µs");
    }
}

/// RIOT-OS/RIOT#7115 and #7207
#[test]
fn no_command_is_given_during_a_transition() {
    let calls: [Call; 3] = [
        |bench| bench.radio.load(b"def"),
        |bench| bench.radio.sleep(),
        |bench| {
            bench
                .radio
                .set_config(Config::new().with_channel(Channel::MAX))
        },
    ];
    for call in calls {
        let mut bench = Bench::new();
        bench.radio.load(b"abc").unwrap();
        bench.model.prolong_next_transition(us(500));
        bench.radio.listen().unwrap();
        assert_eq!(bench.model.register(0x01) & 0x1f, 0x1f);
        call(&mut bench).unwrap();
        bench.radio.listen().unwrap();
        bench.expect_working();
    }
}

#[test]
fn a_transition_that_never_ends_is_an_error() {
    let mut bench = Bench::new();
    bench.model.prolong_next_transition(Duration::from_secs(1));
    assert_eq!(bench.radio.load(b"abc"), Err(Error::Stuck));
    bench.expect_recovery();
}

/// Linux waited only the typical wake-up time, and its channel writes vanished.
#[test]
fn the_slowest_chip_loses_no_setting_on_waking() {
    let model = lone_model();
    model.use_worst_case_times();
    let mut bench = Bench::on(model, Board::CAPTURE, Config::new());
    bench.radio.sleep().unwrap();
    bench
        .radio
        .set_config(Config::new().with_channel(Channel::MAX))
        .unwrap();
    bench.radio.listen().unwrap();
    assert_eq!(bench.send(b"abc").channel(), Some(26));
}

/// RIOT-OS/RIOT#13356
#[test]
fn a_chip_that_was_left_asleep_is_woken_before_it_is_identified() {
    let model = lone_model();
    model.use_worst_case_times();
    model.host().node().medium().advance(us(2_000));
    model.fall_asleep();
    Bench::on(model, Board::CAPTURE, Config::new()).expect_working();
}

#[test]
fn frames_that_the_protection_blocks_may_show_or_not() {
    for show in [false, true] {
        let mut bench = Bench::new();
        bench.model.show_blocked_frames(show);
        let kept = bench.deliver(frame(1, 20));
        bench.deliver(frame(2, 125));
        bench.inject_at(frame(3, 100), bench.node().now());
        bench.wait(1_000);
        bench.expect(&kept);
        bench.expect_working();
    }
}

#[test]
fn a_pll_that_is_slow_to_lock_is_nudged_a_bounded_number_of_times() {
    let mut bench = Bench::new();
    bench.model.stall_pll(3);
    bench.expect_recovery();
    bench.model.stall_pll(1_000);
    assert_eq!(bench.radio.recover(), Err(Error::NoLock));
    bench.model.stall_pll(0);
    bench.expect_recovery();
}

#[test]
fn a_lost_lock_is_reported_listening_or_sending() {
    let mut bench = Bench::new();
    bench.model.lose_pll_lock();
    assert_eq!(bench.radio.load(b"abc"), Err(Error::NoLock));
    bench.expect_recovery();
    bench.start(&bytes(1, 50)).unwrap();
    bench.model.lose_pll_lock();
    assert_eq!(bench.finish(), Err(Error::NoLock));
    bench.expect_recovery();
}

/// The chip's own calibration of the centre frequency raises PLL_UNLOCK, and then PLL_LOCK.
#[test]
fn the_unlock_of_a_calibration_is_no_fault_and_holds_the_send_until_it_is_over() {
    for sends in [false, true] {
        let mut bench = Bench::new();
        bench.model.use_worst_case_times();
        for _ in 0..3 {
            bench.wait(90_000_000);
            if sends {
                bench.send(b"abc");
            } else {
                bench.radio.load(b"abc").unwrap();
                bench.radio.listen().unwrap();
            }
            bench.expect_working();
        }
        assert!(bench.model.uncalibrated_for() < Duration::from_secs(91));
    }
}

#[test]
fn a_lock_that_returns_is_a_fault_only_in_mid_send() {
    let unlock_for_a_moment = |bench: &Bench| {
        let model = bench.model.clone();
        model.raise_interrupts(PLL_UNLOCK);
        let relock = move |_: &_| model.raise_interrupts(PLL_LOCK);
        bench.model.host().once_after(|_| true, relock);
    };
    let mut bench = Bench::new();
    let arrival = bench.deliver(frame(1, 20));
    unlock_for_a_moment(&bench);
    bench.expect(&arrival);
    bench.start(&bytes(1, 50)).unwrap();
    unlock_for_a_moment(&bench);
    assert_eq!(bench.finish(), Err(Error::NoLock));
}

#[test]
fn each_calibration_runs_every_five_minutes_within_the_time_to_load() {
    let mut bench = Bench::new();
    let starts = std::rc::Rc::new(std::cell::RefCell::new(Vec::new()));
    let log = starts.clone();
    let watch = move |mosi: &[u8]| {
        if let [write @ (0xd8 | 0xda | 0xdb), 0x80..=0xff] = *mosi {
            log.borrow_mut().push(write);
        }
        false
    };
    bench.model.host().once_after(watch, |_| ());
    for _ in 0..2 {
        for _ in 0..300 {
            bench.wait(1_000_000);
            let before = bench.node().now();
            bench.radio.load(&bytes(1, 125)).unwrap();
            assert!(bench.node().now() - before <= bench.radio.timing().load());
            bench.send(b"abc");
            assert!(bench.model.uncalibrated_for() < Duration::from_secs(300));
        }
        assert_eq!(
            starts.take(),
            [0xd8, 0xda, 0xdb],
            "FTN_CTRL, PLL_CF, PLL_DCU"
        );
    }
}

/// The chip's limit that `with_late_timestamps` exists for. If this fails, the docs can drop it.
#[test]
fn by_default_a_frame_that_overwrites_an_unread_damaged_one_takes_its_edge() {
    let mut bench = Bench::new();
    let damaged = bench.deliver(frame(1, 20).with_bad_fcs());
    bench.deliver(frame(2, 20));
    let (_, reception) = bench.try_receive().unwrap().unwrap();
    assert_eq!(reception.timestamp, bench.node().clock_at(damaged.sfd));
}
