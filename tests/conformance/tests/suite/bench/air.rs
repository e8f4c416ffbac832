//! The chips and the air between them. Times are true microseconds.

use std::collections::VecDeque;

use rand_core::SeedableRng;
use rand_xoshiro::Xoshiro128StarStar;
use selfslot_mock::Frame;

use super::Design;
use super::host::{Board, Lateness};
use super::interrupt::Interrupt;
use crate::broken::Defect::{self, *};

pub(super) const NEVER: u64 = u64::MAX;

#[derive(Clone)]
pub(super) struct Flight {
    from: Option<usize>,
    pub(super) bytes: Vec<u8>,
    pub(super) length_byte: u8,
    pub(super) start: u64,
    pub(super) sfd: u64,
    pub(super) end: u64,
    bad_fcs: bool,
    cut_short: bool,
    landed: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mode {
    Asleep,
    Waking { ready: u64 },
    Listening,
    Sending { sfd: u64, end: u64 },
}

pub(super) struct Chip {
    pub(super) design: Design,
    pub(super) mode: Mode,
    /// Frames that start before this are not heard.
    pub(super) hears_from: u64,
    pub(super) unread: VecDeque<Flight>,
    pub(super) loaded: Option<Vec<u8>>,
    pub(super) filters: bool,
    pub(super) overflowed: bool,
    pub(super) hung: bool,
    pub(super) interrupt: Interrupt,
    pub(super) last_was_damaged: bool,
    /// When a timer that was left armed starts a frame.
    pub(super) stray_trigger: Option<u64>,
    /// The flag for the end of a send, where a defect has made it wrong.
    pub(super) false_done_flag: Option<bool>,
    /// The driver takes the receiver for running, whether it is or not.
    pub(super) believes_it_listens: bool,
    /// Bytes in the buffer that belong to no frame.
    pub(super) debris: usize,
    pub(super) sends: u32,
    pub(super) sleeps: u32,
    receptions: u32,
}

pub(super) struct World {
    pub(super) now: u64,
    pub(super) defect: Option<Defect>,
    pub(super) chips: [Chip; 3],
    pub(super) boards: [Board; 3],
    /// The last few frames, and those still to come.
    pub(super) flights: Vec<Flight>,
    pub(super) chance: Xoshiro128StarStar,
    pub(super) lateness: Option<Lateness>,
}

impl World {
    pub(super) fn new(designs: [Design; 3], defect: Option<Defect>) -> Self {
        let chip = |design| Chip {
            design,
            mode: Mode::Asleep,
            hears_from: NEVER,
            unread: VecDeque::new(),
            loaded: None,
            filters: defect == Some(AddressFilterLeftOn),
            overflowed: false,
            hung: false,
            interrupt: Interrupt::masked_if(defect == Some(InterruptNeverEnabled)),
            last_was_damaged: false,
            stray_trigger: None,
            false_done_flag: None,
            believes_it_listens: false,
            debris: 0,
            sends: 0,
            sleeps: 0,
            receptions: 0,
        };
        Self {
            now: 0,
            defect,
            chips: designs.map(chip),
            boards: [0, 1, 2].map(|node| Board::new(node, &designs[node], defect)),
            flights: Vec::new(),
            chance: Xoshiro128StarStar::seed_from_u64(0),
            lateness: None,
        }
    }

    pub(super) fn has(&self, defect: Defect) -> bool {
        self.defect == Some(defect)
    }

    pub(super) fn spend(&mut self, span: u64) {
        self.advance_to(self.now + span);
    }

    pub(super) fn advance_to(&mut self, time: u64) {
        for node in 0..self.chips.len() {
            let chip = &mut self.chips[node];
            if let Some(trigger) = chip.stray_trigger.take_if(|trigger| *trigger <= time) {
                let sfd = trigger + chip.design.ramp_up + chip.design.preamble;
                let buffer = chip.loaded.clone().unwrap_or(vec![0x41; 20]);
                self.launch(Some(node), &buffer, sfd);
            }
        }
        while let Some(index) = (0..self.flights.len())
            .filter(|&index| !self.flights[index].landed && self.flights[index].end <= time)
            .min_by_key(|&index| self.flights[index].end)
        {
            self.land(index);
        }
        self.now = self.now.max(time);
    }

    /// Puts a frame on the air, and returns its end.
    pub(super) fn launch(&mut self, from: Option<usize>, bytes: &[u8], sfd: u64) -> u64 {
        let design = self.chips[from.unwrap_or(0)].design;
        let end = sfd + (bytes.len() as u64 + 3) * design.byte_nanos / 1000;
        if self.flights.len() > 4 && self.flights[0].landed {
            self.flights.remove(0);
        }
        self.flights.push(Flight {
            from,
            bytes: bytes.to_vec(),
            length_byte: bytes.len() as u8 + 2,
            start: sfd.saturating_sub(design.preamble),
            sfd,
            end,
            bad_fcs: from.is_none(),
            cut_short: false,
            landed: false,
        });
        if self.has(InterruptAtTheSfd) {
            let others = (0..self.chips.len()).filter(|&node| Some(node) != from);
            others.for_each(|node| self.raise_interrupt(node, sfd));
        }
        end
    }

