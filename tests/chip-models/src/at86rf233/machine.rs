//! The state machine, the PLL and the control pins.

use selfslot_mock::{Outcome, Signal, TrueTime};
use selfslot_radio::Duration;

use super::access::Access;
use super::air::{Buffer, Reception};
use super::registers::{
    ANT_EXT_SW_EN, AWAKE_END, IRQ_2_EXT_EN, IRQ_MASK, IRQ_MASK_MODE, IRQ_POLARITY, IRQ_STATUS,
    PLL_LOCK, PLL_UNLOCK, RX_RPC_EN, Registers,
};
use crate::package::{Io, Silicon};
use crate::power::Activity;
use crate::timers::Timers;

pub(super) const PIN_IRQ: usize = 0;
pub(super) const PIN_DIG2: usize = 1;
pub(super) const PIN_RESET: usize = 0;
pub(super) const PIN_SLP_TR: usize = 1;

/// Typical and worst microseconds.
type Span = (u64, u64);
const CRYSTAL_START: Span = (330, 1_000);
const AFTER_RESET: Span = (26, 120);
const LEAVE_P_ON: Span = (360, 1_000);
const WAKE: Span = (210, 1_000);
const PLL_START: Span = (80, 250);
const RETUNE: Span = (11, 24);
/// Only the typical time is documented. The worst is taken to be that of a start.
const RECENTRE: Span = (35, PLL_START.1);
const SWITCH: Span = (1, 1);
const MIN_RESET_NANOS: u64 = 625;

