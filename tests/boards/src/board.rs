use selfslot_at86rf233 as at86rf233;
use selfslot_cc2520 as cc2520;
use selfslot_chip_models::{self as models, Delay, Input};
use selfslot_mock::{MockClock, Node};
use selfslot_radio::Duration;
use selfslot_radio::spi::Host;

use crate::capture::EdgeCapture;
use crate::nrf52840::OnNodeClock;
use crate::radio::Driver;
use crate::{BoardError, BoardRadio};

/// Which radio a [`Board`] carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RadioKind {
    /// The node's mock radio.
    Mock,
    /// The AT86RF233 driver on the model of its chip.
    At86rf233,
    /// The CC2520 driver on the model of its chip, with VREG_EN wired so that it sleeps in LPM2.
    Cc2520,
    /// The nRF52840 driver on the model of its chip.
    Nrf52840,
}

/// A design for a node: a radio, and a microcontroller as the drivers assume by default.
///
/// With a chip, the node's timing and jitter settings do not apply: leave its timing at the
/// default, and use [`with_edge_latency`](Self::with_edge_latency).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Board {
    kind: RadioKind,
    spi_hz: Option<u32>,
    edge_latency: Duration,
}

impl Board {
    /// A board with SPI at the chip's top rate, and exact capture of its interrupt line.
    pub const fn new(kind: RadioKind) -> Self {
        Self {
            kind,
            spi_hz: None,
            edge_latency: Duration::ZERO,
        }
    }

    /// Sets the SPI rate. A mock radio and an nRF52840 have no bus.
    #[must_use]
    pub const fn with_spi_hz(mut self, hz: u32) -> Self {
        self.spi_hz = Some(hz);
        self
    }

    /// Timestamps each of a chip's interrupts up to `latency` late, uniformly. An nRF52840 takes
    /// its timestamps in hardware, and is not affected.
    #[must_use]
    pub const fn with_edge_latency(mut self, latency: Duration) -> Self {
        self.edge_latency = latency;
        self
    }

    /// Fits the radio to `node`, in place of any that it had, and starts its driver.
    ///
    /// That takes a driver a few milliseconds, which pass for the whole medium unless it is done
    /// inside `Medium::in_parallel`.
    pub fn start(&self, node: &Node) -> Result<BoardRadio, BoardError> {
        let driver = match self.kind {
            RadioKind::Mock => Driver::Mock(node.radio()),
            RadioKind::At86rf233 => {
                let chip = models::At86rf233::new(node);
                let host = self.host(chip.host(), chip.irq_pin(), at86rf233::MAX_SPI_HZ);
                let pins = at86rf233::Pins {
                    reset: chip.reset_pin(),
                    slp_tr: chip.slp_tr_pin(),
                };
                let config = at86rf233::Config::new();
                let driver = at86rf233::At86rf233::new(chip.host().spi(), pins, host, config)?;
                Driver::At86rf233(driver, chip)
            }
            RadioKind::Cc2520 => {
                let chip = models::Cc2520::new(node);
                let host = self.host(chip.host(), chip.fifop_pin(), cc2520::MAX_SPI_HZ);
                let config = cc2520::Config::new();
                let driver =
                    cc2520::Cc2520::new(chip.host().spi(), chip.reset_pin(), host, config)?;
                Driver::Cc2520(driver.with_vreg_en(chip.vreg_pin()), chip)
            }
            RadioKind::Nrf52840 => {
                let chip = models::Nrf52840::new(node);
                Driver::Nrf52840(OnNodeClock::start(&chip)?, chip)
            }
        };
        Ok(BoardRadio(driver))
    }

    fn host(
        &self,
        model: &models::Host,
        interrupt: Input,
        top_hz: u32,
    ) -> Host<MockClock, Delay, EdgeCapture> {
        let hz = self.spi_hz.unwrap_or(top_hz);
        // A rate of zero is for the driver to refuse.
        model.set_spi_hz(hz.max(1));
        let edges = EdgeCapture::new(interrupt, model.node(), self.edge_latency);
        Host::new(model.clock(), model.delay(), edges, hz)
    }
}
