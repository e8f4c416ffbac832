//! Radios that are unusual but keep the contract.

use selfslot_conformance::{Fixture, Outcome};

use crate::bench::{Bench, Design, Lateness};

const USUAL: Design = Design::USUAL;

/// Like an nRF52840: a timer starts the frame, and nothing crosses a bus.
const ON_CHIP: Design = Design {
    has_timer: true,
    ramp_up: 40,
    turnaround: 40,
    load: 0,
    read_out: 0,
    query: 0,
    jitter: 0,
    ..USUAL
};

const SLOW_BUS: Design = Design {
    ramp_up: 192,
    load: 2_200,
    read_out: 2_200,
    query: 40,
    hears_while_loaded: true,
    holds: 3,
    ..USUAL
};

const WATCH_CRYSTAL: Design = Design {
    clock_hz: 32_768,
    clock_bits: 16,
    ..USUAL
};

pub(crate) const BUSY_HOST: Lateness = Lateness {
    one_in: 1_000,
    least: 20,
    most: 8_000,
};

/// Returns how many experiments were repeated.
pub(crate) fn assert_all_pass(mut fixture: impl Fixture) -> u32 {
    let report = selfslot_conformance::run(&mut fixture);
    let passed = report
        .outcomes()
        .all(|(_, outcome)| *outcome == Outcome::Passed);
    assert!(passed, "{report}");
    report.repeats()
}

macro_rules! passes {
    ($($name:ident: $designs:expr;)*) => {$(
        #[test]
        fn $name() {
            assert_all_pass(Bench::new($designs, None));
        }
    )*};
}

passes! {
    busy_waiting_and_deaf_while_loaded: [USUAL; 3];
    hardware_timed: [ON_CHIP; 3];
    slow_bus_with_a_fifo: [SLOW_BUS; 3];
    deep_queue: [Design { holds: 64, hears_while_loaded: true, ..ON_CHIP }; 3];
    coarse_clock: [WATCH_CRYSTAL; 3];
    coarse_clock_while_asleep: [Design { sleep_tick: 31, ..ON_CHIP }; 3];
    level_triggered: [Design { level_triggered: true, ..SLOW_BUS }; 3];
    short_counter: [Design { clock_bits: 16, ..USUAL }; 3];
    clock_that_takes_time_to_read: [Design { clock_read: 2, ..USUAL }; 3];
    one_clock_for_all: [Design { shared_clock: true, ..USUAL }; 3];
    large_uncertainty: [Design { jitter: 400, window: 2_000, ..USUAL }; 3];
    narrow_window: [Design { window: 5, ..USUAL }; 3];
    short_frames: [Design { max_frame_len: 32, ..USUAL }; 3];
    sub_gigahertz_at_38_kbps: [Design { preamble: 1_250, byte_nanos: 208_333, ..USUAL }; 3];
    two_megabits: [Design { preamble: 24, byte_nanos: 4_000, ..ON_CHIP }; 3];
    three_different_radios: [SLOW_BUS, Design { max_frame_len: 60, ..ON_CHIP }, WATCH_CRYSTAL];
}

#[test]
fn a_host_that_now_and_then_wakes_late() {
    for (seed, one_in) in [(0, 1_000), (1, 1_000), (2, 300), (3, 300)] {
        let lateness = Lateness {
            one_in,
            ..BUSY_HOST
        };
        let bench = Bench::new([USUAL; 3], None).on_late_host(lateness, seed);
        assert!(assert_all_pass(bench) > 0);
    }
}
