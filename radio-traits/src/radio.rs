//! The whole contract between the MAC and a radio driver.

use crate::{Instant, Lqi, Rssi, Timing};

/// The longest frame, in bytes: the 127 of IEEE 802.15.4 less the FCS.
pub const MAX_FRAME_LEN: usize = 125;

/// The shortest frame, in bytes: the size of an IEEE 802.15.4 acknowledgement less the FCS.
pub const MIN_FRAME_LEN: usize = 3;

/// A half-duplex packet radio that sends at a stated instant and timestamps what it receives.
///
/// ```text
///            listen             load            transmit
///   asleep ---------> listening ----> loaded ------------> sending
///                         ^                                   |
///                         +--------- finish_transmit ---------+
/// ```
///
/// # Contract
///
/// - A *frame* is the MAC header and payload. The radio adds and checks the FCS.
/// - Every [`Instant`] is a reading of the node's [`Clock`](crate::Clock), and marks the **end of
///   the start-of-frame delimiter** (SFD), whatever the frame's length.
/// - The radio makes no decisions: no clear-channel assessment, no acknowledgements, no retries,
///   no filtering by address, PAN or frame type. It never receives its own frames.
/// - Every call returns in bounded time, whatever the hardware does.
/// - A new radio may be in any state; the caller starts with [`listen`](Self::listen). After an
///   error the caller uses [`recover`](Self::recover).
///
/// # The interrupt
///
/// The host sleeps between the MAC's deadlines, so **the radio must wake it for a received frame**,
/// by a pin, an interrupt request or a file descriptor. The signal is not part of this trait: the
/// driver enables it, and tells the application what to wait for.
///
/// - A host that calls [`receive`](Self::receive) until `WouldBlock` whenever it is woken gets each
///   frame within the [`turnaround`](Timing::turnaround).
/// - That holds whenever the radio listens: also after a damaged frame, a send,
///   [`sleep`](Self::sleep) and [`recover`](Self::recover).
/// - A needless interrupt is harmless, but `WouldBlock` from `receive` releases the signal, in any
///   state. Nothing but a received frame needs one.
///
/// A radio with no such signal must state an interval at which to poll, and be polled at it.
pub trait Radio {
    /// What can go wrong.
    type Error: core::fmt::Debug;

    /// The radio's timing. It is the same on every call.
    fn timing(&self) -> Timing;

    /// Turns the receiver on, waking the radio if need be, and discards a loaded frame.
    ///
    /// Frames that start [`turnaround`](Timing::turnaround) or more after the return are
    /// received. On a radio that is already listening this does nothing, and loses nothing. It is
    /// not called while the radio is sending.
    fn listen(&mut self) -> Result<(), Self::Error>;

    /// Takes the oldest received frame into `buffer`, or returns `WouldBlock` if there is none.
    ///
    /// It may be called in any state. Only whole frames with a good FCS are returned, each once.
    /// A listening radio keeps listening, and holds at least one unread frame: later ones may be
    /// lost, but never damage it or its timestamp. Frames under [`MIN_FRAME_LEN`] may be dropped.
    ///
    /// A timestamp may miss its bound if a damaged frame before it lay unread for longer than the
    /// [`turnaround`](Timing::turnaround). A radio with no edge capture may also demand to be
    /// called at a stated interval; a slower caller then gets timestamps that are late, never early.
    fn receive(&mut self, buffer: &mut [u8; MAX_FRAME_LEN]) -> nb::Result<Reception, Self::Error>;

    /// Makes `frame` ready to send, in place of any loaded before, within [`Timing::load`].
    ///
    /// It is called on a listening or loaded radio, even in the middle of a reception. The radio
    /// may drop unread frames, and need not receive until it listens again. A length outside
    /// [`MIN_FRAME_LEN`]`..=`[`Timing::max_frame_len`] is an error.
    fn load(&mut self, frame: &[u8]) -> Result<(), Self::Error>;

    /// Sends the loaded frame once, so that its SFD ends at `at`: never earlier, and at most
    /// [`Timing::uncertainty`] later. It cuts any reception short, and does not wait for the
    /// frame to end.
    ///
    /// The last moment to call is [`Timing::send_latency`] before `at`.
    ///
    /// | Called | Result |
    /// |---|---|
    /// | more than [`Timing::send_window`] before the last moment | `WouldBlock`, or as below if a hardware timer does the waiting |
    /// | in the window | [`SendOutcome::Started`]; without a hardware timer the call waits out the rest of the window |
    /// | too late to keep the promise above | [`SendOutcome::TooLate`] |
    ///
    /// Unless the result is `Started`, nothing goes on the air. After `WouldBlock` and `TooLate`
    /// the frame is still loaded. With no frame loaded, the call is an error.
    fn transmit(&mut self, at: Instant) -> nb::Result<SendOutcome, Self::Error>;

