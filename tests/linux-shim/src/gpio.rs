//! `/dev/gpiochip*`, as in a kernel built without the deprecated first interface.

use std::fs::File;
use std::io::{self, PipeWriter, Write};
use std::os::fd::{AsRawFd, IntoRawFd, OwnedFd, RawFd};
use std::slice;

use selfslot_chip_models::Slope;

use crate::board::Board;
use crate::clocks::Clocks;
use crate::interpose::{Argument, Refusal};
use crate::kernel::*;
use crate::machine::FileId;
use crate::words::Words;

const LINES: u32 = 54;
const EDGE_INPUT: u64 = GPIO_V2_LINE_FLAG_INPUT | GPIO_V2_LINE_FLAG_EDGE_RISING;
const OPTIONAL: u64 = GPIO_V2_LINE_FLAG_BIAS_PULL_DOWN | GPIO_V2_LINE_FLAG_EVENT_CLOCK_REALTIME;

pub(crate) struct GpioChip {
    words: Words,
    lines: Vec<Line>,
}

/// A claimed line. The program has the reading end of its pipe.
struct Line {
    pin: u32,
    consumer: Name,
    file: FileId,
    events: PipeWriter,
    /// For an input, the clock of its edges.
    clock: Option<i32>,
    edges: u32,
}

impl GpioChip {
    pub(crate) fn new(words: Words) -> Self {
        let lines = Vec::new();
        Self { words, lines }
    }

    pub(crate) fn ioctl(
        &mut self,
        argument: Argument,
        boards: &mut [Board],
    ) -> Result<(), Refusal> {
        self.lines.retain(Line::is_open);
        match argument.code() {
            GPIO_GET_CHIPINFO_IOCTL => {
                *argument.get() = ChipInfo {
                    name: name("gpiochip"),
                    label: name(&self.words.get::<String>("label").unwrap_or_default()),
                    lines: LINES,
                };
            }
            GPIO_V2_GET_LINEINFO_IOCTL => {
                let info: &mut LineInfo = argument.get();
                let consumer = self.consumer(info.offset)?;
                info.flags =
                    GPIO_V2_LINE_FLAG_INPUT | consumer.map_or(0, |_| GPIO_V2_LINE_FLAG_USED);
                info.consumer = consumer.unwrap_or_default();
            }
            GPIO_V2_GET_LINE_IOCTL => {
                let request: &mut LineRequest = argument.get();
                let LineConfig {
                    flags, num_attrs, ..
                } = request.config;
                if (request.num_lines, flags) == (1, GPIO_V2_LINE_FLAG_OUTPUT) {
                    let (pin, high) = (request.offsets[0], first_level(&request.config)?);
                    request.fd = self.claim(pin, request.consumer, None)?;
                    return self.drive(pin, high, boards);
                }
                if (request.num_lines, num_attrs, flags & !OPTIONAL) != (1, 0, EDGE_INPUT) {
                    return Err(Refusal::Misuse(
                        "a request that is not for one output, or one line's rising edges",
                    ));
                }
                // As <linux/gpio.h> documents it: monotonic, unless a flag says otherwise.
                let wall = flags & GPIO_V2_LINE_FLAG_EVENT_CLOCK_REALTIME != 0;
                let wall = wall || self.words.has("wall_clock");
                let clock = if wall {
                    CLOCK_REALTIME
                } else {
                    CLOCK_MONOTONIC
                };
                request.fd = self.claim(request.offsets[0], request.consumer, Some(clock))?;
            }
            _ => return Err(Refusal::Misuse("an unknown request to a GPIO chip")),
        }
        Ok(())
    }

    /// The pin of the line that is open as `file`, and whether it is an input.
    pub(crate) fn line(&self, file: FileId) -> Option<(u32, bool)> {
        let line = self.lines.iter().find(|line| line.file == file)?;
        Some((line.pin, line.clock.is_some()))
    }

