//! The CC2520 without its filter tables, acknowledgements and security engine.

mod fifo;
mod instructions;
mod machine;
mod memory;
mod receiver;
mod signals;
mod transmitter;

use std::fmt;

use selfslot_mock::Node;
use selfslot_radio::Duration;

use self::machine::{Die, Timer};
use self::signals::{GPIO_COUNT, PIN_RESET, PIN_VREG};
use crate::package::{Io, Package, Shared};
use crate::{Host, Input, Output, Slope};

const MAX_SPI_HZ: u32 = 8_000_000;

/// A model of the CC2520. Clones are handles to the same chip.
///
/// It starts just powered, with VREG_EN and RESETn high, and must be reset before it sends or
/// receives. A rising GPIO2 (FIFOP, unless it is reassigned) wakes the node.
///
/// All five errata are always present at their worst: a flush in mid-frame leaves a byte behind,
/// and deafens the receiver for 192 µs; with filtering on, lengths 0 and 1 glitch FIFOP; the
/// signals that glitch cannot be routed to pins; REGWR returns 0x00. So are these: bits 7:2 of
/// FSCAL1 read as noise, both header bytes of MEMRD carry the status, and sending or receiving
/// without the recommended register values is a violation.
///
/// | To reproduce | Use |
/// |---|---|
/// | A flush that meets an arriving frame | [`Host::once_after`], [`Host::force_frame`] |
/// | An overflow; two frames behind one FIFOP edge | `Node::inject` twice, and [`hold_fifop`](Self::hold_fifop) |
/// | An SFD with no frame | [`pulse_sfd`](Self::pulse_sfd) |
/// | An SFD that is signalled late | [`set_sfd_delay`](Self::set_sfd_delay) |
/// | A given RSSI byte, which is dBm + 76 | `Link::with_signal` |
/// | A send that never reports its end, or underflows | [`withhold_next_tx_done`](Self::withhold_next_tx_done), [`underflow_next_tx`](Self::underflow_next_tx) |
/// | A synthesizer that does not lock | [`fail_next_lock`](Self::fail_next_lock) |
/// | A slow or dead crystal | [`set_crystal_start`](Self::set_crystal_start) |
/// | A missing chip, a bus error, another chip, a dip in the supply | [`Host::set_bus_fault`], [`set_chip_id`](Self::set_chip_id), [`reset_silently`](Self::reset_silently) |
#[derive(Clone)]
pub struct Cc2520 {
    package: Shared<Die>,
    host: Host,
}

impl Cc2520 {
    /// Powers up a chip on `node`, in place of any radio that it had.
    pub fn new(node: &Node) -> Self {
        let package = Package::attach(node, "CC2520", GPIO_COUNT, Die::power_up);
        let chip = Self {
            host: Host::new(node, package.clone(), MAX_SPI_HZ),
            package,
        };
        chip.fifop_pin().wake_on(Some(Slope::Rising));
        chip
    }

    /// The bus, delay and clock.
    pub fn host(&self) -> &Host {
        &self.host
    }

    /// The RESETn pin, active low.
    pub fn reset_pin(&self) -> Output {
        self.host.output(PIN_RESET)
    }

    /// The VREG_EN pin.
    pub fn vreg_pin(&self) -> Output {
        self.host.output(PIN_VREG)
    }

    /// GPIO1, which shows FIFO after a reset.
    pub fn fifo_pin(&self) -> Input {
        self.gpio(1)
    }

    /// GPIO2, which shows FIFOP after a reset.
    pub fn fifop_pin(&self) -> Input {
        self.gpio(2)
    }

    /// GPIO4, which shows SFD after a reset.
    pub fn sfd_pin(&self) -> Input {
        self.gpio(4)
    }

    /// Any GPIO, for the host to read.
    ///
    /// # Panics
    ///
    /// If `number` is above 5.
    pub fn gpio(&self, number: usize) -> Input {
        self.host.input(checked_gpio(number))
    }

    /// Any GPIO, for the host to drive. An edge can fire STXON.
    ///
    /// # Panics
    ///
    /// If `number` is above 5.
    pub fn drive_gpio(&self, number: usize) -> Output {
        self.host.output(checked_gpio(number))
    }

    /// What a register holds, with no access and no side effect.
    ///
    /// # Panics
    ///
    /// If `address` is above 0x7F.
    pub fn register(&self, address: u8) -> u8 {
        self.die(|die, _| die.peek(address.into()))
    }

    /// Whether the regulator is on and the crystal is stable.
    pub fn is_awake(&self) -> bool {
        self.die(|die, _| die.crystal_stable)
    }

    /// Makes CHIPID read `id`.
    pub fn set_chip_id(&self, id: u8) {
        self.die(|die, _| die.quirks.chip_id = id);
    }

    /// Sets how long the crystal takes to start; 200 µs at first.
    pub fn set_crystal_start(&self, span: Duration) {
        self.die(|die, _| die.quirks.crystal_start = span);
    }

    /// Sets how far the SFD signal lags a received frame; not at all at first.
    pub fn set_sfd_delay(&self, delay: Duration) {
        self.die(|die, _| die.quirks.sfd_delay = delay);
    }

    /// Chooses whether FIFOP stays high while a whole frame is stored. The datasheet says both;
    /// at first it falls on the next read.
    pub fn hold_fifop(&self, hold: bool) {
        self.die(|die, _| die.quirks.hold_fifop = hold);
    }

    /// Raises the SFD signal now for `span`, with no frame behind it.
    pub fn pulse_sfd(&self, span: Duration) {
        self.die(|die, io| {
            die.raise_sfd();
            die.timers.set(Timer::SfdFalls, io.now + span);
        });
    }

    /// Sends the next frame without raising TX_FRM_DONE.
    pub fn withhold_next_tx_done(&self) {
        self.die(|die, _| die.quirks.withhold_tx_done = true);
    }

    /// Breaks the next frame off after its length byte, with TX_UNDERFLOW.
    pub fn underflow_next_tx(&self) {
        self.die(|die, _| die.quirks.underflow = true);
    }

    /// Makes the next RX calibration raise RF_NO_LOCK and never end.
    pub fn fail_next_lock(&self) {
        self.die(|die, _| die.quirks.fail_lock = true);
    }

    /// Resets the chip without the host's knowledge.
    pub fn reset_silently(&self) {
        self.die(|die, io| {
            die.reset(io);
            die.crystal_stable = true;
            io.excused = true;
        });
    }

    fn die<T>(&self, work: impl FnOnce(&mut Die, &mut Io) -> T) -> T {
        self.package.borrow_mut().now(work)
    }
}

fn checked_gpio(number: usize) -> usize {
    assert!(number < GPIO_COUNT, "the CC2520 has no GPIO{number}");
    number
}

impl fmt::Debug for Cc2520 {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Cc2520").field(&self.host).finish()
    }
}
