use selfslot_mock::Outcome::{Delivered, Discarded, NotListening};
use selfslot_mock::{Call, Fault, RadioError};
use selfslot_radio::nb::Error::{Other, WouldBlock};
use selfslot_radio::{Clock, Instant, SendOutcome, Timing};

use super::*;

/// Starts a frame at the last moment.
fn start(node: &Node, radio: &mut MockRadio) {
    radio.load(HELLO).unwrap();
    let sfd = node.clock().now() + radio.timing().send_latency();
    assert_eq!(radio.transmit(sfd), Ok(SendOutcome::Started));
}

#[test]
fn the_send_window_has_exact_edges() {
    let timing = Timing::IEEE_802_15_4
        .with_send_latency(us(352))
        .with_load(us(300));
    for (lead, expected) in [
        (453, Err(WouldBlock)),
        (452, Ok(SendOutcome::Started)),
        (352, Ok(SendOutcome::Started)),
        (351, Ok(SendOutcome::TooLate)),
    ] {
        let (medium, [a]) = line(NodeSettings::new().with_timing(timing));
        let mut radio = listening(&a);
        radio.load(HELLO).unwrap();
        assert_eq!(medium.now(), at(300));
        assert_eq!(radio.transmit(Instant::from_micros(300 + lead)), expected);
        let times: Vec<_> = settle(&medium)
            .iter()
            .map(|t| [t.start(), t.sfd(), t.end()])
            .collect();
        match expected {
            Ok(SendOutcome::Started) => assert_eq!(times, [[140, 300, 556].map(|t| at(t + lead))]),
            _ => assert!(times.is_empty()),
        }
    }
}

#[test]
fn a_send_finishes_when_the_senders_own_clock_says_that_it_should() {
    for ppm in [-40, 0, 40] {
        let (medium, [a]) = line(NodeSettings::new().with_drift_ppm(ppm));
        let mut radio = listening(&a);
        start(&a, &mut radio);
        medium.advance_to(a.true_time_of(Instant::from_micros(415)));
        assert_eq!(radio.finish_transmit(), Err(WouldBlock));
        medium.advance_to(a.true_time_of(Instant::from_micros(416)));
        assert_eq!(radio.finish_transmit(), Ok(()));
    }
}

#[test]
fn a_turnaround_follows_listening_and_every_frame() {
    for (early, expected) in [(1, NotListening), (0, Delivered)] {
        let (medium, [a]) = line(NodeSettings::new());
        let mut radio = listening(&a);
        let probe = |radio: &mut MockRadio| {
            a.inject(hello(), medium.now() + us(192 + 160 - early));
            assert_eq!(outcomes_at(&a), [expected]);
            read(radio);
        };
        probe(&mut radio);

        a.inject(hello(), medium.now() + us(1_000));
        settle(&medium);
        read(&mut radio).unwrap();
        probe(&mut radio);

        start(&a, &mut radio);
        settle(&medium);
        radio.finish_transmit().unwrap();
        probe(&mut radio);
    }
}

#[test]
fn loading_deafens_the_radio_and_listening_again_loses_nothing() {
    let (medium, [a]) = line(NodeSettings::new());
    let mut radio = listening(&a);
    a.inject(hello(), at(1_000));
    medium.advance_to(at(1_100));
    radio.listen().unwrap();
    assert_eq!(outcomes_at(&a), [Delivered]);

    a.inject(hello(), at(2_000));
    medium.advance_to(at(2_100));
    radio.load(HELLO).unwrap();
    a.inject(hello(), at(3_000));
    assert_eq!(outcomes_at(&a), [NotListening; 2]);
    assert_eq!(read(&mut radio), None);
}

#[test]
fn only_the_first_sound_frame_is_kept() {
    let short_frames = Timing::IEEE_802_15_4.with_max_frame_len(5);
    let (_, [a]) = line(NodeSettings::new().with_timing(short_frames));
    let mut radio = listening(&a);
    let frames = [&b"hi"[..], b"longer", HELLO, b"later"].map(|bytes| Frame::new(bytes).unwrap());
    for (frame, n) in [hello().with_bad_fcs()].into_iter().chain(frames).zip(1..) {
        a.inject(frame, at(n * 1_000));
    }
    assert_eq!(
        outcomes_at(&a),
        [Discarded, Discarded, Discarded, Delivered, Discarded]
    );
    let (bytes, reception) = read(&mut radio).unwrap();
    assert_eq!(
        (&bytes[..], reception.timestamp.as_micros()),
        (HELLO, 4_000)
    );
    assert_eq!(read(&mut radio), None);

    a.plant(&hello(), Instant::MAX);
    assert_eq!(read(&mut radio).unwrap().1.timestamp, Instant::MAX);
}

#[test]
fn calls_out_of_order_and_bad_lengths_are_errors() {
    let (_, [a]) = line(NodeSettings::new());
    let mut radio = a.radio();
    let message = radio.load(HELLO).unwrap_err().to_string();
    assert_eq!(message, "Load was called while the radio was asleep");
    radio.listen().unwrap();
    assert!(matches!(radio.transmit(Instant::MAX), Err(Other(_))));
    assert!(matches!(radio.finish_transmit(), Err(Other(_))));
    for len in [2, 126] {
        let error = radio.load(&vec![0; len]).unwrap_err();
        assert!(matches!(error, RadioError::BadLength { max: 125, .. }));
    }
    start(&a, &mut radio);
    assert!(radio.listen().is_err());

    let mut successor = listening(&a);
    assert_eq!(radio.recover(), Err(RadioError::Replaced));
    drop(radio);
    assert_eq!(successor.load(HELLO), Ok(()));
}

#[test]
fn switching_off_breaks_a_frame_off() {
    let (medium, [a, b]) = line(NodeSettings::new());
    let (mut sender, _receiver) = (listening(&a), listening(&b));
    medium.advance_to(at(1_000));
    start(&a, &mut sender);
    medium.advance_to(at(1_200));
    drop(sender);
    b.inject(hello(), at(1_360));
    let all = settle(&medium);
    assert_eq!(
        (all[0].end(), all[0].frame().fcs_is_good()),
        (at(1_200), false)
    );
    assert_eq!(all[0].outcome_at(b.id()), Some(Discarded));
    assert_eq!(all[1].outcome_at(b.id()), Some(Delivered));
}

#[test]
fn faults_last_as_long_as_they_say() {
    let (medium, [a]) = line(NodeSettings::new());
    let mut radio = listening(&a);
    let probe = || {
        a.inject(hello(), medium.now() + us(1_000));
        outcomes_at(&a)
    };
    a.break_radio(Fault::Deaf);
    radio.listen().unwrap();
    assert_eq!(probe(), [NotListening]);
    radio.recover().unwrap();
    assert_eq!(probe(), [Delivered]);

    a.break_radio(Fault::FailOnce(Call::Load));
    assert_eq!(radio.listen(), Ok(()));
    assert_eq!(radio.load(HELLO), Err(RadioError::Injected(Call::Load)));

    a.break_radio(Fault::SendNeverCompletes);
    for expected in [Err(WouldBlock), Ok(())] {
        start(&a, &mut radio);
        assert_eq!(settle(&medium).len(), 1);
        assert_eq!(radio.finish_transmit(), expected);
        radio.recover().unwrap();
    }

    a.break_radio(Fault::Dead);
    assert_eq!(radio.recover(), Err(RadioError::Injected(Call::Recover)));
    assert_eq!(probe(), [NotListening]);
    a.repair_radio();
    assert_eq!(probe(), [Delivered]);
}
