//! The nRF52840 DK, as both programs use it.
//!
//! **The programs are built and linked in CI, and have never run on hardware.**

#![no_std]

use defmt::unwrap;
use embassy_nrf::config::LfclkSource;
use embassy_nrf::gpio::{Input, Level, Output, OutputDrive, Pull};
use embassy_nrf::interrupt::{self, InterruptExt, typelevel};
use embassy_nrf::{bind_interrupts, pac};
use embassy_sync::blocking_mutex::raw::CriticalSectionRawMutex;
use embassy_sync::signal::Signal;
use selfslot::{Address, Duration};
use selfslot_nrf52840::{Channel, Chip, Config, Crypto, Nrf52840, Rtc, Timebase, Timer};
use {defmt_rtt as _, panic_probe as _};

/// Channel 26 lies above most Wi-Fi. The window allows for the executor, and for its coarse timer.
const SETTINGS: Config = Config::new()
    .with_channel(Channel::MAX)
    .with_send_window(Duration::from_micros(500));

/// What a program needs of the kit.
pub struct Board {
    pub clock: &'static Timebase,
    pub radio: Nrf52840,
    pub crypto: Crypto,
    /// From the chip's serial number. Two kits share one once in 32,768; a product assigns them.
    pub address: Address,
    /// LED 1, which is lit while the pin is low.
    pub led: Output<'static>,
    /// Button 1, which pulls the pin low.
    pub button: Input<'static>,
}

impl Board {
    /// Starts the chip. Call it once.
    pub fn take() -> Self {
        let mut config = embassy_nrf::config::Config::default();
        config.lfclk_source = LfclkSource::ExternalXtal;
        config.dcdc.reg1 = true;
        let p = embassy_nrf::init(config);

        // These are selfslot's. Moving them here keeps other code from using them too.
        let _taken = (p.RADIO, p.RNG, p.RTC2, p.TIMER1);
        let _taken = (p.PPI_CH0, p.PPI_CH1, p.PPI_CH2);
        let clock = unwrap!(Timebase::new(Chip, Rtc::Rtc2, Timer::Timer1, [0, 1, 2]));
        let clock = &*unwrap!(cortex_m::singleton!(: Timebase = clock));

        Self {
            clock,
            radio: unwrap!(Nrf52840::new(clock, SETTINGS)),
            crypto: unwrap!(Crypto::new(Chip)),
            address: Address::new(pac::FICR.deviceid(0).read() as u16 & 0x7fff),
            led: Output::new(p.P0_13, Level::High, OutputDrive::Standard),
            button: Input::new(p.P0_11, Pull::Up),
        }
    }
}

static RADIO_RAISED: Signal<CriticalSectionRawMutex, ()> = Signal::new();

struct WakeTask;

impl typelevel::Handler<typelevel::RADIO> for WakeTask {
    unsafe fn on_interrupt() {
        // The line stays active until the MAC has read the frame.
        interrupt::RADIO.disable();
        RADIO_RAISED.signal(());
    }
}

bind_interrupts!(struct Irqs {
    RADIO => WakeTask;
});

/// Resolves once the radio has a frame to read.
pub async fn radio_interrupt() {
    RADIO_RAISED.reset();
    interrupt::RADIO.unpend();
    // SAFETY: no critical section relies on this interrupt being masked.
    unsafe { interrupt::RADIO.enable() };
    RADIO_RAISED.wait().await;
}
