//! The nRF52840's RADIO, CLOCK, TIMERs, RTCs, PPI, RNG and ECB, as its processor sees them.

mod clocks;
mod crypto;
mod die;
mod map;
mod radio;
mod ram;

use std::cell::Cell;
use std::fmt;
use std::rc::Rc;

use selfslot_mock::{Node, TrueTime};
use selfslot_radio::{Duration, Instant};

use self::die::Die;
use crate::package::{Io, Package, Shared};
use crate::{Activity, Host, Input, Slope, Violation};

/// Six cycles of the 64 MHz processor.
const RAM_BYTE_NANOS: u64 = 94;

/// A model of the nRF52840's peripherals. Clones are handles to the same chip.
///
/// It starts as after a reset, but with the 32 kHz crystal running, at the rate of the node's
/// clock. The 32 MHz crystal is 40 ppm faster. The RADIO's interrupt wakes the node.
///
/// | To reproduce | Use |
/// |---|---|
/// | An interrupt at the worst moment; a slow processor | [`stall_before_access`](Self::stall_before_access), [`set_access_nanos`](Self::set_access_nanos) |
/// | A crystal that is slow or dead; one that other code stops | [`set_crystal_start`](Self::set_crystal_start), [`stop_crystal_silently`](Self::stop_crystal_silently) |
/// | A board with no 32 kHz crystal | [`use_slow_rc_oscillator`](Self::use_slow_rc_oscillator) |
/// | A wrap of the RTC or the TIMER | [`set_rtc_counters`](Self::set_rtc_counters), [`next_timer_wrap`](Self::next_timer_wrap) |
/// | Timings on which the sources disagree, or are silent | [`set_txen_to_sfd`](Self::set_txen_to_sfd), [`set_tick_lag_nanos`](Self::set_tick_lag_nanos), [`set_state_lag`](Self::set_state_lag) |
/// | A corrupt length byte, with either verdict | `Node::inject`, [`count_reserved_length_bit`](Self::count_reserved_length_bit), [`pass_every_crc`](Self::pass_every_crc) |
/// | AES blocks that fail or never end; a dead RNG | [`abort_blocks`](Self::abort_blocks), [`lose_blocks`](Self::lose_blocks), [`kill_rng`](Self::kill_rng) |
/// | Other code that resets the radio | [`reset_silently`](Self::reset_silently) |
#[derive(Clone)]
pub struct Nrf52840 {
    package: Shared<Die>,
    host: Host,
    processor: Rc<Processor>,
}

struct Processor {
    access_nanos: Cell<u64>,
    accesses: Cell<u64>,
    /// Before which access, and for how long.
    stall: Cell<Option<(u64, Duration)>>,
}

impl Nrf52840 {
    /// The address of the modelled RAM, which is 1 KiB long.
    pub const RAM: u32 = ram::START;

    /// Powers up a chip on `node`, in place of any radio that it had.
    pub fn new(node: &Node) -> Self {
        let package = Package::attach(node, "nRF52840", 1, Die::power_up);
        let chip = Self {
            host: Host::new(node, package.clone(), 0),
            package,
            processor: Rc::new(Processor {
                access_nanos: Cell::new(125),
                accesses: Cell::new(0),
                stall: Cell::new(None),
            }),
        };
        chip.interrupt_line().wake_on(Some(Slope::Rising));
        chip
    }

    /// The node in the medium.
    pub fn node(&self) -> &Node {
        self.host.node()
    }

    /// Reads a register, as the processor would.
    pub fn read(&self, address: u32) -> u32 {
        self.spend_access();
        self.die(|die, io| die.read(io, address))
    }

    /// Writes a register, as the processor would.
    pub fn write(&self, address: u32, value: u32) {
        self.spend_access();
        self.die(|die, io| die.write(io, address, value));
    }

    /// Copies out of RAM, as the processor would.
    pub fn read_ram(&self, address: u32, bytes: &mut [u8]) {
        self.use_ram(address, bytes.len(), |ram| bytes.copy_from_slice(ram));
    }

    /// Copies into RAM, as the processor would.
    pub fn write_ram(&self, address: u32, bytes: &[u8]) {
        self.use_ram(address, bytes.len(), |ram| ram.copy_from_slice(bytes));
    }

    /// The RADIO's line to the interrupt controller.
    pub fn interrupt_line(&self) -> Input {
        self.host.input(0)
    }

    /// How long the chip has spent in `activity`. It sleeps while only an RTC runs.
    pub fn time_in(&self, activity: Activity) -> Duration {
        self.host.time_in(activity)
    }

    /// Keeps violations for [`take_violations`](Self::take_violations) instead of panicking.
    pub fn collect_violations(&self) {
        self.host.collect_violations();
    }

    /// The first 64 violations collected since the last call.
    pub fn take_violations(&self) -> Vec<Violation> {
        self.host.take_violations()
    }

