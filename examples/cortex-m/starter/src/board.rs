//! The nRF52 DK (PCA10040), with an AT86RF233 module on its Arduino header.
//!
//! | AT86RF233 | /SEL | MOSI | MISO | SCLK | IRQ | /RST | SLP_TR |
//! |---|---|---|---|---|---|---|---|
//! | Header | D10 | D11 | D12 | D13 | A0 | A1 | A2 |
//! | nRF52832 | P0.22 | P0.23 | P0.24 | P0.25 | P0.03 | P0.04 | P0.28 |

use embedded_hal::spi::MODE_0;
use embedded_hal_bus::spi::{ExclusiveDevice, NoDelay};
use nrf52832_hal::gpio::{Level, Output, Pin, PushPull, p0};
use nrf52832_hal::pac::{CorePeripherals, Peripherals, SPI0};
use nrf52832_hal::spi::{self, Frequency, Spi};
use nrf52832_hal::{Clocks, Delay};
use selfslot::{Duration, WrappingClock};
use selfslot_at86rf233::{At86rf233, Config, Host, Pins};

use crate::random::Random;
use crate::startup;
use crate::timer::{self, CLOCK, Edges, Micros};

/// The bus clock is 4 MHz, but the processor handles each byte in between.
const EFFECTIVE_SPI_HZ: u32 = 2_000_000;

type OutputLine = Pin<Output<PushPull>>;
// Not SPIM, whose DMA can clock out an extra byte on this chip.
type Bus = ExclusiveDevice<Spi<SPI0>, OutputLine, NoDelay>;

pub type BoardClock = &'static WrappingClock<Micros>;
pub type Transceiver = At86rf233<Bus, OutputLine, BoardClock, Delay, Edges>;

pub struct Board {
    pub radio: Transceiver,
    pub random: Random,
    /// LED 1 and LED 2. They light when low.
    pub leds: [OutputLine; 2],
    /// The chip's random serial number.
    pub serial: u32,
}

impl Board {
    /// Sets the board up. Panics if the radio does not answer.
    pub fn take() -> Self {
        let (core, chip) = (
            CorePeripherals::take().unwrap(),
            Peripherals::take().unwrap(),
        );
        startup::retain_ram();
        startup::open_debug_port(&chip.UICR, &chip.NVMC);
        // The internal oscillator is out by up to several percent; slots need the crystal.
        Clocks::new(chip.CLOCK).enable_ext_hfosc();
        chip.NVMC.icachecnf.write(|w| w.cacheen().enabled());
        let pins = p0::Parts::new(chip.P0);

        let bus = spi::Pins {
            mosi: Some(pins.p0_23.into_push_pull_output(Level::Low).degrade()),
            miso: Some(pins.p0_24.into_floating_input().degrade()),
            sck: Some(pins.p0_25.into_push_pull_output(Level::Low).degrade()),
        };
        let bus = Spi::new(chip.SPI0, bus, Frequency::M4, MODE_0);
        let select = pins.p0_22.into_push_pull_output(Level::High).degrade();
        let bus = ExclusiveDevice::new_no_delay(bus, select).unwrap();

        let irq = pins.p0_03.into_pulldown_input().degrade();
        let edges = timer::start(chip.TIMER1, chip.GPIOTE, chip.PPI, irq);
        // Estimates for size-optimised code at 64 MHz. Check them on your board.
        let host = Host::new(&CLOCK, Delay::new(core.SYST), edges, EFFECTIVE_SPI_HZ)
            .with_jitter(Duration::from_micros(25));
        let control = Pins {
            reset: pins.p0_04.into_push_pull_output(Level::High).degrade(),
            slp_tr: pins.p0_28.into_push_pull_output(Level::Low).degrade(),
        };

        Self {
            radio: At86rf233::new(bus, control, host, Config::new()).unwrap(),
            random: Random::new(chip.RNG),
            leds: [
                pins.p0_17.into_push_pull_output(Level::High).degrade(),
                pins.p0_18.into_push_pull_output(Level::High).degrade(),
            ],
            serial: chip.FICR.deviceid[0].read().bits(),
        }
    }
}

/// Stops the node and lights LED 4.
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    cortex_m::interrupt::disable();
    // SAFETY: no other code will run again.
    let pins = p0::Parts::new(unsafe { Peripherals::steal() }.P0);
    pins.p0_20.into_push_pull_output(Level::Low);
    loop {
        cortex_m::asm::wfi();
    }
}
