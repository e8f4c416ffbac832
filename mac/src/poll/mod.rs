//! The radio's side of the MAC: turns the algorithm's decisions into timed calls.

use crate::algorithm::Dice;
use crate::journal::{Journal, count};
use crate::slot_clock::SlotTime;
use crate::wire::{FrameBuffer, Kind, Packet, Rejection, ReportBuffer};
use crate::{
    Address, Clock, Duration, Event, Instant, MAX_FRAME_LEN, Mac, Message, Radio, Reception, Rng,
    SendOutcome,
};

/// Bounds a poll against a radio that never runs out of frames.
const MAX_FRAMES_PER_POLL: usize = 4;

/// Enough to recover, load, send and finish.
const MAX_STEPS_PER_POLL: usize = 4;

/// The first wait for a radio that is not quite ready: one byte at 250 kb/s.
const RETRY_MICROS: u32 = 32;

const TICK: Duration = Duration::from_micros(1);

/// What a loaded packet carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cargo {
    Control,
    Nothing,
    /// The payload at the head of the queue.
    Payload,
}

/// What the radio is doing.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Stage {
    Off,
    Listening,
    Loaded {
        at: Instant,
        len: u8,
        cargo: Cargo,
    },
    /// The wait after `check_at` doubles, so a clock that leaps cannot cut the frame short.
    Sending {
        check_at: Instant,
        retry_micros: u32,
        cargo: Cargo,
    },
    Failed {
        recover_at: Instant,
    },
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

/// When the stage next needs attention; `None` if it has just changed.
type Step<E> = Result<Option<Instant>, Fault<E>>;

impl<
    R: Radio,
    C: Clock,
    G: Rng,
    const NEIGHBOURS: usize,
    const QUEUE: usize,
    const SLOT_BYTES: usize,
