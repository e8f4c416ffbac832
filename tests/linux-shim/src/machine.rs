//! The boards on their medium, and how its time follows the host's.

use std::fs::{self, File, Metadata};
use std::mem::ManuallyDrop;
use std::os::fd::{FromRawFd, RawFd};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::Duration;

use selfslot::Rng;
use selfslot_mock::{Link, Medium, MockRng, Network, NodeSettings, TrueTime};

use crate::board::Board;
use crate::clocks::Clocks;
use crate::gpio::GpioChip;
use crate::interpose::{Argument, Refusal};
use crate::peer::{self, Peer};
use crate::spidev;
use crate::words::Words;

/// In virtual time, what a reading of the clock takes, so that a spin on it ends.
const CLOCK_READ_NANOS: u64 = 500;
/// Readings with nothing else between them take ever longer, up to this factor, so that a long
/// spin costs the host little.
const MAX_SPIN_FACTOR: u64 = 40;
/// In virtual time, what the kernel adds to a request.
const SYSTEM_CALL_NANOS: u64 = 20_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct FileId(u64, u64);

impl FileId {
    pub(crate) fn of(fd: RawFd) -> Option<Self> {
        // SAFETY: the file is never dropped, so `fd` stays the program's.
        let file = ManuallyDrop::new((fd >= 0).then(|| unsafe { File::from_raw_fd(fd) })?);
        file.metadata().ok().map(Self::from)
    }
}

impl From<Metadata> for FileId {
    fn from(file: Metadata) -> Self {
        Self(file.dev(), file.ino())
    }
}

pub(crate) struct Machine {
    medium: Medium,
    peer: Network<Peer>,
    rng: MockRng,
    clocks: Clocks,
    is_virtual: bool,
    late_nanos: u64,
    spin_factor: u64,
    boards: Vec<Board>,
    /// The device file of each board.
    spidevs: Vec<FileId>,
    gpio_chips: Vec<(FileId, GpioChip)>,
    misuses: Vec<&'static str>,
}

// SAFETY: the models share `Rc`s only among themselves, and none ever leaves the machine, so
// whichever thread has the machine has them all.
unsafe impl Send for Machine {}

impl Machine {
    pub(crate) fn new(root: &Path, words: &Words, clocks: Clocks) -> Self {
        let (medium, is_virtual) = (Medium::new(1), words.has("virtual_time"));
        let (mut boards, mut spidevs, mut gpio_chips) = (Vec::<Board>::new(), vec![], vec![]);
        let devices = fs::read_dir(root.join("dev"))
            .into_iter()
            .flatten()
            .flatten();
        let mut devices: Vec<_> = devices.map(|entry| entry.path()).collect();
        devices.sort();
        for path in devices {
            let file = FileId::from(fs::metadata(&path).expect("a device file"));
            let device = Words::read(&path);
            if device.get::<String>("label").is_some() {
                gpio_chips.push((file, GpioChip::new(device)));
            } else if device.get::<String>("chip").is_some() {
                let node = medium.add_node(NodeSettings::new());
                for other in boards.iter().filter(|_| !device.has("far")) {
                    medium.connect(node.id(), other.host.node().id(), Link::PERFECT);
                }
                boards.push(Board::new(&node, &device));
                spidevs.push(file);
            }
        }
        Self {
            peer: peer::network(&medium, words, &boards),
            rng: medium.add_node(NodeSettings::new()).rng(),
            medium,
            clocks,
            is_virtual,
            late_nanos: words.get("late_us").unwrap_or(0) * 1_000,
            spin_factor: 0,
            boards,
            spidevs,
            gpio_chips,
            misuses: Vec::new(),
        }
    }

    /// Answers a request, with an `errno` if it fails; `None` if `file` is not one of ours.
    pub(crate) fn ioctl(&mut self, file: FileId, argument: Argument) -> Option<Result<(), i32>> {
        self.spin_factor = 0;
        self.catch_up(SYSTEM_CALL_NANOS);
        let boards = &mut self.boards;
        let outcome = if let Some(place) = self.spidevs.iter().position(|&it| it == file) {
            spidev::ioctl(&mut boards[place], argument)
        } else if let Some((_, chip)) = self.gpio_chips.iter_mut().find(|(it, _)| *it == file) {
            chip.ioctl(argument, boards)
        } else {
            let mut chips = self.gpio_chips.iter();
            let (chip, line) = chips.find_map(|(_, chip)| Some((chip, chip.line(file)?)))?;
            chip.line_ioctl(line, argument, boards)
        };
        // A transfer takes as long as on the wire.
        while !self.is_virtual && self.clocks.host_time() < self.medium.now() {
            std::hint::spin_loop();
        }
        self.catch_up(0);
        Some(outcome.map_err(|refusal| match refusal {
            Refusal::Errno(errno) => errno,
            Refusal::Misuse(what) => {
                self.misuses.push(what);
                libc::EINVAL
            }
        }))
    }

    /// In real time: runs up to the present, and tells how long nothing will happen by itself.
    pub(crate) fn tick(&mut self) -> Duration {
        self.catch_up(0);
        let next = self.medium.next_event().unwrap_or(TrueTime::NEVER);
        self.clocks.monotonic_span(
            next.as_nanos()
                .saturating_sub(self.clocks.host_time().as_nanos()),
        )
    }

    /// In virtual time: a reading of `clock`.
    pub(crate) fn read_clock(&mut self, clock: i32) -> Duration {
        self.spin_factor = (self.spin_factor + 1).min(MAX_SPIN_FACTOR);
        self.catch_up(CLOCK_READ_NANOS * self.spin_factor);
        Duration::from_nanos(self.clocks.nanos(clock, self.medium.now()))
    }

    /// In virtual time: the operating system's random numbers.
    pub(crate) fn random_bytes(&mut self, len: usize) -> Vec<u8> {
        (0..len).map(|_| self.rng.next_u32() as u8).collect()
    }

    /// In virtual time: lets `span` pass, unless the sleeper is `woken` before.
    pub(crate) fn sleep(&mut self, span: Duration, mut woken: impl FnMut() -> bool) {
        self.spin_factor = 0;
        let lateness = if span.is_zero() { 0 } else { self.late_nanos };
        let end = self
            .medium
            .now()
            .plus_nanos(self.clocks.true_nanos(span) + lateness);
        while !woken() && self.medium.now() < end {
            let next = self.medium.next_event().map_or(end, |next| next.min(end));
            self.run_until(next.max(self.medium.now().plus_nanos(1)));
        }
    }

    pub(crate) fn report(&mut self) -> String {
        self.catch_up(0);
        let mut lines: Vec<_> = self.misuses.iter().map(|what| what.to_string()).collect();
        for board in &self.boards {
            lines.push(if board.is_off() { "off" } else { "on" }.into());
            lines.extend(board.host.take_violations().iter().map(|it| it.to_string()));
        }
        lines.join("\n")
    }

    /// Runs up to the host's time, or in virtual time for `nanos`.
    fn catch_up(&mut self, nanos: u64) {
        let time = if self.is_virtual {
            self.medium.now().plus_nanos(nanos)
        } else {
            self.clocks.host_time()
        };
        self.run_until(time);
    }

    fn run_until(&mut self, time: TrueTime) {
        self.peer.run_until(time).expect("a peer that sleeps");
        for (_, chip) in &mut self.gpio_chips {
            chip.report_edges(&mut self.boards, self.clocks);
        }
    }
}
