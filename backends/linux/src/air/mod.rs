//! A radio for processes on one host.
//!
//! A sender announces each frame to all others ahead of time, with the instants at which it is on
//! the air. Each receiver judges collisions from those instants, so how promptly a process runs
//! changes neither timestamps nor outcomes.

mod antenna;
mod burst;
mod seat;

use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::PathBuf;

use selfslot::{
    Address, Clock, Duration, Instant, Lqi, MAX_FRAME_LEN, MIN_FRAME_LEN, Radio, Reception, Rssi,
    SendOutcome, Timing, nb,
};

use self::antenna::Antenna;
use self::burst::Burst;
use self::seat::Seat;
use crate::{Channel, Error, HostRadio, MonotonicClock};

const PATH_LOSS_DB: i8 = 60;
/// Ample for reading the folder, or the socket.
const SYSTEM_CALLS: Duration = Duration::from_micros(500);
/// Bounds a call against a sender that never stops.
const MAX_DATAGRAMS_PER_CALL: usize = 1_024;

/// The settings of a [`VirtualRadio`].
///
/// Radios that name the same folder and channel all hear each other, over Unix sockets in that
/// folder. Frames take the airtime of IEEE 802.15.4, and frames that overlap are all lost. A
/// process that is held up loses frames once its socket is full, which may take as few as ten.
#[derive(Clone, Debug)]
#[must_use]
pub struct Air {
    folder: PathBuf,
    channel: Channel,
    power_dbm: i8,
    address: Option<Address>,
    send_window: Duration,
    in_range: Option<Vec<Address>>,
}

impl Air {
    /// The air in `folder`, which is created if it is missing.
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self {
            folder: folder.into(),
            channel: Channel::MIN,
            power_dbm: 0,
            address: None,
            send_window: Duration::from_millis(10),
            in_range: None,
        }
    }

    /// Sets the channel. The default is 11.
    pub fn with_channel(self, channel: Channel) -> Self {
        Self { channel, ..self }
    }

    /// Sets the output power. The default is 0 dBm. Receivers report 60 dB less.
    pub fn with_power_dbm(self, power_dbm: i8) -> Self {
        Self { power_dbm, ..self }
    }

    /// States an address that you have chosen yourself, so that radios opened later do not
    /// [suggest](VirtualRadio::free_address) it.
    pub fn with_address(self, address: Address) -> Self {
        let address = Some(address);
        Self { address, ..self }
    }

    /// Sets how late the host may wake for a send. It costs no CPU time, but a slot must hold it.
    /// The default is 10 ms, which suits the default slot.
    pub fn with_send_window(self, send_window: Duration) -> Self {
        Self {
            send_window,
            ..self
        }
    }

    /// Limits the radio to hearing these senders, so that one host can form several hops. The
    /// frames of others neither arrive nor collide here. A sender goes by its
    /// [`free_address`](VirtualRadio::free_address), which is the one that it
    /// [stated](Self::with_address) unless another radio had that.
    pub fn with_senders_in_range(mut self, senders: impl IntoIterator<Item = Address>) -> Self {
        self.in_range = Some(senders.into_iter().collect());
        self
    }

    /// Joins the air.
    ///
    /// # Errors
    ///
    /// If the folder cannot be created, or cannot hold a socket.
    pub fn open(&self) -> Result<VirtualRadio, Error> {
        Ok(VirtualRadio {
            seat: Seat::take(&self.folder, self.address.map(Address::get))?,
            channel: self.channel,
            power_dbm: self.power_dbm,
            in_range: self.in_range.clone(),
            timing: Timing::IEEE_802_15_4
                .with_load(SYSTEM_CALLS)
                .with_turnaround(SYSTEM_CALLS)
                .with_wake_up(SYSTEM_CALLS * 2)
                .with_send_window(self.send_window)
                .with_uncertainty(Duration::from_micros(1)),
            antenna: Antenna::default(),
            mode: Mode::Asleep,
        })
    }
}

/// A radio on the [`Air`]. Dropping it removes its files from the folder. Those of a killed process
/// do no harm, and the next radio takes them over.
#[derive(Debug)]
pub struct VirtualRadio {
    seat: Seat,
    channel: Channel,
    power_dbm: i8,
    in_range: Option<Vec<Address>>,
    timing: Timing,
    antenna: Antenna,
    mode: Mode,
}

#[derive(Debug)]
enum Mode {
    Asleep,
    Listening,
    Loaded(Vec<u8>),
    Sending(Burst),
}

impl VirtualRadio {
    /// An address that no other open radio on this air gives: the lowest that was free, from 1.
    pub fn free_address(&self) -> Address {
        Address::new(self.seat.number())
    }

    /// Ends a frame that is on the air, or has been announced, now.
    fn cut_short(&mut self) {
        let now = MonotonicClock.now();
        if let Mode::Sending(burst) = std::mem::replace(&mut self.mode, Mode::Asleep)
            && now < burst.end
        {
            self.announce(burst.cut_at(now));
        }
    }

