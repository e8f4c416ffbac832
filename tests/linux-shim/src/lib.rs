//! A Raspberry Pi with radios, for an unmodified program: preload this library, and its spidev and
//! GPIO system calls are answered by the chip models.
//!
//! `SELFSLOT_SHIM_ROOT` names a folder that stands in for `/dev/spidev*`, `/dev/gpiochip*`,
//! `/sys/bus/spi` and `/sys/firmware`. Without it, every call passes through. Files in the folder
//! describe the machine, in words of the form `key=value` or `key`:
//!
//! | File | Words |
//! |---|---|
//! | `dev/spidev*` | `chip=at86rf233` or `cc2520`; the pins `irq=`, `reset=`, `slp_tr=`, `vreg=`; the faults `denied`, `absent`, `id=`, `cut`, `stuck`, `far`, `needs_gaps`; `sclk_percent=` of the rate asked for |
//! | `dev/gpiochip*` | `label=`; `header` if the radios are on it; `busy=` a pin; `denied`; `wall_clock` to timestamp edges wrongly |
//! | `machine` | `virtual_time`; `late_us=` for every sleep in it; `slew_ppm=` for the monotonic clock; `no_real_time`; `no_memory_lock`; a peer that echoes: `slots=`, `slot_us=`, `guard_us=`, `acks`, `sleep` |
//!
//! In virtual time the clocks follow the medium and random numbers are seeded, so a run is
//! the same whatever the host's load. It suits a program that keeps time on one thread.
//!
//! At exit, the file `report` gets a line for each chip's state, and one for each access that a
//! chip or the kernel forbids. The file `locked` appears when the program locks its memory.

#![cfg(all(target_os = "linux", target_env = "gnu"))]
#![expect(unsafe_code, reason = "it stands in for the C library")]

mod board;
mod clocks;
mod gpio;
mod interpose;
mod kernel;
mod machine;
mod peer;
mod spidev;
mod words;
