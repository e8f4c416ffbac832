//! The neighbours as the application sees them.
//!
//! The rules keep records of their own, and drop them to suit the schedule. Here a node stays until
//! it falls silent, so that every `NeighbourLost` is true.

use super::frame_info::remove;
use super::rules::Arrival;
use crate::journal::Journal;
use crate::wire::Kind;
use crate::{Address, Event, Lqi, Neighbour, Rssi, Slot};

/// Over how many frames [`Neighbour::delivery_percent`] is taken.
const DELIVERY_FRAMES: u8 = 30;
/// After this many reports in a row without this node, a neighbour counts as not hearing it.
const DEAF_REPORTS: u8 = 4;

#[derive(Clone, Copy, Debug)]
pub(super) struct Link {
    pub(super) address: Address,
    pub(super) slot: Slot,
    pub(super) rssi: Rssi,
    pub(super) lqi: Lqi,
    pub(super) silent_frames: u8,
    /// Bit `n` tells whether its data arrived `n` frames ago.
    pub(super) arrivals: u32,
    /// Frames begun since its first data.
    pub(super) frames_known: u8,
    /// Its reports in a row that have lacked this node.
    pub(super) reports_without_us: u8,
}

impl Link {
    fn delivery_percent(&self) -> u8 {
        // This frame's packet may be yet to come.
        let (arrivals, frames) = match self.arrivals & 1 {
            0 => (self.arrivals >> 1, self.frames_known),
            _ => (self.arrivals, self.frames_known.saturating_add(1)),
        };
        let frames = u32::from(frames.clamp(1, DELIVERY_FRAMES));
        let arrived = (arrivals << (u32::BITS - frames)).count_ones();
        (100 * arrived).checked_div(frames).unwrap_or(0) as u8
    }
}

#[derive(Debug, Default)]
pub(crate) struct NeighbourTable<const N: usize> {
    pub(super) links: heapless::Vec<Link, N>,
    /// Whether silent neighbours are still waiting to be reported lost.
    pub(super) losses_pending: bool,
}

impl<const N: usize> NeighbourTable<N> {
    pub(crate) fn neighbours(&self) -> impl Iterator<Item = Neighbour> {
        self.links.iter().map(|link| Neighbour {
            address: link.address,
            slot: link.slot,
            rssi: link.rssi,
            lqi: link.lqi,
            silent_frames: link.silent_frames,
            hears_us: link.reports_without_us < DEAF_REPORTS,
            delivery_percent: link.delivery_percent(),
        })
    }

    /// Takes in a packet, whose report may show that its sender `hears_us`.
    pub(super) fn record(&mut self, arrival: &Arrival<'_>, hears_us: bool, journal: &mut Journal) {
        let (packet, reception) = (arrival.packet, arrival.reception);
        let mut link = Link {
            address: packet.source,
            slot: packet.slot(),
            rssi: reception.rssi,
            lqi: reception.lqi,
            silent_frames: 0,
            arrivals: (packet.kind == Kind::Data).into(),
            frames_known: 0,
            reports_without_us: if hears_us { 0 } else { DEAF_REPORTS },
        };
        if let Some(known) = self.links.iter_mut().find(|l| l.address == link.address) {
            link.arrivals |= known.arrivals;
            link.frames_known = known.frames_known;
            if !hears_us {
                link.reports_without_us = known.reports_without_us.saturating_add(1);
            }
            *known = link;
        } else if self.links.push(link).is_ok() {
            journal.report(Event::NeighbourFound(link.address));
        } else {
            journal.report(Event::TableFull);
        }
    }

    pub(super) fn grow_older(&mut self, frames: u8) {
        for link in &mut self.links {
            link.silent_frames = link.silent_frames.saturating_add(frames);
            if link.frames_known > 0 || link.arrivals != 0 {
                link.frames_known = link.frames_known.saturating_add(frames);
            }
            link.arrivals = link.arrivals.unbounded_shl(frames.into());
        }
        self.losses_pending = true;
    }

    /// Drops one of the neighbours that have been silent for over `timeout` frames. One in a slot
    /// drops them all within a frame, and leaves the journal room for other events.
    pub(super) fn drop_silent(&mut self, timeout: u8, journal: &mut Journal) {
        if !core::mem::take(&mut self.losses_pending) {
            return;
        }
        let mut links = self.links.iter().enumerate();
        if let Some((index, link)) = links.find(|(_, link)| link.silent_frames > timeout) {
            journal.report(Event::NeighbourLost(link.address));
            remove(&mut self.links, index);
            self.losses_pending = true;
        }
    }
}
