//! Backends with one defect each, and the check that must catch it.

use selfslot_conformance::{Check, Fixture, Outcome};

use crate::bench::{Bench, Design};
use crate::legal::BUSY_HOST;

/// `Defect [what else about the design it takes] => check "part of the failure's text"`
macro_rules! defects {
    ($($defect:ident $([$($field:ident: $value:expr),+])? => $($check:ident $text:literal),+;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Defect {
            $($defect),*
        }

        const CASES: &[(Defect, Design, &[(&str, &str)])] = &[$((
            Defect::$defect,
            Design { $($($field: $value,)+)? ..Design::USUAL },
            &[$((stringify!($check), $text)),+],
        )),*];
    };
}

defects! {
    CounterNotWidened => clock_never_runs_backward "a reading of at least";
    RcOscillator => clock_counts_microseconds "advanced by 502000";
    TimerStopsInDeepSleep => clock_counts_microseconds "advanced by 0";
    MaxUnreadLeftAtItsDefault [clock_bits: 20] => clock_may_go_unread_as_declared "it advanced by";
    TimerRunsOffTheRadio => clock_runs_while_the_radio_sleeps "advanced by 0";
    CoarseTickNotDeclared => uncertainty_includes_a_clock_tick "about 31 µs";

    Only31RandomBits => rng_bits_are_uniform "bit 31";
    LinearCongruentialLowBits => rng_values_are_unrelated "bit 0 differed";
    OneNoiseBitShiftedIn => rng_values_are_unrelated "bit 1 differed";
    ConstantSeed => rng_differs_between_nodes "64 of 64";
    WaitsForFreshNoise => rng_does_not_block "64 took";

    LatencyOmitsThePreamble => timing_is_consistent "16 µs";
    FcsCountedInTheLength => a_frame_arrives "22 bytes", every_length_arrives_intact "5 bytes";
    ReadStopsAtTheFifoThreshold => every_length_arrives_intact "index 64";
    TimingIncludesWakingWhileAsleep => timing_never_changes "at first";
    LongFrameTruncated => bad_lengths_are_refused "Ok for 126";
    LengthCutToAByte => bad_lengths_are_refused "Ok for 276";
    FifoNotFlushedBeforeLoading => load_replaces_the_loaded_frame "125 bytes";
    IrqClearedOnlyOnSecondRead [holds: 2] => each_frame_is_returned_once "receive nothing";
    SendInterruptTakenForAReception => own_frames_are_not_received "receive nothing";
    AddressFilterLeftOn => nothing_is_filtered "another PAN";
    AutoAckLeftOn
        => no_acknowledgement_comes_back "(02 00 01)", no_acknowledgement_goes_on_the_air "last SFD";
    RetriesLeftOn => unacknowledged_frames_are_not_repeated "receive nothing";
    RssiWithoutItsOffset => signal_strength_is_in_dbm "36 dBm";

    TimestampAtTheEnd => timestamps_match_the_send_instant "a timestamp";
    TimestampForgetsTheLengthByte => timestamps_match_the_send_instant "a timestamp";
    TimestampFromTheRead => timestamps_do_not_depend_on_the_read "a timestamp";
    TimestampOf32Bits [shared_clock: true] => timestamps_hold_after_a_long_silence "a timestamp";
    NoBufferProtection => an_unread_frame_survives_later_ones "index 2";
    TimestampRegisterOverwritten => an_unread_frame_survives_later_ones "a timestamp";
    QueuedFramesShareATimestamp [holds: 4]
        => queued_frames_keep_their_order_and_timestamps "a timestamp";
    OverflowNeverFlushed [holds: 8] => reception_resumes_after_an_overflow "after 20 unread";
    FragmentsStayInTheBuffer => a_frame_cut_short_is_dropped "41 bytes";
    FcsVerdictIgnored => a_bad_fcs_is_dropped "receive nothing";
    BadFrameOverwritesAGoodOne => a_bad_fcs_is_dropped "then a bad one";
    StaleInterruptReturnsTheLoadedFrame [hears_while_loaded: true]
        => receive_is_harmless_in_any_state "was loaded";

    LatencyUnderstated => transmit_works_throughout_the_window "TooLate";
    SpinsHoweverEarly => an_early_transmit_waits_or_would_block "no longer than";
    EarlyFrameSentAtOnce => an_early_transmit_waits_or_would_block "20 µs before";
    CompareRegisterOf16Bits => an_early_transmit_waits_or_would_block "65536 µs before";
    LateFrameSentAnyway => a_late_transmit_sends_nothing "a timestamp";
    TooLateDropsTheFrame => a_late_transmit_sends_nothing "WrongState";
    SentFrameStaysLoaded => transmit_needs_a_loaded_frame "already sent";
    TransmitWaitsForTheEnd => sending_does_not_block " transmit on";
    FinishWaitsForTheEnd => sending_does_not_block "finish_transmit on";
    SfdInterruptTakenForTheEnd => finish_transmit_waits_for_the_end "before the end";
    LoadRefusedDuringAReception => load_works_during_a_reception "Busy";
    SharedBufferLeftOpenWhileLoaded [hears_while_loaded: true]
        => a_loaded_frame_survives_a_reception "125 bytes";
    CcaDefersTheFrame => transmit_cuts_a_reception_short "receive nothing";

    LoadUnderstated => load_is_as_quick_as_declared "300 µs";
    ReadOutNotInTheTurnaround => frames_are_read_within_the_turnaround "125 bytes";
    FinishWaitsOnALateFlag => sending_finishes_within_the_turnaround "took at least";
    SlowToListenAfterSending => a_sender_hears_a_prompt_answer "nothing";
    FlushAfterEveryFrame => back_to_back_frames_arrive "nothing";
    RecalibratesAfterEveryFrame => back_to_back_frames_arrive "nothing",
        frames_of_two_senders_arrive_a_turnaround_apart "from node 2";

    RampUpCountedTwice => the_sfd_ends_at_the_stated_instant "last SFD";
    InstantsMarkThePreamble
        => the_sfd_ends_at_the_stated_instant "+16", timestamps_mark_the_end_of_the_sfd "-16";
    PreambleOmitsTheSfd => airtime_is_as_declared "160 µs";
    BitRateMisdeclared => airtime_is_as_declared "192 µs";
    CcaDropsTheFrame => a_busy_channel_does_not_stop_a_frame "last SFD";

    ListenAlwaysRestartsTheReceiver => listening_again_loses_nothing "middle of a";
    ListenKeepsTheLoadedFrame => listen_discards_the_loaded_frame "Started";
    WakingDoesNotWaitForTheCrystal => listen_is_ready_within_the_turnaround "was asleep";
    SleepDoesNothing => a_sleeping_radio_receives_nothing "receive nothing";
    PollingWakesTheChip => a_sleeping_radio_receives_nothing "receive nothing";
    SleepKeepsUnreadFrames => sleep_drops_loaded_and_unread_frames "an unread frame";
    SleepLosesTheSettings => the_radio_wakes_with_its_settings "34 12 78 56";
    SleepRefusedWhileSending => the_radio_wakes_with_its_settings "was sending";
    RecoverKeepsUnreadFrames => recover_drops_loaded_and_unread_frames "an unread frame";
    RecoverLosesTheSettings => recover_works_from_any_state "34 12 78 56";
    RecoverDoesNotReset => recover_mends_a_fault "Hung";
    TimeoutInTheWrongUnit => calls_return_despite_a_fault "2000000 µs";

    BuffersLeak => hundreds_of_frames_arrive "NoBuffer", macs_converge_and_carry_data "NoBuffer";
    RingIndexOf8Bits => hundreds_of_frames_arrive "nothing";
    TimerRatioRounded => timestamps_hold_after_a_long_silence "a timestamp";
    ReceiveClearsTheDoneFlag => receive_is_harmless_in_any_state "finish_transmit";
    SleepLeavesAFragment => the_radio_wakes_with_its_settings "25 bytes";
    ShortLengthUnderflows => no_length_byte_does_harm "0x00";
    ReservedLengthBitCounted => no_length_byte_does_harm "0x80";
    TooLateTakenForListening => the_radio_works_whatever_came_before "TooLate";
    RecoverLeavesTheDoneFlag => the_radio_works_whatever_came_before "before the end";

    NoMarginWhenArming [has_timer: true] => a_send_at_the_last_moment_is_punctual_or_refused "nothing";
    TooLateLeavesTheTimerArmed [has_timer: true] => a_refused_send_never_starts "receive nothing";
    SleepLeavesTheTimerArmed [has_timer: true] => a_cancelled_send_never_starts "sleep";
    RecoverLeavesTheTriggerConnected [has_timer: true] => a_cancelled_send_never_starts "recover";
    CountsComparedWithoutWrapping [has_timer: true] => sends_cross_the_timer_wrap "TooLate";
    CaptureTakesTheNewHighBits => timestamps_cross_the_timer_wrap "a timestamp";

    InterruptNeverEnabled => the_interrupt_announces_a_frame "no interrupt",
        macs_woken_by_the_interrupt_carry_data "node";
    InterruptAtTheSfd => the_interrupt_announces_a_frame "before";
    InterruptDebounced => the_interrupt_announces_a_frame "turnaround";
    InterruptNeverReleased [level_triggered: true] => receive_releases_the_interrupt "woken";
    InterruptReleasedOnlyWhileListening [level_triggered: true]
        => receive_releases_the_interrupt "loaded";
    BadFrameLeavesTheLineHigh => the_interrupt_works_whatever_came_before "cut short";
    SendingMasksTheInterrupt => the_interrupt_announces_a_frame "no interrupt",
        the_interrupt_works_whatever_came_before "a send";
    SleepMasksTheInterrupt => the_radio_wakes_with_its_settings "no interrupt",
        the_interrupt_works_whatever_came_before "sleep and listen";
    WakeForgetsTheInterrupt => wake_ends_in_listening "no interrupt",
        the_interrupt_works_whatever_came_before "sleep and wake";
    RecoverForgetsTheInterrupt => recover_works_from_any_state "no interrupt",
        the_interrupt_works_whatever_came_before "recover";
    EachSleepLeaksAHandler => the_interrupt_survives_many_sleeps "no interrupt";

    WakeSkipsTheSettings => wake_ends_in_listening "34 12 78 56";
    WakeRestartsARunningReceiver => wake_may_be_called_early_or_late "already listening";
    EarlyWakeRestartsTheCrystal => wake_may_be_called_early_or_late "called early";
    ListenIgnoredWhileWaking => other_calls_may_come_between_steps_of_wake "listen";
    SleepIgnoredWhileWaking => other_calls_may_come_between_steps_of_wake "receive nothing";
    TypicalWakeUpDeclared => waking_is_as_quick_as_declared "210 µs";
    WakeUpOmitsTheReceiver => waking_is_as_quick_as_declared "nothing";
    WakeBusyWaits => wake_leaves_the_host_free "took 400 µs";
    WakeAsksToBeCalledAtOnce => wake_leaves_the_host_free "calls";
    SleepCountOverflowsIntoTheSettings => settings_survive_many_sleeps "34 12 78 56";
    SensesOnlyAfterTheHeader => an_arriving_frame_is_sensed "false";
    SensingOverlooksAnUnreadFrame => an_arriving_frame_is_sensed "false";
    SensingRestartsTheReceiver => an_arriving_frame_is_sensed "false";
    SensingStuckAfterABadFrame => a_quiet_channel_is_sensed "cut short";
}

fn run(name: &str, mut fixture: impl Fixture) -> Outcome {
    Check::named(name).unwrap().run(&mut fixture)
}

#[test]
fn each_defect_is_caught_by_its_check_for_the_right_reason() {
    let mut missed = String::new();
    for &(defect, design, checks) in CASES {
        for &(name, text) in checks {
            let sound = run(name, Bench::new([design; 3], None));
            assert_eq!(sound, Outcome::Passed, "{name} without {defect:?}");
            let broken = run(name, Bench::new([design; 3], Some(defect)));
            let caught = matches!(&broken, Outcome::Failed(why)
                if why.to_string().replace(why.clause(), "").contains(text));
            if !caught {
                missed += &format!("{name} with {defect:?} should say {text:?}: {broken}\n");
            }
        }
    }
    assert!(missed.is_empty(), "{missed}");
}

#[test]
fn a_late_host_excuses_only_the_known_defects() {
    let unseen = [
        // A real-time run does not wait for a 32-bit counter to wrap.
        Defect::CounterNotWidened,
        Defect::TimestampOf32Bits,
        Defect::TooLateLeavesTheTimerArmed,
        Defect::RecoverLeavesTheTriggerConnected,
        // One lost frame looks like a stall.
        Defect::RingIndexOf8Bits,
        // A stall gives the crystal its time.
        Defect::EarlyWakeRestartsTheCrystal,
    ];
    let mut excused = String::new();
    for &(defect, design, checks) in CASES.iter().filter(|case| !unseen.contains(&case.0)) {
        for &(name, _) in checks {
            let bench = Bench::new([design; 3], Some(defect)).on_late_host(BUSY_HOST, 1);
            let outcome = run(name, bench);
            if !matches!(outcome, Outcome::Failed(_)) {
                excused += &format!("{name} with {defect:?}: {outcome}\n");
            }
        }
    }
    assert!(excused.is_empty(), "{excused}");
}

#[test]
fn every_check_catches_some_defect() {
    for check in Check::all() {
        let mut catches = CASES.iter().flat_map(|(_, _, checks)| *checks);
        assert!(
            catches.any(|(name, _)| *name == check.name()),
            "{}",
            check.name()
        );
    }
}

#[test]
fn the_first_failure_names_the_defect() {
    let misleading = CASES.iter().filter_map(|&(defect, design, checks)| {
        let mut bench = Bench::new([design; 3], Some(defect));
        let mut outcomes = Check::all()
            .iter()
            .map(|check| (check.name(), check.run(&mut bench)));
        let (first, outcome) = outcomes
            .find(|(_, outcome)| *outcome != Outcome::Passed)
            .unwrap();
        // The most basic check on timestamps sees most of their defects once the clocks have run.
        let same_subject =
            |name: &str| [name, first].iter().all(|it| it.starts_with("timestamps_"));
        let is_its_own = checks
            .iter()
            .any(|&(name, _)| name == first || same_subject(name));
        (!is_its_own).then(|| format!("{defect:?}: {first} ... {outcome}\n"))
    });
    let misleading: String = misleading.collect();
    assert!(misleading.is_empty(), "{misleading}");
}
