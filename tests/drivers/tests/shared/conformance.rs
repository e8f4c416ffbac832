//! The whole conformance suite, on each kind of board.

use selfslot_conformance::{Fixture, OnAir, Unsupported};
use selfslot_mock::{Frame, Link, Medium, MockRng, NodeId, NodeSettings};
use selfslot_radio::{Clock, Duration, Instant, Radio, Rng};

use super::bench::{Board, us};
use crate::chip::{self, Config, Driver, Model};

/// How often a polled board's main loop comes round. Its promise is longer, because the suite's
/// one thread also spends time in calls on the other radios.
const MAIN_LOOP: Duration = us(50);

struct Boards {
    board: Board,
    medium: Medium,
    nodes: Vec<(Model, Driver, MockRng)>,
    last_frame: Option<[selfslot_mock::TrueTime; 3]>,
    /// How many rises of each interrupt line have woken its host.
    wake_ups: [u64; 3],
}

impl Boards {
    fn new(board: Board) -> Self {
        let medium = Medium::new(3);
        medium.set_recording(true);
        let nodes = [(0, 0), (7_777_777, 40), (1 << 40, -40)].map(|(origin, ppm)| {
            let settings = NodeSettings::new().with_drift_ppm(ppm);
            let node = medium.add_node(settings.with_clock(Instant::from_micros(origin)));
            let model = Model::new(&node);
            let radio = board.drive(&model, Config::new()).unwrap();
            (model, radio, node.rng())
        });
        for (a, b) in [(0, 1), (0, 2), (1, 2)] {
            medium.connect(NodeId::new(a), NodeId::new(b), Link::PERFECT);
        }
        Self {
            board,
            medium,
            nodes: nodes.into(),
            last_frame: None,
            wake_ups: [0; 3],
        }
    }

    fn inject(&self, frame: Frame) {
        for (model, ..) in &self.nodes {
            let sfd = self.medium.now() + us(160);
            model.host().node().inject(frame.clone(), sfd);
        }
    }

    /// Keeps a polled board's promise. A poll that would find nothing changes nothing, so only the
    /// others are made.
    fn poll(&mut self) {
        for (model, radio, _) in &mut self.nodes {
            if self.board.polled.is_some() && chip::interrupt_line(model).level() {
                // An error stays until `recover`, so the suite's next call meets it.
                let _ = self.medium.in_parallel(|| radio.note_arrival());
            }
        }
    }
}

impl Fixture for Boards {
    const REAL_TIME: bool = false;

    fn radio(&mut self, node: usize) -> impl Radio {
        self.poll();
        &mut self.nodes[node].1
    }

    fn clock(&self, node: usize) -> impl Clock {
        self.board.clock(&self.nodes[node].0)
    }

    fn rng(&mut self, node: usize) -> impl Rng {
        &mut self.nodes[node].2
    }

    fn wait(&mut self, span: Duration) {
        let end = self.medium.now() + span;
        while self.medium.now() < end {
            self.poll();
            let event = self.medium.next_event().unwrap_or(end);
            let next_poll = event.max(self.medium.now()) + MAIN_LOOP;
            self.medium.advance_to(next_poll.min(end));
        }
    }

    fn has_third_radio(&self) -> bool {
        true
    }

    fn last_frame(&mut self, node: usize) -> Result<Option<OnAir>, Unsupported> {
        self.medium.drain(|frame| {
            self.last_frame = self
                .last_frame
                .max(Some([frame.start(), frame.sfd(), frame.end()]));
        });
        let node = self.medium.node(NodeId::new(node));
        let times = self
            .last_frame
            .map(|times| times.map(|time| node.clock_at(time)));
        Ok(times.map(|[start, sfd, end]| OnAir::new(start, sfd, end)))
    }

    fn send_bad_fcs(&mut self, frame: &[u8]) -> Result<(), Unsupported> {
        self.inject(Frame::new(frame).unwrap().with_bad_fcs());
        Ok(())
    }

    fn send_raw(&mut self, length_byte: u8, psdu: &[u8]) -> Result<(), Unsupported> {
        let frame = Frame::from_psdu(psdu).unwrap();
        self.inject(match length_byte {
            0x80.. => frame.with_reserved_length_bit(),
            _ => frame,
        });
        Ok(())
    }

    /// By its edge, which is the stricter wiring: a line that stays high wakes nobody.
    fn take_interrupt(&mut self, node: usize) -> Result<bool, Unsupported> {
        if self.board.polled.is_some() {
            return Err(Unsupported);
        }
        let rises = chip::interrupt_line(&self.nodes[node].0).rises();
        Ok(std::mem::replace(&mut self.wake_ups[node], rises) < rises)
    }

    fn next_timer_wrap(&mut self, node: usize) -> Result<Instant, Unsupported> {
        let now = self.clock(node).now().as_micros();
        Ok(Instant::from_micros((now + 1).next_multiple_of(1 << 32)))
    }

    fn provoke_fault(&mut self, node: usize) -> Result<(), Unsupported> {
        self.nodes[node].0.reset_silently();
        Ok(())
    }
}

macro_rules! suites {
    ($($name:ident: $board:ident $(+ $ability:ident)?),*) => {$(
        mod $name {
            selfslot_conformance::tests!(
                super::Boards::new(super::Board::$board),
                abilities: [
                    ThirdRadio, Sniffer, BadFcs, Fault, RawFrame, TimerWrap, WakeUp, MayBeReceiving,
                    $($ability)?
                ],
            );
        }
    )*};
}

suites!(
    captured: CAPTURE + Interrupt,
    frugal: FRUGAL + Interrupt,
    polled: POLLED,
    coarse_clock: COARSE + Interrupt,
    slow_host: LINUX + Interrupt
);
