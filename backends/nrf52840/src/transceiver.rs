//! The RADIO peripheral. It is turned off between any two frames, which also avoids the stray
//! emissions of erratum 204.

use nrf_pac::RADIO;
use nrf_pac::radio::{regs, vals};
use selfslot_radio::{Duration, Lqi, MAX_FRAME_LEN, MIN_FRAME_LEN, Rssi};

use crate::bus::{Bus, FRAME_AT, Register, Registers, wait_until};
use crate::{Config, Error};

/// From TXEN or RXEN until the radio is ready.
pub(crate) const RAMP_UP: Duration = Duration::from_micros(40);
/// How long before the end of the SFD to trigger TXEN. Sources put that span at 199 to 213 µs, and
/// the clock rounds by 2 µs, so this is never early.
pub(crate) const SEND_LEAD: Duration = Duration::from_micros(197);
/// From a frame's last bit on the air to CRCOK.
pub(crate) const RECEIVE_DELAY: Duration = Duration::from_micros(23);

/// The transmitter takes 21 µs to turn off.
const RAMP_DOWN_MICROS: u32 = 50;
/// How long STATE may take to show a task.
const STATE_LAG_MICROS: u32 = 1;

const FCS_LEN: usize = 2;
const MODE: u32 = vals::Mode::Ieee802154250kbit.to_bits() as u32;
/// x¹⁶ + x¹² + x⁵ + 1
const CRC_POLYNOMIAL: u32 = 0x1_1021;
/// The chip's link quality spans a quarter of the standard's scale.
const LQI_SCALE: u8 = 4;

/// A good frame, as the radio left it.
pub(crate) struct Received {
    pub(crate) len: usize,
    pub(crate) rssi: Rssi,
    pub(crate) lqi: Lqi,
}

pub(crate) struct Transceiver<'a, B>(pub(crate) &'a B);

