//! The checks as `#[test]` functions.

/// Declares one `#[test]` for each check.
///
/// The first argument makes a [`Fixture`](crate::Fixture), afresh for each test. The tests take
/// turns, so the fixture may open real hardware.
///
/// `abilities` lists each [`Ability`](crate::Ability) of the fixture. A check that needs another is
/// marked `#[ignore]`, so `cargo test` counts it as ignored and never as passed. A further test
/// fails if the list leaves out a method that the fixture has.
///
/// `cargo test` shows failures in no useful order, so each begins with the most basic check that
/// fails, which is the likely cause.
///
/// ```text
/// selfslot_conformance::tests!(Bench::new());
/// selfslot_conformance::tests!(Bench::new(), abilities: [Interrupt, Sniffer, WakeUp]);
/// ```
///
/// For several fixtures, put each call in a module of its own.
#[macro_export]
macro_rules! tests {
    ($fixture:expr $(, abilities: [$($ability:ident),* $(,)?])? $(,)?) => {
        fn run_conformance_check(check: &$crate::Check) -> $crate::Outcome {
            static TURN: ::std::sync::Mutex<()> = ::std::sync::Mutex::new(());
            // The guard is held even if it comes inside the error of a poisoned lock.
            let _turn = TURN.lock();
            check.run(&mut $fixture)
        }

        fn assert_conformance_check_passes(name: &str) {
            static FIRST_FAILURE: ::std::sync::OnceLock<
                ::std::option::Option<(&str, $crate::Outcome)>,
            > = ::std::sync::OnceLock::new();

            let outcome = run_conformance_check($crate::Check::named(name).unwrap());
            if let $crate::Outcome::Failed(_) = outcome {
                let first = FIRST_FAILURE.get_or_init(|| {
                    let checks = $crate::Check::all().iter();
                    let mut all = checks.map(|check| (check.name(), run_conformance_check(check)));
                    all.find(|(_, outcome)| ::std::matches!(outcome, $crate::Outcome::Failed(_)))
                });
                if let ::std::option::Option::Some((first, why)) = first {
                    ::std::assert!(
                        *first == name,
                        "mend this first: {first} ... {why}\n{name} ... {outcome}",
                    );
                }
            }
            ::std::assert!(outcome == $crate::Outcome::Passed, "{outcome}");
        }

        #[test]
        fn every_ability_of_the_fixture_is_listed() {
            let listed: &[$crate::Ability] = &[$($($crate::Ability::$ability),*)?];
            for check in $crate::Check::all() {
                if let Some(ability) = check.needs().filter(|needed| !listed.contains(needed)) {
                    // A radio can gain these in a release of its own, under an unchanged fixture.
                    let is_the_radios = ::std::matches!(
                        ability,
                        $crate::Ability::WakeUp | $crate::Ability::MayBeReceiving
                    );
                    let outcome = run_conformance_check(check);
                    ::std::assert!(
                        outcome == $crate::Outcome::Skipped(ability)
                            || is_the_radios && outcome == $crate::Outcome::Passed,
                        "the fixture has {ability}: add {ability:?} to `abilities: [..]`",
                    );
                }
            }
        }

        $crate::__catalogue!([$crate::__tests] [$($($ability)*)?]);
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! __tests {
    ($abilities:tt $($name:ident $needs:tt $clause:literal)*) => {
        $($crate::__test!($name $needs $abilities);)*
    };
}

/// Looks for the ability that a check needs among those listed, and declares its test.
#[doc(hidden)]
#[macro_export]
macro_rules! __test {
    ($name:ident [] $abilities:tt $(#[$ignore:meta])?) => {
        #[test]
        $(#[$ignore])?
        fn $name() {
            assert_conformance_check_passes(::std::stringify!($name));
        }
    };
    ($name:ident [ThirdRadio] [ThirdRadio $($rest:ident)*]) => { $crate::__test!($name [] []); };
    ($name:ident [Sniffer] [Sniffer $($rest:ident)*]) => { $crate::__test!($name [] []); };
    ($name:ident [BadFcs] [BadFcs $($rest:ident)*]) => { $crate::__test!($name [] []); };
    ($name:ident [Fault] [Fault $($rest:ident)*]) => { $crate::__test!($name [] []); };
    ($name:ident [Interrupt] [Interrupt $($rest:ident)*]) => { $crate::__test!($name [] []); };
    ($name:ident [RawFrame] [RawFrame $($rest:ident)*]) => { $crate::__test!($name [] []); };
    ($name:ident [TimerWrap] [TimerWrap $($rest:ident)*]) => { $crate::__test!($name [] []); };
    ($name:ident [WakeUp] [WakeUp $($rest:ident)*]) => { $crate::__test!($name [] []); };
    ($name:ident [MayBeReceiving] [MayBeReceiving $($rest:ident)*]) => { $crate::__test!($name [] []); };
    ($name:ident $needs:tt [$other:ident $($rest:ident)*]) => {
        $crate::__test!($name $needs [$($rest)*]);
    };
    ($name:ident [ThirdRadio] []) => {
        $crate::__test!($name [] [] #[ignore = "skipped: needs Fixture::has_third_radio"]);
    };
    ($name:ident [Sniffer] []) => {
        $crate::__test!($name [] [] #[ignore = "skipped: needs Fixture::last_frame"]);
    };
    ($name:ident [BadFcs] []) => {
        $crate::__test!($name [] [] #[ignore = "skipped: needs Fixture::send_bad_fcs"]);
    };
    ($name:ident [Fault] []) => {
        $crate::__test!($name [] [] #[ignore = "skipped: needs Fixture::provoke_fault"]);
    };
    ($name:ident [Interrupt] []) => {
        $crate::__test!($name [] [] #[ignore = "skipped: needs Fixture::take_interrupt"]);
    };
    ($name:ident [RawFrame] []) => {
        $crate::__test!($name [] [] #[ignore = "skipped: needs Fixture::send_raw"]);
    };
    ($name:ident [TimerWrap] []) => {
        $crate::__test!($name [] [] #[ignore = "skipped: needs Fixture::next_timer_wrap"]);
    };
    ($name:ident [WakeUp] []) => {
        $crate::__test!($name [] []
            #[ignore = "skipped: needs Timing::with_wake_up, and WakeUp in the list"]);
    };
    ($name:ident [MayBeReceiving] []) => {
        $crate::__test!($name [] []
            #[ignore = "skipped: needs Radio::may_be_receiving, and MayBeReceiving in the list"]);
    };
}
