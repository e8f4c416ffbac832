//! The order and timing of calls to the radio, and what follows each failure.

use mockall::{Sequence, mock};
use selfslot::nb::Error::{Other, WouldBlock};
use selfslot::{
    Clock, Destination, Duration, Event, Instant, Lqi, MAX_FRAME_LEN, Mac, Reception, Rssi,
    SendOutcome, Timing, nb,
};

use crate::bench::{FRAME, SLOT, TestClock, settings};

#[derive(Debug, PartialEq)]
struct BusError;

mock! {
    Radio {}
    impl selfslot::Radio for Radio {
        type Error = BusError;
        fn timing(&self) -> Timing;
        fn listen(&mut self) -> Result<(), BusError>;
        fn receive(&mut self, buffer: &mut [u8; MAX_FRAME_LEN]) -> nb::Result<Reception, BusError>;
        fn load(&mut self, frame: &[u8]) -> Result<(), BusError>;
        fn transmit(&mut self, at: Instant) -> nb::Result<SendOutcome, BusError>;
        fn finish_transmit(&mut self) -> nb::Result<(), BusError>;
        fn sleep(&mut self) -> Result<(), BusError>;
        fn recover(&mut self) -> Result<(), BusError>;
    }
}

/// What the MAC turns into the highest draw, once it has mixed its address in.
const LAST_CHOICE: u32 = 0xbc65_823f;

/// Picks the first slot, and then sits every choice out, so that there are no probes.
struct Rigged(bool);

impl selfslot::Rng for Rigged {
    fn next_u32(&mut self) -> u32 {
        if std::mem::replace(&mut self.0, true) {
            LAST_CHOICE
        } else {
            0
        }
    }
}

/// When the node's first data packet is due: it claims slot 0 of frame 3.
const DATA_AT: Instant = Instant::from_micros(4 * FRAME);

struct Rig {
    mac: Mac<MockRadio, TestClock, Rigged>,
    clock: TestClock,
}

impl Rig {
    fn new() -> Self {
        let mut radio = MockRadio::new();
        let timing = Timing::IEEE_802_15_4.with_load(Duration::from_micros(300));
        radio.expect_timing().once().return_const(timing);
        let clock = TestClock::default();
        let mac = Mac::new(
            settings().build().unwrap(),
            radio,
            clock.clone(),
            Rigged(false),
        );
        Self {
            mac: mac.unwrap(),
            clock,
        }
    }

    /// A node with a slot and a payload, whose next poll loads it.
    fn about_to_send() -> Self {
        let mut rig = Self::new();
        rig.radio().expect_listen().returning(|| Ok(()));
        rig.radio().expect_load().returning(|_| Ok(()));
        rig.radio()
            .expect_transmit()
            .returning(|_| Ok(SendOutcome::Started));
        rig.radio().expect_finish_transmit().returning(|| Ok(()));
        rig.hear_nothing();
        rig.run_to(DATA_AT - Duration::from_micros(SLOT));
        rig.radio().checkpoint();
        rig.hear_nothing();
        rig.events();
        rig.mac.send(Destination::Broadcast, b"payload").unwrap();
        rig
    }

    fn radio(&mut self) -> &mut MockRadio {
        self.mac.radio_mut()
    }

    fn hear_nothing(&mut self) {
        self.radio().expect_receive().returning(|_| Err(WouldBlock));
    }

    fn run_to(&mut self, end: Instant) {
        while self.mac.poll_at() <= end {
            self.clock.set(self.mac.poll_at());
            self.mac.poll();
        }
    }

    /// Runs through the data slot and well into the rest of the frame.
    fn run_past_the_slot(&mut self) {
        self.run_to(DATA_AT + Duration::from_micros(FRAME / 2));
    }

    fn events(&mut self) -> Vec<Event> {
        std::iter::from_fn(|| self.mac.next_event()).collect()
    }

    /// Checks a call's time against the microseconds from it to `DATA_AT`.
    fn called(&self, before: i64) -> impl Fn() -> bool + use<> {
        let clock = self.clock.clone();
        move || DATA_AT.as_micros() as i64 - clock.now().as_micros() as i64 == before
    }
}

#[test]
fn the_first_poll_turns_the_receiver_on() {
    let mut rig = Rig::new();
    rig.radio().checkpoint();
    rig.radio().expect_listen().once().returning(|| Ok(()));
    rig.mac.poll();
}

#[test]
fn a_packet_is_loaded_after_reading_then_sent_then_finished_each_on_time() {
    let mut rig = Rig::about_to_send();
    rig.radio().checkpoint();
    // Latency 160, window 100, loading 300 and a guard of margin; 33 bytes follow the SFD.
    let (load, send, finish) = (rig.called(2_560), rig.called(260), rig.called(-33 * 32));
    let (radio, order) = (rig.radio(), &mut Sequence::new());
    let read = |radio: &mut MockRadio, order: &mut Sequence| {
        radio
            .expect_receive()
            .once()
            .in_sequence(order)
            .returning(|_| Err(WouldBlock));
    };
    read(radio, order);
    radio
        .expect_load()
        .withf_st(move |frame| load() && frame.ends_with(b"payload"))
        .once()
        .in_sequence(order)
        .returning(|_| Ok(()));
    read(radio, order);
    radio
        .expect_transmit()
        .withf_st(move |&at| send() && at == DATA_AT)
        .once()
        .in_sequence(order)
        .returning(|_| Ok(SendOutcome::Started));
    read(radio, order);
    radio
        .expect_finish_transmit()
        .withf_st(finish)
        .once()
        .in_sequence(order)
        .returning(|| Ok(()));

    rig.run_past_the_slot();
    assert_eq!((rig.mac.queued(), rig.events()), (0, vec![]));
}

