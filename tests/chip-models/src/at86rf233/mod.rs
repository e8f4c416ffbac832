//! The AT86RF233 in its basic operating mode.

mod access;
mod air;
mod machine;
mod registers;

use std::fmt;

use selfslot_mock::Node;
use selfslot_radio::Duration;

use self::machine::{Die, PIN_DIG2, PIN_IRQ, PIN_RESET, PIN_SLP_TR};
use crate::package::{Io, Package, Shared};
use crate::{Host, Input, Output, Slope};

const MAX_SPI_HZ: u32 = 7_500_000;

/// A model of the AT86RF233. Clones are handles to the same chip.
///
/// It starts just powered, in P_ON with /RST high and SLP_TR low. A rising IRQ wakes the node.
///
/// | To reproduce | Use |
/// |---|---|
/// | A frame overwrites one whose length alone was read | [`Host::once_after`] a frame read, [`Host::force_frame`] |
/// | BUSY_RX before the first poll, or during a channel change | the same, after the command |
/// | An interrupt that was raised before the host waited for it | `Node::inject`, or [`raise_interrupts`](Self::raise_interrupts): there is no new edge until IRQ_STATUS is read |
/// | RX_START, AMI and TRX_END in one read; a reception's TRX_END just before a send | `Node::inject`, and let time pass |
/// | A bad FCS; lengths 1, 2, 0x7F and 0xFF | `Node::inject` with `Frame::from_psdu`, `with_bad_fcs`, `with_reserved_length_bit` |
/// | "Transition in progress" for a long time | [`prolong_next_transition`](Self::prolong_next_transition) |
/// | A wake-up of 1000 µs; a calibration that leaves the PLL unlocked for 250 µs | [`use_worst_case_times`](Self::use_worst_case_times) |
/// | A chip that an earlier program left asleep | [`fall_asleep`](Self::fall_asleep) |
/// | The slow PLL lock erratum; a lock that is lost | [`stall_pll`](Self::stall_pll), [`lose_pll_lock`](Self::lose_pll_lock) |
/// | A PLL that is never recalibrated | [`uncalibrated_for`](Self::uncalibrated_for) |
/// | Frames that buffer protection blocks, yet which show | [`show_blocked_frames`](Self::show_blocked_frames) |
/// | A send that never reports its end | [`withhold_next_tx_end`](Self::withhold_next_tx_end) |
/// | A missing chip, a bus error, another chip, a dip in the supply | [`Host::set_bus_fault`], [`set_part_number`](Self::set_part_number), [`reset_silently`](Self::reset_silently) |
#[derive(Clone)]
pub struct At86rf233 {
    package: Shared<Die>,
    host: Host,
}

impl At86rf233 {
    /// Powers up a chip on `node`, in place of any radio that it had.
    pub fn new(node: &Node) -> Self {
        let package = Package::attach(node, "AT86RF233", 2, Die::power_up);
        let host = Host::new(node, package.clone(), MAX_SPI_HZ);
        host.input(PIN_IRQ).wake_on(Some(Slope::Rising));
        Self { package, host }
    }

    /// The bus, delay and clock.
    pub fn host(&self) -> &Host {
        &self.host
    }

    /// The /RST pin, active low.
    pub fn reset_pin(&self) -> Output {
        self.host.output(PIN_RESET)
    }

    /// The SLP_TR pin.
    pub fn slp_tr_pin(&self) -> Output {
        self.host.output(PIN_SLP_TR)
    }

    /// The IRQ pin. It and IRQ_STATUS follow their cause by 9 µs.
    pub fn irq_pin(&self) -> Input {
        self.host.input(PIN_IRQ)
    }

    /// The DIG2 pin, which is high during a reception if IRQ_2_EXT_EN is set.
    pub fn dig2_pin(&self) -> Input {
        self.host.input(PIN_DIG2)
    }

    /// What a register holds, with no access and no side effect. TRX_STATUS shows SLEEP too.
    ///
    /// # Panics
    ///
    /// If `address` is above 0x3F.
    pub fn register(&self, address: u8) -> u8 {
        self.die(|die, _| die.peek(address))
    }

    /// How long the PLL has run since it started or was last calibrated; zero if it is off.
    pub fn uncalibrated_for(&self) -> Duration {
        self.die(|die, io| io.now - die.calibrated.unwrap_or(io.now))
    }

    /// Makes every later transition take its longest documented time, not its typical one.
    pub fn use_worst_case_times(&self) {
        self.die(|die, _| die.quirks.worst_case = true);
    }

    /// Makes the next change of state read "in progress" for `span`.
    pub fn prolong_next_transition(&self, span: Duration) {
        self.die(|die, _| die.quirks.next_transition = Some(span));
    }

    /// Makes PART_NUM read `part`, as another chip of the family would.
    pub fn set_part_number(&self, part: u8) {
        self.die(|die, _| die.quirks.part_number = part);
    }

    /// Puts the chip in SLEEP with SLP_TR high. It reads 0x00 until it has been woken.
    pub fn fall_asleep(&self) {
        self.die(Die::force_sleep);
    }

    /// Resets the chip without the host's knowledge.
    pub fn reset_silently(&self) {
        self.die(|die, io| {
            die.reset(io);
            io.excused = true;
        });
    }

    /// Keeps the PLL from locking when it next starts, until bit 0 of PLL_CF has been inverted
    /// `inversions` times. The state is reported as reached all the same. A reset does not help.
    pub fn stall_pll(&self, inversions: u32) {
        self.die(|die, _| die.quirks.pll_inversions_needed = inversions);
    }

    /// Raises PLL_UNLOCK. Nothing is sent or received until the PLL is restarted or retuned.
    pub fn lose_pll_lock(&self) {
        self.die(Die::lose_lock);
    }

    /// Chooses whether a frame that buffer protection blocks still gives BUSY_RX, RX_START and
    /// DIG2. The chip's documentation does not say; at first it does not.
    pub fn show_blocked_frames(&self, show: bool) {
        self.die(|die, _| die.quirks.blocked_frames_show = show);
    }

    /// Sends the next frame without raising TRX_END.
    pub fn withhold_next_tx_end(&self) {
        self.die(|die, _| die.quirks.withhold_tx_end = true);
    }

    /// Raises the causes whose IRQ_STATUS bits are set in `causes`.
    pub fn raise_interrupts(&self, causes: u8) {
        self.die(|die, _| die.raise(causes));
    }

    fn die<T>(&self, work: impl FnOnce(&mut Die, &mut Io) -> T) -> T {
        self.package.borrow_mut().now(work)
    }
}

impl fmt::Debug for At86rf233 {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("At86rf233").field(&self.host).finish()
    }
}
