//! The RADIO in IEEE 802.15.4 mode.

use selfslot_mock::{Frame, Outcome, Signal, TrueTime};
use selfslot_radio::Duration;

use super::die::{Die, Timer};
use super::map::{self, FIRST_EVENT, INTENSET, RADIO};
use super::ram::Engine;
use crate::Activity;
use crate::package::Io;

const TXEN: u32 = 0x000;
const RXEN: u32 = 0x004;
const START: u32 = 0x008;
const STOP: u32 = 0x00c;
const DISABLE: u32 = 0x010;

const READY: u32 = RADIO + 0x100;
const ADDRESS: u32 = RADIO + 0x104;
const END: u32 = RADIO + 0x10c;
const DISABLED: u32 = RADIO + 0x110;
const CRCOK: u32 = RADIO + 0x130;
const CRCERROR: u32 = RADIO + 0x134;
const FRAMESTART: u32 = RADIO + 0x138;
const TXREADY: u32 = RADIO + 0x154;
const RXREADY: u32 = RADIO + 0x158;
const PHYEND: u32 = RADIO + 0x16c;

const SHORTS: u32 = RADIO + map::SHORTS;
const CRCSTATUS: u32 = RADIO + 0x400;
const PACKETPTR: u32 = RADIO + 0x504;
const FREQUENCY: u32 = RADIO + 0x508;
const TXPOWER: u32 = RADIO + 0x50c;
const PCNF1: u32 = RADIO + 0x518;
const RSSISAMPLE: u32 = RADIO + 0x548;
const STATE: u32 = RADIO + 0x550;
const MODECNF0: u32 = RADIO + 0x650;
const SFD: u32 = RADIO + 0x660;
const POWER: u32 = RADIO + 0xffc;

/// The values with which the chip speaks IEEE 802.15.4.
const REQUIRED: [(&str, u32, u32); 7] = [
    ("MODE", RADIO + 0x510, 15),
    ("PCNF0", RADIO + 0x514, 0x0600_0008),
    ("PCNF1", PCNF1, 127),
    ("CRCCNF", RADIO + 0x534, 0x202),
    ("CRCPOLY", RADIO + 0x538, 0x1_1021),
    ("CRCINIT", RADIO + 0x53c, 0),
    ("SFD", SFD, 0xa7),
];

/// Each shortcut's bit, event and task.
const SHORTCUTS: [(u32, u32, u32); 8] = [
    (0, READY, START),
    (1, END, DISABLE),
    (2, DISABLED, TXEN),
    (3, DISABLED, RXEN),
    (5, END, START),
    (18, TXREADY, START),
    (19, RXREADY, START),
    (20, PHYEND, DISABLE),
];
const ADDRESS_RSSISTART: u32 = 1 << 4;

const BYTE: Duration = Duration::from_micros(32);
const RAMP_UP: Duration = Duration::from_micros(40);
/// What the ramp-up takes longer unless MODECNF0 makes it fast.
const SLOW_RAMP_UP: Duration = Duration::from_micros(89);
const START_TO_SFD: Duration = Duration::from_micros(161);
/// END comes this long before the last bit has left.
const SEND_PIPELINE: Duration = Duration::from_micros(17);
const RECEIVE_PIPELINE: Duration = Duration::from_micros(22);
const TX_RAMP_DOWN_NANOS: u64 = 21_000;
const RX_RAMP_DOWN_NANOS: u64 = 500;
const MAXLEN: usize = 127;

/// With the numbers that STATE shows.
#[derive(Clone, Copy, Debug, PartialEq)]
enum State {
    Disabled = 0,
    RxRu = 1,
    RxIdle = 2,
    Rx = 3,
    RxDisable = 4,
    TxRu = 9,
    TxIdle = 10,
    Tx = 11,
    TxDisable = 12,
}

/// What the radio will do by itself.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Step {
    Ready,
    Raise(u32),
    Sent,
    Received,
    Disabled,
}