    pub(crate) fn line_ioctl(
        &self,
        (pin, is_input): (u32, bool),
        argument: Argument,
        boards: &mut [Board],
    ) -> Result<(), Refusal> {
        match (argument.code(), is_input) {
            (GPIO_V2_LINE_SET_VALUES_IOCTL, false) => match *argument.get() {
                LineValues { bits, mask: 1 } => self.drive(pin, bits & 1 != 0, boards),
                _ => Err(Refusal::Misuse("setting a line that was not requested")),
            },
            (GPIO_V2_LINE_GET_VALUES_IOCTL, true) => {
                let is_high = |board: &Board| {
                    board.irq_pin == Some(pin) && (board.irq_is_stuck || board.irq.level())
                };
                let values: &mut LineValues = argument.get();
                values.bits = values.mask & u64::from(self.wired(boards).iter().any(is_high));
                Ok(())
            }
            _ => Err(Refusal::Misuse("an unknown request to a GPIO line")),
        }
    }

    /// Turns the chips' edges into events. Those of a line that nobody has claimed are lost.
    pub(crate) fn report_edges(&mut self, boards: &mut [Board], clocks: Clocks) {
        for board in self.wired(boards) {
            while let Some(edge) = board.irq.take_edge() {
                let lines = self
                    .lines
                    .iter_mut()
                    .filter(|_| edge.slope == Slope::Rising);
                for line in lines.filter(|line| board.irq_pin == Some(line.pin)) {
                    if let Some(clock) = line.clock {
                        line.report(clocks.nanos(clock, edge.time));
                    }
                }
            }
        }
    }

    fn wired<'a>(&self, boards: &'a mut [Board]) -> &'a mut [Board] {
        if self.words.has("header") {
            boards
        } else {
            &mut []
        }
    }

    fn drive(&self, pin: u32, high: bool, boards: &mut [Board]) -> Result<(), Refusal> {
        for board in self.wired(boards) {
            if board.irq_pin == Some(pin) {
                return Err(Refusal::Misuse("driving a pin that a chip drives"));
            }
            board.drive(pin, high);
        }
        Ok(())
    }

    fn consumer(&self, pin: u32) -> Result<Option<Name>, Refusal> {
        if pin >= LINES {
            return Err(Refusal::Errno(libc::EINVAL));
        }
        let line = self.lines.iter().find(|line| line.pin == pin);
        let stranger = (self.words.get("busy") == Some(pin)).then(|| name("fan\x1b[2J"));
        Ok(line.map(|line| line.consumer).or(stranger))
    }

    fn claim(&mut self, pin: u32, consumer: Name, clock: Option<i32>) -> Result<RawFd, Refusal> {
        if self.consumer(pin)?.is_some() {
            return Err(Refusal::Errno(libc::EBUSY));
        }
        let (reader, events) = io::pipe().expect("a pipe");
        let reader = File::from(OwnedFd::from(reader));
        self.lines.push(Line {
            pin,
            consumer,
            file: FileId::from(reader.metadata().expect("an open pipe")),
            events,
            clock,
            edges: 0,
        });
        Ok(reader.into_raw_fd())
    }
}

impl Line {
    /// A pipe with no reader shows an error.
    fn is_open(&self) -> bool {
        let mut pipe = libc::pollfd {
            fd: self.events.as_raw_fd(),
            events: 0,
            revents: 0,
        };
        // SAFETY: the pointer is to one `pollfd`.
        unsafe { libc::poll(&raw mut pipe, 1, 0) == 0 }
    }

    fn report(&mut self, timestamp_ns: u64) {
        self.edges += 1;
        let event = LineEvent {
            timestamp_ns,
            id: GPIO_V2_LINE_EVENT_RISING_EDGE,
            offset: self.pin,
            seqno: self.edges,
            line_seqno: self.edges,
            padding: [0; 6],
        };
        // SAFETY: the structure is all integers, with no gaps between them.
        let bytes =
            unsafe { slice::from_raw_parts((&raw const event).cast(), size_of::<LineEvent>()) };
        // The program may have released the line.
        self.events.write_all(bytes).ok();
    }
}

/// Whether an output starts high. It is low unless an attribute says otherwise.
fn first_level(config: &LineConfig) -> Result<bool, Refusal> {
    let ConfigAttribute { attr, mask } = config.attrs[0];
    match (config.num_attrs, attr.id) {
        (0, _) => Ok(false),
        (1, GPIO_V2_LINE_ATTR_ID_OUTPUT_VALUES) => Ok(attr.values & mask & 1 != 0),
        _ => Err(Refusal::Misuse("an output with more than a level")),
    }
}

fn name(text: &str) -> Name {
    let mut name = Name::default();
    name[..text.len()].copy_from_slice(text.as_bytes());
    name
}
