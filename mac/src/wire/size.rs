//! How long frames get.

use core::num::NonZeroU8;

use super::secured::{self, Echo};
use super::{FrameBuffer, Header, MAX_VERDICTS, Sighting, report};
use crate::config::Features;
use crate::{Config, DegreeBounds, MAX_FRAME_LEN, Profile, delivery};

/// The largest payload of any configuration.
pub(crate) const MAX_PAYLOAD: usize = 98;

/// With more, a secured control packet has no room for an echo.
pub(crate) const MAX_SECURED_SLOTS: u16 = 240;

/// The bytes of an unsecured data packet that are not payload, with the fullest report.
const fn overhead(profile: Profile, slots: NonZeroU8, bounds: DegreeBounds) -> usize {
    let report = match profile {
        Profile::Field => report::field_len(slots, MAX_VERDICTS),
        Profile::Paper => 1 + bounds.one_hop() as usize * Sighting::LEN,
    };
    Header::LEN + report
}

const fn security_overhead(features: &Features) -> usize {
    if features.is_secured() {
        secured::OVERHEAD
    } else {
        0
    }
}

const fn delivery_overhead(features: &Features) -> usize {
    if features.is_acknowledged() {
        delivery::OVERHEAD
    } else {
        0
    }
}

/// The largest payload that an application can be offered.
pub(crate) const fn payload_room(
    profile: Profile,
    slots: NonZeroU8,
    bounds: DegreeBounds,
    features: &Features,
) -> usize {
    let room = MAX_FRAME_LEN
        .saturating_sub(overhead(profile, slots, bounds) + security_overhead(features));
    let room = if room < MAX_PAYLOAD {
        room
    } else {
        MAX_PAYLOAD
    };
    room.saturating_sub(delivery_overhead(features))
}

/// The longest frame before it is secured.
pub(super) fn max_plain_len(config: &Config) -> usize {
    let data = config.max_payload() + delivery_overhead(&config.features);
    // A control packet has a slot number in place of a payload.
    let control = 1 + if config.is_secured() { Echo::LEN } else { 0 };
    overhead(config.profile(), config.slots, config.bounds()) + data.max(control)
}

/// The longest frame on the air.
pub(crate) fn max_packet_len(config: &Config) -> usize {
    max_plain_len(config) + security_overhead(&config.features)
}

/// The length of an unsecured control packet with this report and no padding.
pub(crate) fn bare_control_len(report: &[u8]) -> usize {
    Header::LEN + 1 + report.len()
}

/// What a data packet with this report has left.
pub(crate) fn room_after(report: &[u8], config: &Config) -> usize {
    max_plain_len(config)
        .saturating_sub(Header::LEN + report.len())
        .min(MAX_PAYLOAD)
}

/// Lengthens a packet without a payload to `len` bytes, or to the longest that the settings allow.
/// Receivers ignore what follows its report.
pub(crate) fn pad(frame: &mut FrameBuffer, len: usize, config: &Config) {
    let missing = len.min(max_plain_len(config)).saturating_sub(frame.len());
    frame.append([0; MAX_FRAME_LEN].get(..missing).unwrap_or_default());
}
