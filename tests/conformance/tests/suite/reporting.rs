//! What the user is told.

use selfslot::{Clock, Duration, Radio, Rng};
use selfslot_conformance::{Check, Fixture, Outcome, Report};

use crate::bench::{Bench, Design, Lateness};
use crate::broken::Defect;

fn bench(defect: Option<Defect>) -> Bench {
    Bench::new([Design::USUAL; 3], defect)
}

/// Two radios, and none of a fixture's abilities.
struct Bare(Bench);

impl Fixture for Bare {
    const REAL_TIME: bool = false;

    fn radio(&mut self, node: usize) -> impl Radio {
        assert!(node < 2);
        self.0.radio(node)
    }

    fn clock(&self, node: usize) -> impl Clock {
        assert!(node < 2);
        self.0.clock(node)
    }

    fn rng(&mut self, node: usize) -> impl Rng {
        assert!(node < 2);
        self.0.rng(node)
    }

    fn wait(&mut self, span: Duration) {
        self.0.wait(span);
    }
}

#[test]
fn a_check_that_the_fixture_cannot_support_is_skipped() {
    let plain = Design {
        saves_power: false,
        ..Design::USUAL
    };
    let report = selfslot_conformance::run(&mut Bare(Bench::new([plain; 3], None)));
    for (check, outcome) in report.outcomes() {
        let expected = check.needs().map_or(Outcome::Passed, Outcome::Skipped);
        assert_eq!(*outcome, expected, "{}", check.name());
    }
    assert!(report.is_success());
    let text = report.to_string();
    assert!(text.contains("a_bad_fcs_is_dropped ... skipped: needs Fixture::send_bad_fcs\n"));
    assert!(text.contains("wake_leaves_the_host_free ... skipped: needs Timing::with_wake_up\n"));
    assert!(
        text.ends_with("\n62 passed, 0 failed, 20 skipped, 0 inconclusive"),
        "{text}"
    );
}

/// A fixture that lists nothing passes, though its radios can wake in steps and sense frames.
mod no_abilities {
    selfslot_conformance::tests!(super::Bare(super::bench(None)));
}

#[test]
fn a_failure_names_the_clause_the_case_and_both_sides() {
    let report = selfslot_conformance::run(&mut bench(Some(Defect::LoadUnderstated)));
    let expected = "\
load_is_as_quick_as_declared ... FAILED
    clause:   Timing::load: the longest that Radio::load takes
    case:     node 0 was listening
    expected: load to take at most the declared 270 µs
    seen:     300 µs for 125 bytes
";
    assert!(report.to_string().contains(expected), "{report}");
    assert!(!report.is_success());
}

#[test]
fn a_failure_does_not_spoil_the_checks_after_it() {
    for (defect, name) in [
        (
            Defect::SpinsHoweverEarly,
            "an_early_transmit_waits_or_would_block",
        ),
        (
            Defect::SentFrameStaysLoaded,
            "transmit_needs_a_loaded_frame",
        ),
        (
            Defect::TimeoutInTheWrongUnit,
            "calls_return_despite_a_fault",
        ),
    ] {
        let report = selfslot_conformance::run(&mut bench(Some(defect)));
        let failed = report
            .outcomes()
            .filter(|(_, outcome)| **outcome != Outcome::Passed);
        assert_eq!(
            failed.map(|(check, _)| check.name()).collect::<Vec<_>>(),
            [name]
        );
    }
}

#[test]
fn a_host_that_is_always_late_passes_nothing_that_needs_it_on_time() {
    let always = Lateness {
        one_in: 1,
        least: 5_000,
        most: 5_000,
    };
    let patient = Design {
        window: 20_000,
        ..Design::USUAL
    };
    let mut bench = Bench::new([patient; 3], None).on_late_host(always, 0);
    let check = Check::named("load_works_during_a_reception").unwrap();
    let outcome = check.run(&mut bench);
    assert!(matches!(outcome, Outcome::Inconclusive(_)), "{outcome}");
}

#[test]
fn a_stopped_clock_fails_the_suite_without_hanging_it() {
    let stopped = Design {
        clock_bits: 0,
        ..Design::USUAL
    };
    let report = selfslot_conformance::run(&mut Bench::new([stopped; 3], None));
    assert!(!report.is_success());
}

#[test]
fn a_report_is_as_small_as_documented() {
    assert!(size_of::<Report>() <= 31_000, "{}", size_of::<Report>());
}

/// The tests that `tests!` declares for a list of two abilities. The fixture has them all, so that
/// `cargo test -- --ignored` passes too.
mod two_abilities {
    use super::*;

    fn assert_conformance_check_passes(name: &str) {
        let outcome = Check::named(name).unwrap().run(&mut bench(None));
        assert_eq!(outcome, Outcome::Passed);
    }

    selfslot_conformance::__tests!(
        [Sniffer Fault]
        timing_is_consistent [] ""
        airtime_is_as_declared [Sniffer] ""
        recover_mends_a_fault [Fault] ""
        a_bad_fcs_is_dropped [BadFcs] ""
    );
}

#[test]
fn cargo_test_shows_a_skipped_check_as_ignored() {
    let mut tests = std::process::Command::new(std::env::current_exe().unwrap());
    let output = tests
        .args(["two_abilities::", "--color=never"])
        .output()
        .unwrap();
    let output = String::from_utf8(output.stdout).unwrap();
    let line = "a_bad_fcs_is_dropped ... ignored, skipped: needs Fixture::send_bad_fcs";
    assert!(output.contains(line), "{output}");
    assert!(output.contains("3 passed; 0 failed; 1 ignored"), "{output}");
}

/// The tests that `tests!` declares for a radio that is broken if the environment says so.
mod on_demand {
    use super::*;

    pub(super) const BREAK: &str = "SELFSLOT_BREAK_THE_BENCH";

    selfslot_conformance::tests!(
        bench(std::env::var_os(BREAK).map(|_| Defect::TimestampAtTheEnd)),
        abilities: [
            ThirdRadio, Sniffer, BadFcs, Fault, Interrupt, RawFrame, TimerWrap, WakeUp,
            MayBeReceiving,
        ],
    );
}

#[test]
fn cargo_test_shows_the_most_basic_failure_first() {
    let mut tests = std::process::Command::new(std::env::current_exe().unwrap());
    let output = tests
        .arg("on_demand::a_bad_fcs_is_dropped")
        .env(on_demand::BREAK, "1")
        .env_remove("RUST_TEST_NOCAPTURE")
        .output()
        .unwrap();
    let output = String::from_utf8(output.stdout).unwrap();
    let cause = output.find("mend this first: timestamps_mark_the_end_of_the_sfd ... FAILED");
    let effect = output.find("\na_bad_fcs_is_dropped ... FAILED");
    assert!(cause.is_some() && cause < effect, "{output}");
}
