use selfslot_radio::{Clock, Instant, Rng};

use super::*;

#[test]
fn drift_is_exact_over_a_year() {
    let start = Instant::from_micros(5);
    for ppm in [-40, 0, 40] {
        let (medium, [a]) = line(NodeSettings::new().with_clock(start).with_drift_ppm(ppm));
        medium.advance(Duration::from_secs(31_536_000));
        let expected = 31_536_000 * (1_000_000 + i64::from(ppm)) + 5;
        assert_eq!(a.clock().now().as_micros(), expected as u64);
    }
}

#[test]
fn a_reading_converts_to_the_first_time_that_shows_it() {
    for ppm in [-500_000, -40, 1, 500_000] {
        let (_, [a]) = line(NodeSettings::new().with_drift_ppm(ppm));
        let mut rng = a.rng();
        for _ in 0..1_000 {
            let reading = Instant::from_micros(1 + rng.below(1 << 48));
            let time = a.true_time_of(reading);
            assert_eq!(a.clock_at(time), reading);
            let just_before = TrueTime::from_nanos(time.as_nanos() - 1);
            assert_eq!(a.clock_at(just_before), reading - us(1));
        }
    }
}

#[test]
fn a_clock_leaps_either_way_and_stops_at_its_last_reading() {
    let (medium, [a]) = line(NodeSettings::new());
    medium.advance(us(1_000));
    for reading in [
        Instant::from_micros(1 << 60),
        Instant::ZERO,
        Instant::MAX - us(3),
    ] {
        a.set_clock(reading);
        medium.advance(us(10));
        assert_eq!(a.clock().now(), reading + us(10));
    }
}

#[test]
fn timestamps_span_the_jitter_and_stay_within_the_declared_uncertainty() {
    let (_, [a]) = line(NodeSettings::new().with_jitter(us(3)));
    let mut radio = listening(&a);
    assert_eq!(radio.timing().uncertainty(), us(4));
    let mut errors = std::collections::BTreeSet::new();
    for sfd in (1..200).map(|n| n * 1_000) {
        a.inject(hello(), at(sfd));
        settle(a.medium());
        errors.insert(read(&mut radio).unwrap().1.timestamp.as_micros() as i64 - sfd as i64);
    }
    assert!(errors.into_iter().eq(-3..=3));
    assert_eq!(NodeSettings::new().timing().uncertainty(), us(0));
    assert_eq!(
        NodeSettings::new().with_drift_ppm(1).timing().uncertainty(),
        us(1)
    );
}

#[test]
fn each_node_and_each_restart_draws_its_own_numbers() {
    let draws = || {
        let (_, [a, b]) = line(NodeSettings::new());
        [&a, &a, &b].map(|node| node.rng().next_u32())
    };
    let [first, restarted, other] = draws();
    assert!(first != restarted && first != other && restarted != other);
    assert_eq!(draws(), draws());
}