    pub(super) fn inject_bad_fcs(&mut self, bytes: &[u8]) {
        self.launch(None, bytes, self.now + self.chips[0].design.preamble);
    }

    pub(super) fn inject_raw(&mut self, length_byte: u8, psdu: &[u8]) {
        self.inject_bad_fcs(&psdu[..psdu.len().saturating_sub(2)]);
        let flight = self.flights.last_mut().unwrap();
        flight.length_byte = length_byte;
        flight.bad_fcs = !Frame::from_psdu(psdu).unwrap().fcs_is_good();
    }

    /// Breaks off whatever `node` sends or is about to.
    pub(super) fn cut(&mut self, node: usize) {
        let now = self.now;
        self.flights.retain_mut(|flight| {
            let ours = flight.from == Some(node);
            flight.cut_short |= ours && now < flight.end;
            !(ours && now < flight.sfd)
        });
    }

    /// When the frame ends that someone other than `node` has on the air at `time`.
    pub(super) fn busy_until(&self, node: usize, time: u64) -> Option<u64> {
        let others = self.flights.iter().filter(|other| other.from != Some(node));
        let mut on_air = others.filter(|other| (other.start..other.end).contains(&time));
        on_air.next().map(|other| other.end)
    }

    fn land(&mut self, index: usize) {
        self.flights[index].landed = true;
        let mut flight = self.flights[index].clone();
        let overlaps = |other: &&Flight| other.start < flight.end && flight.start < other.end;
        flight.bad_fcs |= self.flights.iter().filter(overlaps).count() > 1;
        let mut acknowledged = false;
        for node in 0..self.chips.len() {
            let chip = &self.chips[node];
            if flight.from == Some(node) {
                if self.has(SendInterruptTakenForAReception) {
                    self.chips[node].unread.push_back(flight.clone());
                }
            } else if chip.hears_from <= flight.start && !chip.hung && !chip.overflowed {
                self.hear(node, flight.clone());
                let wants_ack =
                    flight.bytes.len() > 2 && flight.bytes[0] & 0x20 != 0 && !flight.bad_fcs;
                if wants_ack && !acknowledged && self.has(AutoAckLeftOn) {
                    acknowledged = true;
                    let sfd = flight.end + 192 + self.chips[node].design.preamble;
                    self.launch(Some(node), &[0x02, 0x00, flight.bytes[2]], sfd);
                }
            }
        }
    }

    fn hear(&mut self, node: usize, mut flight: Flight) {
        let defect = self.defect;
        if defect != Some(InterruptAtTheSfd) {
            self.raise_interrupt(node, flight.end);
        }
        let chip = &mut self.chips[node];
        chip.hears_from = flight.end + chip.design.turnaround;
        chip.last_was_damaged = flight.bad_fcs || flight.cut_short;
        chip.receptions += 1;
        if defect == Some(RingIndexOf8Bits) && chip.receptions == 256 {
            return;
        }
        flight
            .bytes
            .splice(..0, vec![0x41; std::mem::take(&mut chip.debris)]);
        if flight.cut_short && defect == Some(FragmentsStayInTheBuffer) {
            flight.bytes.truncate(flight.bytes.len() / 3);
        } else if flight.length_byte < 2 && defect == Some(ShortLengthUnderflows) {
            flight
                .bytes
                .resize(flight.length_byte.wrapping_sub(2).into(), 0);
        } else if flight.length_byte > 127 && defect == Some(ReservedLengthBitCounted) {
            flight.bytes.resize(usize::from(flight.length_byte) - 2, 0);
        } else if (flight.bad_fcs || flight.cut_short) && defect != Some(FcsVerdictIgnored) {
            if defect == Some(BadFrameOverwritesAGoodOne) {
                chip.unread.clear();
            }
            return;
        }
        let for_everyone = flight
            .bytes
            .iter()
            .skip(3)
            .take(4)
            .all(|&byte| byte == 0xff);
        if chip.filters && !for_everyone {
            return;
        }
        match defect {
            Some(SharedBufferLeftOpenWhileLoaded) if chip.loaded.is_some() => {
                chip.loaded = Some(flight.bytes);
                return;
            }
            Some(NoBufferProtection) => chip.unread.clear(),
            Some(TimestampRegisterOverwritten) => {
                chip.unread.iter_mut().for_each(|old| old.sfd = flight.sfd);
            }
            Some(QueuedFramesShareATimestamp) => {
                flight.sfd = chip.unread.front().map_or(flight.sfd, |first| first.sfd);
            }
            Some(IrqClearedOnlyOnSecondRead) => chip.unread.push_back(flight.clone()),
            _ => {}
        }
        if chip.unread.len() < chip.design.holds {
            chip.unread.push_back(flight);
        } else {
            chip.overflowed = defect == Some(OverflowNeverFlushed);
        }
    }
}
