//! A driver on its model, on boards of several kinds.

use selfslot_chip_models::{Activity, BusError, Delay, Edge, Input, Slope};
use selfslot_mock::{Frame, Medium, MockClock, Node, NodeSettings, TrueTime};
use selfslot_radio::spi::{self, EdgeSource, Polled};
use selfslot_radio::{Clock, Duration, Instant, MAX_FRAME_LEN, Radio, Reception, SendOutcome, nb};

use crate::chip::{self, Config, Driver, MAX_SPI_HZ, Model};

pub(crate) type Error = spi::Error<BusError>;
pub(crate) type Call = fn(&mut Bench) -> Result<(), Error>;
pub(crate) type Host = spi::Host<Ticks, Delay, Edges>;

pub(crate) const fn us(micros: u64) -> Duration {
    Duration::from_micros(micros)
}

/// What a board is like. It states these figures to the driver, and is as slow as they allow.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Board {
    pub(crate) spi_hz: u32,
    pub(crate) transfer_overhead: u64,
    pub(crate) tick: u64,
    pub(crate) edge_latency: u64,
    pub(crate) send_window: u64,
    pub(crate) polled: Option<Polled>,
    pub(crate) edges_fail_at: TrueTime,
    /// It uses every option of the driver that saves power.
    pub(crate) frugal: bool,
}

impl Board {
    /// `Host`'s defaults, with a timer capture and the chip's top SPI rate.
    pub(crate) const CAPTURE: Self = Self {
        spi_hz: MAX_SPI_HZ,
        transfer_overhead: 10,
        tick: 1,
        edge_latency: 0,
        send_window: 200,
        polled: None,
        edges_fail_at: TrueTime::NEVER,
        frugal: false,
    };
    pub(crate) const FRUGAL: Self = Self {
        frugal: true,
        ..Self::CAPTURE
    };
    pub(crate) const POLLED: Self = Self {
        polled: Some(Polled::every(us(300))),
        ..Self::CAPTURE
    };
    /// A microcontroller with a watch crystal, a slow bus and an interrupt handler.
    pub(crate) const COARSE: Self = Self {
        spi_hz: 1_000_000,
        tick: 31,
        edge_latency: 5,
        ..Self::FRUGAL
    };
    pub(crate) const LINUX: Self = Self {
        spi_hz: 4_000_000,
        transfer_overhead: 60,
        edge_latency: 100,
        send_window: 1_000,
        ..Self::CAPTURE
    };

    pub(crate) fn clock(&self, model: &Model) -> Ticks {
        Ticks(model.host().clock(), self.tick)
    }

    pub(crate) fn drive(&self, model: &Model, config: Config) -> Result<Driver, Error> {
        match self.frugal {
            true => chip::drive_frugally(model, self.host(model), config),
            false => chip::drive(model, self.host(model), config),
        }
    }

    pub(crate) fn host(&self, model: &Model) -> Host {
        let bus = model.host();
        bus.set_spi_hz(self.spi_hz.max(1));
        bus.set_spi_setup_nanos(self.transfer_overhead * 1_000 - 500);
        let edges = Edges {
            board: *self,
            node: bus.node().clone(),
            line: chip::interrupt_line(model),
            on_its_way: None,
        };
        Host::new(self.clock(model), bus.delay(), edges, self.spi_hz)
            .with_transfer_overhead(us(self.transfer_overhead))
            .with_jitter(us(self.tick + 9))
            .with_send_window(us(self.send_window))
    }
}

/// A clock that moves once in so many microseconds.
#[derive(Debug)]
pub(crate) struct Ticks(MockClock, u64);

impl Clock for Ticks {
    fn now(&self) -> Instant {
        last_tick(self.0.now(), self.1)
    }
}

fn last_tick(time: Instant, tick: u64) -> Instant {
    time - us(time.as_micros() % tick)
}

/// Reports each edge as late as its board may.
#[derive(Debug)]
pub(crate) struct Edges {
    board: Board,
    node: Node,
    line: Input,
    on_its_way: Option<Edge>,
}

impl EdgeSource for Edges {
    type Error = ();

