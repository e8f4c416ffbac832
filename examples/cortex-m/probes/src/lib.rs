//! Stand-ins for the hardware, of which the optimiser can assume nothing.
//!
//! Each probe links one part of selfslot against these. Its flash, less that of the `bare` probe,
//! is what the part adds: its own code, the calls to it, and the routines of `core` and
//! `compiler_builtins` that it needs. **The probes must never be run.**

#![no_std]

use core::hint::black_box;
use core::mem::MaybeUninit;

use cortex_m as _;
use embedded_hal::delay::DelayNs;
use embedded_hal::digital::{self, OutputPin};
use embedded_hal::spi::{self, Operation, SpiDevice};
use selfslot::{
    Address, Aes, Clock, Config, CryptoFault, Duration, Entropy, Instant, MAX_FRAME_LEN, Mac,
    Radio, Reception, Rng, SendOutcome, Timing, nb,
};
use selfslot_at86rf233::{EdgeSource, Host};

/// A value that the optimiser knows nothing about.
#[inline(always)]
pub fn any<T>() -> T {
    let mut value = MaybeUninit::<T>::uninit();
    black_box(&mut value);
    // SAFETY: no probe is ever run, and for all the compiler knows `black_box` has written a `T`.
    unsafe { value.assume_init() }
}

/// Makes the optimiser compute `value`.
#[inline(always)]
pub fn keep<T>(value: T) {
    black_box(&value);
}

/// The value, or else the end of the program: `unwrap` without a panic.
#[inline(always)]
pub fn or_halt<T, E>(result: Result<T, E>) -> T {
    result.unwrap_or_else(|error| {
        keep(error);
        halt()
    })
}

fn halt() -> ! {
    loop {
        black_box(());
    }
}

/// The linker keeps this symbol if, and only if, something can panic.
#[unsafe(no_mangle)]
#[inline(never)]
extern "C" fn a_panic_path_is_linked() -> ! {
    loop {
        cortex_m::asm::bkpt();
    }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    a_panic_path_is_linked()
}

/// Any radio, clock, generator, bus, pin, delay or edge source.
#[derive(Debug)]
pub struct Opaque;

/// Any error.
#[derive(Debug)]
pub struct Fault(pub u8);

/// Settings that are all chosen at run time, the profile included.
#[inline(always)]
pub fn any_config() -> Config {
    let builder = Config::builder(Address::new(any()))
        .pan(any())
        .profile(any())
        .slots(any())
        .slot_length(any());
    or_halt(black_box(builder).build())
}

/// A MAC with such settings.
#[inline(always)]
pub fn any_mac() -> Mac<Opaque, Opaque, Opaque> {
    or_halt(Mac::new(any_config(), Opaque, Opaque, Opaque))
}

/// A driver's host, of any speed.
#[inline(always)]
pub fn any_host() -> Host<Opaque, Opaque, Opaque> {
    black_box(Host::new(Opaque, Opaque, Opaque, any()))
}

/// Calls every method of [`Radio`].
#[inline(always)]
pub fn use_radio(radio: &mut impl Radio) {
    keep(radio.timing());
    keep(radio.listen());
    keep(radio.receive(any()));
    keep(radio.load(any()));
    keep(radio.transmit(any()));
    keep(radio.finish_transmit());
    keep(radio.sleep());
    keep(radio.recover());
    keep(radio.wake());
    keep(radio.may_be_receiving());
}

/// Defines methods that use their arguments and may return anything.
macro_rules! opaque {
    ($(fn $name:ident(&$($mut:ident)? [self] $(, $argument:ident: $type:ty)*) -> $result:ty;)*) => {$(
        #[inline]
        fn $name(&$($mut)? self $(, $argument: $type)*) -> $result {
            $(black_box($argument);)*
            any()
        }
    )*};
}

impl Radio for Opaque {
    type Error = Fault;

    opaque! {
        fn timing(&[self]) -> Timing;
        fn listen(&mut [self]) -> Result<(), Fault>;
        fn receive(&mut [self], buffer: &mut [u8; MAX_FRAME_LEN]) -> nb::Result<Reception, Fault>;
        fn load(&mut [self], frame: &[u8]) -> Result<(), Fault>;
        fn transmit(&mut [self], at: Instant) -> nb::Result<SendOutcome, Fault>;
        fn finish_transmit(&mut [self]) -> nb::Result<(), Fault>;
        fn sleep(&mut [self]) -> Result<(), Fault>;
        fn recover(&mut [self]) -> Result<(), Fault>;
        fn wake(&mut [self]) -> Result<Option<Instant>, Fault>;
        fn may_be_receiving(&mut [self]) -> Result<bool, Fault>;
    }
}

impl Clock for Opaque {
    opaque! {
        fn now(&[self]) -> Instant;
        fn max_unread(&[self]) -> Duration;
    }
}

impl Rng for Opaque {
    opaque! {
        fn next_u32(&mut [self]) -> u32;
    }
}

impl Entropy for Opaque {
    opaque! {
        fn fill(&mut [self], bytes: &mut [u8]) -> Result<(), CryptoFault>;
    }
}

impl Aes for Opaque {
    opaque! {
        fn encrypt(&mut [self], key: &[u8; 16], block: &mut [u8; 16]) -> Result<(), CryptoFault>;
    }
}

impl EdgeSource for Opaque {
    type Error = Fault;

    opaque! {
        fn take_edge(&mut [self]) -> Result<Option<Instant>, Fault>;
        fn latency(&[self]) -> Duration;
    }
}

impl DelayNs for Opaque {
    opaque! {
        fn delay_ns(&mut [self], nanos: u32) -> ();
        fn delay_us(&mut [self], micros: u32) -> ();
    }
}

impl SpiDevice for Opaque {
    opaque! {
        fn transaction(&mut [self], operations: &mut [Operation<'_, u8>]) -> Result<(), Fault>;
    }
}

impl OutputPin for Opaque {
    opaque! {
        fn set_low(&mut [self]) -> Result<(), Fault>;
        fn set_high(&mut [self]) -> Result<(), Fault>;
    }
}

impl spi::ErrorType for Opaque {
    type Error = Fault;
}

impl digital::ErrorType for Opaque {
    type Error = Fault;
}

impl spi::Error for Fault {
    opaque! {
        fn kind(&[self]) -> spi::ErrorKind;
    }
}

impl digital::Error for Fault {
    opaque! {
        fn kind(&[self]) -> digital::ErrorKind;
    }
}
