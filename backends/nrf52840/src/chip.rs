//! The real chip. All of the crate's `unsafe` is here.

use core::ptr;
use core::sync::atomic::{AtomicU8, Ordering, fence};

use crate::bus::{Bus, DMA_LEN, Register};

/// All the memory that the radio and the AES engine are ever pointed at. As it is static, no
/// driver that is moved, dropped or leaked can leave them writing to freed memory. As it is
/// atomic, the compiler expects it to change unseen.
static DMA: [AtomicU8; DMA_LEN] = [const { AtomicU8::new(0) }; DMA_LEN];

/// The nRF52840 that the program runs on. Each register access is one load or store.
///
/// # Panics
///
/// On use in a program that is not built for bare-metal Arm.
#[derive(Clone, Copy, Debug)]
pub struct Chip;

impl Bus for Chip {
    #[inline]
    fn read(&self, register: Register) -> u32 {
        // SAFETY: a `Register` is the aligned address of one of the chip's registers, which lie
        // outside all memory that Rust manages.
        unsafe { pointer(register).read_volatile() }
    }

    #[inline]
    fn write(&self, register: Register, value: u32) {
        // SAFETY: as in `read`. The only address that the crate gives a DMA engine is in `DMA`,
        // which has room for the longest transfer that the crate sets up.
        unsafe { pointer(register).write_volatile(value) }
    }

    #[inline]
    fn dma_address(&self) -> u32 {
        DMA.as_ptr().expose_provenance() as u32
    }

    fn read_dma(&self, offset: usize, bytes: &mut [u8]) {
        // Not before the event that said that the transfer is over.
        fence(Ordering::SeqCst);
        for (byte, cell) in bytes.iter_mut().zip(DMA.iter().skip(offset)) {
            *byte = cell.load(Ordering::Relaxed);
        }
        // Nor after the task that starts the next.
        fence(Ordering::SeqCst);
    }

    fn write_dma(&self, offset: usize, bytes: &[u8]) {
        fence(Ordering::SeqCst);
        for (&byte, cell) in bytes.iter().zip(DMA.iter().skip(offset)) {
            cell.store(byte, Ordering::Relaxed);
        }
        fence(Ordering::SeqCst);
    }
}

#[inline]
fn pointer(register: Register) -> *mut u32 {
    let on_the_chip = cfg!(all(target_arch = "arm", target_os = "none"));
    assert!(on_the_chip, "`Chip` works only on an nRF52840");
    ptr::with_exposed_provenance_mut(register.address() as usize)
}
