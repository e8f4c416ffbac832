//! A radio that does what the fuzzer says.

use selfslot::{
    Instant, Lqi, MAX_FRAME_LEN, MIN_FRAME_LEN, Radio, Reception, Rssi, SendOutcome, Timing, nb,
};

#[derive(Default)]
pub(crate) struct Puppet {
    pub(crate) incoming: Option<(Instant, Vec<u8>)>,
    /// Two bits for each coming call: 1 blocks where a call can, 2 fails.
    pub(crate) faults: u32,
    /// The last frame that the MAC loaded.
    pub(crate) loaded: Vec<u8>,
}

impl Puppet {
    fn call(&mut self) -> nb::Result<(), ()> {
        let fault = self.faults & 3;
        self.faults >>= 2;
        match fault {
            1 => Err(nb::Error::WouldBlock),
            2 => Err(nb::Error::Other(())),
            _ => Ok(()),
        }
    }

    fn blocking_call(&mut self) -> Result<(), ()> {
        nb::block!(self.call())
    }
}

impl Radio for Puppet {
    type Error = ();

    fn timing(&self) -> Timing {
        Timing::IEEE_802_15_4
    }

    fn listen(&mut self) -> Result<(), ()> {
        self.blocking_call()
    }

    fn receive(&mut self, buffer: &mut [u8; MAX_FRAME_LEN]) -> nb::Result<Reception, ()> {
        self.call()?;
        let (at, frame) = self.incoming.take().ok_or(nb::Error::WouldBlock)?;
        buffer[..frame.len()].copy_from_slice(&frame);
        Ok(Reception::new(
            frame.len(),
            at,
            Rssi::from_dbm(0),
            Lqi::new(0),
        ))
    }

    fn load(&mut self, frame: &[u8]) -> Result<(), ()> {
        assert!((MIN_FRAME_LEN..=MAX_FRAME_LEN).contains(&frame.len()));
        self.loaded = frame.to_vec();
        self.blocking_call()
    }

    fn transmit(&mut self, _: Instant) -> nb::Result<SendOutcome, ()> {
        self.call().map(|()| SendOutcome::Started)
    }

    fn finish_transmit(&mut self) -> nb::Result<(), ()> {
        self.call()
    }

    fn sleep(&mut self) -> Result<(), ()> {
        self.blocking_call()
    }

    fn recover(&mut self) -> Result<(), ()> {
        self.blocking_call()
    }

    fn may_be_receiving(&mut self) -> Result<bool, ()> {
        self.blocking_call().map(|()| self.incoming.is_some())
    }
}
