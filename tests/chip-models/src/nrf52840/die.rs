//! The peripherals together: their bus, the PPI between them, and their timers.

use std::collections::BTreeMap;

use selfslot_mock::{Outcome, Signal, TrueTime};
use selfslot_radio::Duration;

use super::clocks::Clocks;
use super::map::{self, Block, Kind, PPI, Place};
use super::radio::{self, Radio};
use super::ram::Ram;
use crate::Activity;
use crate::package::{Io, Silicon};
use crate::timers::Timers;

const CHEN: u32 = PPI + 0x500;
/// The channels above are wired at the factory.
const CHANNELS: u32 = 20;

/// What the chip will do by itself.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Timer {
    CrystalRuns,
    /// The compare event that feeds this PPI channel.
    Compare(u32),
    Radio(radio::Step),
    RandomByte,
    BlockDone,
}

/// Faults, and choices where the documentation leaves one.
pub(super) struct Quirks {
    pub(super) crystal_start: Option<Duration>,
    pub(super) txen_to_sfd: Duration,
    pub(super) state_lag: Duration,
    pub(super) reserved_length_bit_counts: bool,
    pub(super) every_crc_passes: bool,
    pub(super) rng_is_dead: bool,
    pub(super) blocks_to_abort: u32,
    pub(super) blocks_to_lose: u32,
}

pub(super) struct Die {
    /// Every event, setting and stored status that is not zero.
    words: BTreeMap<u32, u32>,
    pub(super) timers: Timers<Timer>,
    pub(super) clocks: Clocks,
    pub(super) radio: Radio,
    pub(super) ram: Ram,
    pub(super) quirks: Quirks,
}

impl Die {
    pub(super) fn power_up(io: &mut Io) -> Self {
        let mut die = Self {
            words: BTreeMap::new(),
            timers: Timers::new(),
            clocks: Clocks::new(io),
            radio: Radio::new(),
            ram: Ram::new(),
            quirks: Quirks {
                crystal_start: Some(Duration::from_micros(331)),
                txen_to_sfd: Duration::from_micros(201),
                state_lag: Duration::ZERO,
                reserved_length_bit_counts: false,
                every_crc_passes: false,
                rng_is_dead: false,
                blocks_to_abort: 0,
                blocks_to_lose: 0,
            },
        };
        die.reset_radio(io);
        die.reset_timers();
        die
    }

    pub(super) fn word(&self, address: u32) -> u32 {
        self.words.get(&address).copied().unwrap_or(0)
    }

    pub(super) fn store(&mut self, address: u32, value: u32) {
        self.words.insert(address, value);
    }

    pub(super) fn wipe(&mut self, base: u32) {
        self.words.retain(|address, _| address & !0xfff != base);
    }

    fn locate(&self, io: &mut Io, address: u32) -> Option<Place> {
        let place = map::locate(address);
        match place {
            None => io.forbid(format_args!("{address:#010x} is no modelled register")),
            Some(place) if place.block == Block::Radio => self.check_powered(io, address),
            Some(_) => {}
        }
        place
    }

    pub(super) fn read(&mut self, io: &mut Io, address: u32) -> u32 {
        let Some(place) = self.locate(io, address) else {
            return 0;
        };
        match (place.kind, place.block) {
            (Kind::Task, _) => {
                io.forbid(format_args!("a read of the task at {address:#010x}"));
                0
            }
            (Kind::Set(mask) | Kind::Clear(mask), _) => self.word(place.base + mask),
            (Kind::Status, Block::Clock) => self.clock_status(place.offset),
            (Kind::Status, Block::Rtc(rtc)) => self.read_rtc(io, rtc),
            (Kind::Status, Block::Radio) => self.radio_status(io, address),
            (Kind::Status, Block::Rng) => self.read_random_byte(io),
            _ => self.word(address),
        }
    }

    pub(super) fn write(&mut self, io: &mut Io, address: u32, value: u32) {
        let Some(place) = self.locate(io, address) else {
            return;
        };
        match (place.kind, value) {
            (Kind::Task, 0) => self.note_idle_task(place),
            (Kind::Task, 1) => self.trigger(io, place),
            (Kind::Event, 0) => self.store(address, 0),
            (Kind::Task | Kind::Event | Kind::Status, _) => {
                io.forbid(format_args!("a write of {value:#x} to {address:#010x}"));
            }
            (Kind::Set(mask), _) => {
                self.store(place.base + mask, self.word(place.base + mask) | value);
            }
            (Kind::Clear(mask), _) => {
                self.store(place.base + mask, self.word(place.base + mask) & !value);
            }
            (Kind::Setting, _) => {
                self.store(address, value);
                match place.block {
                    Block::Radio => self.radio_was_set(io, address, value),
                    Block::Timer(_) | Block::Rtc(_) => self.counter_was_set(io, place),
                    Block::Rng if place.offset == map::SHORTS && value != 0 => {
                        io.forbid("the RNG's shortcut is not modelled");
                    }
                    _ => {}
                }
            }
        }
        if matches!(place.block, Block::Ppi | Block::Timer(_)) {
            self.schedule_compares(io);
        }
    }