impl<B: Bus> Transceiver<'_, B> {
    /// Resets the peripheral, whatever it is doing.
    pub(crate) fn reset(&self) {
        self.0.set(RADIO.power(), 0);
        self.0.set(RADIO.power(), 1);
    }

    pub(crate) fn configure(&self, config: &Config) {
        let mut header = regs::Pcnf0(0);
        header.set_lflen(8);
        header.set_plen(vals::Plen::_32bitZero);
        header.set_crcinc(vals::Crcinc::Include);
        let mut payload = regs::Pcnf1(0);
        payload.set_maxlen((MAX_FRAME_LEN + FCS_LEN) as u8);
        let mut crc = regs::Crccnf(0);
        crc.set_len(vals::Len::Two);
        crc.set_skipaddr(vals::Skipaddr::Ieee802154);
        let mut ramp = regs::Modecnf0(0);
        ramp.set_ru(vals::Ru::Fast);
        ramp.set_dtx(vals::Dtx::Center);
        let above_2400_mhz = 5 * (config.channel.get() - 10);
        let dbm = config.tx_power.as_dbm().cast_unsigned();

        let bus = self.0;
        bus.set(RADIO.mode(), MODE);
        bus.set(RADIO.pcnf0(), header.0);
        bus.set(RADIO.pcnf1(), payload.0);
        bus.set(RADIO.crccnf(), crc.0);
        bus.set(RADIO.crcpoly(), CRC_POLYNOMIAL);
        bus.set(RADIO.modecnf0(), ramp.0);
        bus.set(RADIO.frequency(), above_2400_mhz.into());
        bus.set(RADIO.txpower(), dbm.into());
        bus.set(RADIO.packetptr(), bus.dma_address() + FRAME_AT as u32);
        // Erratum 246: after DMA, the chip can draw 350 µA too much while it idles.
        bus.write(Register::ERRATUM_246, 2);
    }

    pub(crate) fn is_configured(&self) -> bool {
        self.0.get(RADIO.mode()) == MODE
    }

    /// Turns the radio off, which ends its use of the DMA memory, and releases its interrupt.
    pub(crate) fn disable(&self) -> Result<(), Error> {
        use vals::State::{Disabled, RxDisable, TxDisable};
        self.mask_interrupt();
        // Even if it looks disabled: STATE may not show a task that was just triggered.
        let told = !matches!(self.state(), RxDisable | TxDisable);
        if told {
            // Nordic's driver says that the task fails while its event is set.
            self.0.clear(RADIO.events_disabled());
            self.0.trigger(RADIO.tasks_disable());
        }
        let is_off = || (!told || self.has_stopped()) && self.state() == Disabled;
        let off = wait_until(RAMP_DOWN_MICROS, is_off);
        off.then_some(()).ok_or(Error::Stuck)
    }

    pub(crate) fn mask_interrupt(&self) {
        self.0.set(RADIO.intenclr(), u32::MAX);
    }

    /// Has the disabled radio receive one frame, turn off, and raise its interrupt.
    pub(crate) fn receive_one(&self) {
        let mut shorts = regs::Shorts(0);
        shorts.set_rxready_start(true);
        shorts.set_address_rssistart(true);
        shorts.set_end_disable(true);
        let mut interrupts = regs::Int(0);
        interrupts.set_disabled(true);

        let bus = self.0;
        bus.set(RADIO.shorts(), shorts.0);
        bus.clear(RADIO.events_address());
        bus.clear(RADIO.events_crcok());
        bus.clear(RADIO.events_disabled());
        bus.set(RADIO.intenset(), interrupts.0);
        bus.trigger(RADIO.tasks_rxen());
    }

    /// Whether the receiver has found the start of a frame.
    pub(crate) fn has_found_frame(&self) -> bool {
        self.0.has(RADIO.events_address())
    }

    /// Whether the radio has turned off, as it does after each frame.
    pub(crate) fn has_stopped(&self) -> bool {
        self.0.has(RADIO.events_disabled())
    }

    /// The length of the frame that stopped the receiver, unless it is damaged.
    pub(crate) fn good_frame_len(&self) -> Option<usize> {
        // The chip stores any length byte that it hears, even one above MAXLEN.
        let mut length = [0];
        self.0.read_dma(FRAME_AT, &mut length);
        let len = usize::from(u8::from_le_bytes(length)).checked_sub(FCS_LEN)?;
        let fits = (MIN_FRAME_LEN..=MAX_FRAME_LEN).contains(&len);
        (fits && self.0.has(RADIO.events_crcok())).then_some(len)
    }

    /// Copies out the frame that stopped the receiver, unless it is damaged.
    pub(crate) fn take_frame(&self, buffer: &mut [u8], celsius: i8) -> Option<Received> {
        let len = self.good_frame_len()?;
        self.0.read_dma(FRAME_AT + 1, buffer.get_mut(..len)?);
        // The link quality stands in place of the FCS.
        let mut quality = [0];
        self.0.read_dma(FRAME_AT + 1 + len, &mut quality);

        let excess = excess_db(celsius);
        let below_0_dbm = regs::Rssisample(self.0.get(RADIO.rssisample())).rssisample();
        let quality = u8::from_le_bytes(quality).saturating_add_signed(-excess);
        Some(Received {
            len,
            rssi: Rssi::from_dbm((-below_0_dbm.cast_signed()).saturating_sub(excess)),
            lqi: Lqi::new(quality.saturating_mul(LQI_SCALE)),
        })
    }

    /// Has the disabled radio send `frame` at the next TXEN, and turn off.
    pub(crate) fn load(&self, frame: &[u8]) {
        let mut shorts = regs::Shorts(0);
        shorts.set_txready_start(true);
        // END comes before the last bit has left.
        shorts.set_phyend_disable(true);

        let bus = self.0;
        bus.write_dma(FRAME_AT, &[(frame.len() + FCS_LEN) as u8]);
        bus.write_dma(FRAME_AT + 1, frame);
        bus.set(RADIO.shorts(), shorts.0);
        bus.clear(RADIO.events_phyend());
        bus.clear(RADIO.events_disabled());
    }

    /// Whether TXEN has been triggered since [`load`](Self::load).
    pub(crate) fn has_begun_to_send(&self) -> bool {
        wait_until(STATE_LAG_MICROS, || self.state() != vals::State::Disabled) || self.has_sent()
    }

    /// Whether the loaded frame has left whole.
    pub(crate) fn has_sent(&self) -> bool {
        self.0.has(RADIO.events_phyend())
    }

    fn state(&self) -> vals::State {
        regs::State(self.0.get(RADIO.state())).state()
    }
}

/// Erratum 153: how much too strong a signal reads at this temperature.
fn excess_db(celsius: i8) -> i8 {
    match celsius {
        ..=-30 => 3,
        -29..=-10 => 2,
        -9..=10 => 1,
        11..=30 => 0,
        31..=50 => -1,
        51..=70 => -2,
        71.. => -3,
    }
}
