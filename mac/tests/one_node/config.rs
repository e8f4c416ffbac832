//! Impossible settings are refused, with the numbers that make them so.

use selfslot::{
    Address, Config, ConfigBuilder, ConfigError, DegreeBounds, Duration, Mac, PanId, Profile,
    Timing,
};

use crate::bench::{TestClock, TestRadio, rng, settings};

const fn micros(micros: u64) -> Duration {
    Duration::from_micros(micros)
}

fn start(settings: ConfigBuilder, timing: Timing) -> Result<(), ConfigError> {
    let clock = TestClock::default();
    Mac::new(
        settings.build()?,
        TestRadio::new(clock.clone(), timing),
        clock,
        rng(1),
    )
    .map(drop)
}

#[test]
fn the_largest_payload_depends_on_the_settings_alone() {
    let largest = |settings: ConfigBuilder| settings.build().unwrap().max_payload();
    assert_eq!(largest(settings().slots(2)), 98);
    assert_eq!(largest(settings().slots(16)), 96);
    assert_eq!(largest(settings().slots(64)), 84);
    assert_eq!(largest(settings().slots(255)), 36);
    assert_eq!(largest(settings().profile(Profile::Paper)), 89);
    assert_eq!(largest(settings().profile(Profile::Paper).slots(64)), 41);
    assert_eq!(largest(settings().max_payload(10)), 10);
}

#[test]
fn the_safe_slot_count_exceeds_both_bounds() {
    assert_eq!(DegreeBounds::new(5, 5).safe_slot_count(), 21);
    assert_eq!(DegreeBounds::new(16, 100).safe_slot_count(), 102);
    assert_eq!(
        DegreeBounds::new(u16::MAX, u16::MAX).safe_slot_count(),
        u16::MAX
    );
}

#[test]
fn each_refusal_names_the_setting_and_its_numbers() {
    let paper = settings().profile(Profile::Paper);
    for (settings, message) in [
        (
            Config::builder(Address::new(0xfffe)),
            "address 0xfffe is reserved",
        ),
        (settings().pan(PanId::new(0xffff)), "PAN 0xffff is reserved"),
        (settings().slots(0), "slot count 0 is outside 2 to 255"),
        (settings().slots(1), "slot count 1 is outside"),
        (settings().slots(272), "slot count 272 is outside"),
        (
            settings().slot_length(Duration::ZERO),
            "slot length 0 µs must be above zero",
        ),
        (
            settings().slot_length(micros((1 << 32) + 20_000)),
            "4294987296 µs must be above zero and at most 1000000 µs",
        ),
        (
            settings().guard(Duration::ZERO),
            "guard 0 µs must be above zero",
        ),
        (
            settings().guard(micros(10_000)),
            "under half the slot length of 20000 µs",
        ),
        (
            settings().guard(Duration::MAX),
            "under half the slot length",
        ),
        (settings().max_payload(97), "97 bytes exceeds the 96"),
        (
            paper.degree_bounds(DegreeBounds::new(27, 40)),
            "27 neighbours and 40 nodes",
        ),
        (
            paper.degree_bounds(DegreeBounds::new(0, 0)),
            "a packet names 1 to 26",
        ),
        (
            paper.degree_bounds(DegreeBounds::new(4, 16)),
            "NEIGHBOURS of 17 or more, not 16",
        ),
        (
            settings().slots(65),
            "65 slots need a Mac with SLOT_BYTES of 9 or more, not 8",
        ),
        (
            settings().slot_length(micros(5_000)),
            "5000 µs is too short for 4256 µs of airtime, the guard of 500 µs and the node's delays; the shortest that works is 5560 µs",
        ),
        (
            settings().neighbour_timeout(1),
            "timeout of 1 frames is outside 2 to 250",
        ),
    ] {
        let error = start(settings, Timing::IEEE_802_15_4)
            .unwrap_err()
            .to_string();
        assert!(error.contains(message), "{error:?} lacks {message:?}");
    }
}

#[test]
fn the_suggested_slot_is_the_shortest_that_the_default_guard_allows() {
    for load in (0..3_000).step_by(37) {
        let timing = Timing::IEEE_802_15_4.with_load(micros(load));
        let try_slot = |length| start(settings().slot_length(length), timing);
        let Err(ConfigError::SlotTooShort { needed, .. }) = try_slot(micros(1_000)) else {
            panic!("a slot of 1 ms was not refused as too short");
        };
        assert_eq!(try_slot(needed), Ok(()));
        assert!(try_slot(needed - micros(1)).is_err());
    }
}

#[test]
fn the_slot_must_hold_what_the_radio_declares() {
    let slow = Timing::IEEE_802_15_4
        .with_load(micros(1_000))
        .with_send_latency(micros(352));
    let slot = |length| settings().slot_length(micros(length)).guard(micros(400));
    // The frame after its SFD, the guard, the turnaround, loading, the window and the latency.
    let needed = 4_096 + 400 + 192 + 1_000 + 100 + 352;
    assert_eq!(start(slot(needed), slow), Ok(()));
    assert!(matches!(
        start(slot(needed - 1), slow),
        Err(ConfigError::SlotTooShort { .. })
    ));
    assert_eq!(start(slot(needed - 32).max_payload(95), slow), Ok(()));

    let endless = Timing::IEEE_802_15_4
        .with_load(Duration::MAX)
        .with_byte(Duration::MAX);
    assert!(matches!(
        start(settings(), endless),
        Err(ConfigError::SlotTooShort { .. })
    ));
}

#[test]
fn the_radio_must_carry_the_packets_and_resolve_the_guard() {
    let short = Timing::IEEE_802_15_4.with_max_frame_len(60);
    let refusal = ConfigError::RadioFrameTooShort {
        needed: 125,
        limit: 60,
    };
    assert_eq!(start(settings(), short), Err(refusal));
    assert!(
        refusal
            .to_string()
            .ends_with("lower the largest payload by 65 bytes")
    );
    assert_eq!(start(settings().max_payload(96 - 65), short), Ok(()));

    let (guard, uncertainty) = (micros(2_000), micros(1_001));
    let noisy = Timing::IEEE_802_15_4.with_uncertainty(uncertainty);
    assert_eq!(
        start(settings(), noisy),
        Err(ConfigError::GuardTooShort { guard, uncertainty })
    );
}
