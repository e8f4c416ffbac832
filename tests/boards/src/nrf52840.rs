//! The nRF52840's driver on its model.

use std::rc::Rc;

use selfslot_chip_models as models;
use selfslot_mock::MockClock;
use selfslot_nrf52840::{Bus, Config, Error, Nrf52840, Register, Rtc, Timebase, Timer};
use selfslot_radio::{Clock, Instant, MAX_FRAME_LEN, Radio, Reception, SendOutcome, Timing, nb};

/// Puts a model in the place of `selfslot_nrf52840::Chip`. The DMA memory starts the model's RAM.
#[derive(Clone, Debug)]
pub struct Nrf52840Bus(models::Nrf52840);

impl Nrf52840Bus {
    /// The bus to `chip`.
    pub fn new(chip: models::Nrf52840) -> Self {
        Self(chip)
    }
}

impl Bus for Nrf52840Bus {
    fn read(&self, register: Register) -> u32 {
        self.0.read(register.address())
    }

    fn write(&self, register: Register, value: u32) {
        self.0.write(register.address(), value);
    }

    fn dma_address(&self) -> u32 {
        models::Nrf52840::RAM
    }

    fn read_dma(&self, offset: usize, bytes: &mut [u8]) {
        self.0.read_ram(self.dma_address() + offset as u32, bytes);
    }

    fn write_dma(&self, offset: usize, bytes: &[u8]) {
        self.0.write_ram(self.dma_address() + offset as u32, bytes);
    }
}

/// The driver, with its instants carried to and from the node's clock, which a `Network` goes by.
///
/// The chip's RTC has the rate of that clock, but its own origin, and it does not leap.
pub(crate) struct OnNodeClock {
    radio: Nrf52840<Rc<Timebase<Nrf52840Bus>>, Nrf52840Bus>,
    chip_clock: Rc<Timebase<Nrf52840Bus>>,
    node_clock: MockClock,
}

impl OnNodeClock {
    pub(crate) fn start(chip: &models::Nrf52840) -> Result<Self, Error> {
        let bus = Nrf52840Bus::new(chip.clone());
        let chip_clock = Rc::new(Timebase::new(bus, Rtc::Rtc2, Timer::Timer1, [0, 1, 2])?);
        Ok(Self {
            radio: Nrf52840::new(chip_clock.clone(), Config::new())?,
            chip_clock,
            node_clock: chip.node().clock(),
        })
    }

    /// The present, by the chip's clock and by the node's.
    fn now(&self) -> (Instant, Instant) {
        (self.chip_clock.now(), self.node_clock.now())
    }

    fn to_node(&self, instant: Instant) -> Instant {
        let (chip, node) = self.now();
        carry(instant, chip, node)
    }
}

/// What a clock that reads `to` shows at the `instant` of one that reads `from`.
fn carry(instant: Instant, from: Instant, to: Instant) -> Instant {
    to + (instant - from) - (from - instant)
}

impl Radio for OnNodeClock {
    type Error = Error;

    fn timing(&self) -> Timing {
        self.radio.timing()
    }

    fn listen(&mut self) -> Result<(), Error> {
        self.radio.listen()
    }

    fn receive(&mut self, buffer: &mut [u8; MAX_FRAME_LEN]) -> nb::Result<Reception, Error> {
        let mut reception = self.radio.receive(buffer)?;
        reception.timestamp = self.to_node(reception.timestamp);
        Ok(reception)
    }

    fn load(&mut self, frame: &[u8]) -> Result<(), Error> {
        self.radio.load(frame)
    }

    fn transmit(&mut self, at: Instant) -> nb::Result<SendOutcome, Error> {
        let (chip, node) = self.now();
        self.radio.transmit(carry(at, node, chip))
    }

    fn finish_transmit(&mut self) -> nb::Result<(), Error> {
        self.radio.finish_transmit()
    }

    fn sleep(&mut self) -> Result<(), Error> {
        self.radio.sleep()
    }

    fn recover(&mut self) -> Result<(), Error> {
        self.radio.recover()
    }

    fn wake(&mut self) -> Result<Option<Instant>, Error> {
        Ok(self.radio.wake()?.map(|due| self.to_node(due)))
    }

    fn may_be_receiving(&mut self) -> Result<bool, Error> {
        self.radio.may_be_receiving()
    }
}
