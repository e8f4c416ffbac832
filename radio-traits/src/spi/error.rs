use core::fmt;

/// What can go wrong with a transceiver on an SPI bus whose own errors are `E`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Error<E> {
    /// An SPI transfer failed.
    Bus(E),
    /// An output pin could not be set.
    Pin,
    /// The [`EdgeSource`](super::EdgeSource) failed.
    Edge,
    /// The [`Host`](super::Host) states an SPI rate of zero, or above the chip's limit.
    SpiRate {
        /// The chip's limit.
        max_hz: u32,
    },
    /// Nothing answers: the bus reads all 0x00 or all 0xFF.
    NoChip,
    /// Another chip answers.
    WrongChip {
        /// What its identity register holds.
        id: u8,
    },
    /// The chip has lost its settings, as after a dip in its supply.
    ChipReset,
    /// The chip did not reach the state that it was told to.
    Stuck,
    /// The frequency synthesiser did not lock, or lost its lock.
    NoLock,
    /// The chip did not complete a transmission.
    SendFailed,
    /// A frame to load is too short or too long.
    FrameLength {
        /// Its length in bytes.
        len: usize,
    },
    /// The call is not allowed in the radio's present state, such as `transmit` before `load`.
    WrongState,
    /// An earlier call failed, and [`recover`](crate::Radio::recover) has not succeeded since.
    NeedsRecovery,
    /// A test of the bus read back other bytes than it wrote.
    Garbled,
}

impl<E: fmt::Debug> fmt::Display for Error<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Bus(cause) => return write!(f, "an SPI transfer failed: {cause:?}"),
            Self::Pin => "one of the radio's control pins could not be set",
            Self::Edge => "the edges of the radio's interrupt line could not be read",
            Self::SpiRate { max_hz } => return write!(f, "the SPI rate must be 1 to {max_hz} Hz"),
            Self::NoChip => "no radio answers on the SPI bus; check its power and wiring",
            Self::WrongChip { id } => {
                return write!(f, "another chip answers, with the identity {id:#04x}");
            }
            Self::ChipReset => "the radio has reset itself; check its supply",
            Self::Stuck => "the radio did not change state in time",
            Self::NoLock => "the radio's frequency synthesiser is not locked",
            Self::SendFailed => "the radio did not complete a transmission",
            Self::FrameLength { len } => {
                let (min, max) = (crate::MIN_FRAME_LEN, crate::MAX_FRAME_LEN);
                return write!(f, "a frame has {min} to {max} bytes, not {len}");
            }
            Self::WrongState => "the call is not allowed in the radio's present state",
            Self::NeedsRecovery => "the radio has not been recovered since its last error",
            Self::Garbled => "the SPI bus garbles long transfers; lower its rate",
        })
    }
}

impl<E: fmt::Debug> core::error::Error for Error<E> {}
