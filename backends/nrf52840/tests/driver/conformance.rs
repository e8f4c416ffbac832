//! The whole conformance suite, at both ends of what is not known about the chip.

use selfslot::{Clock, Duration, Instant, Radio, Rng};
use selfslot_boards::Nrf52840Bus;
use selfslot_conformance::{Fixture, OnAir, Unsupported};
use selfslot_mock::{Frame, Link, Medium, NodeId, NodeSettings, TrueTime};
use selfslot_nrf52840::{Config, Crypto};

use crate::bench::{Bench, Model, bus, us};

struct Kits {
    medium: Medium,
    kits: [(Bench, Crypto<Nrf52840Bus>); 3],
    on_air: Option<[TrueTime; 3]>,
}

impl Kits {
    fn new(adjust: fn(&Model)) -> Self {
        let medium = Medium::new(3);
        medium.set_recording(true);
        let crystals = [(0, 0, 40), (0xff_0000, 40, -80), (0x7f_ffff, -40, 80)];
        let kits = crystals.map(|(rtc, slow_ppm, offset_ppm)| {
            let model = Model::new(&medium.add_node(NodeSettings::new().with_drift_ppm(slow_ppm)));
            model.set_rtc_counters(rtc);
            model.set_crystal_offset_ppm(offset_ppm);
            adjust(&model);
            let crypto = Crypto::new(bus(&model)).unwrap();
            (Bench::on(model, Config::new()), crypto)
        });
        for node in 0..3 {
            let [a, b] = [node, (node + 1) % 3].map(NodeId::new);
            medium.connect(a, b, Link::PERFECT);
        }
        Self {
            medium,
            kits,
            on_air: None,
        }
    }

    fn bench(&self, node: usize) -> &Bench {
        &self.kits[node].0
    }

    fn jam(&self, frame: &Frame) -> Result<(), Unsupported> {
        for (bench, _) in &self.kits {
            (bench.model.node()).inject(frame.clone(), self.medium.now() + us(160));
        }
        Ok(())
    }
}

impl Fixture for Kits {
    const REAL_TIME: bool = false;

    fn radio(&mut self, node: usize) -> impl Radio {
        &mut self.kits[node].0.radio
    }

    fn clock(&self, node: usize) -> impl Clock {
        &*self.bench(node).clock
    }

    fn rng(&mut self, node: usize) -> impl Rng {
        &mut self.kits[node].1
    }

    fn wait(&mut self, span: Duration) {
        self.medium.advance(span);
    }

    fn has_third_radio(&self) -> bool {
        true
    }

    fn last_frame(&mut self, node: usize) -> Result<Option<OnAir>, Unsupported> {
        let latest = &mut self.on_air;
        (self.medium).drain(|it| *latest = Some([it.start(), it.sfd(), it.end()]).max(*latest));
        let ideal = |time| self.bench(node).ideal(time);
        let timed = |[start, sfd, end]: [_; 3]| OnAir::new(ideal(start), ideal(sfd), ideal(end));
        Ok(self.on_air.map(timed))
    }

    fn send_bad_fcs(&mut self, frame: &[u8]) -> Result<(), Unsupported> {
        self.jam(&Frame::new(frame).unwrap().with_bad_fcs())
    }

    fn send_raw(&mut self, length_byte: u8, psdu: &[u8]) -> Result<(), Unsupported> {
        let frame = Frame::from_psdu(psdu).unwrap();
        if frame.length_byte() == length_byte {
            return self.jam(&frame);
        }
        self.jam(&frame.with_reserved_length_bit())
    }

    fn provoke_fault(&mut self, node: usize) -> Result<(), Unsupported> {
        self.bench(node).model.reset_silently();
        Ok(())
    }

    /// The NVIC goes by the level.
    fn take_interrupt(&mut self, node: usize) -> Result<bool, Unsupported> {
        Ok(self.bench(node).model.interrupt_line().level())
    }

    fn next_timer_wrap(&mut self, node: usize) -> Result<Instant, Unsupported> {
        let bench = self.bench(node);
        Ok(bench.ideal(bench.model.next_timer_wrap().unwrap()))
    }
}

/// The earliest send that a source gives, and a tick whose event comes before its count.
fn quick(model: &Model) {
    model.set_txen_to_sfd(us(199));
    model.set_tick_lag_nanos(-500);
    model.set_access_nanos(60);
}

/// The latest send, the slowest crystal that is allowed for, and registers that lag.
fn slow(model: &Model) {
    model.set_txen_to_sfd(us(213));
    model.set_tick_lag_nanos(500);
    model.set_access_nanos(500);
    model.set_state_lag(us(1));
    model.set_crystal_start(Some(us(400)));
}

macro_rules! suites {
    ($($name:ident: $adjust:expr),*) => {$(
        mod $name {
            selfslot_conformance::tests!(
                super::Kits::new($adjust),
                abilities: [
                    ThirdRadio, Sniffer, BadFcs, Fault, Interrupt, RawFrame, TimerWrap, WakeUp,
                    MayBeReceiving,
                ],
            );
        }
    )*};
}

suites!(typical: |_| (), quick: super::quick, slow: super::slow);
