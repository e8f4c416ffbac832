//! A chip model, and how it is wired.

use embedded_hal::digital::OutputPin;
use selfslot_chip_models::{At86rf233, BusFault, Cc2520, Host, Input, Output};
use selfslot_mock::Node;

use crate::spidev::Settings;
use crate::words::Words;

const AT86RF233_TRX_STATUS: u8 = 0x01;
const AT86RF233_SLEEP: u8 = 0x0f;

enum Chip {
    At86rf233(At86rf233),
    Cc2520(Cc2520),
}

pub(crate) struct Board {
    chip: Chip,
    pub(crate) host: Host,
    pub(crate) spi: Settings,
    /// How much of the rate asked for SCLK reaches: 40 on an idle Pi 4.
    pub(crate) sclk_percent: u32,
    /// The chip misses bytes that follow each other too closely.
    pub(crate) needs_gaps: bool,
    pub(crate) irq_pin: Option<u32>,
    pub(crate) irq: Input,
    /// The interrupt line is shorted to the supply.
    pub(crate) irq_is_stuck: bool,
    outputs: Vec<(Option<u32>, Output)>,
}

impl Board {
    pub(crate) fn new(node: &Node, words: &Words) -> Self {
        let (chip, host, irq, outputs) = match words.get::<String>("chip").as_deref() {
            Some("at86rf233") => {
                let chip = At86rf233::new(node);
                words.get("id").inspect(|&id| chip.set_part_number(id));
                let outputs = [("reset", chip.reset_pin()), ("slp_tr", chip.slp_tr_pin())];
                (
                    Chip::At86rf233(chip.clone()),
                    chip.host().clone(),
                    chip.irq_pin(),
                    outputs,
                )
            }
            Some("cc2520") => {
                let chip = Cc2520::new(node);
                words.get("id").inspect(|&id| chip.set_chip_id(id));
                let outputs = [("reset", chip.reset_pin()), ("vreg", chip.vreg_pin())];
                (
                    Chip::Cc2520(chip.clone()),
                    chip.host().clone(),
                    chip.fifop_pin(),
                    outputs,
                )
            }
            other => panic!("no model of {other:?}"),
        };
        host.collect_violations();
        host.set_bus_fault(words.has("absent").then_some(BusFault::StuckLow));
        irq.set_cut(words.has("cut"));
        let mut board = Self {
            chip,
            host,
            spi: Settings::LEFT_BY_ANOTHER_PROGRAM,
            sclk_percent: words.get("sclk_percent").unwrap_or(100),
            needs_gaps: words.has("needs_gaps"),
            irq_pin: words.get("irq"),
            irq,
            irq_is_stuck: words.has("stuck"),
            outputs: outputs.map(|(key, output)| (words.get(key), output)).into(),
        };
        // A Pi pulls its pins down until they are driven.
        words.get("vreg").inspect(|&pin| board.drive(pin, false));
        board
    }

    /// Sets whichever of the chip's inputs is wired to `pin`.
    pub(crate) fn drive(&mut self, pin: u32, high: bool) {
        for (_, output) in self
            .outputs
            .iter_mut()
            .filter(|(wired, _)| *wired == Some(pin))
        {
            let Ok(()) = output.set_state(high.into());
        }
    }

    pub(crate) fn is_off(&self) -> bool {
        match &self.chip {
            Chip::At86rf233(chip) => chip.register(AT86RF233_TRX_STATUS) & 0x1f == AT86RF233_SLEEP,
            Chip::Cc2520(chip) => !chip.is_awake(),
        }
    }
}
