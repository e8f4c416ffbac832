//! Each board sleeps, wakes and pings, and answers the other's pings after a fixed delay.

use selfslot::{Clock, Duration, Instant, MAX_FRAME_LEN, Radio, Rng, SendOutcome, nb};

/// From the timestamp of a ping to the instant at which its answer is sent.
const DELAY: Duration = Duration::from_millis(2);
/// The pause after a ping is from one to two of these, so that pings seldom collide.
const PAUSE_MICROS: u32 = 250_000;
/// Long enough for the crystal to come to rest.
const NAP: Duration = Duration::from_millis(5);

/// What one ping measured, in microseconds.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(target_os = "none", derive(defmt::Format))]
pub(crate) struct Round {
    /// How long the radio took to wake.
    pub(crate) wake_up: u64,
    /// How late the answer's timestamp was: the errors of two sends and of two timestamps.
    pub(crate) lateness: i64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Finding {
    AsDeclared(Round),
    NotAsDeclared(Round),
    NoAnswer,
}

#[derive(Clone, Copy)]
enum State {
    Listening,
    Asleep { until: Instant },
    Sending,
}

pub(crate) struct Echo<R, C, G> {
    radio: R,
    clock: C,
    rng: G,
    state: State,
    next_ping: Instant,
    /// The ping that awaits its answer: its number, its instant, and the wake-up before it.
    open: Option<(u8, Instant, Duration)>,
}

impl<R: Radio, C: Clock, G: Rng> Echo<R, C, G> {
    /// `radio` must be listening.
    pub(crate) fn new(radio: R, clock: C, rng: G) -> Self {
        Self {
            radio,
            clock,
            rng,
            state: State::Listening,
            next_ping: Instant::ZERO,
            open: None,
        }
    }

    /// Call it in a tight loop.
    pub(crate) fn poll(&mut self) -> Result<Option<Finding>, R::Error> {
        let now = self.clock.now();
        match self.state {
            State::Listening if now >= self.next_ping => {
                self.radio.sleep()?;
                self.state = State::Asleep { until: now + NAP };
                return Ok(self.open.take().map(|_| Finding::NoAnswer));
            }
            State::Listening => return self.receive(),
            State::Asleep { until } if now >= until => self.ping(now)?,
            State::Asleep { .. } => {}
            State::Sending => {
                if ready(self.radio.finish_transmit())?.is_some() {
                    self.state = State::Listening;
                }
            }
        }
        Ok(None)
    }

    fn ping(&mut self, woken: Instant) -> Result<(), R::Error> {
        self.radio.listen()?;
        let (now, random) = (self.clock.now(), self.rng.next_u32());
        let pause = PAUSE_MICROS + random % PAUSE_MICROS;
        self.next_ping = now + Duration::from_micros(pause.into());
        let (number, at) = (self.rng.next_u32() as u8, now + DELAY);
        self.open = Some((number, at, now - woken));
        self.send(&[b'p', b'i', b'n', b'g', number], at)
    }

    fn receive(&mut self) -> Result<Option<Finding>, R::Error> {
        let mut buffer = [0; MAX_FRAME_LEN];
        let Some(reception) = ready(self.radio.receive(&mut buffer))? else {
            return Ok(None);
        };
        match (buffer[..reception.len].split_last(), self.open) {
            (Some((&number, b"ping")), _) => {
                let answer = [b'p', b'o', b'n', b'g', number];
                self.send(&answer, reception.timestamp + DELAY)?;
                Ok(None)
            }
            (Some((&number, b"pong")), Some((ours, at, wake_up))) if number == ours => {
                self.open = None;
                let due = (at + DELAY).as_micros();
                Ok(Some(self.judge(Round {
                    wake_up: wake_up.as_micros(),
                    lateness: reception.timestamp.as_micros().wrapping_sub(due) as i64,
                })))
            }
            _ => Ok(None),
        }
    }

    /// A send may be late by the uncertainty, and a timestamp off by it either way.
    fn judge(&self, round: Round) -> Finding {
        let timing = self.radio.timing();
        let uncertainty = timing.uncertainty().as_micros() as i64;
        let is_punctual = (-2 * uncertainty..=4 * uncertainty).contains(&round.lateness);
        if is_punctual && Some(Duration::from_micros(round.wake_up)) <= timing.wake_up() {
            Finding::AsDeclared(round)
        } else {
            Finding::NotAsDeclared(round)
        }
    }

    fn send(&mut self, frame: &[u8], at: Instant) -> Result<(), R::Error> {
        self.radio.load(frame)?;
        if nb::block!(self.radio.transmit(at))? == SendOutcome::Started {
            self.state = State::Sending;
            return Ok(());
        }
        self.state = State::Listening;
        self.radio.listen()
    }
}

fn ready<T, E>(result: nb::Result<T, E>) -> Result<Option<T>, E> {
    match result {
        Ok(value) => Ok(Some(value)),
        Err(nb::Error::WouldBlock) => Ok(None),
        Err(nb::Error::Other(error)) => Err(error),
    }
}