pub(super) struct Radio {
    state: State,
    /// The state before, and when it was left.
    before: (State, TrueTime),
    channel: u8,
    incoming: Option<Signal>,
}

impl Radio {
    pub(super) fn new() -> Self {
        Self {
            state: State::Disabled,
            before: (State::Disabled, TrueTime::ZERO),
            channel: 0,
            incoming: None,
        }
    }

    /// `None` if it is off.
    pub(super) fn activity(&self) -> Option<Activity> {
        match self.state {
            State::Disabled => None,
            State::Rx => Some(Activity::Receiving),
            State::Tx | State::TxIdle => Some(Activity::Sending),
            _ => Some(Activity::Tuning),
        }
    }

    fn enter(&mut self, state: State, io: &Io) {
        self.before = (std::mem::replace(&mut self.state, state), io.now);
    }
}

impl Die {
    pub(super) fn reset_radio(&mut self, io: &mut Io) {
        self.break_off(io);
        self.radio = Radio::new();
        self.wipe(RADIO);
        for (address, value) in [(FREQUENCY, 2), (MODECNF0, 0x200), (SFD, 0xa7), (POWER, 1)] {
            self.store(address, value);
        }
    }

    pub(super) fn check_powered(&self, io: &mut Io, address: u32) {
        if address != POWER && self.word(POWER) == 0 {
            io.forbid("an access to the RADIO while its POWER is off");
        }
    }

    pub(super) fn radio_status(&self, io: &Io, address: u32) -> u32 {
        let (before, left) = self.radio.before;
        match address {
            STATE if io.now < left + self.quirks.state_lag => before as u32,
            STATE => self.radio.state as u32,
            _ => self.word(address),
        }
    }

    pub(super) fn radio_was_set(&mut self, io: &mut Io, address: u32, value: u32) {
        let known = SHORTCUTS.iter().map(|(bit, ..)| 1 << bit).sum::<u32>() | ADDRESS_RSSISTART;
        match address {
            POWER if value == 0 => {
                self.reset_radio(io);
                self.store(POWER, 0);
                io.excused = false;
            }
            SHORTS if value & !known != 0 => io.forbid("a shortcut that is not modelled"),
            POWER | SHORTS | PACKETPTR => {}
            _ if self.radio.state != State::Disabled => {
                io.forbid(format_args!("{address:#010x} is set while the radio is on"));
            }
            _ => {}
        }
    }

    pub(super) fn radio_interrupts(&self) -> bool {
        let enabled = self.word(RADIO + INTENSET);
        let mut bits = (0..u32::BITS - enabled.leading_zeros()).filter(|n| enabled >> n & 1 == 1);
        bits.any(|bit| self.word(RADIO + FIRST_EVENT + 4 * bit) != 0)
    }

    pub(super) fn radio_task(&mut self, io: &mut Io, task: u32) {
        use State::{Disabled, Rx, RxDisable, RxIdle, Tx, TxDisable, TxIdle};
        match (task, self.radio.state) {
            (TXEN, Disabled | RxIdle) | (RXEN, Disabled) => self.ramp_up(io, task),
            (RXEN, TxIdle) => io.forbid("RXEN straight after sending (erratum 204)"),
            (START, RxIdle) => {
                let pointer = self.word(PACKETPTR);
                // The FCS's two bytes do not count toward MAXLEN, and the first becomes the LQI.
                self.ram.claim(io, Engine::Radio, pointer, 1 + MAXLEN + 1);
                self.radio.enter(Rx, io);
            }
            (START, TxIdle) => self.send(io),
            (STOP, state @ (Rx | Tx)) => {
                self.break_off(io);
                self.radio
                    .enter(if state == Rx { RxIdle } else { TxIdle }, io);
            }
            (STOP, _) | (DISABLE, RxDisable | TxDisable) => {}
            (DISABLE, _) => self.ramp_down(io),
            (_, state) => io.forbid(format_args!("the task at {task:#05x} is lost in {state:?}")),
        }
    }