const NOP: u8 = 0x00;
const TX_START: u8 = 0x02;
const FORCE_TRX_OFF: u8 = 0x03;
const FORCE_PLL_ON: u8 = 0x04;
const RX_ON: u8 = State::RxOn as u8;
const TRX_OFF: u8 = State::TrxOff as u8;
const PLL_ON: u8 = State::PllOn as u8;
const PREP_DEEP_SLEEP: u8 = State::PrepDeepSleep as u8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum State {
    POn = 0x00,
    BusyRx = 0x01,
    BusyTx = 0x02,
    RxOn = 0x06,
    TrxOff = 0x08,
    PllOn = 0x09,
    Sleep = 0x0f,
    PrepDeepSleep = 0x10,
    InTransition = 0x1f,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Timer {
    /// The transition to [`Die::destination`] ends.
    Arrive,
    Lock,
    /// These interrupt causes reach the status register and the pin.
    Raise(u8),
    /// The length byte of a frame has been received and signalled.
    HeaderSignalled,
    EndSignalled,
    /// The amplifier has ramped down after a frame.
    TxOver,
    /// The calibration started through this register ends.
    Calibrated(u8),
}

/// How a test has asked the chip to misbehave. It outlasts a reset.
pub(super) struct Quirks {
    pub(super) part_number: u8,
    pub(super) worst_case: bool,
    pub(super) next_transition: Option<Duration>,
    pub(super) pll_inversions_needed: u32,
    pub(super) blocked_frames_show: bool,
    pub(super) withhold_tx_end: bool,
}

pub(super) struct Die {
    pub(super) quirks: Quirks,
    pub(super) registers: Registers,
    pub(super) buffer: Buffer,
    pub(super) timers: Timers<Timer>,
    pub(super) access: Access,
    pub(super) state: State,
    destination: State,
    /// A command that waits for the end of a frame.
    deferred: Option<u8>,
    /// When the PLL started or was last calibrated; `None` while it is off.
    pub(super) calibrated: Option<TrueTime>,
    pub(super) locked: bool,
    pub(super) searching_since: TrueTime,
    pub(super) reception: Option<Reception>,
    pub(super) dig2: bool,
    /// Until the crystal runs and a reset is over, the chip ignores the bus.
    ready_at: TrueTime,
    reset_low_since: Option<TrueTime>,
    slp_tr: bool,
    /// The latest sleep was DEEP_SLEEP.
    slept_deeply: bool,
}

impl Die {
    pub(super) fn power_up(io: &mut Io) -> Self {
        Self {
            quirks: Quirks {
                part_number: 0x0b,
                worst_case: false,
                next_transition: None,
                pll_inversions_needed: 0,
                blocked_frames_show: false,
                withhold_tx_end: false,
            },
            registers: Registers::after_reset(),
            buffer: Buffer::lost(),
            timers: Timers::new(),
            access: Access::default(),
            state: State::POn,
            destination: State::POn,
            deferred: None,
            calibrated: None,
            locked: false,
            searching_since: TrueTime::NEVER,
            reception: None,
            dig2: false,
            ready_at: io.after_micros(CRYSTAL_START.0),
            reset_low_since: None,
            slp_tr: false,
            slept_deeply: false,
        }
    }

    fn after(&self, io: &Io, (typical, worst): Span) -> TrueTime {
        io.after_micros(if self.quirks.worst_case {
            worst
        } else {
            typical
        })
    }

    pub(super) fn answers_bus(&self, io: &Io) -> bool {
        self.state != State::Sleep && self.reset_low_since.is_none() && self.ready_at <= io.now
    }

    pub(super) fn raise(&mut self, mut causes: u8) {
        let shown = self.registers.has(IRQ_MASK_MODE);
        let mask = self.registers.get(IRQ_MASK);
        let status = self.registers.at(IRQ_STATUS);
        if causes & (PLL_LOCK | PLL_UNLOCK) != 0 {
            *status &= !(PLL_LOCK | PLL_UNLOCK);
        }
        if !shown {
            causes &= mask;
        }
        *status |= causes;
    }

    pub(super) fn command(&mut self, io: &mut Io, command: u8) {
        use State::{BusyRx, BusyTx, InTransition, POn, PllOn, PrepDeepSleep, RxOn, TrxOff};
        match (command, self.state) {
            (NOP, _) | (RX_ON, RxOn) | (PLL_ON | FORCE_PLL_ON, PllOn) => {}
            (TRX_OFF | FORCE_TRX_OFF, TrxOff) => {}
            (_, InTransition) => io.forbid(format_args!(
                "command {command:#04x} while a transition is in progress"
            )),
            (TRX_OFF | FORCE_TRX_OFF, POn) => self.head_for(io, TrxOff, LEAVE_P_ON),
            (RX_ON | PLL_ON | TRX_OFF, BusyRx | BusyTx) => self.deferred = Some(command),
            (TRX_OFF | FORCE_TRX_OFF, _) => {
                self.stop_pll(io);
                self.head_for(io, TrxOff, SWITCH);
            }
            (PLL_ON, TrxOff) => {
                self.start_pll(io);
                self.head_for(io, PllOn, PLL_START);
            }
            // RX_ON shows before the PLL has locked.
            (RX_ON, TrxOff) => {
                self.start_pll(io);
                self.head_for(io, RxOn, SWITCH);
            }
            (RX_ON, PllOn) => self.head_for(io, RxOn, SWITCH),
            (PLL_ON | FORCE_PLL_ON, RxOn | BusyRx | BusyTx) => {
                self.abort_frame(io);
                self.head_for(io, PllOn, SWITCH);
            }
            (TX_START, PllOn) => self.transmit(io),
            (PREP_DEEP_SLEEP, TrxOff) => self.head_for(io, PrepDeepSleep, SWITCH),
            (_, state) => io.forbid(format_args!(
                "command {command:#04x} is not valid, or not modelled, in state {state:?}"
            )),
        }
    }

    fn head_for(&mut self, io: &Io, destination: State, span: Span) {
        let prolonged = self.quirks.next_transition.take();
        let at = prolonged.map_or(self.after(io, span), |span| io.now + span);
        self.buffer.shielded = false;
        self.deferred = None;
        self.state = State::InTransition;
        self.destination = destination;
        self.timers.set(Timer::Arrive, at);
    }

    fn arrive(&mut self, io: &mut Io) {
        self.state = self.destination;
        self.restart_search(io.now);
        if self.state == State::TrxOff && self.slp_tr {
            self.sleep();
        }
    }

    /// Leaves a busy state for `state`, and obeys the command that has waited for that.
    pub(super) fn become_idle(&mut self, io: &mut Io, state: State) {
        self.state = state;
        self.restart_search(io.now);
        if let Some(command) = self.deferred.take() {
            self.command(io, command);
        }
    }

    pub(super) fn restart_search(&mut self, now: TrueTime) {
        self.searching_since = if self.locked { now } else { TrueTime::NEVER };
    }

    fn start_pll(&mut self, io: &Io) {
        self.calibrated = Some(io.now);
        self.seek_lock(io, PLL_START);
    }

    fn seek_lock(&mut self, io: &Io, span: Span) {
        if self.quirks.pll_inversions_needed == 0 {
            self.timers.set(Timer::Lock, self.after(io, span));
        }
    }

    fn unlock(&mut self, io: &Io) {
        self.locked = false;
        self.timers.cancel(Timer::Lock);
        self.restart_search(io.now);
    }

    fn stop_pll(&mut self, io: &Io) {
        self.abort_frame(io);
        self.unlock(io);
        self.calibrated = None;
    }

    pub(super) fn nudge_pll(&mut self, io: &Io) {
        if self.calibrated.is_some() && !self.locked && self.quirks.pll_inversions_needed > 0 {
            self.quirks.pll_inversions_needed -= 1;
            self.seek_lock(io, PLL_START);
        }
    }

    pub(super) fn retune(&mut self, io: &mut Io) {
        self.relock(io, RETUNE);
    }

    /// Calibrates the centre frequency.
    pub(super) fn recentre(&mut self, io: &mut Io) {
        self.calibrated = self.calibrated.and(Some(io.now));
        self.relock(io, RECENTRE);
    }

    /// A running PLL raises PLL_UNLOCK, and PLL_LOCK after `span`.
    fn relock(&mut self, io: &mut Io, span: Span) {
        if self.state == State::BusyTx {
            io.forbid("channel change or calibration during a transmission");
        }
        if self.calibrated.is_some() {
            let span = if self.locked { span } else { PLL_START };
            self.spoil_frame(io);
            self.unlock(io);
            self.raise(PLL_UNLOCK);
            self.seek_lock(io, span);
        }
    }

    pub(super) fn lose_lock(&mut self, io: &mut Io) {
        self.spoil_frame(io);
        self.unlock(io);
        self.raise(PLL_UNLOCK);
        io.excused = true;
    }

    fn sleep(&mut self) {
        self.slept_deeply = self.state == State::PrepDeepSleep;
        if self.slept_deeply {
            self.registers = Registers::after_reset();
        }
        self.state = State::Sleep;
        self.buffer = Buffer::lost();
    }

    pub(super) fn force_sleep(&mut self, io: &mut Io) {
        self.stop_pll(io);
        self.timers = Timers::new();
        self.slp_tr = true;
        self.sleep();
        io.excused = true;
    }

    pub(super) fn reset(&mut self, io: &mut Io) {
        self.stop_pll(io);
        self.timers = Timers::new();
        self.registers = Registers::after_reset();
        self.buffer = Buffer::lost();
        self.deferred = None;
        if !matches!(self.state, State::POn | State::Sleep) {
            self.state = State::TrxOff;
        }
    }

    fn drive_reset(&mut self, io: &mut Io, high: bool) {
        match (self.reset_low_since, high) {
            (None, false) => {
                self.reset_low_since = Some(io.now);
                self.reset(io);
            }
            (Some(since), true) => {
                self.reset_low_since = None;
                self.ready_at = self.ready_at.max(self.after(io, AFTER_RESET));
                io.excused = false;
                if io.now < since.plus_nanos(MIN_RESET_NANOS) {
                    io.forbid("/RST was low for less than 625 ns");
                }
                if self.slp_tr {
                    io.forbid("reset with SLP_TR high");
                }
            }
            _ => {}
        }
    }

    fn drive_slp_tr(&mut self, io: &mut Io, high: bool) {
        if std::mem::replace(&mut self.slp_tr, high) == high {
            return;
        }
        match (self.state, high) {
            (State::Sleep, false) => {
                self.state = State::TrxOff;
                self.ready_at = self.after(io, WAKE);
                self.timers.set(Timer::Raise(AWAKE_END), self.ready_at);
            }
            (State::TrxOff | State::PrepDeepSleep, true) => {
                if self.timers.is_set(Timer::Raise(AWAKE_END)) {
                    io.forbid("a rising SLP_TR while the chip wakes is not modelled");
                }
                self.sleep();
            }
            (State::PllOn, true) => self.transmit(io),
            (state @ (State::POn | State::RxOn | State::BusyRx), true) => io.forbid(format_args!(
                "a rising SLP_TR in state {state:?} is not modelled"
            )),
            _ => {}
        }
    }
}

impl Silicon for Die {
    fn next_timer(&self) -> TrueTime {
        self.timers.next()
    }

    fn run(&mut self, io: &mut Io) {
        self.store_arrived_bytes(io);
        while let Some(timer) = self.timers.take_due(io.now) {
            match timer {
                Timer::Arrive => self.arrive(io),
                Timer::Lock => {
                    self.locked = true;
                    self.restart_search(io.now);
                    self.raise(PLL_LOCK);
                }
                Timer::Raise(causes) => self.raise(causes),
                Timer::HeaderSignalled => self.signal_header(),
                Timer::EndSignalled => self.dig2 = false,
                Timer::TxOver => self.become_idle(io, State::PllOn),
                Timer::Calibrated(address) => self.registers.end_calibration(address),
            }
        }
    }

    fn levels(&self) -> u8 {
        let registers = &self.registers;
        let pending = registers.get(IRQ_STATUS) & registers.get(IRQ_MASK) != 0;
        let irq = pending != registers.has(IRQ_POLARITY);
        let dig2 = self.dig2 && registers.has(IRQ_2_EXT_EN) && !registers.has(ANT_EXT_SW_EN);
        u8::from(irq) << PIN_IRQ | u8::from(dig2) << PIN_DIG2
    }

    fn activity(&self) -> Activity {
        match self.state {
            State::Sleep if self.slept_deeply => Activity::DeepSleep,
            State::Sleep => Activity::Sleep,
            State::RxOn if self.registers.has(RX_RPC_EN) => Activity::ReducedListening,
            State::RxOn | State::BusyRx => Activity::Receiving,
            State::BusyTx => Activity::Sending,
            _ if self.calibrated.is_some() => Activity::Tuning,
            _ => Activity::Idle,
        }
    }

    fn drive(&mut self, io: &mut Io, pin: usize, high: bool) {
        match pin {
            PIN_RESET => self.drive_reset(io, high),
            _ => self.drive_slp_tr(io, high),
        }
    }

    fn select(&mut self, io: &mut Io) {
        self.begin_access(io);
    }

    fn shift_out(&mut self, io: &mut Io) -> u8 {
        self.next_miso(io)
    }

    fn shift_in(&mut self, io: &mut Io, byte: u8) {
        self.take_mosi(io, byte);
    }

    fn deselect(&mut self, io: &mut Io) {
        self.end_access(io);
    }

    fn frame_starts(&mut self, io: &mut Io, signal: &Signal) -> bool {
        self.begin_reception(io, signal)
    }

    fn frame_ends(&mut self, io: &mut Io, signal: &Signal) -> Outcome {
        self.end_reception(io, signal)
    }
}
