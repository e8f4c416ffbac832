//! Power, reset and the radio's state machine.

use selfslot_mock::{Outcome, Signal, TrueTime};
use selfslot_radio::Duration;

use super::fifo::{RxFifo, TxFifo};
use super::instructions::Port;
use super::memory::{Memory, RXENABLE0, RXENABLE1};
use super::signals::{Exception, GPIO_COUNT, PIN_RESET, PIN_VREG};
use crate::incoming::Incoming;
use crate::package::{Io, Silicon};
use crate::power::Activity;
use crate::timers::Timers;

pub(super) const TURNAROUND_MICROS: u64 = 192;
const RSSI_SETTLING_MICROS: u64 = 128;
const NO_LOCK_MICROS: u64 = 256;
const REGULATOR_START: Duration = Duration::from_micros(100);

/// A bit of RXENABLE1.
const ENABLED_BY_SRXON: u8 = 1 << 7;

/// Numbered as FSMSTAT0 shows them.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum State {
    Idle = 0,
    RxCalibration = 2,
    SfdWait = 3,
    Rx = 7,
    RxRxWait = 14,
    RxOverflow = 17,
    TxCalibration = 32,
    Tx = 34,
    TxFinal = 39,
    TxRxTransit = 40,
}

impl State {
    pub(super) fn rx_active(self) -> bool {
        (Self::RxCalibration as u8..=Self::RxRxWait as u8).contains(&(self as u8))
    }