    fn ramp_up(&mut self, io: &mut Io, task: u32) {
        if !self.clocks.crystal_is_running() {
            return io.forbid("the radio is enabled without the crystal");
        }
        let wrong = |&(_, address, value): &(&str, u32, u32)| self.word(address) != value;
        if let Some((name, _, value)) = REQUIRED.into_iter().find(wrong) {
            return io.forbid(format_args!("IEEE 802.15.4 needs {name} to be {value:#x}"));
        }
        let (mhz, dbm) = (self.word(FREQUENCY), self.word(TXPOWER) as i8);
        if !mhz.is_multiple_of(5) || !(5..=80).contains(&mhz) {
            return io.forbid(format_args!("{mhz} MHz above 2400 is no channel"));
        }
        if !matches!(dbm, 2..=8 | 0 | -4 | -8 | -12 | -16 | -20 | -30 | -40) {
            io.forbid(format_args!("{dbm} dBm is no output power"));
        }
        self.radio.channel = 10 + mhz as u8 / 5;
        let (state, fast) = match task {
            TXEN => (State::TxRu, self.quirks.txen_to_sfd - START_TO_SFD),
            _ => (State::RxRu, RAMP_UP),
        };
        let span = fast + SLOW_RAMP_UP * (!self.word(MODECNF0) & 1);
        self.radio.enter(state, io);
        self.timers.set(Timer::Radio(Step::Ready), io.now + span);
    }

    fn ramp_down(&mut self, io: &mut Io) {
        if self.word(DISABLED) != 0 && self.radio.state != State::Disabled {
            io.forbid("DISABLE may fail while the DISABLED event is set");
        }
        self.break_off(io);
        let (state, nanos) = match self.radio.state {
            State::Disabled => return self.signal(io, DISABLED),
            State::TxRu | State::TxIdle | State::Tx => (State::TxDisable, TX_RAMP_DOWN_NANOS),
            _ => (State::RxDisable, RX_RAMP_DOWN_NANOS),
        };
        self.radio.enter(state, io);
        let done = io.now.plus_nanos(nanos);
        self.timers.set(Timer::Radio(Step::Disabled), done);
    }

    fn break_off(&mut self, io: &Io) {
        if self.radio.state == State::Tx {
            io.phy.cut(io.now);
        }
        self.radio.incoming = None;
        self.ram.release(Engine::Radio);
        let events = [ADDRESS, FRAMESTART, END].map(Step::Raise);
        let changes = [Step::Ready, Step::Sent, Step::Received, Step::Disabled];
        for step in events.into_iter().chain(changes) {
            self.timers.cancel(Timer::Radio(step));
        }
    }

    /// Raises an event, and follows its shortcuts.
    fn signal(&mut self, io: &mut Io, event: u32) {
        self.raise(io, event);
        for (bit, cause, task) in SHORTCUTS {
            if cause == event && self.word(SHORTS) >> bit & 1 == 1 {
                self.radio_task(io, task);
            }
        }
    }

    pub(super) fn radio_step(&mut self, io: &mut Io, step: Step) {
        let (state, events) = match step {
            Step::Raise(event) => return self.signal(io, event),
            Step::Ready if self.radio.state == State::TxRu => {
                (State::TxIdle, &[READY, TXREADY][..])
            }
            Step::Ready => (State::RxIdle, &[READY, RXREADY][..]),
            Step::Sent => (State::TxIdle, &[PHYEND][..]),
            Step::Received if self.store_frame(io) => (State::RxIdle, &[CRCOK, END][..]),
            Step::Received => (State::RxIdle, &[CRCERROR, END][..]),
            Step::Disabled => (State::Disabled, &[DISABLED][..]),
        };
        self.ram.release(Engine::Radio);
        self.radio.enter(state, io);
        for &event in events {
            self.signal(io, event);
        }
    }

