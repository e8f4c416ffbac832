//! The seam between the driver and the chip, at which a model can stand in.

use nrf_pac::common::{Access, RW, Read, Reg, Write};

/// Where the AES engine's key, input and output lie in the DMA memory.
pub(crate) const AES_AT: usize = 0;
/// Where the frame lies, sent or received. It comes last, so no overrun could reach a key.
pub(crate) const FRAME_AT: usize = 48;
/// A length byte, as many bytes as MAXLEN allows, and room for the FCS.
const FRAME_ROOM: usize = 1 + 127 + 2;
pub(crate) const DMA_LEN: usize = FRAME_AT + FRAME_ROOM;

/// A poll of a register takes at least one cycle of the 64 MHz processor.
const MOST_POLLS_PER_MICRO: u32 = 64;

/// The chip's registers, and the memory that its DMA uses. Firmware uses [`Chip`](crate::Chip);
/// implement this only to put a model in its place.
///
/// Clones reach the same chip. The DMA memory is under 256 bytes long, and never moves.
pub trait Bus: Clone {
    /// Reads a register.
    fn read(&self, register: Register) -> u32;

    /// Writes a register.
    fn write(&self, register: Register, value: u32);

    /// The address of the DMA memory, as the chip sees it.
    fn dma_address(&self) -> u32;

    /// Copies out of the DMA memory, from `offset` on.
    fn read_dma(&self, offset: usize, bytes: &mut [u8]);

    /// Copies into the DMA memory, from `offset` on.
    fn write_dma(&self, offset: usize, bytes: &[u8]);
}

/// One of the chip's 32-bit registers. Only this crate makes them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Register(u32);

impl Register {
    /// The undocumented register of erratum 246.
    pub(crate) const ERRATUM_246: Self = Self(0x4007_ac84);

    pub(crate) fn of<T: Copy, A: Access>(register: Reg<T, A>) -> Self {
        Self(register.as_ptr().addr() as u32)
    }

    /// Its address in the chip's memory map.
    pub const fn address(self) -> u32 {
        self.0
    }
}

/// Access to the registers as `nrf-pac` defines them.
pub(crate) trait Registers: Bus {
    fn get<T: Copy, A: Read>(&self, register: Reg<T, A>) -> u32 {
        self.read(Register::of(register))
    }

    fn set<T: Copy, A: Write>(&self, register: Reg<T, A>, value: u32) {
        self.write(Register::of(register), value);
    }

    fn trigger<A: Write>(&self, task: Reg<u32, A>) {
        self.set(task, 1);
    }

    fn has(&self, event: Reg<u32, RW>) -> bool {
        self.get(event) != 0
    }

    fn clear(&self, event: Reg<u32, RW>) {
        self.set(event, 0);
    }
}

impl<B: Bus> Registers for B {}

/// Polls until there is a value, or for at least `micros`. It counts polls, so that it ends even
/// if every clock has stopped.
pub(crate) fn wait_for<T>(micros: u32, mut poll: impl FnMut() -> Option<T>) -> Option<T> {
    (0..micros.saturating_mul(MOST_POLLS_PER_MICRO)).find_map(|_| poll())
}

/// Like [`wait_for`], and returns whether `done` came true.
pub(crate) fn wait_until(micros: u32, mut done: impl FnMut() -> bool) -> bool {
    wait_for(micros, || done().then_some(())).is_some()
}
