use crate::{Duration, MAX_FRAME_LEN};

/// The length byte before a frame and the FCS after it.
const FRAMING_BYTES: u32 = 3;

/// How long a [`Radio`](crate::Radio) takes to do things. The MAC lays out its slots from this.
///
/// Start from [`Timing::IEEE_802_15_4`] and state what differs. Each span is capped at
/// `u32::MAX` microseconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Timing {
    preamble: u32,
    byte: u32,
    load: u32,
    send_latency: u32,
    send_window: u32,
    turnaround: u32,
    uncertainty: u32,
    wake_up: Option<u32>,
    max_frame_len: u8,
}

impl Timing {
    /// An ideal 250 kb/s O-QPSK radio: the standard's airtime and 192 µs turnaround, exact
    /// timestamps, no time to load, and a send window of 100 µs.
    pub const IEEE_802_15_4: Self = Self {
        preamble: 160,
        byte: 32,
        load: 0,
        send_latency: 160,
        send_window: 100,
        turnaround: 192,
        uncertainty: 0,
        wake_up: None,
        max_frame_len: MAX_FRAME_LEN as u8,
    };

    /// The airtime of a frame of `len` bytes, from the start of the preamble to the end of the FCS.
    pub const fn airtime(&self, len: usize) -> Duration {
        Duration::from_micros(self.preamble as u64 + self.airtime_after_sfd(len).as_micros())
    }

    /// The time from the timestamp of a frame of `len` bytes to the end of its FCS.
    pub const fn airtime_after_sfd(&self, len: usize) -> Duration {
        let len = if len > u16::MAX as usize {
            u16::MAX as u32
        } else {
            len as u32
        };
        Duration::from_micros((len + FRAMING_BYTES) as u64 * self.byte as u64)
    }

    /// The longest frame that the radio sends and receives, without the FCS.
    pub const fn max_frame_len(&self) -> usize {
        self.max_frame_len as usize
    }

    /// The airtime of the preamble and SFD, which precede a frame's timestamp.
    pub const fn preamble(&self) -> Duration {
        Duration::from_micros(self.preamble as u64)
    }

    /// The airtime of one byte, rounded up.
    pub const fn byte(&self) -> Duration {
        Duration::from_micros(self.byte as u64)
    }

    /// The longest that [`Radio::load`](crate::Radio::load) takes.
    pub const fn load(&self) -> Duration {
        Duration::from_micros(self.load as u64)
    }

    /// The least time from calling [`Radio::transmit`](crate::Radio::transmit) to the end of the
    /// SFD. It includes the preamble.
    pub const fn send_latency(&self) -> Duration {
        Duration::from_micros(self.send_latency as u64)
    }

    /// How long before the last moment [`Radio::transmit`](crate::Radio::transmit) may be called.
    ///
    /// The MAC asks to be polled as the window opens, so this is how late the host may wake without
    /// missing its slot. It must be longer than a tick of the clock. A radio with no hardware timer
    /// busy-waits for up to this long.
    pub const fn send_window(&self) -> Duration {
        Duration::from_micros(self.send_window as u64)
    }

    /// The longest time from the end of a frame, sent or received, until the radio can receive or
    /// load the next, given a prompt caller. It includes reading a received frame out.
    pub const fn turnaround(&self) -> Duration {
        Duration::from_micros(self.turnaround as u64)
    }

    /// The largest error of a timestamp, either way, and the most by which a send is late.
    pub const fn uncertainty(&self) -> Duration {
        Duration::from_micros(self.uncertainty as u64)
    }

    /// The longest time from the first call of [`Radio::wake`](crate::Radio::wake) until the radio
    /// can receive or load, given a prompt caller. If the radio declares none, the MAC times it.
    ///
    /// The clock may tick more coarsely while the radio sleeps. This then includes one such tick.
    pub const fn wake_up(&self) -> Option<Duration> {
        match self.wake_up {
            Some(micros) => Some(Duration::from_micros(micros as u64)),
            None => None,
        }
    }

    /// Sets [`max_frame_len`](Self::max_frame_len), up to [`MAX_FRAME_LEN`].
    #[must_use]
    pub const fn with_max_frame_len(mut self, len: usize) -> Self {
        self.max_frame_len = if len > MAX_FRAME_LEN {
            MAX_FRAME_LEN
        } else {
            len
        } as u8;
        self
    }

    /// Sets [`preamble`](Self::preamble).
    #[must_use]
    pub const fn with_preamble(mut self, span: Duration) -> Self {
        self.preamble = capped(span);
        self
    }

    /// Sets [`byte`](Self::byte).
    #[must_use]
    pub const fn with_byte(mut self, span: Duration) -> Self {
        self.byte = capped(span);
        self
    }

    /// Sets [`load`](Self::load).
    #[must_use]
    pub const fn with_load(mut self, span: Duration) -> Self {
        self.load = capped(span);
        self
    }

    /// Sets [`send_latency`](Self::send_latency).
    #[must_use]
    pub const fn with_send_latency(mut self, span: Duration) -> Self {
        self.send_latency = capped(span);
        self
    }

    /// Sets [`send_window`](Self::send_window).
    #[must_use]
    pub const fn with_send_window(mut self, span: Duration) -> Self {
        self.send_window = capped(span);
        self
    }

    /// Sets [`turnaround`](Self::turnaround).
    #[must_use]
    pub const fn with_turnaround(mut self, span: Duration) -> Self {
        self.turnaround = capped(span);
        self
    }

    /// Sets [`uncertainty`](Self::uncertainty).
    #[must_use]
    pub const fn with_uncertainty(mut self, span: Duration) -> Self {
        self.uncertainty = capped(span);
        self
    }

    /// Sets [`wake_up`](Self::wake_up).
    #[must_use]
    pub const fn with_wake_up(mut self, span: Duration) -> Self {
        self.wake_up = Some(capped(span));
        self
    }
}

const fn capped(span: Duration) -> u32 {
    if span.as_micros() > u32::MAX as u64 {
        u32::MAX
    } else {
        span.as_micros() as u32
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn airtime_follows_the_bit_rate() {
        assert_eq!(Timing::IEEE_802_15_4.airtime(3).as_micros(), 352);
        let fsk_50_kbps = Timing::IEEE_802_15_4
            .with_preamble(Duration::from_micros(960))
            .with_byte(Duration::from_micros(160));
        assert_eq!(fsk_50_kbps.airtime(125).as_micros(), 21_440);
    }

    #[test]
    fn extreme_values_are_capped_and_not_wrapped() {
        let timing = Timing::IEEE_802_15_4
            .with_byte(Duration::MAX)
            .with_max_frame_len(256);
        assert_eq!(timing.byte().as_micros(), u64::from(u32::MAX));
        assert_eq!(timing.max_frame_len(), MAX_FRAME_LEN);
        assert!(timing.airtime(usize::MAX) > timing.airtime(MAX_FRAME_LEN));
    }
}
