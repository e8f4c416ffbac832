//! `selfslot-mock` keeps the contract.

use selfslot::{Clock, Duration, Instant, Radio, Rng, Timing};
use selfslot_conformance::{Fixture, OnAir, Unsupported};
use selfslot_mock::{Fault, Frame, Link, Medium, MockRadio, MockRng, Node, NodeSettings};

pub(crate) struct Mock {
    medium: Medium,
    nodes: [Node; 3],
    radios: [MockRadio; 3],
    rngs: [MockRng; 3],
    last: Option<selfslot_mock::Transmission>,
}

impl Mock {
    fn new(settings: [NodeSettings; 3]) -> Self {
        let medium = Medium::new(1);
        medium.set_recording(true);
        let nodes = settings.map(|settings| medium.add_node(settings));
        for (a, b) in [(0, 1), (0, 2), (1, 2)] {
            medium.connect(nodes[a].id(), nodes[b].id(), Link::PERFECT);
        }
        Self {
            radios: nodes.each_ref().map(Node::radio),
            rngs: nodes.each_ref().map(Node::rng),
            medium,
            nodes,
            last: None,
        }
    }

    fn inject(&self, frame: &Frame) -> Result<(), Unsupported> {
        let sfd = self.medium.now() + Timing::IEEE_802_15_4.preamble();
        for node in &self.nodes {
            node.inject(frame.clone(), sfd);
        }
        Ok(())
    }
}

impl Fixture for Mock {
    const REAL_TIME: bool = false;

    fn radio(&mut self, node: usize) -> impl Radio {
        &mut self.radios[node]
    }

    fn clock(&self, node: usize) -> impl Clock {
        self.nodes[node].clock()
    }

    fn rng(&mut self, node: usize) -> impl Rng {
        &mut self.rngs[node]
    }

    fn wait(&mut self, span: Duration) {
        self.medium.advance(span);
    }

    fn has_third_radio(&self) -> bool {
        true
    }

    fn last_frame(&mut self, node: usize) -> Result<Option<OnAir>, Unsupported> {
        self.medium.drain(|sent| {
            if self
                .last
                .as_ref()
                .is_none_or(|last| last.start() < sent.start())
            {
                self.last = Some(sent.clone());
            }
        });
        let at = |time| self.nodes[node].clock_at(time);
        let last = self.last.as_ref();
        Ok(last.map(|last| OnAir::new(at(last.start()), at(last.sfd()), at(last.end()))))
    }

    fn send_bad_fcs(&mut self, frame: &[u8]) -> Result<(), Unsupported> {
        self.inject(&Frame::new(frame).unwrap().with_bad_fcs())
    }

    fn provoke_fault(&mut self, node: usize) -> Result<(), Unsupported> {
        self.nodes[node].break_radio(Fault::Deaf);
        self.nodes[node].break_radio(Fault::SendNeverCompletes);
        Ok(())
    }

    fn take_interrupt(&mut self, node: usize) -> Result<bool, Unsupported> {
        Ok(self.nodes[node].take_interrupt())
    }

    fn send_raw(&mut self, length_byte: u8, psdu: &[u8]) -> Result<(), Unsupported> {
        let frame = Frame::from_psdu(psdu).unwrap();
        if frame.length_byte() == length_byte {
            self.inject(&frame)
        } else {
            self.inject(&frame.with_reserved_length_bit())
        }
    }

    fn next_timer_wrap(&mut self, node: usize) -> Result<Instant, Unsupported> {
        let now = self.clock(node).now().as_micros();
        Ok(Instant::from_micros((now + 1).next_multiple_of(1 << 32)))
    }
}

selfslot_conformance::tests!(
    Mock::new([NodeSettings::new(); 3]),
    abilities: [
        ThirdRadio, Sniffer, BadFcs, Fault, Interrupt, RawFrame, TimerWrap, WakeUp, MayBeReceiving,
    ],
);

#[test]
fn also_with_drift_jitter_and_a_slow_bus() {
    let timing = Timing::IEEE_802_15_4
        .with_load(Duration::from_micros(700))
        .with_send_latency(Duration::from_micros(352))
        .with_turnaround(Duration::from_micros(500));
    let settings = [(-40, 0), (40, 1 << 40), (7, 12_345)].map(|(ppm, clock)| {
        NodeSettings::new()
            .with_timing(timing)
            .with_jitter(Duration::from_micros(15))
            .with_drift_ppm(ppm)
            .with_clock(Instant::from_micros(clock))
    });
    crate::legal::assert_all_pass(Mock::new(settings));
}