    fn take_edge(&mut self) -> Result<Option<Instant>, ()> {
        if self.node.now() >= self.board.edges_fail_at {
            return Err(());
        }
        if let Some(polled) = &mut self.board.polled {
            return polled.take_edge().map_err(drop);
        }
        let (mut latest, latency) = (None, self.latency());
        loop {
            let rising = std::iter::from_fn(|| self.line.take_edge());
            let next = || { rising }.find(|edge| edge.slope == Slope::Rising);
            self.on_its_way = self.on_its_way.or_else(next);
            let now = self.node.now();
            match self.on_its_way.take_if(|edge| edge.time + latency <= now) {
                Some(edge) => latest = Some(last_tick(edge.timestamp + latency, self.board.tick)),
                None => return Ok(latest),
            }
        }
    }

    fn latency(&self) -> Duration {
        let polled = self.board.polled.map(|polled| polled.latency());
        polled.unwrap_or(us(self.board.edge_latency))
    }
}

/// A frame on its way to the chip.
#[derive(Debug)]
pub(crate) struct Arrival {
    pub(crate) bytes: Vec<u8>,
    pub(crate) sfd: TrueTime,
    pub(crate) end: TrueTime,
}

/// `len` bytes that differ from those of any other `tag`.
pub(crate) fn bytes(tag: u8, len: usize) -> Vec<u8> {
    (0..len as u8)
        .map(|index| index.wrapping_mul(7) ^ tag)
        .collect()
}

pub(crate) fn frame(tag: u8, len: usize) -> Frame {
    Frame::new(&bytes(tag, len)).unwrap()
}

pub(crate) fn lone_model() -> Model {
    let medium = Medium::new(1);
    medium.set_recording(true);
    Model::new(&medium.add_node(NodeSettings::new()))
}

/// One listening radio. Any access that its chip forbids fails the test.
pub(crate) struct Bench {
    pub(crate) radio: Driver,
    pub(crate) model: Model,
    tick: u64,
}

impl Bench {
    pub(crate) fn new() -> Self {
        Self::on(lone_model(), Board::CAPTURE, Config::new())
    }

    pub(crate) fn on(model: Model, board: Board, config: Config) -> Self {
        let mut radio = board.drive(&model, config).unwrap();
        radio.listen().unwrap();
        let bench = Self {
            radio,
            model,
            tick: board.tick,
        };
        bench.turn_around();
        bench
    }

    pub(crate) fn node(&self) -> &Node {
        self.model.host().node()
    }

    pub(crate) fn medium(&self) -> &Medium {
        self.node().medium()
    }

    pub(crate) fn wait(&self, micros: u64) {
        self.medium().advance(us(micros));
    }

    /// Waits until the board's clock shows `instant`.
    pub(crate) fn wait_until(&self, instant: Instant) {
        let clock = Ticks(self.node().clock(), self.tick);
        self.medium().advance(instant - self.node().clock().now());
        while clock.now() < instant {
            self.wait(1);
        }
    }

    pub(crate) fn wake_up(&self) -> Duration {
        self.radio.timing().wake_up().expect("a declared wake-up")
    }

    /// Wakes the radio as a prompt caller does. Returns the time spent in the calls.
    pub(crate) fn wake(&mut self) -> Result<Duration, Error> {
        let mut busy = Duration::ZERO;
        for _ in 0..5 {
            let start = self.node().now();
            let next = self.radio.wake()?;
            busy += self.node().now() - start;
            match next {
                Some(next) => self.wait_until(next),
                None => return Ok(busy),
            }
        }
        panic!("waking takes more than five steps");
    }

    /// Does `work`, and tells how long the chip spent on each activity meanwhile.
    pub(crate) fn meter(
        &mut self,
        work: impl FnOnce(&mut Self),
    ) -> Box<dyn Fn(Activity) -> Duration> {
        use Activity::*;
        let all = [
            DeepSleep,
            Sleep,
            Idle,
            Tuning,
            ReducedListening,
            Receiving,
            Sending,
        ];
        let before = all.map(|activity| (activity, self.model.host().time_in(activity)));
        work(self);
        let spent =
            before.map(|(activity, time)| (activity, self.model.host().time_in(activity) - time));
        Box::new(move |wanted| spent.iter().find(|row| row.0 == wanted).unwrap().1)
    }

    pub(crate) fn turn_around(&self) {
        self.medium().advance(self.radio.timing().turnaround());
    }

    pub(crate) fn line_is_high(&self) -> bool {
        chip::interrupt_line(&self.model).level()
    }

