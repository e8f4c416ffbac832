//! What surrounds either chip's logic: its antenna, its pins and its sense of time.

use std::cell::RefCell;
use std::fmt::Display;
use std::rc::Rc;

use selfslot_mock::{MockRng, Node, Outcome, Phy, Receiver, Signal, TrueTime};
use selfslot_radio::{Duration, Rng};

use crate::pins::Line;
use crate::power::{Activity, Meter};

/// How many violations are kept; the first are the telling ones.
const MAX_VIOLATIONS: usize = 64;

/// An access that the chip forbids, or that the model does not cover.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{chip} at {time}: {what}")]
pub struct Violation {
    chip: String,
    time: TrueTime,
    what: String,
}

impl Violation {
    pub(crate) fn new(chip: String, time: TrueTime, what: String) -> Self {
        Self { chip, time, what }
    }
}

/// A chip's logic. Each call happens at [`Io::now`].
pub(crate) trait Silicon {
    /// When [`run`](Self::run) must next be called.
    fn next_timer(&self) -> TrueTime;
    /// Does all that is due.
    fn run(&mut self, io: &mut Io);
    /// The levels of the output pins, a bit for each.
    fn levels(&self) -> u8;
    fn activity(&self) -> Activity;
    fn drive(&mut self, io: &mut Io, pin: usize, high: bool);
    fn select(&mut self, io: &mut Io);
    /// The MISO byte, as it starts.
    fn shift_out(&mut self, io: &mut Io) -> u8;
    /// The MOSI byte, as it ends.
    fn shift_in(&mut self, io: &mut Io, byte: u8);
    fn deselect(&mut self, io: &mut Io);
    fn frame_starts(&mut self, io: &mut Io, signal: &Signal) -> bool;
    fn frame_ends(&mut self, io: &mut Io, signal: &Signal) -> Outcome;
}

/// The world as a chip's logic sees it.
pub(crate) struct Io {
    /// It steps back for a frame of which the medium tells late.
    pub(crate) now: TrueTime,
    pub(crate) phy: Phy,
    pub(crate) lines: Vec<Line>,
    pub(crate) meter: Meter,
    /// The SFD of a frame that is received however briefly the receiver has been on.
    pub(crate) forced_sfd: Option<TrueTime>,
    /// The driver cannot know the chip's state, so it is not to blame until it resets the chip.
    pub(crate) excused: bool,
    pub(crate) collected: Option<Vec<Violation>>,
    name: &'static str,
    alarm: TrueTime,
    noise: MockRng,
}

impl Io {
    pub(crate) fn after_micros(&self, micros: u64) -> TrueTime {
        self.now + Duration::from_micros(micros)
    }

    pub(crate) fn noise(&mut self) -> u8 {
        self.noise.next_u32() as u8
    }

    /// Whether a receiver that has been on `channel` since `since` finds the frame's start.
    pub(crate) fn can_hear(&self, signal: &Signal, since: TrueTime, channel: u8) -> bool {
        let in_time = since <= signal.start || self.forced_sfd == Some(signal.sfd);
        in_time && signal.frame.channel().is_none_or(|sent| sent == channel)
    }

    pub(crate) fn forbid(&mut self, what: impl Display) {
        if self.excused {
            return;
        }
        let chip = format!("{} of {}", self.name, self.phy.node().id());
        let violation = Violation::new(chip, self.now, what.to_string());
        match &mut self.collected {
            Some(all) if all.len() < MAX_VIOLATIONS => all.push(violation),
            Some(_) => {}
            None => panic!("{violation}"),
        }
    }
}

pub(crate) struct Package<S: ?Sized> {
    pub(crate) io: Io,
    silicon: S,
}

pub(crate) type Shared<S> = Rc<RefCell<Package<S>>>;

impl<S: Silicon + 'static> Package<S> {
    pub(crate) fn attach(
        node: &Node,
        name: &'static str,
        outputs: usize,
        power_up: impl FnOnce(&mut Io) -> S,
    ) -> Shared<S> {
        let mut io = Io {
            now: node.now(),
            phy: node.phy(),
            lines: (0..outputs).map(|_| Line::default()).collect(),
            meter: Meter::new(node.now()),
            forced_sfd: None,
            excused: false,
            collected: None,
            name,
            alarm: TrueTime::NEVER,
            noise: node.rng(),
        };
        let silicon = power_up(&mut io);
        let package = Rc::new(RefCell::new(Self { io, silicon }));
        package.borrow().io.phy.attach(&package);
        package
    }
}

impl<S: Silicon + ?Sized> Package<S> {
    /// Does `work` at the node's present time.
    pub(crate) fn now<T>(&mut self, work: impl FnOnce(&mut S, &mut Io) -> T) -> T {
        self.at(self.io.phy.node().now(), work)
    }

    fn at<T>(&mut self, time: TrueTime, work: impl FnOnce(&mut S, &mut Io) -> T) -> T {
        loop {
            self.io.now = self.silicon.next_timer().min(time);
            self.silicon.run(&mut self.io);
            self.show_state();
            if self.io.now == time {
                break;
            }
        }
        let result = work(&mut self.silicon, &mut self.io);
        self.show_state();
        let next = self.silicon.next_timer();
        if std::mem::replace(&mut self.io.alarm, next) != next {
            self.io.phy.set_alarm(next);
        }
        result
    }

    /// Brings the pins and the meter up to date.
    fn show_state(&mut self) {
        let (activity, now) = (self.silicon.activity(), self.io.now);
        self.io.meter.note(activity, now, &self.io.phy);
        let levels = self.silicon.levels();
        for (pin, line) in self.io.lines.iter_mut().enumerate() {
            line.show(levels >> pin & 1 == 1, self.io.now, &self.io.phy);
        }
    }
}

impl<S: Silicon> Receiver for Package<S> {
    fn frame_starts(&mut self, signal: &Signal) -> bool {
        self.at(signal.sfd, |chip, io| chip.frame_starts(io, signal))
    }

    fn frame_ends(&mut self, signal: &Signal) -> Outcome {
        self.at(signal.end, |chip, io| chip.frame_ends(io, signal))
    }

    fn alarm(&mut self) {
        self.now(|_, _| ());
    }
}
