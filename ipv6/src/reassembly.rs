//! Payloads on their way to the stack, joined into Ethernet frames.
//!
//! The MAC never reorders the payloads of a hop, and a sender finishes one packet before it starts
//! the next. So a hop has at most one packet in reassembly, and a gap is final: the room is freed
//! at once, and not when the time is up.

use heapless::Vec;
use selfslot::{Duration, Instant, MAX_FRAME_LEN};

use crate::address::Hop;
use crate::bytes::{fill, join};
use crate::compression::{MAX_HEADERS_LEN, expand};
use crate::fragment::{FragmentHeader, UNIT};
use crate::packet::{ETHERNET_HEADER_LEN, IPV6_HEADER_LEN, Packet, ethernet_header};
use crate::shelf::Shelf;
use crate::{Counters, Dropped, MTU};

/// A packet that has not grown for this many frames yields its room to a new one.
const STALLED_FRAMES: u32 = 16;

/// One payload's bytes with the headers restored, after room for an Ethernet header.
type Expanded = Vec<u8, { ETHERNET_HEADER_LEN + MAX_HEADERS_LEN + MAX_FRAME_LEN }>;

/// The label of a frame in reassembly.
struct Partial {
    hop: Hop,
    size: u16,
    tag: u16,
    /// How many bytes of the packet have arrived.
    received: usize,
    begun: Instant,
    grown: Instant,
}

impl Partial {
    fn is_complete(&self) -> bool {
        self.received == usize::from(self.size)
    }
}

pub(crate) struct Reassembly<const BYTES: usize> {
    /// A complete frame stays until the next payload, for the stack to read.
    frames: Shelf<Partial, BYTES>,
    /// A packet that came in one payload needs no room on the shelf.
    unfragmented: Expanded,
    patience: Duration,
    stall: Duration,
}

impl<const BYTES: usize> Reassembly<BYTES> {
    pub(crate) fn new(frame_length: Duration, patience: Duration) -> Self {
        Self {
            frames: Shelf::new(),
            unfragmented: Vec::new(),
            patience,
            stall: frame_length * STALLED_FRAMES,
        }
    }

    /// Returns the frame that `payload` completes, if any.
    pub(crate) fn accept(
        &mut self,
        hop: Hop,
        mut payload: &[u8],
        now: Instant,
        counters: &mut Counters,
    ) -> Result<Option<&[u8]>, Dropped> {
        self.frames.remove_all(Partial::is_complete);
        self.expire(now, counters);
        if payload.len() > MAX_FRAME_LEN {
            return Err(Dropped::Oversized);
        }
        if let Some(header) = FragmentHeader::take(&mut payload)? {
            self.add_fragment(hop, header, payload, now, counters)?;
            if self.frames.position(Partial::is_complete).is_none() {
                return Ok(None);
            }
        } else {
            let packet = expand(payload, hop, None)?;
            self.unfragmented = join(&[&[0; ETHERNET_HEADER_LEN], &packet.headers, packet.rest]);
        }

        let frame = self.latest_frame();
        let bytes = frame.get(ETHERNET_HEADER_LEN..).unwrap_or_default();
        let packet = Packet::parse(bytes)?;
        if packet.len() != bytes.len() {
            return Err(Dropped::Malformed);
        }
        let header = ethernet_header(hop, packet.header.destination);
        fill(frame, &[&header]);
        Ok(Some(frame))
    }

    /// The frame that [`accept`](Self::accept) has just returned.
    pub(crate) fn latest_frame(&mut self) -> &mut [u8] {
        let place = self.frames.position(Partial::is_complete);
        match place.and_then(|place| self.frames.get_mut(place)) {
            Some((_, frame)) => frame,
            None => &mut self.unfragmented,
        }
    }

    pub(crate) fn expire(&mut self, now: Instant, counters: &mut Counters) {
        let is_late = |it: &Partial| !it.is_complete() && now.abs_diff(it.begun) > self.patience;
        counters.count_drops(Dropped::MissingFragment, self.frames.remove_all(is_late));
    }

    fn add_fragment(
        &mut self,
        hop: Hop,
        header: FragmentHeader,
        body: &[u8],
        now: Instant,
        counters: &mut Counters,
    ) -> Result<(), Dropped> {
        let is_first = header.offset == 0;
        let piece: Expanded = if is_first {
            let start = expand(body, hop, Some(header.size))?;
            join(&[&start.headers, start.rest])
        } else {
            join(&[body])
        };
        let (size, end) = (usize::from(header.size), header.offset + piece.len());
        if size > MTU || end > size {
            return Err(Dropped::Oversized);
        }
        if size < IPV6_HEADER_LEN || piece.is_empty() || (end < size && end % UNIT != 0) {
            return Err(Dropped::Malformed);
        }

        let known = |it: &Partial| (it.hop, it.size, it.tag) == (hop, header.size, header.tag);
        match self.frames.position(known) {
            Some(place) => match self.extend(place, header.offset, &piece, now) {
                // A sender that has rebooted uses its tags again.
                Err(cause @ Dropped::OverlappingFragment) if is_first => {
                    counters.count_drops(cause, 1);
                }
                outcome => return outcome,
            },
            None if is_first => {}
            None => return Err(Dropped::StrayFragment),
        }
        let place = self.begin(hop, header, now, counters)?;
        self.extend(place, 0, &piece, now)
    }

    /// Finds room for a new packet, and returns its place.
    fn begin(
        &mut self,
        hop: Hop,
        header: FragmentHeader,
        now: Instant,
        counters: &mut Counters,
    ) -> Result<usize, Dropped> {
        let len = ETHERNET_HEADER_LEN + usize::from(header.size);
        let mut given_up = self.frames.remove_all(|it| it.hop == hop);
        while !self.frames.fits(len)
            && let Some(place) = self
                .frames
                .position(|it| now.abs_diff(it.grown) > self.stall)
        {
            self.frames.remove(place);
            given_up += 1;
        }
        counters.count_drops(Dropped::MissingFragment, given_up);

        let label = Partial {
            hop,
            size: header.size,
            tag: header.tag,
            received: 0,
            begun: now,
            grown: now,
        };
        self.frames.push(label, len).ok_or(Dropped::ReassemblyFull)
    }

    /// Appends `piece` to the packet at `place`, or gives that up if `piece` cannot follow.
    fn extend(
        &mut self,
        place: usize,
        offset: usize,
        piece: &[u8],
        now: Instant,
    ) -> Result<(), Dropped> {
        let (partial, frame) = self.frames.get_mut(place).ok_or(Dropped::StrayFragment)?;
        let end = offset + piece.len();
        let span = ETHERNET_HEADER_LEN + offset..ETHERNET_HEADER_LEN + end;
        let target = frame.get_mut(span).ok_or(Dropped::Oversized)?;
        if offset == partial.received {
            target.copy_from_slice(piece);
            (partial.received, partial.grown) = (end, now);
            return Ok(());
        }
        if end <= partial.received && target == piece {
            return Err(Dropped::RepeatedFragment);
        }
        let cause = if offset < partial.received {
            Dropped::OverlappingFragment
        } else {
            Dropped::MissingFragment
        };
        self.frames.remove(place);
        Err(cause)
    }
}
