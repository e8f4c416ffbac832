//! The registers, fields and codes that the driver uses, by their datasheet names.

#[derive(Clone, Copy)]
pub(crate) enum Register {
    TrxStatus = 0x01,
    TrxState = 0x02,
    TrxCtrl0 = 0x03,
    TrxCtrl1 = 0x04,
    PhyTxPwr = 0x05,
    PhyRssi = 0x06,
    PhyCcCca = 0x08,
    TrxCtrl2 = 0x0C,
    IrqMask = 0x0E,
    IrqStatus = 0x0F,
    XoscCtrl = 0x12,
    TrxRpc = 0x16,
    FtnCtrl = 0x18,
    PllCf = 0x1A,
    PllDcu = 0x1B,
    PartNum = 0x1C,
    ManId0 = 0x1E,
}

/// Written to TRX_STATE.
#[derive(Clone, Copy)]
pub(crate) enum Command {
    ForceTrxOff = 0x03,
    ForcePllOn = 0x04,
    RxOn = 0x06,
    PllOn = 0x09,
}

/// The state field of TRX_STATUS.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct State(u8);

impl State {
    pub(crate) const BUSY_RX: Self = Self(0x01);
    pub(crate) const BUSY_TX: Self = Self(0x02);
    pub(crate) const RX_ON: Self = Self(0x06);
    pub(crate) const TRX_OFF: Self = Self(0x08);
    pub(crate) const PLL_ON: Self = Self(0x09);
    pub(crate) const IN_TRANSITION: Self = Self(0x1F);

    pub(crate) const fn from_trx_status(value: u8) -> Self {
        Self(value & 0x1F)
    }
}

// PART_NUM and MAN_ID_0
pub(crate) const PART_AT86RF233: u8 = 0x0B;
pub(crate) const MANUFACTURER_ATMEL: u8 = 0x1F;

// TRX_CTRL_0
pub(crate) const CLKM_OFF: u8 = 0;
pub(crate) const CLKM_1_MHZ: u8 = 1;

// TRX_CTRL_1
pub(crate) const TX_AUTO_CRC_ON: u8 = 1 << 5;
/// SPI_CMD_MODE: each access returns TRX_STATUS as its first byte.
pub(crate) const SPI_CMD_TRX_STATUS: u8 = 1 << 2;
/// Masked causes show in IRQ_STATUS without driving the pin.
pub(crate) const IRQ_MASK_MODE: u8 = 1 << 1;

// PHY_RSSI
pub(crate) const RND_VALUE_SHIFT: u8 = 5;
pub(crate) const RND_VALUE_BITS: u8 = 2;

// PHY_CC_CCA
pub(crate) const CCA_MODE_DEFAULT: u8 = 1 << 5;

// TRX_CTRL_2
pub(crate) const RX_SAFE_MODE: u8 = 1 << 7;
pub(crate) const OQPSK_SCRAM_EN: u8 = 1 << 5;

// IRQ_MASK and IRQ_STATUS
pub(crate) const PLL_LOCK: u8 = 1 << 0;
pub(crate) const PLL_UNLOCK: u8 = 1 << 1;
pub(crate) const TRX_END: u8 = 1 << 3;

// XOSC_CTRL
pub(crate) const XTAL_MODE_CRYSTAL: u8 = 0xF << 4;

// TRX_RPC
pub(crate) const RPC_OFF: u8 = 0xC1;
pub(crate) const RPC_ON: u8 = 0xFF;

// FTN_CTRL, PLL_CF and PLL_DCU
pub(crate) const CALIBRATION_START: u8 = 1 << 7;
pub(crate) const PLL_CF_LOWEST_BIT: u8 = 1 << 0;

// The PHR, and RX_STATUS after a frame
pub(crate) const FRAME_LENGTH_MASK: u8 = 0x7F;
pub(crate) const RX_CRC_VALID: u8 = 1 << 7;
