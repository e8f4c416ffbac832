use std::cell::{RefCell, RefMut};
use std::fmt;
use std::rc::Rc;

use embedded_hal::delay::DelayNs;
use selfslot_mock::{Frame, MockClock, Node};
use selfslot_radio::Duration;

use crate::package::{Io, Shared, Silicon};
use crate::spi::{Bus, Hook};
use crate::{Activity, BusFault, Input, Output, Spi, Violation};

/// How long the host takes to read its clock.
const CLOCK_READ_NANOS: u64 = 50;

/// The processor that a chip is wired to: its bus, delay and clock, and their faults.
#[derive(Clone)]
pub struct Host(Rc<Wiring>);

struct Wiring {
    node: Node,
    package: Shared<dyn Silicon>,
    bus: RefCell<Bus>,
}

impl Host {
    pub(crate) fn new(node: &Node, package: Shared<dyn Silicon>, max_spi_hz: u32) -> Self {
        Self(Rc::new(Wiring {
            node: node.clone(),
            package,
            bus: RefCell::new(Bus::new(max_spi_hz)),
        }))
    }

    /// The node in the medium.
    pub fn node(&self) -> &Node {
        &self.0.node
    }

    /// The bus, with the chip's select line.
    pub fn spi(&self) -> Spi {
        Spi { host: self.clone() }
    }

    /// A delay that spends virtual time.
    pub fn delay(&self) -> Delay {
        Delay(self.node().clone())
    }

    /// The node's clock. A reading takes 50 ns, so that a spin on it ends.
    pub fn clock(&self) -> MockClock {
        self.node().clock().with_read_nanos(CLOCK_READ_NANOS)
    }

    /// Sets the SPI clock; 4 MHz at first. An access above the chip's limit is a violation.
    ///
    /// # Panics
    ///
    /// If `hz` is 0.
    pub fn set_spi_hz(&self, hz: u32) {
        assert!(hz > 0, "the SPI clock cannot be 0 Hz");
        self.bus().hz = hz;
    }

    /// Sets how long the host takes from the call to the first bit; 125 ns at first.
    pub fn set_spi_setup_nanos(&self, nanos: u64) {
        self.bus().setup_nanos = nanos;
    }

    /// Breaks the bus, or mends it.
    pub fn set_bus_fault(&self, fault: Option<BusFault>) {
        self.bus().fault = fault;
    }

    /// How many transactions the host has begun.
    pub fn transactions(&self) -> u64 {
        self.bus().transactions
    }

    /// How long the chip has spent on `activity` since it was made, in true time.
    pub fn time_in(&self, activity: Activity) -> Duration {
        self.chip(|_, io| io.meter.time_in(activity))
    }

    /// Runs `action` once, as the chip is deselected after the next transaction whose MOSI bytes
    /// satisfy `when`. It can stall the host, inject a frame or break the chip at an exact point.
    pub fn once_after(
        &self,
        when: impl FnMut(&[u8]) -> bool + 'static,
        action: impl FnOnce(&Host) + 'static,
    ) {
        self.bus().hooks.push(Hook {
            when: Box::new(when),
            action: Box::new(action),
        });
    }

    /// Injects `frame` so that its SFD ends 1 µs from now. A chip that is in its receive state
    /// takes it, even if it has only just got there.
    pub fn force_frame(&self, frame: Frame) {
        let sfd = self.node().now().plus_nanos(1_000);
        self.chip(|_, io| io.forced_sfd = Some(sfd));
        self.node().inject(frame, sfd);
    }

    /// Keeps violations for [`take_violations`](Self::take_violations) instead of panicking.
    pub fn collect_violations(&self) {
        self.chip(|_, io| {
            io.collected.get_or_insert_default();
        });
    }

    /// The first 64 violations collected since the last call.
    pub fn take_violations(&self) -> Vec<Violation> {
        self.chip(|_, io| io.collected.as_mut().map(std::mem::take))
            .unwrap_or_default()
    }

    pub(crate) fn input(&self, pin: usize) -> Input {
        let host = self.clone();
        Input { host, pin }
    }

    pub(crate) fn output(&self, pin: usize) -> Output {
        let host = self.clone();
        Output { host, pin }
    }

    pub(crate) fn chip<T>(
        &self,
        work: impl FnOnce(&mut (dyn Silicon + 'static), &mut Io) -> T,
    ) -> T {
        self.0.package.borrow_mut().now(work)
    }

    pub(crate) fn bus(&self) -> RefMut<'_, Bus> {
        self.0.bus.borrow_mut()
    }
}

impl fmt::Debug for Host {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Host").field(&self.node().id()).finish()
    }
}

/// A [`DelayNs`] in virtual time, from [`Host::delay`].
#[derive(Clone, Debug)]
pub struct Delay(Node);

impl DelayNs for Delay {
    fn delay_ns(&mut self, ns: u32) {
        // Even the shortest delay takes time, or a loop of them would never end.
        self.0.spend_nanos(ns.max(1).into());
    }
}