#[test]
fn too_late_goes_back_to_listening_and_keeps_the_payload() {
    let mut rig = Rig::about_to_send();
    rig.radio().expect_load().once().returning(|_| Ok(()));
    rig.radio()
        .expect_transmit()
        .once()
        .returning(|_| Ok(SendOutcome::TooLate));
    rig.radio().expect_listen().once().returning(|| Ok(()));
    rig.run_past_the_slot();
    assert_eq!(
        (rig.mac.queued(), rig.events()),
        (1, vec![Event::SlotMissed])
    );
}

#[test]
fn a_failure_before_the_send_is_reported_and_recovered_and_keeps_the_payload() {
    type Outcomes = (
        fn() -> Result<(), BusError>,
        fn() -> nb::Result<SendOutcome, BusError>,
    );
    let cases: [(Outcomes, _); 3] = [
        ((|| Err(BusError), || unreachable!()), Event::RadioFailed),
        ((|| Ok(()), || Err(Other(BusError))), Event::RadioFailed),
        ((|| Ok(()), || Err(WouldBlock)), Event::RadioStalled),
    ];
    for ((load, transmit), event) in cases {
        let mut rig = Rig::about_to_send();
        rig.radio().expect_load().once().returning(move |_| load());
        rig.radio()
            .expect_transmit()
            .times(0..10)
            .returning(move |_| transmit());
        rig.radio().expect_recover().once().returning(|| Ok(()));
        rig.run_past_the_slot();

        assert_eq!(rig.events(), [event, Event::SlotMissed]);
        assert_eq!(
            rig.mac.take_radio_error(),
            (event == Event::RadioFailed).then_some(BusError)
        );
        let counters = rig.mac.counters();
        assert_eq!(
            (
                rig.mac.queued(),
                counters.radio_faults,
                counters.missed_slots
            ),
            (1, 1, 1)
        );
    }
}

#[test]
fn a_failure_during_the_send_is_reported_and_the_payload_is_not_repeated() {
    for (stalls, event) in [(false, Event::RadioFailed), (true, Event::RadioStalled)] {
        let mut rig = Rig::about_to_send();
        rig.radio().expect_load().once().returning(|_| Ok(()));
        rig.radio()
            .expect_transmit()
            .once()
            .returning(|_| Ok(SendOutcome::Started));
        let outcome = move || Err(if stalls { WouldBlock } else { Other(BusError) });
        rig.radio()
            .expect_finish_transmit()
            .times(1..=12)
            .returning(outcome);
        rig.radio().expect_recover().once().returning(|| Ok(()));
        rig.run_past_the_slot();

        assert_eq!(rig.events(), [event, Event::PayloadUnconfirmed]);
        assert_eq!(
            (rig.mac.queued(), rig.mac.counters().payloads_unconfirmed),
            (0, 1)
        );
    }
}

#[test]
fn a_failed_read_is_recovered() {
    let mut rig = Rig::new();
    rig.radio().expect_listen().once().returning(|| Ok(()));
    rig.radio()
        .expect_receive()
        .once()
        .returning(|_| Err(Other(BusError)));
    rig.radio().expect_recover().once().returning(|| Ok(()));
    rig.mac.poll();
    rig.mac.poll();
    rig.run_to(Instant::from_micros(FRAME / 2));
    assert_eq!(rig.events(), [Event::RadioFailed]);
}

#[test]
fn a_dead_radio_is_tried_once_a_frame_and_nothing_else_is_called() {
    let mut rig = Rig::new();
    rig.radio()
        .expect_listen()
        .once()
        .returning(|| Err(BusError));
    rig.radio()
        .expect_recover()
        .times(10)
        .returning(|| Err(BusError));
    rig.run_to(Instant::from_micros(10 * FRAME));
    assert_eq!(
        (rig.mac.counters().radio_faults, rig.mac.slot()),
        (11, None)
    );
}

#[test]
fn a_radio_that_babbles_nonsense_cannot_hold_a_poll_or_cost_the_slot() {
    let mut rig = Rig::about_to_send();
    rig.radio().checkpoint();
    let junk = Reception::new(usize::MAX, Instant::MAX, Rssi::from_dbm(0), Lqi::new(0));
    rig.radio().expect_receive().returning(move |_| Ok(junk));
    rig.radio().expect_load().once().returning(|_| Ok(()));
    rig.radio()
        .expect_transmit()
        .once()
        .returning(|_| Ok(SendOutcome::Started));
    rig.radio().expect_finish_transmit().returning(|| Ok(()));
    rig.run_to(DATA_AT);
    assert_eq!(rig.mac.queued(), 0);
    assert!(rig.mac.counters().foreign_frames > 0);
}
