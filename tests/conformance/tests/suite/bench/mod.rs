//! A simulated backend that can be built in many legal ways, or given one defect.

mod air;
mod design;
mod host;
mod interrupt;
mod radio;
mod sleep;

use std::cell::RefCell;

use selfslot::{Clock, Duration, Instant, Radio, Rng};
use selfslot_conformance::{Fixture, OnAir, Unsupported};

use self::air::World;
pub(crate) use self::design::Design;
pub(crate) use self::host::Lateness;
use crate::broken::Defect;

/// With `REAL_TIME` it only claims to run in real time, so that its lateness can be seeded.
pub(crate) struct Bench<const REAL_TIME: bool = false>(RefCell<World>);

/// One node's radio, clock and random numbers.
struct Handle<'a> {
    world: &'a RefCell<World>,
    node: usize,
}

impl Bench {
    pub(crate) fn new(designs: [Design; 3], defect: Option<Defect>) -> Self {
        Self(RefCell::new(World::new(designs, defect)))
    }

    pub(crate) fn on_late_host(self, lateness: Lateness, seed: u64) -> Bench<true> {
        self.0.borrow_mut().make_late(lateness, seed);
        Bench(self.0)
    }
}

impl<const REAL_TIME: bool> Bench<REAL_TIME> {
    fn handle(&self, node: usize) -> Handle<'_> {
        let world = &self.0;
        Handle { world, node }
    }
}

impl<const REAL_TIME: bool> Fixture for Bench<REAL_TIME> {
    const REAL_TIME: bool = REAL_TIME;

    fn radio(&mut self, node: usize) -> impl Radio {
        self.handle(node)
    }

    fn clock(&self, node: usize) -> impl Clock {
        self.handle(node)
    }

    fn rng(&mut self, node: usize) -> impl Rng {
        self.handle(node)
    }

    fn wait(&mut self, span: Duration) {
        self.0.get_mut().host_waits(span.as_micros());
    }

    fn has_third_radio(&self) -> bool {
        true
    }

    fn last_frame(&mut self, node: usize) -> Result<Option<OnAir>, Unsupported> {
        let world = self.0.get_mut();
        let on_clock = |time| world.reading(node, time);
        let last = world.flights.iter().max_by_key(|flight| flight.start);
        Ok(last
            .map(|last| OnAir::new(on_clock(last.start), on_clock(last.sfd), on_clock(last.end))))
    }

    fn send_bad_fcs(&mut self, frame: &[u8]) -> Result<(), Unsupported> {
        self.0.get_mut().inject_bad_fcs(frame);
        Ok(())
    }

    fn provoke_fault(&mut self, node: usize) -> Result<(), Unsupported> {
        self.0.get_mut().chips[node].hung = true;
        Ok(())
    }

    fn take_interrupt(&mut self, node: usize) -> Result<bool, Unsupported> {
        Ok(self.0.get_mut().take_interrupt(node))
    }

    fn send_raw(&mut self, length_byte: u8, psdu: &[u8]) -> Result<(), Unsupported> {
        self.0.get_mut().inject_raw(length_byte, psdu);
        Ok(())
    }

    fn next_timer_wrap(&mut self, node: usize) -> Result<Instant, Unsupported> {
        let world = self.0.get_mut();
        let wraps = world.timer_wraps(node, world.reading(node, world.now));
        Ok(Instant::from_micros((wraps + 1) * world.timer_period(node)))
    }
}
