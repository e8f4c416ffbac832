//! What the author of a backend supplies.

use core::fmt;

use selfslot::{Clock, Duration, Instant, Radio, Rng};

/// Nodes that hear each other on a quiet channel, and a way to let time pass.
///
/// Nodes are numbered from 0. The suite drives them from one thread and expects one timeline: the
/// time that a call on one node takes has passed for the others too. Their clocks may be one and
/// the same, or differ in origin and drift.
///
/// Each provided method is an [`Ability`] that makes further checks possible.
pub trait Fixture {
    /// Whether time passes by itself, as on real boards.
    ///
    /// In real time the host may be held up at any moment, so the suite repeats an experiment that
    /// this may have spoiled. In virtual time it repeats nothing, and also waits for over an hour
    /// in one call to see 32-bit counters wrap.
    const REAL_TIME: bool;

    /// The radio of `node`, usually as `&mut`.
    fn radio(&mut self, node: usize) -> impl Radio;

    /// The clock that the radio of `node` reads, usually as `&`.
    fn clock(&self, node: usize) -> impl Clock;

    /// The random numbers of `node`, usually as `&mut`.
    fn rng(&mut self, node: usize) -> impl Rng;

    /// Lets `span` pass: exactly in virtual time, at least in real time.
    ///
    /// Many spans are a few microseconds. A real host should spin through any under a millisecond.
    ///
    /// Some checks leave frames unread. If the radio demands to be polled at an interval to keep
    /// its timestamps right, let its driver note arrivals here, without taking the frames.
    fn wait(&mut self, span: Duration);

    /// [`Ability::ThirdRadio`]: whether there is a node 2.
    fn has_third_radio(&self) -> bool {
        false
    }

    /// [`Ability::Sniffer`]: the frame that last began on the air, whoever sent it, timed by the
    /// clock of `node` without the help of a driver. It is asked for once the air is quiet.
    fn last_frame(&mut self, node: usize) -> Result<Option<OnAir>, Unsupported> {
        let _ = node;
        Err(Unsupported)
    }

    /// [`Ability::BadFcs`]: starts to send `frame`, followed by a wrong FCS, to every node.
    fn send_bad_fcs(&mut self, frame: &[u8]) -> Result<(), Unsupported> {
        let _ = frame;
        Err(Unsupported)
    }

    /// [`Ability::Fault`]: upsets the radio of `node` in a way that [`Radio::recover`] must mend,
    /// such as a reset behind the driver's back. The radio may be in any state.
    fn provoke_fault(&mut self, node: usize) -> Result<(), Unsupported> {
        let _ = node;
        Err(Unsupported)
    }

    /// [`Ability::Interrupt`]: whether the radio of `node` would have woken its host since the last
    /// call. Answer as the firmware is wired: for an edge, whether one has come; for a level,
    /// whether it is active. Asking must not disturb the driver, or take an edge that it needs.
    fn take_interrupt(&mut self, node: usize) -> Result<bool, Unsupported> {
        let _ = node;
        Err(Unsupported)
    }

    /// [`Ability::RawFrame`]: starts to send `length_byte` and then `psdu` to every node, as they
    /// are. The low seven bits of the length byte count `psdu`, whose last two bytes are the FCS
    /// if it has that many.
    fn send_raw(&mut self, length_byte: u8, psdu: &[u8]) -> Result<(), Unsupported> {
        let _ = (length_byte, psdu);
        Err(Unsupported)
    }

    /// [`Ability::TimerWrap`]: what the clock of `node` will read when the counter that times its
    /// frames next wraps. The radio is listening, and the suite waits for many wraps in turn.
    ///
    /// With no such counter, give the next multiple of 2³² µs, where a truncated instant wraps.
    fn next_timer_wrap(&mut self, node: usize) -> Result<Instant, Unsupported> {
        let _ = node;
        Err(Unsupported)
    }
}

/// Something optional that a [`Fixture`] or its radios can do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Ability {
    /// [`Fixture::has_third_radio`]
    ThirdRadio,
    /// [`Fixture::last_frame`]
    Sniffer,
    /// [`Fixture::send_bad_fcs`]
    BadFcs,
    /// [`Fixture::provoke_fault`]
    Fault,
    /// [`Fixture::take_interrupt`]
    Interrupt,
    /// [`Fixture::send_raw`]
    RawFrame,
    /// [`Fixture::next_timer_wrap`]
    TimerWrap,
    /// The radios declare [`Timing::wake_up`](selfslot::Timing::wake_up).
    WakeUp,
    /// The radios have a [`Radio::may_be_receiving`] of their own, which can be false.
    MayBeReceiving,
}

/// The method that gives the ability.
impl fmt::Display for Ability {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::ThirdRadio => "Fixture::has_third_radio",
            Self::Sniffer => "Fixture::last_frame",
            Self::BadFcs => "Fixture::send_bad_fcs",
            Self::Fault => "Fixture::provoke_fault",
            Self::Interrupt => "Fixture::take_interrupt",
            Self::RawFrame => "Fixture::send_raw",
            Self::TimerWrap => "Fixture::next_timer_wrap",
            Self::WakeUp => "Timing::with_wake_up",
            Self::MayBeReceiving => "Radio::may_be_receiving",
        })
    }
}

/// The answer of a [`Fixture`] that lacks an [`Ability`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[error("the fixture cannot do this")]
pub struct Unsupported;

/// When a frame was really on the air.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct OnAir {
    pub(crate) start: Instant,
    pub(crate) sfd: Instant,
    pub(crate) end: Instant,
}

impl OnAir {
    /// A frame whose preamble began at `start`, whose SFD ended at `sfd` and whose FCS ended at
    /// `end`.
    pub const fn new(start: Instant, sfd: Instant, end: Instant) -> Self {
        Self { start, sfd, end }
    }
}
