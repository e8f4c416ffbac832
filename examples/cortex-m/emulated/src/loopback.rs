//! A radio made of two buffers. Whoever holds the [`Port`] plays the air and moves the clock.

use core::cell::{Cell, RefCell};
use core::convert::Infallible;

use heapless::Deque;
use selfslot::{
    Clock, Instant, Lqi, MAX_FRAME_LEN, Radio, Reception, Rssi, SendOutcome, Timing, nb,
};

/// The loopback radio's timing.
pub const TIMING: Timing = Timing::IEEE_802_15_4;

/// More than a real radio holds: the FIFO of a CC2520 has room for three of the shortest packets
/// of a network with 64 slots.
const UNREAD_FRAMES: usize = 4;

/// A frame without its FCS.
pub type Frame = heapless::Vec<u8, MAX_FRAME_LEN, u8>;

/// A frame on the air.
#[derive(Clone)]
pub struct Transmission {
    /// When its SFD ends.
    pub at: Instant,
    /// Its bytes.
    pub frame: Frame,
}

impl Transmission {
    /// When its preamble starts.
    pub fn start(&self) -> Instant {
        self.at - TIMING.preamble()
    }

    /// When its last bit ends.
    pub fn end(&self) -> Instant {
        self.at + TIMING.airtime_after_sfd(self.frame.len())
    }
}

/// One node's clock, and the state of its radio. All its instants are on that clock.
#[derive(Default)]
pub struct Port {
    micros: Cell<u64>,
    listening: Cell<bool>,
    unread: RefCell<Deque<Transmission, UNREAD_FRAMES>>,
    loaded: RefCell<Frame>,
    sent: Cell<Option<Transmission>>,
    sending_until: Cell<Option<Instant>>,
}

impl Port {
    /// Sets the clock.
    pub fn set_time(&self, now: Instant) {
        self.micros.set(now.as_micros());
    }

    /// Takes the frame that the node has started to send, if any.
    pub fn take_sent(&self) -> Option<Transmission> {
        self.sent.take()
    }

    /// Hands over a frame that has just ended. A deaf or full radio loses it.
    pub fn deliver(&self, transmission: Transmission) {
        if self.listening.get() {
            self.unread.borrow_mut().push_back(transmission).ok();
        }
    }
}

impl Clock for Port {
    fn now(&self) -> Instant {
        Instant::from_micros(self.micros.get())
    }
}

/// The node's side of a [`Port`].
pub struct Loopback<'a>(pub &'a Port);

impl Loopback<'_> {
    fn port(&self) -> &Port {
        let interrupts = cortex_m::register::primask::read();
        assert!(interrupts.is_active(), "a radio call in a critical section");
        self.0
    }
}

impl Radio for Loopback<'_> {
    type Error = Infallible;

    fn timing(&self) -> Timing {
        TIMING
    }

    fn listen(&mut self) -> Result<(), Infallible> {
        self.port().loaded.borrow_mut().clear();
        self.port().listening.set(true);
        Ok(())
    }

    fn receive(&mut self, buffer: &mut [u8; MAX_FRAME_LEN]) -> nb::Result<Reception, Infallible> {
        let oldest = self.port().unread.borrow_mut().pop_front();
        let Transmission { at, frame } = oldest.ok_or(nb::Error::WouldBlock)?;
        buffer[..frame.len()].copy_from_slice(&frame);
        let (rssi, lqi) = (Rssi::from_dbm(-60), Lqi::new(255));
        Ok(Reception::new(frame.len(), at, rssi, lqi))
    }

    fn load(&mut self, frame: &[u8]) -> Result<(), Infallible> {
        let frame = Frame::from_slice(frame).expect("the MAC loaded an oversize frame");
        self.port().loaded.replace(frame);
        self.port().listening.set(false);
        Ok(())
    }

    fn transmit(&mut self, at: Instant) -> nb::Result<SendOutcome, Infallible> {
        if self.port().now() + TIMING.send_latency() > at {
            return Ok(SendOutcome::TooLate);
        }
        let frame = self.port().loaded.take();
        assert!(!frame.is_empty(), "the MAC sent without loading");
        let transmission = Transmission { at, frame };
        self.port().sending_until.set(Some(transmission.end()));
        self.port().sent.set(Some(transmission));
        Ok(SendOutcome::Started)
    }

    fn finish_transmit(&mut self) -> nb::Result<(), Infallible> {
        if self.port().sending_until.get() > Some(self.port().now()) {
            return Err(nb::Error::WouldBlock);
        }
        Ok(self.listen()?)
    }

    fn sleep(&mut self) -> Result<(), Infallible> {
        self.recover()?;
        self.port().listening.set(false);
        Ok(())
    }

    fn recover(&mut self) -> Result<(), Infallible> {
        self.port().unread.borrow_mut().clear();
        self.listen()
    }
}