    /// Schedules a frame whose preamble starts at `start`.
    pub(crate) fn inject_at(&self, frame: Frame, start: TrueTime) -> Arrival {
        let (bytes, sfd) = (frame.bytes().to_vec(), start + us(160));
        let end = self.node().inject(frame, sfd);
        Arrival { bytes, sfd, end }
    }

    /// Lets a whole frame arrive, and then the standard's gap before the next.
    pub(crate) fn deliver(&self, frame: Frame) -> Arrival {
        let arrival = self.inject_at(frame, self.node().now());
        self.medium().advance_to(arrival.end + us(192));
        arrival
    }

    pub(crate) fn try_receive(&mut self) -> Result<Option<(Vec<u8>, Reception)>, Error> {
        let mut buffer = [0; MAX_FRAME_LEN];
        match self.radio.receive(&mut buffer) {
            Ok(reception) => Ok(Some((buffer[..reception.len].to_vec(), reception))),
            Err(nb::Error::WouldBlock) => Ok(None),
            Err(nb::Error::Other(error)) => Err(error),
        }
    }

    /// Takes the next frame, which must be `arrival` with a timestamp that is not early. Returns
    /// how late the timestamp is.
    #[track_caller]
    pub(crate) fn lateness_of(&mut self, arrival: &Arrival) -> Duration {
        let (bytes, reception) = self.try_receive().unwrap().expect("a frame");
        assert_eq!(bytes, arrival.bytes);
        let sfd = self.node().clock_at(arrival.sfd);
        assert!(
            reception.timestamp + us(1) >= sfd,
            "{reception:?} is before {sfd}"
        );
        reception.timestamp - sfd
    }

    #[track_caller]
    pub(crate) fn expect(&mut self, arrival: &Arrival) {
        let lateness = self.lateness_of(arrival);
        assert!(
            lateness <= self.radio.timing().uncertainty(),
            "{lateness} late"
        );
    }

    #[track_caller]
    pub(crate) fn expect_nothing(&mut self) {
        assert_eq!(self.try_receive(), Ok(None));
        assert!(!self.line_is_high(), "the interrupt line is still high");
    }

    /// Loads a frame and starts it as soon as can be.
    pub(crate) fn start(&mut self, bytes: &[u8]) -> Result<Instant, Error> {
        self.radio.load(bytes)?;
        let at = self.node().clock().now() + self.radio.timing().send_latency() + us(50);
        assert_eq!(nb::block!(self.radio.transmit(at))?, SendOutcome::Started);
        Ok(at)
    }

    pub(crate) fn finish(&mut self) -> Result<(), Error> {
        for _ in 0..100 {
            match self.radio.finish_transmit() {
                Ok(()) => return Ok(()),
                Err(nb::Error::WouldBlock) => self.wait(100),
                Err(nb::Error::Other(error)) => return Err(error),
            }
        }
        panic!("the transmission never ends");
    }

    /// What the chip has sent since the last call, and when each SFD ended.
    pub(crate) fn sent(&self) -> Vec<(Frame, Instant)> {
        let mut sent = Vec::new();
        self.medium().drain(|transmission| {
            if transmission.sender().is_some() {
                sent.push((
                    transmission.frame().clone(),
                    self.node().clock_at(transmission.sfd()),
                ));
            }
        });
        sent
    }

    /// Sends a frame, checks that it alone went out and did so on time, and returns it.
    #[track_caller]
    pub(crate) fn send(&mut self, bytes: &[u8]) -> Frame {
        self.sent();
        let at = self.start(bytes).unwrap();
        self.finish().unwrap();
        self.turn_around();
        let [(frame, sfd)] = self.sent().try_into().unwrap();
        assert!(frame.fcs_is_good() && frame.bytes() == bytes, "{frame:?}");
        assert!(
            (at..=at + self.radio.timing().uncertainty()).contains(&sfd),
            "{sfd} for {at}"
        );
        frame
    }

    /// Checks that the radio receives and sends.
    #[track_caller]
    pub(crate) fn expect_working(&mut self) {
        self.wait(5_000);
        self.expect_nothing();
        self.turn_around();
        let arrival = self.deliver(frame(0xe0, 30));
        self.expect(&arrival);
        self.send(b"working");
        self.expect_nothing();
    }

    #[track_caller]
    pub(crate) fn expect_recovery(&mut self) {
        self.radio.recover().unwrap();
        self.expect_working();
    }
}