    pub(super) fn tx_active(self) -> bool {
        self as u8 >= Self::TxCalibration as u8
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Timer {
    /// The present state ends.
    Step,
    CrystalStable,
    RssiValid,
    NoLock,
    SfdRises,
    SfdFalls,
    GlitchEnds,
}

/// How a test has asked the chip to misbehave. It outlasts a reset.
#[derive(Default)]
pub(super) struct Quirks {
    pub(super) chip_id: u8,
    pub(super) crystal_start: Duration,
    pub(super) sfd_delay: Duration,
    pub(super) hold_fifop: bool,
    pub(super) withhold_tx_done: bool,
    pub(super) underflow: bool,
    pub(super) fail_lock: bool,
}

pub(super) struct Die {
    pub(super) quirks: Quirks,
    pub(super) memory: Memory,
    pub(super) rx: RxFifo,
    pub(super) tx: TxFifo,
    pub(super) timers: Timers<Timer>,
    pub(super) port: Port,
    pub(super) state: State,
    /// Where the last calibration put the synthesizer.
    pub(super) channel: u8,
    pub(super) searching_since: TrueTime,
    pub(super) incoming: Option<Incoming>,
    /// When the frame being sent ends, or runs out of bytes.
    pub(super) tx_end: TrueTime,
    pub(super) crystal_stable: bool,
    pub(super) rssi_valid: bool,
    pub(super) sampled_cca: bool,
    pub(super) sfd: bool,
    pub(super) fifop_glitch: bool,
    fifop_before: bool,
    /// What the host drives the GPIOs to.
    pub(super) driven: [bool; GPIO_COUNT],
    /// Since when the regulator has been on.
    powered: Option<TrueTime>,
    held_in_reset: bool,
    reset_since_power_up: bool,
}

impl Die {
    pub(super) fn power_up(io: &mut Io) -> Self {
        let mut die = Self {
            quirks: Quirks {
                chip_id: 0x84,
                crystal_start: Duration::from_micros(200),
                ..Quirks::default()
            },
            memory: Memory::after_reset(),
            rx: RxFifo::empty(),
            tx: TxFifo::empty(),
            timers: Timers::new(),
            port: Port::default(),
            state: State::Idle,
            channel: 0,
            searching_since: TrueTime::NEVER,
            incoming: None,
            tx_end: TrueTime::NEVER,
            crystal_stable: false,
            rssi_valid: false,
            sampled_cca: false,
            sfd: false,
            fifop_glitch: false,
            fifop_before: false,
            driven: [false; GPIO_COUNT],
            // A board that ties VREG_EN high has had it so for long enough.
            powered: Some(TrueTime::ZERO),
            held_in_reset: false,
            reset_since_power_up: false,
        };
        die.start_crystal(io);
        die
    }

    pub(super) fn answers_bus(&self) -> bool {
        self.powered.is_some() && !self.held_in_reset
    }

    /// Restores the registers, and leaves the crystal off.
    pub(super) fn reset(&mut self, io: &Io) {
        self.abort(io);
        self.state = State::Idle;
        self.timers = Timers::new();
        self.memory = Memory::after_reset();
        (self.rx, self.tx) = (RxFifo::empty(), TxFifo::empty());
        (self.crystal_stable, self.fifop_glitch) = (false, false);
        self.reset_since_power_up = true;
    }

    pub(super) fn start_crystal(&mut self, io: &Io) {
        if !self.crystal_stable {
            self.timers
                .set(Timer::CrystalStable, io.now + self.quirks.crystal_start);
        }
    }

    fn drive_reset(&mut self, io: &mut Io, high: bool) {
        if std::mem::replace(&mut self.held_in_reset, !high) != high {
            return;
        }
        self.reset(io);
        if let (true, Some(since)) = (high, self.powered) {
            io.excused = false;
            if since > TrueTime::ZERO && io.now < since + REGULATOR_START {
                io.forbid("RESETn rose less than 100 µs after VREG_EN");
            }
            self.start_crystal(io);
        }
    }

    fn drive_vreg(&mut self, io: &Io, high: bool) {
        if high != self.powered.is_some() {
            self.reset(io);
            self.powered = high.then_some(io.now);
            self.reset_since_power_up = false;
        }
    }

    pub(super) fn enter(&mut self, io: &Io, state: State, micros: u64) {
        self.state = state;
        self.timers.set(Timer::Step, io.after_micros(micros));
    }

    /// Stops whatever the radio is doing. A received fragment stays in the FIFO.
    pub(super) fn abort(&mut self, io: &Io) {
        io.phy.cut(io.now);
        if self.incoming.take().is_some() {
            self.raise(Exception::RxFrmAborted);
        }
        (self.sfd, self.rssi_valid) = (false, false);
        for timer in [
            Timer::Step,
            Timer::RssiValid,
            Timer::NoLock,
            Timer::SfdRises,
            Timer::SfdFalls,
        ] {
            self.timers.cancel(timer);
        }
    }

    pub(super) fn calibrate(&mut self, io: &mut Io, state: State) {
        self.abort(io);
        if !self.reset_since_power_up {
            io.forbid("radio started with no reset since power-up");
        }
        self.channel = self.memory.tuned_channel(io);
        self.enter(io, state, TURNAROUND_MICROS);
    }

    pub(super) fn restart_receiver(&mut self, io: &mut Io) {
        if !self.memory.rx_enabled() {
            return self.go_idle(io);
        }
        self.calibrate(io, State::RxCalibration);
        if std::mem::take(&mut self.quirks.fail_lock) {
            self.timers.cancel(Timer::Step);
            self.timers
                .set(Timer::NoLock, io.after_micros(NO_LOCK_MICROS));
        }
    }

    pub(super) fn receive(&mut self, io: &mut Io) {
        self.memory.registers[RXENABLE1] |= ENABLED_BY_SRXON;
        self.restart_receiver(io);
    }

    pub(super) fn switch_off(&mut self, io: &Io) {
        if self.state == State::Idle {
            return self.raise(Exception::UsageError);
        }
        if self.memory.rx_enabled() {
            self.raise(Exception::RxenableZero);
        }
        self.memory.registers[RXENABLE0..=RXENABLE1].fill(0);
        self.go_idle(io);
    }

    fn go_idle(&mut self, io: &Io) {
        self.abort(io);
        self.state = State::Idle;
        self.raise(Exception::RfIdle);
    }

    /// Acts on a write to RXENABLE. A frame under way is left to finish.
    pub(super) fn follow_rx_enable(&mut self, io: &mut Io, was_enabled: bool) {
        let enabled = self.memory.rx_enabled();
        if was_enabled && !enabled {
            self.raise(Exception::RxenableZero);
        }
        match (self.state, enabled) {
            (State::Idle, true) => self.restart_receiver(io),
            (State::SfdWait, false) => self.go_idle(io),
            _ => {}
        }
    }

    pub(super) fn wait_for_sfd(&mut self, io: &Io) {
        if !self.memory.rx_enabled() {
            self.go_idle(io);
        } else if self.rx.overflowed {
            self.state = State::RxOverflow;
        } else {
            self.state = State::SfdWait;
            self.searching_since = io.now;
            if !self.rssi_valid {
                self.timers
                    .set(Timer::RssiValid, io.after_micros(RSSI_SETTLING_MICROS));
            }
        }
    }

    /// The FIFOP exception marks each rise of the signal.
    fn watch_fifop(&mut self) {
        let high = self.fifop();
        if !std::mem::replace(&mut self.fifop_before, high) && high {
            self.raise(Exception::Fifop);
        }
    }
}

impl Silicon for Die {
    fn next_timer(&self) -> TrueTime {
        self.timers.next().min(self.next_telling_byte())
    }

    fn run(&mut self, io: &mut Io) {
        self.watch_fifop();
        self.store_arrived_bytes(io);
        while let Some(timer) = self.timers.take_due(io.now) {
            match timer {
                Timer::Step if self.state.tx_active() => self.step_transmitter(io),
                Timer::Step => self.wait_for_sfd(io),
                Timer::CrystalStable => self.crystal_stable = true,
                Timer::RssiValid => self.rssi_valid = true,
                Timer::NoLock => self.raise(Exception::RfNoLock),
                Timer::SfdRises => self.raise_sfd(),
                Timer::SfdFalls => self.sfd = false,
                Timer::GlitchEnds => self.fifop_glitch = false,
            }
        }
        self.watch_fifop();
    }

    fn levels(&self) -> u8 {
        self.gpio_levels()
    }

    fn activity(&self) -> Activity {
        let oscillating = self.crystal_stable || self.timers.is_set(Timer::CrystalStable);
        match self.state {
            _ if self.powered.is_none() => Activity::DeepSleep,
            State::Idle if oscillating || self.held_in_reset => Activity::Idle,
            State::Idle => Activity::Sleep,
            State::RxCalibration | State::TxCalibration | State::TxRxTransit => Activity::Tuning,
            State::SfdWait | State::Rx | State::RxRxWait | State::RxOverflow => Activity::Receiving,
            State::Tx | State::TxFinal => Activity::Sending,
        }
    }

    fn drive(&mut self, io: &mut Io, pin: usize, high: bool) {
        match pin {
            PIN_RESET => self.drive_reset(io, high),
            PIN_VREG => self.drive_vreg(io, high),
            gpio => self.drive_gpio(io, gpio, high),
        }
    }

    fn select(&mut self, _: &mut Io) {
        self.port = Port::default();
    }

    fn shift_out(&mut self, io: &mut Io) -> u8 {
        self.next_miso(io)
    }

    fn shift_in(&mut self, io: &mut Io, byte: u8) {
        self.take_mosi(io, byte);
    }

    fn deselect(&mut self, io: &mut Io) {
        self.end_instruction(io);
    }

    fn frame_starts(&mut self, io: &mut Io, signal: &Signal) -> bool {
        self.begin_reception(io, signal)
    }

    fn frame_ends(&mut self, io: &mut Io, signal: &Signal) -> Outcome {
        let outcome = self.end_reception(io, signal);
        self.watch_fifop();
        outcome
    }
}