    fn announce(&mut self, burst: Burst) {
        self.seat.broadcast(&burst.encode());
        self.antenna.add(burst.without_frame());
    }

    fn read_socket(&mut self) -> io::Result<()> {
        let mut datagram = [0; Burst::MAX_ENCODED_LEN + 1];
        for _ in 0..MAX_DATAGRAMS_PER_CALL {
            let len = match self.seat.socket().recv(&mut datagram) {
                Ok(len) => len,
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => break,
                Err(error) => return Err(error),
            };
            if let Some(burst) = Burst::decode(&datagram[..len], MonotonicClock.now())
                && burst.channel == self.channel.get()
                && (self.in_range.as_ref())
                    .is_none_or(|senders| senders.contains(&Address::new(burst.sender)))
            {
                self.antenna.add(burst);
            }
        }
        Ok(())
    }

    /// The MAC does not read a radio that has failed, so it must not ask for a poll.
    fn check<T>(&mut self, outcome: io::Result<T>) -> io::Result<T> {
        outcome.inspect_err(|_| self.antenna.turn_off())
    }
}

fn misuse(what: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidInput, what.into())
}

impl Radio for VirtualRadio {
    type Error = io::Error;

    fn timing(&self) -> Timing {
        self.timing
    }

    fn listen(&mut self) -> io::Result<()> {
        self.cut_short();
        self.read_socket()?;
        self.antenna.turn_on(MonotonicClock.now());
        self.mode = Mode::Listening;
        Ok(())
    }

    fn receive(&mut self, buffer: &mut [u8; MAX_FRAME_LEN]) -> nb::Result<Reception, io::Error> {
        // Read first: whatever overlaps a frame that has ended by now is then in the socket.
        let now = MonotonicClock.now();
        let outcome = self.read_socket();
        self.check(outcome)?;
        let burst = self.antenna.take(now).ok_or(nb::Error::WouldBlock)?;
        let len = burst.frame.len();
        buffer[..len].copy_from_slice(&burst.frame);
        let rssi = Rssi::from_dbm(burst.power_dbm.saturating_sub(PATH_LOSS_DB));
        let sfd = burst.start + self.timing.preamble();
        Ok(Reception::new(len, sfd, rssi, Lqi::new(u8::MAX)))
    }

    fn load(&mut self, frame: &[u8]) -> io::Result<()> {
        let len = frame.len();
        if !(MIN_FRAME_LEN..=MAX_FRAME_LEN).contains(&len) {
            let range = format!("{MIN_FRAME_LEN} to {MAX_FRAME_LEN}");
            return Err(misuse(format!("a frame has {range} bytes, not {len}")));
        }
        if matches!(self.mode, Mode::Asleep | Mode::Sending(_)) {
            return Err(misuse("only a listening radio can be loaded"));
        }
        let outcome = self.seat.look_around();
        self.check(outcome)?;
        self.mode = Mode::Loaded(frame.to_vec());
        Ok(())
    }

    fn transmit(&mut self, at: Instant) -> nb::Result<SendOutcome, io::Error> {
        let Mode::Loaded(frame) = &self.mode else {
            return Err(misuse("no frame is loaded").into());
        };
        let (now, start) = (MonotonicClock.now(), at - self.timing.preamble());
        if now > start {
            return Ok(SendOutcome::TooLate);
        }
        if start - now > self.timing.send_window() {
            return Err(nb::Error::WouldBlock);
        }
        let burst = Burst {
            sender: self.seat.number(),
            channel: self.channel.get(),
            power_dbm: self.power_dbm,
            start,
            end: start + self.timing.airtime(frame.len()),
            frame: frame.clone(),
        };
        self.announce(burst.clone());
        self.mode = Mode::Sending(burst);
        Ok(SendOutcome::Started)
    }

    fn finish_transmit(&mut self) -> nb::Result<(), io::Error> {
        match &self.mode {
            Mode::Sending(burst) if MonotonicClock.now() < burst.end => Err(nb::Error::WouldBlock),
            Mode::Sending(_) | Mode::Listening => {
                self.mode = Mode::Listening;
                Ok(())
            }
            Mode::Asleep | Mode::Loaded(_) => Err(misuse("no frame is being sent").into()),
        }
    }

    fn sleep(&mut self) -> io::Result<()> {
        self.cut_short();
        self.antenna.turn_off();
        Ok(())
    }

    fn recover(&mut self) -> io::Result<()> {
        self.sleep()?;
        self.listen()
    }

    // The provided `wake` is right: there is no crystal to wait for.

    fn may_be_receiving(&mut self) -> io::Result<bool> {
        let outcome = self.read_socket();
        self.check(outcome)?;
        Ok(self.antenna.is_busy(MonotonicClock.now()))
    }
}

impl HostRadio for VirtualRadio {
    fn interrupt(&self) -> BorrowedFd<'_> {
        self.seat.socket().as_fd()
    }

    fn acknowledge(&mut self) -> io::Result<()> {
        self.read_socket()
    }

    fn poll_at(&self) -> Option<Instant> {
        self.antenna.next_end()
    }
}
