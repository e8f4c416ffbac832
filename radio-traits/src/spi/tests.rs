use core::cell::Cell;
use core::convert::Infallible;

use embedded_hal::delay::DelayNs;

use super::*;
use crate::{Clock, Duration, Instant, SendOutcome, Timing};

const AT: u64 = 10_000;

/// True time in microseconds, which only delays advance.
#[derive(Default)]
struct Board {
    time: Cell<u64>,
    /// Zero stops the clock.
    tick: u64,
    /// How many times too long each delay is.
    stretch: u64,
    edge: Cell<Option<u64>>,
}

impl Clock for Board {
    fn now(&self) -> Instant {
        let ticks = self.time.get().checked_div(self.tick);
        Instant::from_micros(ticks.map_or(AT - 300, |ticks| ticks * self.tick))
    }
}

impl DelayNs for &Board {
    fn delay_ns(&mut self, nanos: u32) {
        let micros = self.stretch * u64::from(nanos.div_ceil(1_000));
        self.time.set(self.time.get() + micros);
    }
}

impl EdgeSource for &Board {
    type Error = Infallible;

    fn take_edge(&mut self) -> Result<Option<Instant>, Infallible> {
        Ok(self.edge.take().map(Instant::from_micros))
    }

    fn latency(&self) -> Duration {
        Duration::from_micros(20)
    }
}

impl Board {
    fn new(tick: u64, stretch: u64, time: u64) -> Self {
        Self {
            time: time.into(),
            tick,
            stretch,
            ..Self::default()
        }
    }

    fn host(&self) -> Host<&Self, &Self, &Self> {
        Host::new(self, self, self, 8_000_000).with_jitter(Duration::from_micros(self.tick + 4))
    }

    fn send(&self) -> (nb::Result<SendOutcome, Infallible>, Timing) {
        let mut host = self.host();
        let timing = host.timing(Timing::IEEE_802_15_4);
        (host.wait_to_send(Instant::from_micros(AT), &timing), timing)
    }
}

#[test]
fn a_send_is_never_early_nor_later_than_declared_whatever_the_clock_and_delay() {
    for (tick, stretch) in [(1, 1), (1, 3), (31, 1), (31, 3), (61, 2)] {
        for called in AT - 500..AT + 100 {
            let board = Board::new(tick, stretch, called);
            let ahead = AT.saturating_sub(board.now().as_micros());
            let (outcome, timing) = board.send();
            let sfd = board.time.get() + 160;
            match outcome {
                Ok(SendOutcome::Started) => {
                    assert!((AT..=AT + timing.uncertainty().as_micros()).contains(&sfd));
                }
                Ok(_) => assert!(ahead < 160, "tick {tick}, {ahead} µs ahead"),
                Err(_) => assert!(ahead > 360 && board.time.get() == called),
            }
        }
    }
}

#[test]
fn a_stopped_clock_ends_the_wait() {
    let board = Board::new(0, 1, 0);
    assert_eq!(board.send().0, Ok(SendOutcome::TooLate));
    assert!(board.time.get() < 400);
}

#[test]
fn a_host_that_is_held_up_in_the_wait_does_not_send() {
    let preempted = Board::new(1, 100, AT - 300);
    assert_eq!(preempted.send().0, Ok(SendOutcome::TooLate));
}

#[test]
fn an_edge_that_comes_after_its_interrupt_was_served_is_not_given_to_the_next() {
    let board = Board::new(1, 1, 1_000);
    let mut host = board.host();
    assert_eq!(host.interrupt_time(None).as_micros(), 1_000);
    board.edge.set(Some(1_015));
    assert_eq!(host.take_edge(), Ok(None));
    board.edge.set(Some(1_400));
    assert_eq!(host.take_edge(), Ok(Some(Instant::from_micros(1_400))));
}

#[test]
fn an_edge_from_the_future_is_taken_for_now() {
    let board = Board::new(1, 1, 1_000);
    assert_eq!(board.host().interrupt_time(Some(Instant::MAX)), board.now());
}

#[test]
fn the_polling_interval_goes_into_the_uncertainty() {
    let board = Board::new(1, 1, 0);
    let polled = Polled::every(Duration::from_micros(150));
    let timing = Host::new(&board, &board, polled, 4_000_000).timing(Timing::IEEE_802_15_4);
    // The interval, four bytes rounded up, one transaction's overhead, and the jitter.
    assert_eq!(timing.uncertainty().as_micros(), 150 + 9 + 10 + 10);
}

#[test]
fn bus_time_is_right_at_any_rate() {
    let board = Board::new(1, 1, 0);
    for (hz, micros) in [(1, 1_056_000_000), (1_999, 528_265), (7_500_000, 141)] {
        let host = Host::new(&board, &board, &board, hz).with_jitter(Duration::ZERO);
        assert_eq!(host.bus_time(0, 132).as_micros(), micros);
    }
}

#[test]
fn channels_run_from_11_to_26() {
    let valid = (0..=u8::MAX).filter_map(Channel::new).map(Channel::get);
    assert!(valid.eq(11..=26));
}
