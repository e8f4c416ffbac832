//! A user's own loop around a `Hat`. The test runs itself again, on a Pi made of files.

use std::env;
use std::process::Command;

use selfslot::{Address, Clock, Config, Destination, Duration, Mac};
use selfslot_linux::{Chip, Hat, MonotonicClock, SeededRng};

use crate::pi::{AT86RF233, Pi};
use crate::process::{assert_has, finish};

#[test]
fn a_radio_that_was_not_asked_to_choose_keeps_the_monotonic_clock() {
    if env::var_os("SELFSLOT_SHIM_ROOT").is_none() {
        let pi = Pi::new(
            AT86RF233,
            "virtual_time slots=4 slot_us=20000 guard_us=2000",
        );
        let mut this_test = Command::new(env::current_exe().unwrap());
        this_test.arg("own_loop::");
        return assert_has(&finish(&mut pi.host(this_test), 0).stdout(), "1 passed");
    }
    let config = Config::builder(Address::new(1)).slots(4).build().unwrap();
    let (radio, rng) = (Hat::new(Chip::At86rf233).open(), SeededRng::from_os());
    let mut mac = Mac::new(config, radio.unwrap(), MonotonicClock, rng.unwrap()).unwrap();
    let end = MonotonicClock.now() + Duration::from_secs(5);
    let echo = loop {
        mac.send(Destination::Broadcast, b"hello").ok();
        let soon = MonotonicClock.now() + Duration::from_micros(500);
        MonotonicClock.sleep_until(mac.poll().min(soon)).unwrap();
        if let Some(message) = mac.receive() {
            break message;
        }
        assert!(soon < end, "{:?}", mac.counters());
    };
    assert_eq!(echo.payload(), b"echo hello");
    assert!(MonotonicClock.now().abs_diff(echo.timestamp()) < config.slot_length());
}
