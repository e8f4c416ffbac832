//! How this chip sleeps, and listens at reduced power.

use selfslot_at86rf233::Config;
use selfslot_chip_models::Activity;
use selfslot_radio::{Duration, Radio};

use crate::shared::bench::{Bench, Board, Error, frame, lone_model, us};

#[test]
fn listen_waits_no_longer_than_the_chip_takes_to_wake() {
    for (slowest, crystal_and_pll) in [(false, 210 + 80), (true, 1_000 + 250)] {
        let mut bench = Bench::new();
        slowest.then(|| bench.model.use_worst_case_times());
        bench.radio.sleep().unwrap();
        let start = bench.node().now();
        bench.radio.listen().unwrap();
        let took = bench.node().now() - start;
        assert!(took < us(crystal_and_pll + 100), "{took}");
        bench.expect_working();
    }
}

#[test]
fn the_time_that_a_quick_crystal_saves_is_spent_with_the_receiver_off() {
    let mut bench = Bench::new();
    bench.radio.sleep().unwrap();
    let spent = bench.meter(|bench| {
        bench.wait(10_000);
        bench.wake().unwrap();
    });
    assert!(spent(Activity::Sleep) >= us(10_000));
    assert!(spent(Activity::Idle) >= us(800));
    assert!(spent(Activity::Tuning) + spent(Activity::Receiving) < us(200));
}

#[test]
fn a_pll_that_is_slow_to_lock_is_nudged_on_waking_too() {
    let mut bench = Bench::new();
    bench.radio.sleep().unwrap();
    bench.model.stall_pll(2);
    bench.wake().unwrap();
    bench.expect_working();
    bench.radio.sleep().unwrap();
    bench.model.stall_pll(1_000);
    assert_eq!(bench.wake(), Err(Error::NoLock));
}

#[test]
fn reduced_power_is_off_by_default_and_once_on_outlasts_everything() {
    for reduced in [false, true] {
        let config = match reduced {
            true => Config::new().with_reduced_power(true),
            false => Config::new(),
        };
        let mut bench = Bench::on(lone_model(), Board::CAPTURE, config);
        bench.radio.recover().unwrap();
        bench.radio.sleep().unwrap();
        let mut seed = [0; 16];
        bench.radio.fill_random(&mut seed).unwrap();
        assert!(seed.iter().any(|&byte| byte != seed[0]), "{seed:?}");

        let quiet = bench.meter(|bench| bench.wait(10_000));
        let expected = if reduced { us(10_000) } else { Duration::ZERO };
        assert_eq!(quiet(Activity::ReducedListening), expected);
        let arrival = bench.deliver(frame(1, 20));
        bench.expect(&arrival);
    }
}
