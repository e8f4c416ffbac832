//! The radios that a node can have.

use std::fmt;

use selfslot::Duration;
use selfslot_boards::{Board, RadioKind};

use crate::power::Chip;

/// Which radios the nodes have.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Radios {
    /// An ideal radio
    #[default]
    Mock,
    /// The AT86RF233 driver
    At86rf233,
    /// The CC2520 driver
    Cc2520,
    /// The nRF52840 driver
    Nrf52840,
    /// The two SPI drivers on alternate nodes
    Mixed,
    /// The three drivers in turn.
    #[value(skip)]
    AllChips,
}

impl Radios {
    /// The chip for which currents are estimated.
    pub fn chip(self) -> Chip {
        match self {
            Self::Mock | Self::At86rf233 | Self::Mixed | Self::AllChips => Chip::AT86RF233,
            Self::Cc2520 => Chip::CC2520,
            Self::Nrf52840 => Chip::NRF52840,
        }
    }

    pub(super) fn board(self, node: usize, jitter: Duration) -> Board {
        let kinds: &[RadioKind] = match self {
            Self::Mock => &[RadioKind::Mock],
            Self::At86rf233 => &[RadioKind::At86rf233],
            Self::Cc2520 => &[RadioKind::Cc2520],
            Self::Nrf52840 => &[RadioKind::Nrf52840],
            Self::Mixed => &[RadioKind::At86rf233, RadioKind::Cc2520],
            Self::AllChips => &[RadioKind::At86rf233, RadioKind::Cc2520, RadioKind::Nrf52840],
        };
        // An interrupt can only be noticed late, so on a chip the jitter goes one way.
        Board::new(kinds[node % kinds.len()]).with_edge_latency(jitter)
    }
}

impl fmt::Display for Radios {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Mock => "mock",
            Self::At86rf233 => "modelled AT86RF233",
            Self::Cc2520 => "modelled CC2520",
            Self::Nrf52840 => "modelled nRF52840",
            Self::AllChips => "modelled AT86RF233, CC2520 and nRF52840",
            Self::Mixed => "modelled AT86RF233 and CC2520",
        })
    }
}
