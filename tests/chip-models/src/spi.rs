use embedded_hal::spi::{Error, ErrorKind, ErrorType, Operation, SpiDevice};

use crate::Host;

/// From the last bit until the chip is deselected.
const HOLD_NANOS: u64 = 125;

/// A way for the bus to break, for [`Host::set_bus_fault`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BusFault {
    /// No chip answers, and MISO reads 0x00.
    StuckLow,
    /// No chip answers, and MISO reads 0xFF.
    StuckHigh,
    /// Every transaction fails without reaching the chip.
    Failing,
    /// That many transactions pass, and then one fails without reaching the chip.
    FailOnceAfter(u32),
}

/// The error of a bus that was told to fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("an injected fault made the SPI transaction fail")]
#[non_exhaustive]
pub struct BusError;

impl Error for BusError {
    fn kind(&self) -> ErrorKind {
        ErrorKind::Other
    }
}

type Condition = dyn FnMut(&[u8]) -> bool;

pub(crate) struct Hook {
    pub(crate) when: Box<Condition>,
    pub(crate) action: Box<dyn FnOnce(&Host)>,
}

pub(crate) struct Bus {
    pub(crate) hz: u32,
    pub(crate) setup_nanos: u64,
    pub(crate) fault: Option<BusFault>,
    pub(crate) transactions: u64,
    pub(crate) hooks: Vec<Hook>,
    max_hz: u32,
    /// The MOSI bytes of the transaction under way.
    sent: Vec<u8>,
}

impl Bus {
    pub(crate) fn new(max_hz: u32) -> Self {
        Self {
            hz: 4_000_000,
            setup_nanos: 125,
            fault: None,
            transactions: 0,
            hooks: Vec::new(),
            max_hz,
            sent: Vec::new(),
        }
    }

    /// Starts a transaction. Returns what MISO is stuck at, if no chip answers.
    fn begin(&mut self) -> Result<Option<u8>, BusError> {
        self.transactions += 1;
        self.sent.clear();
        match self.fault {
            None => Ok(None),
            Some(BusFault::StuckLow) => Ok(Some(0x00)),
            Some(BusFault::StuckHigh) => Ok(Some(0xff)),
            Some(BusFault::Failing) => Err(BusError),
            Some(BusFault::FailOnceAfter(count)) => {
                self.fault = count.checked_sub(1).map(BusFault::FailOnceAfter);
                self.fault.map(|_| None).ok_or(BusError)
            }
        }
    }
}

/// An [`SpiDevice`] with a chip model on it, from [`Host::spi`].
///
/// A transaction is one pulse of the select line. The chip carries on between its bytes.
#[derive(Clone, Debug)]
pub struct Spi {
    pub(crate) host: Host,
}

impl Spi {
    fn exchange(&self, mosi: u8, stuck: Option<u8>) -> u8 {
        let byte_nanos = {
            let mut bus = self.host.bus();
            bus.sent.push(mosi);
            8_000_000_000_u64.div_ceil(bus.hz.into())
        };
        let miso = stuck.unwrap_or_else(|| self.host.chip(|chip, io| chip.shift_out(io)));
        self.host.node().spend_nanos(byte_nanos);
        if stuck.is_none() {
            self.host.chip(|chip, io| chip.shift_in(io, mosi));
        }
        miso
    }

    fn perform(&self, operation: &mut Operation<'_, u8>, stuck: Option<u8>) {
        let transfer = |read: &mut [u8], write: &[u8]| {
            for index in 0..read.len().max(write.len()) {
                let miso = self.exchange(write.get(index).copied().unwrap_or(0), stuck);
                if let Some(place) = read.get_mut(index) {
                    *place = miso;
                }
            }
        };
        match operation {
            Operation::Read(read) => transfer(read, &[]),
            Operation::Write(write) => transfer(&mut [], write),
            Operation::Transfer(read, write) => transfer(read, write),
            Operation::TransferInPlace(bytes) => {
                for byte in bytes.iter_mut() {
                    *byte = self.exchange(*byte, stuck);
                }
            }
            Operation::DelayNs(ns) => self.host.node().spend_nanos((*ns).into()),
        }
    }

    fn select(&self) {
        let Bus { hz, max_hz, .. } = *self.host.bus();
        self.host.chip(|chip, io| {
            if hz > max_hz {
                io.forbid(format_args!("SPI at {hz} Hz, over the limit of {max_hz}"));
            }
            chip.select(io);
        });
    }

    fn run_hooks(&self) {
        if self.host.bus().hooks.is_empty() {
            return;
        }
        // The bus is left unborrowed, so that a hook may use it.
        let sent = self.host.bus().sent.clone();
        let hooks = std::mem::take(&mut self.host.bus().hooks);
        for mut hook in hooks {
            if (hook.when)(&sent) {
                (hook.action)(&self.host);
            } else {
                self.host.bus().hooks.push(hook);
            }
        }
    }
}

impl ErrorType for Spi {
    type Error = BusError;
}

impl SpiDevice for Spi {
    fn transaction(&mut self, operations: &mut [Operation<'_, u8>]) -> Result<(), BusError> {
        let setup_nanos = self.host.bus().setup_nanos;
        self.host.node().spend_nanos(setup_nanos);
        let stuck = self.host.bus().begin()?;
        match stuck {
            None => self.select(),
            // What the driver writes now is lost, and it cannot tell.
            Some(_) => self.host.chip(|_, io| io.excused = true),
        }
        for operation in operations {
            self.perform(operation, stuck);
        }
        self.host.node().spend_nanos(HOLD_NANOS);
        if stuck.is_none() {
            self.host.chip(|chip, io| chip.deselect(io));
        }
        self.run_hooks();
        Ok(())
    }
}