    /// What the running RTC would show at `time` if it counted microseconds and never wrapped.
    pub fn rtc_time_at(&self, time: TrueTime) -> Option<Instant> {
        let nanos = self.die(|die, _| die.clocks.rtc_nanos(time))?;
        Some(Instant::from_micros(nanos / 1_000))
    }

    /// When the running TIMER next wraps.
    pub fn next_timer_wrap(&self) -> Option<TrueTime> {
        self.die(|die, io| die.clocks.any_timer_shows(0, io.now))
    }

    /// How many register accesses the processor has made.
    pub fn accesses(&self) -> u64 {
        self.processor.accesses.get()
    }

    /// Sets how long a register access takes, with the code around it; 125 ns at first.
    pub fn set_access_nanos(&self, nanos: u64) {
        self.processor.access_nanos.set(nanos.max(1));
    }

    /// Holds the processor up for `span`, once, after it has made `count` more accesses.
    pub fn stall_before_access(&self, count: u64, span: Duration) {
        let stall = (self.accesses() + count, span);
        self.processor.stall.set(Some(stall));
    }

    /// Sets what each RTC counts from. Call it before one is started.
    pub fn set_rtc_counters(&self, count: u32) {
        self.die(|die, _| die.clocks.set_rtcs(count & 0xff_ffff));
    }

    /// Sets how long the 32 MHz crystal takes to start; 331 µs at first. `None` is for ever.
    pub fn set_crystal_start(&self, span: Option<Duration>) {
        self.die(|die, _| die.quirks.crystal_start = span);
    }

    /// Sets how much faster than the 32 kHz crystal the 32 MHz one runs from its next start.
    pub fn set_crystal_offset_ppm(&self, ppm: i16) {
        self.die(|die, _| die.clocks.crystal_offset_ppm = ppm.into());
    }

    /// Has the low-frequency clock report the RC oscillator as its source.
    pub fn use_slow_rc_oscillator(&self) {
        self.die(|die, _| die.clocks.slow_is_crystal = false);
    }

    /// Sets the time from TXEN to the end of the SFD; 201 µs at first. Sources give 199 to 213.
    pub fn set_txen_to_sfd(&self, span: Duration) {
        self.die(|die, _| die.quirks.txen_to_sfd = span);
    }

    /// Sets how long after an RTC's counter steps, or before, its TICK comes; 250 ns at first.
    pub fn set_tick_lag_nanos(&self, nanos: i16) {
        self.die(|die, _| die.clocks.tick_lag_nanos = nanos.into());
    }

    /// Has STATE show each change `span` late.
    pub fn set_state_lag(&self, span: Duration) {
        self.die(|die, _| die.quirks.state_lag = span);
    }

    /// Has bit 7 of a length byte count, so that such a frame overruns MAXLEN. The chip's
    /// documentation does not say whether it does.
    pub fn count_reserved_length_bit(&self) {
        self.die(|die, _| die.quirks.reserved_length_bit_counts = true);
    }

    /// Raises CRCOK for every frame, as one damaged frame in 65,536 does.
    pub fn pass_every_crc(&self) {
        self.die(|die, _| die.quirks.every_crc_passes = true);
    }

    /// Ends the next `count` AES blocks with ERRORECB, as another user of the engine would.
    pub fn abort_blocks(&self, count: u32) {
        self.die(|die, _| die.quirks.blocks_to_abort = count);
    }

    /// Raises no event for the next `count` AES blocks until they are stopped.
    pub fn lose_blocks(&self, count: u32) {
        self.die(|die, _| die.quirks.blocks_to_lose = count);
    }

    /// Has the RNG give no value after its next start.
    pub fn kill_rng(&self) {
        self.die(|die, _| die.quirks.rng_is_dead = true);
    }

    /// Resets the RADIO without the driver's knowledge.
    pub fn reset_silently(&self) {
        self.die(|die, io| {
            die.reset_radio(io);
            io.excused = true;
        });
    }

    /// Stops the 32 MHz crystal without the driver's knowledge.
    pub fn stop_crystal_silently(&self) {
        self.die(|die, io| {
            die.stop_crystal(io);
            io.excused = true;
        });
    }

    fn spend_access(&self) {
        let processor = &self.processor;
        let count = processor.accesses.replace(self.accesses() + 1);
        let stall = processor.stall.get().filter(|&(due, _)| due == count);
        let stall_nanos = stall.map_or(0, |(_, span)| span.as_micros() * 1_000);
        let nanos = processor.access_nanos.get() + stall_nanos;
        self.node().spend_nanos(nanos);
    }

    fn use_ram(&self, address: u32, len: usize, copy: impl FnOnce(&mut [u8])) {
        self.die(|die, io| die.ram.access(io, address, len).map(copy));
        self.node().spend_nanos(len as u64 * RAM_BYTE_NANOS);
    }

    fn die<T>(&self, work: impl FnOnce(&mut Die, &mut Io) -> T) -> T {
        self.package.borrow_mut().now(work)
    }
}

impl fmt::Debug for Nrf52840 {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Nrf52840").field(&self.node().id()).finish()
    }
}