    fn send(&mut self, io: &mut Io) {
        let pointer = self.word(PACKETPTR);
        self.ram.claim(io, Engine::Radio, pointer, 1 + MAXLEN);
        let buffer = self.ram.of(Engine::Radio);
        let Some(&length @ 2..=127) = buffer.first() else {
            return io.forbid("a frame to send must have a length of 2 to 127");
        };
        let frame = Frame::new(&buffer[1..usize::from(length) - 1]).expect("the length fits");
        let sfd = io.now + START_TO_SFD;
        let end = io.phy.transmit(frame.on_channel(self.radio.channel), sfd);
        self.radio.enter(State::Tx, io);
        for (step, at) in [
            (Step::Raise(ADDRESS), before(sfd, BYTE)),
            (Step::Raise(FRAMESTART), sfd),
            (Step::Raise(END), before(end, SEND_PIPELINE)),
            (Step::Sent, end),
        ] {
            self.timers.set(Timer::Radio(step), at);
        }
    }

    pub(super) fn begin_reception(&mut self, io: &Io, signal: &Signal) -> bool {
        let radio = &mut self.radio;
        let is_searching = radio.state == State::Rx && radio.incoming.is_none();
        if !is_searching || !io.can_hear(signal, radio.before.1, radio.channel) {
            return false;
        }
        radio.incoming = Some(signal.clone());
        if self.word(SHORTS) & ADDRESS_RSSISTART != 0 {
            let below_0_dbm = signal.rssi.as_dbm().clamp(-127, 0).unsigned_abs();
            self.store(RSSISAMPLE, below_0_dbm.into());
        }
        // What a reception that is broken off leaves behind.
        self.ram.of(Engine::Radio).fill(0x5a);
        let found = signal.sfd + RECEIVE_PIPELINE;
        self.timers.set(Timer::Radio(Step::Raise(ADDRESS)), found);
        let length_read = found + BYTE;
        self.timers
            .set(Timer::Radio(Step::Raise(FRAMESTART)), length_read);
        true
    }

    pub(super) fn end_reception(&mut self, signal: &Signal) -> Outcome {
        let is_ours = |incoming: &&mut Signal| incoming.serial == signal.serial;
        let Some(incoming) = self.radio.incoming.as_mut().filter(is_ours) else {
            return Outcome::NotListening;
        };
        *incoming = signal.clone();
        let beyond = self.bytes_expected(signal) - signal.frame.psdu().len();
        let end = signal.end + BYTE * beyond as u32 + RECEIVE_PIPELINE;
        self.timers.set(Timer::Radio(Step::Received), end);
        match beyond {
            0 if signal.frame.fcs_is_good() => Outcome::Delivered,
            _ => Outcome::Discarded,
        }
    }

    /// How many bytes the chip takes after the length.
    fn bytes_expected(&self, signal: &Signal) -> usize {
        match self.quirks.reserved_length_bit_counts {
            true => usize::from(signal.frame.length_byte()).min(MAXLEN + 2),
            false => signal.frame.psdu().len(),
        }
    }

    /// Returns the verdict on its FCS.
    fn store_frame(&mut self, io: &mut Io) -> bool {
        let signal = self.radio.incoming.take().expect("a frame has ended");
        let (frame, expected) = (&signal.frame, self.bytes_expected(&signal));
        let heard = (frame.psdu().iter().copied()).chain(std::iter::repeat_with(|| io.noise()));
        let bytes = std::iter::once(frame.length_byte())
            .chain(heard.take(expected.saturating_sub(2)))
            .chain([signal.lqi.get().div_ceil(4)]);
        for (cell, byte) in self.ram.of(Engine::Radio).iter_mut().zip(bytes) {
            *cell = byte;
        }
        let is_good = expected == frame.psdu().len() && frame.fcs_is_good();
        let passes = is_good || self.quirks.every_crc_passes;
        self.store(CRCSTATUS, passes.into());
        passes
    }
}

fn before(time: TrueTime, span: Duration) -> TrueTime {
    TrueTime::from_nanos(time.as_nanos() - span.as_micros() * 1_000)
}