> Mac<R, C, G, NEIGHBOURS, QUEUE, SLOT_BYTES>
{
    /// Does whatever is due, and returns when to poll next.
    ///
    /// Poll again at that instant, or sooner if the radio raises its interrupt; the host may sleep
    /// until then. Polling more often is harmless. A poll that comes more than the radio's
    /// [`send_window`](crate::Timing::send_window) late can cost a slot, never a payload.
    ///
    /// It never waits, though a radio without a hardware timer spins through its send window.
    /// Radio errors become [`Event`]s, and the MAC recovers the radio by itself.
    pub fn poll(&mut self) -> Instant {
        self.follow_clock();
        let mut deadline = None;
        let mut step = self.read_frames().map(|drained| {
            deadline = (!drained).then_some(Instant::ZERO);
            None
        });

        for _ in 0..MAX_STEPS_PER_POLL {
            match step {
                Ok(None) => step = self.step(),
                Ok(Some(_)) | Err(_) => break,
            }
        }
        let due = step.unwrap_or_else(|fault| Some(self.fail(fault)));

        let now = self.now();
        let due = deadline.or(due).unwrap_or(now);
        self.deadline = due.min(now + self.clock.max_unread()).max(now + TICK);
        self.deadline
    }

    /// The time of the last [`Self::follow_clock`].
    fn now(&self) -> Instant {
        self.node.state.clock.read_at
    }

    fn follow_clock(&mut self) {
        let mut dice = Dice::new(&mut self.rng, self.node.state.config.address());
        self.node.follow(self.clock.now(), &mut dice);
    }

    fn journal(&mut self) -> &mut Journal {
        &mut self.node.state.journal
    }

    /// Reads the frames that are waiting, and returns whether that was all of them.
    fn read_frames(&mut self) -> Result<bool, Fault<R::Error>> {
        if matches!(self.stage, Stage::Off | Stage::Failed { .. }) {
            return Ok(true);
        }
        let mut buffer = [0; MAX_FRAME_LEN];
        for _ in 0..MAX_FRAMES_PER_POLL {
            let mut reception = match self.radio.receive(&mut buffer) {
                Ok(reception) => reception,
                Err(nb::Error::WouldBlock) => return Ok(true),
                Err(nb::Error::Other(error)) => return Err(error.into()),
            };
            self.follow_clock();
            reception.timestamp = reception.timestamp.min(self.now());
            self.accept(buffer.get(..reception.len).unwrap_or_default(), reception);
        }
        Ok(false)
    }

    fn accept(&mut self, frame: &[u8], reception: Reception) {
        let address = self.config().address();
        let packet = match Packet::decode(frame, self.config()) {
            Ok(packet) => packet,
            Err(rejection) => return self.reject(rejection),
        };
        self.journal().packet_received();
        if packet.source == address {
            self.journal().report(Event::AddressConflict);
        }

        let mut dice = Dice::new(&mut self.rng, address);
        self.node
            .receive(&packet, reception, self.timing.uncertainty(), &mut dice);

        if let Some(payload) = packet.payload
            && (packet.destination == address || packet.destination == Address::BROADCAST)
        {
            let message = Message::new(packet.source, packet.destination, &reception, payload);
            if message.is_some_and(|message| self.inbox.push_back(message).is_ok()) {
                count(&mut self.journal().counters.payloads_received);
            } else {
                count(&mut self.journal().counters.receive_overflows);
                self.journal().report(Event::ReceiveOverflow);
            }
        }
    }

    fn reject(&mut self, rejection: Rejection) {
        let journal = self.journal();
        match rejection {
            Rejection::Foreign => count(&mut journal.counters.foreign_frames),
            Rejection::Malformed => count(&mut journal.counters.malformed_frames),
            Rejection::Mismatch(neighbour, setting) => {
                count(&mut journal.counters.mismatched_frames);
                journal.report(Event::SettingsMismatch { neighbour, setting });
            }
        }
    }

    fn step(&mut self) -> Step<R::Error> {
        match self.stage {
            Stage::Off => self.listen(),
            Stage::Listening => self.prepare(),
            Stage::Loaded { at, len, cargo } => self.transmit(at, len, cargo),
            Stage::Sending {
                check_at,
                retry_micros,
                cargo,
            } => self.finish(check_at, retry_micros, cargo),
            Stage::Failed { recover_at } if self.is_pending(recover_at) => Ok(Some(recover_at)),
            Stage::Failed { .. } => self.recover(),
        }
    }

    /// Whether `instant` is still to come. None of ours lies beyond the next frame, unless the
    /// clock has leapt backward, and then waiting for it could take for ever.
    fn is_pending(&self, instant: Instant) -> bool {
        instant > self.now() && instant - self.now() <= self.config().frame_length()
    }

    /// Moves on after a radio call, which may have taken a while.
    fn enter(&mut self, stage: Stage) -> Step<R::Error> {
        self.stage = stage;
        self.follow_clock();
        Ok(None)
    }

    fn listen(&mut self) -> Step<R::Error> {
        self.radio.listen()?;
        self.enter(Stage::Listening)
    }

    fn recover(&mut self) -> Step<R::Error> {
        self.radio.recover()?;
        self.enter(Stage::Listening)
    }

    /// Runs the algorithm for the coming slot, if that is due, and loads its packet.
    fn prepare(&mut self) -> Step<R::Error> {
        let at = self.node.next_busy_slot();
        let left = at - self.now();
        if left > self.lead {
            return Ok(Some(at - self.lead));
        }
        if left < self.timing.load() + self.timing.send_latency() {
            self.node.skip();
            return Ok(None);
        }

        let mut dice = Dice::new(&mut self.rng, self.node.state.config.address());
        let Some((kind, slot)) = self.node.decide(&mut dice) else {
            return Ok(None);
        };
        let mut frame = FrameBuffer::new();
        let cargo = self.compose(kind, slot, &mut frame);
        // Entered first, so that a failure counts the slot as missed.
        let loaded = Stage::Loaded {
            at,
            len: frame.len() as u8,
            cargo,
        };
        self.stage = loaded;
        self.radio.load(&frame)?;
        self.enter(loaded)
    }

    fn compose(&mut self, kind: Kind, sent: SlotTime, frame: &mut FrameBuffer) -> Cargo {
        let mut report = ReportBuffer::new();
        let settled = self.node.report(&mut report);
        // The paper's `MAC_fetch`. The payload leaves the queue only once it is on its way.
        let outgoing = self.outbox.front().filter(|_| kind == Kind::Data);
        let packet = Packet {
            sequence: self.sequence,
            source: self.config().address(),
            destination: outgoing.map_or(Address::BROADCAST, |outgoing| outgoing.destination),
            kind,
            sent,
            settled,
            report: &report,
            payload: outgoing.map(|outgoing| &*outgoing.payload),
        };
        // The configuration guarantees room. Without it, an empty frame makes the radio refuse.
        if packet.encode(self.config(), frame).is_none() {
            frame.clear();
        }
        match (kind, outgoing) {
            (Kind::Data, Some(_)) => Cargo::Payload,
            (Kind::Data, None) => Cargo::Nothing,
            _ => Cargo::Control,
        }
    }

    fn transmit(&mut self, at: Instant, len: u8, cargo: Cargo) -> Step<R::Error> {
        if !self.is_pending(at) {
            return self.abandon();
        }
        let window_opens = at - self.timing.send_latency() - self.timing.send_window();
        if self.now() < window_opens {
            return Ok(Some(window_opens));
        }
        match self.radio.transmit(at) {
            Ok(SendOutcome::Started) => {}
            Ok(_) => return self.abandon(),
            Err(nb::Error::Other(error)) => return Err(error.into()),
            Err(nb::Error::WouldBlock) if at - self.now() < self.timing.send_latency() => {
                return Err(Fault::Stalled);
            }
            Err(nb::Error::WouldBlock) => return Ok(Some(self.now() + micros(RETRY_MICROS))),
        }

        self.sequence = self.sequence.wrapping_add(1);
        let counters = &mut self.node.state.journal.counters;
        count(if cargo == Cargo::Control {
            &mut counters.control_sent
        } else {
            &mut counters.data_sent
        });
        if cargo == Cargo::Payload {
            count(&mut counters.payloads_sent);
            self.outbox.pop_front();
        }
        let check_at = at + self.timing.airtime_after_sfd(len.into());
        self.stage = Stage::Sending {
            check_at,
            retry_micros: RETRY_MICROS,
            cargo,
        };
        Ok(Some(check_at))
    }

    /// Gives up on a loaded packet whose instant cannot be met.
    fn abandon(&mut self) -> Step<R::Error> {
        self.stage = Stage::Off;
        self.journal().slots_missed(1);
        Ok(None)
    }

    fn finish(&mut self, check_at: Instant, retry_micros: u32, cargo: Cargo) -> Step<R::Error> {
        match self.radio.finish_transmit() {
            // Just after a packet is when a reset is least likely to cost this node its slot.
            Ok(()) if core::mem::take(&mut self.journal().receiver_suspect) => {
                self.stage = Stage::Listening;
                self.recover()
            }
            Ok(()) => self.enter(Stage::Listening),
            Err(nb::Error::Other(error)) => Err(error.into()),
            Err(nb::Error::WouldBlock) if self.is_pending(check_at) => Ok(Some(check_at)),
            Err(nb::Error::WouldBlock) if retry_micros > self.config().slot_micros.get() => {
                Err(Fault::Stalled)
            }
            Err(nb::Error::WouldBlock) => {
                let wait = retry_micros.max(RETRY_MICROS);
                let check_at = self.now() + micros(wait);
                self.stage = Stage::Sending {
                    check_at,
                    retry_micros: 2 * wait,
                    cargo,
                };
                Ok(Some(check_at))
            }
        }
    }

    /// Reports a fault, and returns when to try recovering from it.
    fn fail(&mut self, fault: Fault<R::Error>) -> Instant {
        let event = match fault {
            Fault::Error(error) => {
                self.radio_error = Some(error);
                Event::RadioFailed
            }
            Fault::Stalled => Event::RadioStalled,
        };
        // A pause keeps a radio that fails on every call from taking all of the host's time.
        let mut pause = self.config().slot_length();
        let state = &mut self.node.state;
        count(&mut state.journal.counters.radio_faults);
        state.journal.report(event);
        match self.stage {
            Stage::Loaded { .. } => state.journal.slots_missed(1),
            Stage::Sending {
                cargo: Cargo::Payload,
                ..
            } => {
                count(&mut state.journal.counters.payloads_unconfirmed);
                state.journal.report(Event::PayloadUnconfirmed);
            }
            Stage::Failed { .. } => pause = state.config.frame_length(),
            _ => {}
        }
        let recover_at = self.now() + pause;
        self.stage = Stage::Failed { recover_at };
        recover_at
    }
}

fn micros(micros: u32) -> Duration {
    Duration::from_micros(micros.into())
}
