//! Events and counters on their way to the application.

use heapless::Deque;

use crate::{Counters, Event};

const EVENT_CAPACITY: usize = 8;

/// How long a persistent fault goes unreported, and how long a node must hear nothing to count as
/// isolated.
const QUIET_FRAMES: u8 = 16;

/// Adds one to a counter.
pub(crate) fn count(counter: &mut u32) {
    *counter = counter.wrapping_add(1);
}

#[derive(Debug, Default)]
pub(crate) struct Journal {
    pub(crate) counters: Counters,
    events: Deque<Event, EVENT_CAPACITY>,
    /// One bit for each kind of fault that has been reported lately.
    pub(crate) muted: u32,
    pub(crate) muted_frames: u8,
    /// Frames begun since the last packet of this network.
    pub(crate) silent_frames: u8,
    /// Whether the node has been isolated since the receiver was last reset.
    pub(crate) receiver_suspect: bool,
}

impl Journal {
    pub(crate) fn report(&mut self, event: Event) {
        let kind = fault_bit(event);
        if self.muted & kind != 0 {
            return;
        }
        self.muted |= kind;

        // The newest events describe the present, so the oldest makes way.
        if self.events.is_full() {
            self.events.pop_front();
            count(&mut self.counters.events_lost);
        }
        self.events.push_back(event).ok();
    }

    pub(crate) fn next_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }

    pub(crate) fn packet_received(&mut self) {
        count(&mut self.counters.packets_received);
        self.silent_frames = 0;
        self.receiver_suspect = false;
    }

    pub(crate) fn slots_missed(&mut self, slots: u32) {
        self.counters.missed_slots = self.counters.missed_slots.wrapping_add(slots);
        self.report(Event::SlotMissed);
    }

    pub(crate) fn next_frame(&mut self) {
        if completes_quiet_period(&mut self.muted_frames) {
            self.muted = 0;
        }
        if completes_quiet_period(&mut self.silent_frames) {
            self.receiver_suspect = true;
            self.report(Event::Isolated);
        }
    }
}

fn completes_quiet_period(frames: &mut u8) -> bool {
    *frames = if *frames < QUIET_FRAMES - 1 {
        *frames + 1
    } else {
        0
    };
    *frames == 0
}

/// The event's bit in [`Journal::muted`], or none if every occurrence is news.
fn fault_bit(event: Event) -> u32 {
    // A fault that can persist gets the next number, up to 31.
    1 << match event {
        Event::SettingsMismatch { .. } => 0,
        Event::AddressConflict => 1,
        Event::TableFull => 2,
        Event::NoFreeSlot => 3,
        Event::SlotMissed => 4,
        Event::ReceiveOverflow => 5,
        Event::RadioFailed => 6,
        Event::RadioStalled => 7,
        Event::NotHeard => 8,
        Event::ClockRunsFast => 9,
        Event::CryptoFailed => 10,
        _ => return 0,
    }
}
