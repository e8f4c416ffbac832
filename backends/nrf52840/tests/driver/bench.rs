//! One driver on its model, with a witness on the air.

use std::rc::Rc;

use selfslot::{Clock, Duration, Instant, MAX_FRAME_LEN, Radio, Reception, SendOutcome, nb};
use selfslot_boards::Nrf52840Bus;
pub(crate) use selfslot_chip_models::Nrf52840 as Model;
use selfslot_mock::{Frame, Medium, NodeSettings, TrueTime};
use selfslot_nrf52840::{Config, Error, Nrf52840, Rtc, Timebase, Timer};

pub(crate) type ChipClock = Timebase<Nrf52840Bus>;
pub(crate) type Driver = Nrf52840<Rc<ChipClock>, Nrf52840Bus>;

pub(crate) const fn us(micros: u64) -> Duration {
    Duration::from_micros(micros)
}

pub(crate) fn bus(model: &Model) -> Nrf52840Bus {
    Nrf52840Bus::new(model.clone())
}

pub(crate) fn timebase(model: &Model) -> Result<ChipClock, Error> {
    Timebase::new(bus(model), Rtc::Rtc2, Timer::Timer1, [0, 1, 2])
}

pub(crate) fn lone_model() -> Model {
    let medium = Medium::new(1);
    medium.set_recording(true);
    Model::new(&medium.add_node(NodeSettings::new().with_drift_ppm(-17)))
}

pub(crate) struct Bench {
    pub(crate) radio: Driver,
    pub(crate) clock: Rc<ChipClock>,
    pub(crate) model: Model,
}

impl Bench {
    pub(crate) fn new() -> Self {
        Self::on(lone_model(), Config::new())
    }

    pub(crate) fn on(model: Model, config: Config) -> Self {
        Self::with_clock(timebase(&model).unwrap(), model, config)
    }

    pub(crate) fn with_clock(clock: ChipClock, model: Model, config: Config) -> Self {
        let clock = Rc::new(clock);
        let radio = Nrf52840::new(clock.clone(), config).unwrap();
        let bench = Self {
            radio,
            clock,
            model,
        };
        bench.wait(bench.radio.timing().turnaround());
        bench
    }

    pub(crate) fn medium(&self) -> &Medium {
        self.model.node().medium()
    }

    /// What a perfect reading of the RTC's time would be at `time`.
    pub(crate) fn ideal(&self, time: TrueTime) -> Instant {
        self.model.rtc_time_at(time).unwrap()
    }

    pub(crate) fn ideal_now(&self) -> Instant {
        self.ideal(self.medium().now())
    }

    /// Lets `span` pass, and reads the clock as often as it asks.
    pub(crate) fn wait(&self, span: Duration) {
        let end = self.medium().now() + span;
        while end - self.medium().now() > Duration::from_secs(250) {
            self.medium().advance(Duration::from_secs(250));
            self.clock.now();
        }
        self.medium().advance_to(end);
    }

    pub(crate) fn wait_until(&self, instant: Instant) {
        // In two steps, as the crystal's microseconds are not true ones.
        self.wait(us((instant - self.ideal_now()).as_micros() / 1_000 * 999));
        while self.ideal_now() < instant {
            let left = (instant - self.ideal_now()).as_micros();
            self.wait(us(left.div_ceil(2)));
        }
    }

    /// Lets a whole frame arrive, and returns when its SFD ended.
    pub(crate) fn deliver(&self, frame: Frame) -> Instant {
        let sfd = self.medium().now() + us(160);
        let end = self.model.node().inject(frame, sfd);
        self.medium().advance_to(end + us(30));
        self.ideal(sfd)
    }

    pub(crate) fn receive(&mut self) -> Result<Option<(Vec<u8>, Reception)>, Error> {
        let mut buffer = [0; MAX_FRAME_LEN];
        let reception = ready(self.radio.receive(&mut buffer))?;
        Ok(reception.map(|reception| (buffer[..reception.len].to_vec(), reception)))
    }

    /// Takes the next frame, whose timestamp must be off by no more than rounding.
    #[track_caller]
    pub(crate) fn expect(&mut self, bytes: &[u8], sfd: Instant) -> Reception {
        let (heard, reception) = self.receive().unwrap().expect("a frame");
        assert_eq!(heard, bytes);
        let error = reception.timestamp.abs_diff(sfd);
        assert!(error <= us(4), "{reception:?} for {sfd}");
        reception
    }

    #[track_caller]
    pub(crate) fn expect_to_receive(&mut self, bytes: &[u8]) -> Reception {
        let sfd = self.deliver(Frame::new(bytes).unwrap());
        self.expect(bytes, sfd)
    }

    /// Loads a frame, and returns the instant for a call of `transmit` as the window opens.
    pub(crate) fn load(&mut self, bytes: &[u8]) -> Instant {
        self.radio.load(bytes).unwrap();
        let timing = self.radio.timing();
        self.clock.now() + timing.send_window() + timing.send_latency()
    }

    pub(crate) fn finish(&mut self) -> Result<(), Error> {
        for _ in 0..200 {
            let finished = ready(self.radio.finish_transmit())?;
            self.wait(us(50));
            if finished.is_some() {
                return Ok(());
            }
        }
        panic!("the transmission never ends");
    }

    /// What the chip has sent since the last call, and when each SFD ended.
    pub(crate) fn sent(&self) -> Vec<(Frame, Instant)> {
        let mut sent = Vec::new();
        self.medium().drain(|it| {
            sent.extend(it.sender().map(|_| (it.frame().clone(), it.sfd())));
        });
        let timed = sent
            .into_iter()
            .map(|(frame, sfd)| (frame, self.ideal(sfd)));
        timed.collect()
    }

    /// Finishes a started frame, which must be the only one sent, and be whole and punctual.
    #[track_caller]
    pub(crate) fn expect_sent(&mut self, bytes: &[u8], at: Instant) -> Frame {
        self.finish().unwrap();
        let [(frame, sfd)] = self.sent().try_into().unwrap();
        assert!(frame.fcs_is_good() && frame.bytes() == bytes, "{frame:?}");
        assert!((at..=at + us(19)).contains(&sfd), "{sfd} for {at}");
        frame
    }

    #[track_caller]
    pub(crate) fn expect_to_send(&mut self, bytes: &[u8]) -> Frame {
        let at = self.load(bytes);
        assert_eq!(self.radio.transmit(at), Ok(SendOutcome::Started));
        self.expect_sent(bytes, at)
    }

    #[track_caller]
    pub(crate) fn expect_working(&mut self) {
        self.wait(Duration::from_millis(5));
        self.sent();
        assert_eq!(self.receive(), Ok(None));
        self.wait(us(50));
        self.expect_to_receive(b"inbound");
        self.expect_to_send(b"outbound");
    }

    /// Wakes the radio as a prompt caller would, and returns how many calls that took.
    pub(crate) fn wake(&mut self) -> Result<u32, Error> {
        let mut calls = 1;
        while let Some(due) = self.radio.wake()? {
            self.wait_until(due);
            calls += 1;
        }
        Ok(calls)
    }
}

fn ready<T>(result: nb::Result<T, Error>) -> Result<Option<T>, Error> {
    match result {
        Ok(value) => Ok(Some(value)),
        Err(nb::Error::WouldBlock) => Ok(None),
        Err(nb::Error::Other(error)) => Err(error),
    }
}