    fn trigger(&mut self, io: &mut Io, task: Place) {
        match task.block {
            Block::Clock => self.clock_task(io, task.offset),
            Block::Radio => self.radio_task(io, task.offset),
            Block::Timer(timer) => self.timer_task(io, timer, task.offset),
            Block::Rtc(rtc) => self.rtc_task(io, rtc, task.offset),
            Block::Rng => self.rng_task(io, task.offset),
            Block::Ecb => self.ecb_task(io, task.offset),
            Block::Ppi | Block::Power => unreachable!("the map has no task there"),
        }
    }

    /// Sets an event, and passes it through PPI.
    pub(super) fn raise(&mut self, io: &mut Io, event: u32) {
        self.store(event, 1);
        for channel in self.channels() {
            if self.event_of(channel) == event {
                self.pass(io, channel);
            }
        }
    }

    /// The PPI channels that are on.
    pub(super) fn channels(&self) -> impl Iterator<Item = u32> + use<> {
        let enabled = self.word(CHEN);
        (0..CHANNELS).filter(move |channel| enabled >> channel & 1 == 1)
    }

    pub(super) fn event_of(&self, channel: u32) -> u32 {
        self.word(PPI + 0x510 + 8 * channel)
    }

    pub(super) fn tasks_of(&self, channel: u32) -> impl Iterator<Item = u32> + use<> {
        let tasks = [PPI + 0x514 + 8 * channel, PPI + 0x910 + 4 * channel];
        let tasks = tasks.map(|address| self.word(address));
        tasks.into_iter().filter(|&task| task != 0)
    }

    fn pass(&mut self, io: &mut Io, channel: u32) {
        for address in self.tasks_of(channel) {
            match map::locate(address).filter(|place| place.kind == Kind::Task) {
                Some(task) => self.trigger(io, task),
                None => io.forbid(format_args!(
                    "PPI triggers {address:#010x}, which is no task"
                )),
            }
        }
    }

    /// Only compares that feed a PPI channel are modelled.
    pub(super) fn schedule_compares(&mut self, io: &mut Io) {
        if self.word(CHEN) >> CHANNELS != 0 {
            io.forbid("the fixed PPI channels are not modelled");
        }
        for channel in 0..CHANNELS {
            self.timers.cancel(Timer::Compare(channel));
        }
        for channel in self.channels() {
            if let Some(at) = self.next_compare(io, self.event_of(channel)) {
                self.timers.set(Timer::Compare(channel), at);
            }
        }
    }
}

impl Silicon for Die {
    fn next_timer(&self) -> TrueTime {
        self.timers.next()
    }

    fn run(&mut self, io: &mut Io) {
        self.deliver_last_tick(io);
        while let Some(timer) = self.timers.take_due(io.now) {
            match timer {
                Timer::CrystalRuns => self.crystal_runs(io),
                Timer::Compare(channel) => {
                    self.pass(io, channel);
                    if let Some(at) = self.next_compare(io, self.event_of(channel)) {
                        self.timers.set(timer, at);
                    }
                }
                Timer::Radio(step) => self.radio_step(io, step),
                Timer::RandomByte => self.random_byte(io),
                Timer::BlockDone => self.finish_block(io),
            }
        }
    }

    /// The one "pin" is the RADIO's line to the NVIC.
    fn levels(&self) -> u8 {
        self.radio_interrupts().into()
    }

    fn activity(&self) -> Activity {
        match self.radio.activity() {
            Some(activity) => activity,
            None if self.clocks.need_power() => Activity::Idle,
            None => Activity::Sleep,
        }
    }

    fn frame_starts(&mut self, io: &mut Io, signal: &Signal) -> bool {
        self.begin_reception(io, signal)
    }

    fn frame_ends(&mut self, _: &mut Io, signal: &Signal) -> Outcome {
        self.end_reception(signal)
    }

    // The processor is on the die, so there is no SPI, and no pin to drive.

    fn drive(&mut self, _: &mut Io, _: usize, _: bool) {}

    fn select(&mut self, _: &mut Io) {}

    fn shift_out(&mut self, _: &mut Io) -> u8 {
        0
    }

    fn shift_in(&mut self, _: &mut Io, _: u8) {}

    fn deselect(&mut self, _: &mut Io) {}
}
