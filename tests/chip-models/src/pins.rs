use std::collections::VecDeque;
use std::convert::Infallible;

use embedded_hal::digital::{ErrorType, InputPin, OutputPin};
use selfslot_mock::{Phy, TrueTime};
use selfslot_radio::Instant;

use crate::Host;

/// How long the host takes to read or set a pin.
const ACCESS_NANOS: u64 = 50;
const MAX_EDGES: usize = 64;

/// The direction of an [`Edge`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slope {
    /// From low to high.
    Rising,
    /// From high to low.
    Falling,
}

/// A change of level, as a timer capture would record it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Edge {
    /// Which way the level changed.
    pub slope: Slope,
    /// When it changed.
    pub time: TrueTime,
    /// What the node's clock showed then.
    pub timestamp: Instant,
}

/// The wire from one of the chip's outputs.
#[derive(Default)]
pub(crate) struct Line {
    high: bool,
    cut: bool,
    rises: u64,
    changed: TrueTime,
    edges: VecDeque<Edge>,
    wake: Option<Slope>,
}

impl Line {
    pub(crate) fn show(&mut self, high: bool, now: TrueTime, phy: &Phy) {
        let high = high && !self.cut;
        if high == self.high {
            return;
        }
        self.high = high;
        self.rises += u64::from(high);
        self.changed = self.changed.max(now);
        let slope = if high { Slope::Rising } else { Slope::Falling };
        if self.edges.len() == MAX_EDGES {
            self.edges.pop_front();
        }
        self.edges.push_back(Edge {
            slope,
            time: self.changed,
            timestamp: phy.node().clock_at(self.changed),
        });
        if self.wake == Some(slope) {
            phy.interrupt(self.changed);
        }
    }
}

/// A pin that the chip drives and the host reads. Handles to one pin share its edges.
#[derive(Clone, Debug)]
pub struct Input {
    pub(crate) host: Host,
    pub(crate) pin: usize,
}

impl Input {
    /// Whether the pin is high. Unlike [`InputPin::is_high`], it takes no time.
    pub fn level(&self) -> bool {
        self.line(|line| line.high)
    }

    /// How often the pin has risen, whether or not the edges were taken.
    pub fn rises(&self) -> u64 {
        self.line(|line| line.rises)
    }

    /// The oldest edge not yet taken. The last 64 are kept.
    pub fn take_edge(&self) -> Option<Edge> {
        self.line(|line| line.edges.pop_front())
    }

    /// Takes every edge, and returns the last that had `slope`, as a capture register would.
    pub fn take_last_edge(&self, slope: Slope) -> Option<Edge> {
        self.line(|line| line.edges.drain(..).rfind(|edge| edge.slope == slope))
    }

    /// Chooses the edges, if any, on which a `Network` polls the node.
    pub fn wake_on(&self, slope: Option<Slope>) {
        self.line(|line| line.wake = slope);
    }

    /// Cuts the wire, so that the host reads low, or mends it.
    pub fn set_cut(&self, cut: bool) {
        self.line(|line| line.cut = cut);
    }

    fn line<T>(&self, work: impl FnOnce(&mut Line) -> T) -> T {
        self.host.chip(|_, io| work(&mut io.lines[self.pin]))
    }
}

impl ErrorType for Input {
    type Error = Infallible;
}

impl InputPin for Input {
    fn is_high(&mut self) -> Result<bool, Infallible> {
        self.host.node().spend_nanos(ACCESS_NANOS);
        Ok(self.level())
    }

    fn is_low(&mut self) -> Result<bool, Infallible> {
        self.is_high().map(|high| !high)
    }
}

/// A pin that the host drives and the chip reads.
#[derive(Clone, Debug)]
pub struct Output {
    pub(crate) host: Host,
    pub(crate) pin: usize,
}

impl Output {
    /// Drives the pin high or low.
    pub fn set(&self, high: bool) {
        self.host.node().spend_nanos(ACCESS_NANOS);
        self.host.chip(|chip, io| chip.drive(io, self.pin, high));
    }
}

impl ErrorType for Output {
    type Error = Infallible;
}

impl OutputPin for Output {
    fn set_low(&mut self) -> Result<(), Infallible> {
        self.set(false);
        Ok(())
    }

    fn set_high(&mut self) -> Result<(), Infallible> {
        self.set(true);
        Ok(())
    }
}
