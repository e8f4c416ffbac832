//! The RTC wraps after 512 s, and the TIMER after 71.6 minutes awake. Nothing may change.

use selfslot::{Duration, Instant, Radio, SendOutcome};
use selfslot_mock::Frame;
use selfslot_nrf52840::Config;

use crate::bench::{Bench, lone_model, us};
use crate::clock::read_within;

const RTC_PERIOD: u64 = 512_000_000;
const FRAME: [u8; 20] = *b"across a wrap of one";

fn next_rtc_wrap(bench: &Bench) -> Instant {
    Instant::from_micros((bench.ideal_now().as_micros() + 1).next_multiple_of(RTC_PERIOD))
}

fn next_timer_wrap(bench: &Bench) -> Instant {
    bench.ideal(bench.model.next_timer_wrap().unwrap())
}

/// Starts `action` at many instants before a wrap of each counter, so that the wrap falls into
/// every part of it.
fn across_wraps(action: impl Fn(&mut Bench)) {
    for next_wrap in [next_rtc_wrap, next_timer_wrap] {
        let mut bench = Bench::new();
        for lead in (0..450).chain((450..1_400).step_by(7)) {
            bench.wait(Duration::from_secs(1));
            let wrap = next_wrap(&bench);
            bench.wait_until(wrap - us(lead));
            action(&mut bench);
            bench.wait(us(1_400));
            assert!(read_within(&bench, 3) > wrap);
        }
    }
}

#[test]
fn a_send_is_punctual_wherever_a_wrap_falls() {
    across_wraps(|bench| _ = bench.expect_to_send(&FRAME));
}

#[test]
fn a_timestamp_is_right_wherever_a_wrap_falls() {
    across_wraps(|bench| {
        let sfd = bench.deliver(Frame::new(&FRAME).unwrap());
        bench.wait(us(200));
        bench.expect(&FRAME, sfd);
    });
}

#[test]
fn the_radio_wakes_in_time_wherever_a_wrap_falls() {
    across_wraps(|bench| {
        bench.radio.sleep().unwrap();
        bench.wait(us(500));
        let ready = read_within(bench, 32) + bench.radio.timing().wake_up().unwrap();
        bench.wake().unwrap();
        assert!(bench.ideal_now() < ready);
        bench.wait_until(ready);
        bench.expect_to_receive(&FRAME);
    });
}

#[test]
fn a_day_of_sleep_is_counted_whole() {
    let model = lone_model();
    model.set_rtc_counters(0xff_fff0);
    let mut bench = Bench::on(model, Config::new());
    bench.radio.sleep().unwrap();
    bench.wait(Duration::from_secs(86_400));
    read_within(&bench, 32);
    bench.wake().unwrap();
    bench.expect_working();
}

#[test]
fn a_frame_is_not_sent_again_when_the_timer_has_wrapped() {
    let mut bench = Bench::new();
    bench.expect_to_send(&FRAME);
    let at = bench.load(&FRAME);
    bench.wait_until(at - us(197));
    assert_eq!(bench.radio.transmit(at), Ok(SendOutcome::TooLate));
    bench.wait(Duration::from_secs(9_000));
    assert_eq!(bench.sent(), []);
}
