//! The clock, and what sleep does to it and to the chip.

use selfslot::{Clock, Duration, Instant, Radio};
use selfslot_chip_models::Activity;
use selfslot_mock::{Frame, MockRng};
use selfslot_nrf52840::Config;

use crate::bench::{Bench, lone_model, us};

/// Reads the clock, which may be behind a perfect one by `behind`, and ahead by rounding.
#[track_caller]
pub(crate) fn read_within(bench: &Bench, behind: u64) -> Instant {
    let (before, now, after) = (bench.ideal_now(), bench.clock.now(), bench.ideal_now());
    let allowed = before - us(behind)..=after + us(2);
    assert!(allowed.contains(&now), "{now} is not in {allowed:?}");
    now
}

#[test]
fn a_reading_is_right_at_every_phase_of_a_tick() {
    for lag in [-500, 0, 500] {
        let model = lone_model();
        model.set_tick_lag_nanos(lag);
        let bench = Bench::on(model, Config::new());
        // Both with a recent reading to go by, and without.
        for pause in [0, 10_000_000] {
            for _ in 0..1_000 {
                let later = bench.medium().now().plus_nanos(pause + 97);
                bench.medium().advance_to(later);
                read_within(&bench, 2);
            }
        }
    }
}

#[test]
fn thousands_of_sleeps_neither_gain_nor_lose_time() {
    let (mut bench, mut rng) = (Bench::new(), MockRng::new(1));
    let mut last = Instant::ZERO;
    for _ in 0..5_000 {
        let awake = read_within(&bench, 3);
        bench.radio.sleep().unwrap();
        let asleep = read_within(&bench, 32);
        assert!(last <= awake && awake <= asleep);
        bench.wait(us(rng.below(20_000)));
        last = read_within(&bench, 32);
        assert_eq!(bench.wake(), Ok(2));
        bench.wait(us(rng.below(1_000)));
    }
}

#[test]
fn a_frame_that_lay_unread_keeps_its_time_though_the_crystals_differ() {
    for ppm in [-80, 80] {
        let model = lone_model();
        model.set_crystal_offset_ppm(ppm);
        let mut bench = Bench::on(model, Config::new());
        bench.wait(Duration::from_secs(30));
        let sfd = bench.deliver(Frame::new(b"patient").unwrap());
        bench.wait(Duration::from_secs(200));
        bench.expect(b"patient", sfd);
    }
}

#[test]
fn in_sleep_only_the_rtc_runs_unless_the_crystal_is_to_stay_on() {
    for (always_on, activity) in [(false, Activity::Sleep), (true, Activity::Idle)] {
        let config = Config::new().with_crystal_always_on(always_on);
        let mut bench = Bench::on(lone_model(), config);
        bench.radio.sleep().unwrap();
        assert_eq!(bench.model.next_timer_wrap(), None);
        let before = bench.model.time_in(activity);
        bench.wait(Duration::from_secs(1));
        let spent = bench.model.time_in(activity) - before;
        assert_eq!(spent, Duration::from_secs(1));
        bench.wake().unwrap();
        bench.expect_working();
    }
}

#[test]
fn no_call_of_a_sleeping_nodes_frame_waits() {
    fn timed<T>(bench: &mut Bench, call: impl FnOnce(&mut Bench) -> T) -> T {
        let before = bench.medium().now();
        let result = call(bench);
        let took = bench.medium().now() - before;
        assert!(took <= us(10), "{took}");
        result
    }
    let mut bench = Bench::new();
    for _ in 0..50 {
        timed(&mut bench, |it| it.radio.sleep()).unwrap();
        bench.wait(us(7_777));
        let due = timed(&mut bench, |it| it.radio.wake()).unwrap().unwrap();
        bench.wait_until(due);
        assert_eq!(timed(&mut bench, |it| it.radio.wake()), Ok(None));
        let at = timed(&mut bench, |it| it.load(b"brief"));
        let _ = timed(&mut bench, |it| it.radio.transmit(at)).unwrap();
        bench.wait_until(at + us(300));
        timed(&mut bench, |it| it.radio.finish_transmit()).unwrap();
    }
}
