//! The instructions, registers and fields that the driver uses, by their datasheet names.

// Instructions
pub(crate) const SNOP: u8 = 0x00;
pub(crate) const MEMRD: u8 = 0x10;
pub(crate) const MEMWR: u8 = 0x20;
pub(crate) const RXBUF: u8 = 0x30;
pub(crate) const TXBUF: u8 = 0x3A;
pub(crate) const RANDOM: u8 = 0x3C;
pub(crate) const SXOSCON: u8 = 0x40;
pub(crate) const SRXON: u8 = 0x42;
pub(crate) const STXON: u8 = 0x43;
pub(crate) const SRFOFF: u8 = 0x45;
pub(crate) const SXOSCOFF: u8 = 0x46;
pub(crate) const SFLUSHRX: u8 = 0x47;
pub(crate) const SFLUSHTX: u8 = 0x48;
pub(crate) const REGRD: u8 = 0x80;
pub(crate) const REGWR: u8 = 0xC0;

// The status byte
pub(crate) const XOSC_STABLE: u8 = 1 << 7;
pub(crate) const RSSI_VALID: u8 = 1 << 6;
pub(crate) const TX_ACTIVE: u8 = 1 << 1;
pub(crate) const RX_ACTIVE: u8 = 1 << 0;

// FSMSTAT1
pub(crate) const FIFO: u8 = 1 << 7;
pub(crate) const FIFOP: u8 = 1 << 6;
pub(crate) const SFD: u8 = 1 << 5;

/// Where the TX FIFO lies in memory.
pub(crate) const TX_FIFO_ADDRESS: u16 = 0x100;

#[derive(Clone, Copy)]
pub(crate) enum Register {
    FrmFilt0 = 0x00,
    FrmCtrl0 = 0x0C,
    ExcFlag0 = 0x10,
    ExcMaskA0 = 0x14,
    GpioCtrl2 = 0x22,
    FreqCtrl = 0x2E,
    FsmStat1 = 0x33,
    CcaCtrl0 = 0x36,
    RxFirst = 0x3C,
    RxFifoCnt = 0x3E,
    ChipId = 0x40,
    ExtClock = 0x44,
    MdmCtrl0 = 0x46,
    RxCtrl = 0x4A,
    FsCtrl = 0x4C,
    FsCal1 = 0x4F,
    AgcCtrl1 = 0x53,
    AdcTest0 = 0x56,
}

/// EXCFLAG0 to EXCFLAG2, lowest first.
#[derive(Clone, Copy)]
pub(crate) struct Exceptions(pub(crate) u32);

impl Exceptions {
    pub(crate) const ALL: Self = Self(u32::MAX);
    pub(crate) const TX_FRM_DONE: Self = Self(1 << 1);
    pub(crate) const TX_UNDERFLOW: Self = Self(1 << 3);
    pub(crate) const RX_OVERFLOW: Self = Self(1 << 6);
    pub(crate) const RX_FRM_DONE: Self = Self(1 << 8);
    pub(crate) const RF_NO_LOCK: Self = Self(1 << 20);
    /// The bit that EXCFLAG2 does not have. Only a bus that is stuck high shows it.
    pub(crate) const IMPOSSIBLE: Self = Self(1 << 23);
    /// What drives the interrupt line.
    pub(crate) const INTERRUPT: Self = Self(Self::RX_FRM_DONE.0 | Self::RX_OVERFLOW.0);

    pub(crate) const fn any(self, of: Self) -> bool {
        self.0 & of.0 != 0
    }
}

pub(crate) const CHIP_ID_CC2520: u8 = 0x84;
/// FRMFILT0 as after a reset, but for FRAME_FILTER_EN. A dead bus cannot read so either.
pub(crate) const FILTER_OFF: u8 = 0x0C;
pub(crate) const AUTOCRC: u8 = 1 << 6;
/// RX_MODE in FRMCTRL0: the receiver runs, and looks for no frames.
pub(crate) const NO_SYMBOL_SEARCH: u8 = 3 << 2;
pub(crate) const GPIO_EXCEPTION_CHANNEL_A: u8 = 0x21;
pub(crate) const GPIO_CCA: u8 = 0x29;
pub(crate) const EXTCLOCK_OFF: u8 = 0;
/// FREQCTRL counts MHz above 2394.
pub(crate) const FREQ_CHANNEL_11: u8 = 11;
pub(crate) const FREQ_PER_CHANNEL: u8 = 5;

// A frame in the RX FIFO
pub(crate) const FRAME_LENGTH_MASK: u8 = 0x7F;
pub(crate) const FCS_LEN: usize = 2;
pub(crate) const CRC_OK: u8 = 1 << 7;

/// The datasheet's "registers that need update from their default value", less TXPOWER.
/// Each run of values goes to consecutive registers.
pub(crate) const RECOMMENDED: [(Register, &[u8]); 7] = [
    (Register::CcaCtrl0, &[0xF8]),
    (Register::MdmCtrl0, &[0x85, 0x14]),
    (Register::RxCtrl, &[0x3F]),
    (Register::FsCtrl, &[0x5A]),
    (Register::FsCal1, &[0x2B]),
    (Register::AgcCtrl1, &[0x11]),
    (Register::AdcTest0, &[0x10, 0x0E, 0x03]),
];