    /// Returns `WouldBlock` until the started frame has left the antenna.
    ///
    /// It returns `Ok` at the latest [`turnaround`](Timing::turnaround) after the end of the frame.
    /// The radio then listens, from one turnaround after the end of the frame or the start of
    /// that call, whichever is later.
    fn finish_transmit(&mut self) -> nb::Result<(), Self::Error>;

    /// Turns the radio off, from any state, until [`listen`](Self::listen). It keeps its
    /// settings, and drops loaded and unread frames.
    fn sleep(&mut self) -> Result<(), Self::Error>;

    /// Brings the radio from any state, a fault included, to listening as after
    /// [`listen`](Self::listen), with its settings intact. It drops loaded and unread frames.
    fn recover(&mut self) -> Result<(), Self::Error>;

    /// Takes a sleeping radio one step toward listening, without waiting for its crystal.
    ///
    /// It returns the instant at which to call again, or `None` once the radio listens as after
    /// [`listen`](Self::listen). Calling early or late is harmless, and `listen`, `sleep`,
    /// `recover` and `receive` may come between two steps. Frames that start
    /// [`Timing::wake_up`] or more after the first call are received.
    ///
    /// The default calls `listen`, which waits.
    fn wake(&mut self) -> Result<Option<Instant>, Self::Error> {
        self.listen().map(|()| None)
    }

    /// Whether a frame may be arriving, so that a listening radio should not be put to sleep yet.
    ///
    /// It is true from [`Timing::uncertainty`] after a frame's SFD until [`receive`](Self::receive)
    /// has returned the frame, and false on a quiet channel with nothing unread. It disturbs no
    /// reception.
    ///
    /// The default is always true, and the MAC then listens for as long as the longest packet.
    fn may_be_receiving(&mut self) -> Result<bool, Self::Error> {
        Ok(true)
    }
}

/// What became of a call to [`Radio::transmit`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
#[must_use]
pub enum SendOutcome {
    /// The frame goes out at the stated instant. Call [`Radio::finish_transmit`] next.
    Started,
    /// The instant could not be met, and nothing was sent.
    TooLate,
}

/// What a radio knows about a frame that it received.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Reception {
    /// How many bytes of the buffer the frame fills.
    pub len: usize,
    /// When the SFD ended, to within [`Timing::uncertainty`] either way.
    pub timestamp: Instant,
    /// The signal strength.
    pub rssi: Rssi,
    /// The link quality.
    pub lqi: Lqi,
}

impl Reception {
    /// Describes a frame of `len` bytes whose SFD ended at `timestamp`.
    pub const fn new(len: usize, timestamp: Instant, rssi: Rssi, lqi: Lqi) -> Self {
        Self {
            len,
            timestamp,
            rssi,
            lqi,
        }
    }
}

impl<T: Radio + ?Sized> Radio for &mut T {
    type Error = T::Error;

    fn timing(&self) -> Timing {
        T::timing(self)
    }

    fn listen(&mut self) -> Result<(), Self::Error> {
        T::listen(self)
    }

    fn receive(&mut self, buffer: &mut [u8; MAX_FRAME_LEN]) -> nb::Result<Reception, Self::Error> {
        T::receive(self, buffer)
    }

    fn load(&mut self, frame: &[u8]) -> Result<(), Self::Error> {
        T::load(self, frame)
    }

    fn transmit(&mut self, at: Instant) -> nb::Result<SendOutcome, Self::Error> {
        T::transmit(self, at)
    }

    fn finish_transmit(&mut self) -> nb::Result<(), Self::Error> {
        T::finish_transmit(self)
    }

    fn sleep(&mut self) -> Result<(), Self::Error> {
        T::sleep(self)
    }

    fn recover(&mut self) -> Result<(), Self::Error> {
        T::recover(self)
    }

    fn wake(&mut self) -> Result<Option<Instant>, Self::Error> {
        T::wake(self)
    }

    fn may_be_receiving(&mut self) -> Result<bool, Self::Error> {
        T::may_be_receiving(self)
    }
}
