//! The radio's side of the MAC: turns the algorithm's decisions into timed calls.
//!
//! No wait here is longer than a few frames, so waits are 32-bit microseconds.

mod errands;
mod incoming;
mod other_clocks;
mod outgoing;
mod resting;

use crate::algorithm::{Dice, Node};
use crate::journal::{Journal, count};
use crate::{Clock, Duration, Event, Instant, Mac, Radio, Rng};

/// Keeps a radio that never runs out of frames from costing the node its slot.
const MAX_FRAMES_IN_A_ROW: u8 = 4;

/// Enough to finish, recover, load and send.
const MAX_STEPS_PER_POLL: usize = 4;

/// What a loaded packet carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cargo {
    Control,
    Nothing,
    /// The payload at the head of the queue.
    Payload,
}

/// What the radio is doing. `Mac::stage_due` holds the instant that a stage is waiting for.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Stage {
    /// Not listening yet, or not any more.
    Idle,
    Listening,
    /// Waiting for the slot to begin.
    Loaded {
        cargo: Cargo,
        len: u8,
    },
    /// Waiting to ask whether the frame has left. Giving up after so many tries, and not at some
    /// instant, keeps a clock that leaps from cutting the frame short.
    Sending {
        cargo: Cargo,
        tries: u8,
    },
    /// Waiting to reset the radio.
    Recovering,
    /// Waiting to wake the radio.
    Asleep,
    /// Waiting for the radio's next step toward listening.
    Waking,
}

/// Why the radio needs recovering.
enum Fault<E> {
    Error(E),
    Stalled,
}

impl<E> From<E> for Fault<E> {
    fn from(error: E) -> Self {
        Self::Error(error)
    }
}

/// How long until the stage needs attention again.
type Step<E> = Result<u32, Fault<E>>;

const AT_ONCE: u32 = 0;

impl<R: Radio, C: Clock, G: Rng, const N: usize, const Q: usize, const B: usize, const I: usize>
    Mac<R, C, G, N, Q, B, I>
{
    /// Does whatever is due, and returns when to poll next. That is always in the future.
    ///
    /// Poll again at that instant, or sooner if the radio raises its interrupt; the host may sleep
    /// until then. Polling more often is harmless. A poll that comes more than the radio's
    /// [`send_window`](crate::Timing::send_window) late can cost a slot, never a payload.
    ///
    /// A poll reads at most one packet, and then asks for another poll at once. It never
    /// waits, though a radio without a hardware timer spins through its send window. Radio errors
    /// become [`Event`]s, and the MAC recovers the radio by itself.
    #[inline(never)] // Keeps the frame buffers out of the caller's stack frame.
    pub fn poll(&mut self) -> Instant {
        self.follow_clock();
        let wait = self.work().unwrap_or_else(|fault| self.fail(fault));
        let wait = micros(wait).min(self.clock.max_unread()).max(micros(1));
        self.deadline = self.now() + wait;
        self.deadline
    }

    fn work(&mut self) -> Step<R::Error> {
        // Reading and sending get polls of their own, which keeps the longest poll short.
        let had_enough = self.frames_in_a_row >= MAX_FRAMES_IN_A_ROW;
        if !had_enough && self.read_frame()? {
            self.frames_in_a_row += 1;
            return Ok(AT_ONCE);
        }
        self.frames_in_a_row = 0;

        for _ in 0..MAX_STEPS_PER_POLL {
            let wait = match self.stage {
                Stage::Idle => self.listen()?,
                Stage::Listening => self.prepare()?,
                Stage::Loaded { cargo, len } => self.transmit(cargo, len)?,
                Stage::Sending { cargo, tries } => self.finish(cargo, tries)?,
                Stage::Asleep | Stage::Waking => self.wake()?,
                Stage::Recovering => match self.stage_wait() {
                    AT_ONCE => self.recover()?,
                    wait => wait,
                },
            };
            if wait != AT_ONCE {
                return Ok(if had_enough { AT_ONCE } else { wait });
            }
        }
        Ok(AT_ONCE)
    }

    /// The time of the last [`Self::follow_clock`].
    fn now(&self) -> Instant {
        self.node.state.clock.read_at
    }

    fn follow_clock(&mut self) {
        let now = self.clock.now();
        let elapsed = now - self.now();
        self.with_dice(|node, dice| node.follow(now, dice));

        if let Some(total) = self.radio_on_time.get_mut()
            && !matches!(self.stage, Stage::Asleep)
        {
            *total += elapsed;
        }
        if let Some(sleep) = self.sleep.get_mut() {
            sleep.follow(self.node.state.clock.current.frame, self.node.state.status);
        }
    }

    /// Runs a step of the algorithm that may make random choices.
    fn with_dice<T>(&mut self, step: impl FnOnce(&mut Node<N, B>, &mut Dice<'_>) -> T) -> T {
        let mut dice = Dice::new(&mut self.rng, self.node.state.config.address());
        step(&mut self.node, &mut dice)
    }

    fn journal(&mut self) -> &mut Journal {
        &mut self.node.state.journal
    }

    /// Enters a stage that waits for the instant `wait` from now.
    #[inline(never)] // Smaller, as measured by `footprint.sh`.
    fn wait_in(&mut self, stage: Stage, wait: u32) -> u32 {
        self.stage = stage;
        self.stage_due = self.now() + micros(wait);
        wait
    }

    /// What is left of that wait. More than a frame means that the clock has leapt backward, and
    /// waiting could take for ever.
    fn stage_wait(&self) -> u32 {
        match u32::try_from((self.stage_due - self.now()).as_micros()) {
            Ok(wait) if wait <= self.config().frame_micros() => wait,
            _ => AT_ONCE,
        }
    }

    fn listen(&mut self) -> Step<R::Error> {
        self.radio.listen()?;
        self.now_listening();
        Ok(AT_ONCE)
    }

    fn recover(&mut self) -> Step<R::Error> {
        self.radio.recover()?;
        self.now_listening();
        Ok(AT_ONCE)
    }

    fn now_listening(&mut self) {
        self.stage = Stage::Listening;
        // The radio may have taken a while.
        self.follow_clock();
    }

    /// Reports a fault, and returns how long until the recovery from it.
    fn fail(&mut self, fault: Fault<R::Error>) -> u32 {
        let event = match fault {
            Fault::Error(error) => {
                self.radio_error = Some(error);
                Event::RadioFailed
            }
            Fault::Stalled => Event::RadioStalled,
        };
        let state = &mut self.node.state;
        count(&mut state.journal.counters.radio_faults);
        state.journal.report(event);

        // A pause keeps a radio that fails on every call from taking all of the host's time.
        let mut pause = state.config.slot_micros.get();
        match self.stage {
            Stage::Loaded { .. } => state.journal.slots_missed(1),
            Stage::Sending {
                cargo: Cargo::Payload,
                ..
            } => {
                count(&mut state.journal.counters.payloads_unconfirmed);
                state.journal.report(Event::PayloadUnconfirmed);
            }
            Stage::Recovering => pause = state.config.frame_micros(),
            _ => {}
        }
        self.with_dice(Node::not_sent);
        self.wait_in(Stage::Recovering, pause)
    }
}

fn micros(micros: u32) -> Duration {
    Duration::from_micros(micros.into())
}
