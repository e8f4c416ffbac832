//! Fits the radio's timing into a slot.
//!
//! ```text
//!   SFD ends                                                      SFD ends
//!      | frame | guard | turnaround | idle | margin | load | window | latency |
//!                                          |<------------- lead ------------->|
//! ```

use crate::{Config, ConfigError, Duration, Timing, wire};

/// How long before a slot's boundary the MAC starts on its packet.
///
/// The frame of the slot before must have been read by then, even from a sender that runs a whole
/// guard late, because loading may overwrite it.
pub(crate) fn lead(config: &Config, timing: &Timing) -> Result<Duration, ConfigError> {
    let (slot_length, guard) = (config.slot_length(), config.guard());

    let (largest, limit) = (wire::max_packet_len(config), timing.max_frame_len());
    if largest > limit {
        return Err(ConfigError::RadioFrameTooShort {
            needed: largest,
            limit,
        });
    }
    let uncertainty = timing.uncertainty();
    if guard < uncertainty + uncertainty {
        return Err(ConfigError::GuardTooShort { guard, uncertainty });
    }

    let busy = timing.airtime_after_sfd(largest) + guard + timing.turnaround();
    let to_send = timing.load() + timing.send_window() + timing.send_latency();
    // The next slot's sender may be a neighbour that runs a guard early.
    let to_receive = guard + timing.preamble();
    let needed = busy + to_send.max(to_receive);
    if slot_length < needed {
        let airtime = timing.airtime(largest);
        return Err(ConfigError::SlotTooShort {
            slot_length,
            needed,
            airtime,
            guard,
        });
    }

    // A margin for the host to wake and encode. No more than that: a loaded radio may be deaf.
    Ok(to_send + guard.min(slot_length - busy - to_send))
}
