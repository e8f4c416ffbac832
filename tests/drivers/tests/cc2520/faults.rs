//! Faults that other drivers of this chip and its relatives have had, and its errata.
//!
//! The model always decodes REGRD strictly, returns the status in both header bytes of MEMRD and
//! zero from REGWR, and forbids routing the signals that glitch, so every test covers those. A
//! silent reset, the RSSI offset and a withheld TX_FRM_DONE are among the shared tests.

use selfslot_cc2520::Config;
use selfslot_mock::Frame;
use selfslot_radio::{Duration, Radio};

use crate::chip;
use crate::shared::bench::{Bench, Board, Error, bytes, frame, lone_model, us};

const SFLUSHRX: u8 = 0x47;
const FSMSTAT1: u8 = 0x33;
const RXFIFOCNT: u8 = 0x3e;

fn overflowed() -> (Bench, crate::shared::bench::Arrival) {
    let bench = Bench::new();
    let first = bench.deliver(frame(1, 100));
    bench.deliver(frame(2, 100));
    assert_eq!(
        bench.model.register(FSMSTAT1) & 0xc0,
        0x40,
        "FIFOP without FIFO"
    );
    (bench, first)
}

/// Erratum 1, which stopped anroOfCode/linux-cc2520-driver from receiving.
#[test]
fn a_flush_that_meets_an_arriving_frame_leaves_no_byte_behind() {
    for micros in (0..600).step_by(8) {
        let mut bench = Bench::new();
        // This length forces a flush.
        bench.deliver(Frame::from_psdu(&[0]).unwrap());
        bench.inject_at(frame(1, 60), bench.node().now());
        bench.wait(micros + 160);
        bench.expect_nothing();
        assert_eq!(bench.model.register(RXFIFOCNT), 0);
        bench.expect_working();
    }
}

/// Erratum 2
#[test]
fn lengths_0_and_1_give_no_frame_and_do_not_disturb_the_one_before() {
    for psdu in [&[][..], &[0]] {
        let runt = Frame::from_psdu(psdu).unwrap();
        for runt in [runt.clone(), runt.with_reserved_length_bit()] {
            let mut bench = Bench::new();
            let before = bench.deliver(frame(1, 20));
            bench.deliver(runt);
            bench.expect(&before);
            bench.expect_working();
        }
    }
}

/// Erratum 3, and contiki-os/contiki#1780
#[test]
fn reading_a_frame_flushes_nothing_so_the_one_right_behind_it_is_received() {
    let mut bench = Bench::new();
    bench
        .model
        .host()
        .once_after(|mosi| mosi.contains(&SFLUSHRX), |_| panic!("a flush"));
    let first = bench.deliver(frame(1, 10));
    let second = bench.inject_at(frame(2, 30), bench.node().now() + us(5));
    bench.wait(400);
    bench.expect(&first);
    bench.expect_nothing();
    bench.medium().advance_to(second.end + us(1_000));
    bench.expect(&second);
}

/// contiki-os/contiki#1780
#[test]
fn frames_queued_behind_one_edge_are_timed_late_or_dropped_as_configured() {
    for keep in [true, false] {
        let config = Config::new().with_late_timestamps(keep);
        let mut bench = Bench::on(lone_model(), Board::CAPTURE, config);
        let [first, second, third] = [1, 2, 3].map(|tag| bench.deliver(frame(tag, 10)));
        bench.expect(&first);
        if keep {
            assert!(bench.lateness_of(&second) < us(1_200));
            assert!(bench.lateness_of(&third) < us(300));
        }
        bench.expect_working();
    }
}

/// SFD events with an empty FIFO, from TI's forum
#[test]
fn a_false_sync_before_or_after_a_frame_does_not_move_its_timestamp() {
    let mut bench = Bench::new();
    bench.model.pulse_sfd(us(64));
    bench.wait(1_000);
    assert!(!bench.line_is_high());
    let arrival = bench.deliver(frame(1, 20));
    bench.model.pulse_sfd(us(64));
    bench.wait(1_000);
    assert!(bench.lateness_of(&arrival) <= us(1));
}

/// RIOT-OS/RIOT#315
#[test]
fn an_overflow_keeps_the_whole_frame_and_is_mended_by_the_same_call() {
    let (mut bench, first) = overflowed();
    bench.expect(&first);
    bench.turn_around();
    let next = bench.deliver(frame(3, 125));
    bench.expect(&next);
}

#[test]
fn an_overflow_while_a_full_frame_is_read_is_mended() {
    for micros in (0..300).step_by(5) {
        let mut bench = Bench::new();
        let first = bench.deliver(frame(1, 125));
        bench.inject_at(frame(2, 20), bench.node().now() + us(5));
        bench.wait(micros);
        bench.expect(&first);
        bench.wait(2_000);
        if let Some((second, _)) = bench.try_receive().unwrap() {
            assert_eq!(second, bytes(2, 20));
        }
        bench.expect_working();
    }
}

/// openthread/openthread#2371
#[test]
fn an_overflow_does_not_hold_up_a_send() {
    let (mut bench, _) = overflowed();
    bench.send(b"on time");
    bench.expect_working();
}

/// openthread/openthread#2371
#[test]
fn an_underflow_fails_the_send_at_once() {
    let mut bench = Bench::new();
    bench.model.underflow_next_tx();
    bench.start(&bytes(1, 125)).unwrap();
    let start = bench.node().now();
    assert_eq!(bench.finish(), Err(Error::SendFailed));
    assert!(bench.node().now() - start < us(1_000));
    bench.expect_recovery();
}

#[test]
fn a_synthesiser_that_does_not_lock_is_reported() {
    let mut bench = Bench::new();
    bench.model.fail_next_lock();
    bench.radio.recover().unwrap();
    bench.wait(300);
    assert_eq!(bench.try_receive(), Err(Error::NoLock));
    bench.expect_recovery();
}

#[test]
fn a_slow_crystal_is_waited_for_and_a_dead_one_is_not() {
    let mut bench = Bench::new();
    bench.model.set_crystal_start(us(9_000));
    bench.radio.sleep().unwrap();
    bench.radio.listen().unwrap();
    bench.expect_working();
    bench.model.set_crystal_start(Duration::from_secs(1));
    // Without its crystal the chip answers with zeros, as a missing one would.
    assert_eq!(bench.radio.recover(), Err(Error::NoChip));
}

#[test]
fn gpio4_carries_the_interrupt_too() {
    let mut bench = Bench::new();
    let arrival = bench.deliver(frame(1, 20));
    assert!(bench.model.gpio(4).level() && chip::interrupt_line(&bench.model).level());
    bench.expect(&arrival);
    assert!(!bench.model.gpio(4).level());
}
