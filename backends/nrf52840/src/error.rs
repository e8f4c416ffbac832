/// What can go wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Error {
    /// The PPI channels are not three different ones from 0 to 19.
    #[error("the PPI channels must be three different ones from 0 to 19")]
    PpiChannels,
    /// The low-frequency clock is off, or does not come from the 32 kHz crystal.
    #[error("the low-frequency clock must be started first, from the 32 kHz crystal")]
    NoSlowCrystal,
    /// Other code has set the RTC's prescaler.
    #[error("other code uses the RTC; choose another")]
    RtcInUse,
    /// The 32 MHz crystal did not start, or other code has stopped it.
    #[error("the 32 MHz crystal did not start, or other code has stopped it")]
    NoFastCrystal,
    /// The RTC, the TIMER or the PPI channel between them does not work.
    #[error(
        "the RTC or the TIMER stands still; check that no other code uses them or the PPI channels"
    )]
    ClockStopped,
    /// The radio has lost its settings.
    #[error("the radio has lost its settings; check that no other code uses it")]
    RadioReset,
    /// The radio did not turn off when it was told to.
    #[error("the radio did not turn off in time")]
    Stuck,
    /// The radio did not complete a transmission.
    #[error("the radio did not complete a transmission")]
    SendFailed,
    /// A frame to load is too short or too long.
    #[error("a frame has 3 to 125 bytes, not {len}")]
    FrameLength {
        /// Its length in bytes.
        len: usize,
    },
    /// The call is not allowed in the radio's present state, such as `transmit` before `load`.
    #[error("the call is not allowed in the radio's present state")]
    WrongState,
    /// The random number generator gave no value.
    #[error("the random number generator gave no value")]
    NoEntropy,
}
