use core::num::NonZeroU8;

use proptest::collection::vec;
use proptest::prelude::*;

use super::header::{CALL, PAPER};
use super::*;
use crate::slot::{SlotSet, bitmap_contains};
use crate::{Duration, PanId, Setting};

fn config(profile: Profile, slots: u16) -> Config {
    let builder = Config::builder(Address::new(0x0102)).profile(profile);
    builder.slots(slots).build().unwrap()
}

fn encoded(packet: &Packet<'_>, config: &Config) -> Vec<u8> {
    let mut frame = FrameBuffer::new();
    packet.encode(config, &mut frame);
    frame.to_vec()
}

fn decode<'a>(frame: &'a [u8], config: &Config) -> Result<Packet<'a>, Rejection> {
    let (header, rest) = Header::decode(frame, config)?;
    Packet::decode(&header, rest, config)
}

fn set(slots: &[u8]) -> SlotSet<32> {
    let mut set = SlotSet::EMPTY;
    for &slot in slots {
        set.insert(Slot::new(slot));
    }
    set
}

const CLAIM: Packet<'static> = Packet {
    sequence: 7,
    source: Address::new(0x0102),
    destination: Address::BROADCAST,
    kind: Kind::Claim,
    sent: SlotTime::new(0x0a0b_0c0d, Slot::new(5)),
    settled: false,
    dozing: false,
    report: &[0; 4],
    payload: None,
};

/// Released nodes send these bytes. If one of these tests fails, the code is wrong.
mod version_1 {
    use super::*;

    fn pin(packet: &Packet<'_>, profile: Profile, hex: &str) {
        let hex = hex.replace([' ', '|'], "");
        let bytes: Vec<u8> = (0..hex.len())
            .step_by(2)
            .map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap())
            .collect();
        let config = config(profile, 16);
        assert_eq!(encoded(packet, &config), bytes);
        assert_eq!(decode(&bytes, &config), Ok(*packet));
    }

    #[test]
    fn claim() {
        let hex = "4198 07 1f5e ffff 0201 | 31 00 10 204e 05 0d0c0b0a | 0000 0000";
        pin(&CLAIM, Profile::Field, hex);
    }

    #[test]
    fn control() {
        let packet = Packet {
            kind: Kind::Control {
                holds: Slot::new(12),
            },
            settled: true,
            ..CLAIM
        };
        let hex = "4198 07 1f5e ffff 0201 | 31 09 10 204e 05 0d0c0b0a 0c | 0000 0000";
        pin(&packet, Profile::Field, hex);
    }

    #[test]
    fn empty_data() {
        let hex = "4198 07 1f5e ffff 0201 | 31 02 10 204e 05 0d0c0b0a | 0000 0000";
        pin(
            &Packet {
                kind: Kind::Data,
                ..CLAIM
            },
            Profile::Field,
            hex,
        );
    }

    #[test]
    fn unicast_data_with_verdicts() {
        let mut report = ReportBuffer::new();
        let slots = NonZeroU8::new(16).unwrap();
        FieldReport::write(&set(&[0, 3, 9]), &set(&[0]), slots, &mut report);
        Verdict {
            slot: Slot::new(3),
            ruling: Ruling::Owner(Address::new(0x0304)),
        }
        .write(&mut report);
        Verdict {
            slot: Slot::new(9),
            ruling: Ruling::Jammed,
        }
        .write(&mut report);
        let packet = Packet {
            destination: Address::new(0x0304),
            kind: Kind::Data,
            settled: true,
            report: &report,
            payload: Some(b"hi"),
            ..CLAIM
        };
        let hex =
            "4198 07 1f5e 0403 0201 | 31 2b 10 204e 05 0d0c0b0a | 0902 0100 030403 09ffff | 6869";
        pin(&packet, Profile::Field, hex);
    }

    #[test]
    fn a_verdict_to_pass_on() {
        let mut bytes = ReportBuffer::new();
        bytes.append(&[0; 4]);
        let verdict = Verdict {
            slot: Slot::new(9),
            ruling: Ruling::JammedPassOn,
        };
        verdict.write(&mut bytes);
        let hex = "4198 07 1f5e ffff 0201 | 31 10 10 204e 05 0d0c0b0a | 0000 0000 09feff";
        pin(
            &Packet {
                report: &bytes,
                ..CLAIM
            },
            Profile::Field,
            hex,
        );
        let report = FieldReport::parse(&bytes, NonZeroU8::new(16).unwrap());
        assert_eq!(report.verdicts().next(), Some(verdict));
    }

    #[test]
    fn paper_data() {
        let mut report = ReportBuffer::new();
        Sighting {
            address: Address::new(0x0304),
            position: Position(3 * 8),
            age: 0,
        }
        .write(&mut report);
        Sighting {
            address: Address::new(9),
            position: Position(15 * 8 + 5),
            age: 16,
        }
        .write(&mut report);
        let packet = Packet {
            kind: Kind::Data,
            report: &report,
            payload: Some(b"!"),
            ..CLAIM
        };
        let hex = "4198 07 1f5e ffff 0201 | 31 07 10 204e 05 0d0c0b0a | 02 04030300 09000fb0 | 21";
        pin(&packet, Profile::Paper, hex);
    }
}

#[test]
fn each_rejection_names_its_cause() {
    let config = config(Profile::Field, 16);
    let mismatch = |setting| Err(Rejection::Mismatch(CLAIM.source, setting));
    for (what, at, value, expected) in [
        ("secured", 0, 0x49, Err(Rejection::Foreign)),
        ("a command frame", 0, 0x43, Err(Rejection::Foreign)),
        ("a 2003 frame", 1, 0x88, Err(Rejection::Foreign)),
        ("a 2015 frame", 1, 0xa8, Err(Rejection::Foreign)),
        ("another PAN", 3, 0x20, Err(Rejection::Foreign)),
        ("6LoWPAN", 9, 0x41, Err(Rejection::Foreign)),
        ("Zigbee", 9, 0x08, Err(Rejection::Foreign)),
        ("version 2", 9, 0x32, mismatch(Setting::WireFormat)),
        (
            "a critical extension",
            10,
            0x80,
            mismatch(Setting::WireFormat),
        ),
        (
            "acknowledgements",
            9,
            0x33,
            mismatch(Setting::Acknowledgements),
        ),
        ("sleep", 9, 0x35, mismatch(Setting::Sleep)),
        ("the paper profile", 10, 0x04, mismatch(Setting::Profile)),
        ("17 slots", 11, 17, mismatch(Setting::SlotCount)),
        ("slots 1 µs longer", 12, 0x21, mismatch(Setting::SlotLength)),
        (
            "a verdict that is not there",
            10,
            0x10,
            Err(Rejection::Malformed),
        ),
        (
            "a slot outside the frame",
            14,
            16,
            Err(Rejection::Malformed),
        ),
        ("an optional extension", 10, 0x40, Ok(CLAIM)),
    ] {
        let mut frame = encoded(&CLAIM, &config);
        frame[at] = value;
        assert_eq!(decode(&frame, &config), expected, "{what}");
    }

    let past_the_wrap = SlotTime {
        frame: config.frame_modulus.get(),
        ..CLAIM.sent
    };
    for packet in [
        Packet {
            sent: past_the_wrap,
            ..CLAIM
        },
        Packet {
            source: Address::BROADCAST,
            ..CLAIM
        },
        Packet {
            kind: Kind::Control {
                holds: Slot::new(16),
            },
            ..CLAIM
        },
        Packet {
            kind: Kind::Data,
            payload: Some(&[0; MAX_PAYLOAD + 1]),
            ..CLAIM
        },
    ] {
        let frame = encoded(&packet, &config);
        assert_eq!(
            decode(&frame, &config),
            Err(Rejection::Malformed),
            "{packet:?}"
        );
    }
}

prop_compose! {
    fn any_config()(paper: bool, slots in 2u16..=255, micros in 5_000u64..=1_000_000, pan in 0u16..0xffff) -> Config {
        Config::builder(Address::new(1))
            .profile(if paper { Profile::Paper } else { Profile::Field })
            .slots(slots)
            .slot_length(Duration::from_micros(micros))
            .pan(PanId::new(pan))
            .build()
            .unwrap()
    }
}

proptest! {
    #![proptest_config(crate::seeded_cases())]

    #[test]
    fn packets_survive_the_air_and_respect_the_size_limit(
        config in any_config(),
        (sequence, source, destination, settled) in (any::<u8>(), 0u16..0xfffe, any::<u16>(), any::<bool>()),
        (frame, slot, holds, kind) in any::<(u32, u8, u8, u8)>(),
        (entries, payload_len) in any::<(usize, usize)>(),
        bytes in vec(any::<u8>(), 256),
    ) {
        let in_frame = |slot: u8| Slot::new(slot % config.slots.get());
        let report_len = match config.profile() {
            Profile::Field => report::field_len(config.slots, entries % (MAX_VERDICTS + 1)),
            Profile::Paper => entries % (usize::from(config.bounds().one_hop()) + 1) * Sighting::LEN,
        };
        let (report, rest) = bytes.split_at(report_len);
        let (kind, payload) = match kind % 4 {
            0 => (Kind::Claim, None),
            1 => (Kind::Control { holds: in_frame(holds) }, None),
            2 => (Kind::Data, None),
            _ => (Kind::Data, Some(&rest[..payload_len % (config.max_payload() + 1)])),
        };
        let packet = Packet {
            sequence,
            source: Address::new(source),
            destination: Address::new(destination),
            kind,
            sent: SlotTime::new(frame % config.frame_modulus, in_frame(slot)),
            settled,
            dozing: false,
            report,
            payload,
        };

        let frame = encoded(&packet, &config);
        prop_assert!(frame.len() <= max_packet_len(&config));
        prop_assert!(max_packet_len(&config) <= MAX_FRAME_LEN);
        prop_assert_eq!(decode(&frame, &config), Ok(packet));

        let before_payload = frame.len() - payload.map_or(0, <[u8]>::len);
        for cut in 0..before_payload {
            prop_assert!(decode(&frame[..cut], &config).is_err(), "cut at {}", cut);
        }
    }

    #[test]
    fn whatever_decodes_is_in_range(flags: u8, slot in 0u8..32, rest in vec(any::<u8>(), 0..110)) {
        let config = config(Profile::Field, 16);
        let mut frame = encoded(&CLAIM, &config);
        frame.truncate(15);
        (frame[10], frame[14]) = (flags & !(PAPER | CALL), slot);
        frame.extend(rest);
        if let Ok(packet) = decode(&frame, &config) {
            prop_assert!(packet.slot().get() < 16 && packet.sent.slot.get() < 16);
            prop_assert!(packet.payload.is_none() || packet.kind == Kind::Data);
        }
    }

    #[test]
    fn field_reports_read_back(slots in 2u8.., claimed: Vec<u8>, heard: Vec<u8>, owner in 0u16..0xfffe) {
        let count = NonZeroU8::new(slots).unwrap();
        let verdict = Verdict { slot: Slot::new(slots - 1), ruling: Ruling::Owner(Address::new(owner)) };
        let mut bytes = ReportBuffer::new();
        FieldReport::write(&set(&claimed), &set(&heard), count, &mut bytes);
        verdict.write(&mut bytes);

        let report = FieldReport::parse(&bytes, count);
        for slot in 0..slots {
            prop_assert_eq!(bitmap_contains(report.claimed, Slot::new(slot)), claimed.contains(&slot));
            prop_assert_eq!(bitmap_contains(report.heard, Slot::new(slot)), heard.contains(&slot));
        }
        prop_assert_eq!(report.verdicts().collect::<Vec<_>>(), [verdict]);
    }

    #[test]
    fn sightings_read_back(address: u16, position in 0u16..255 * 8, age in 0u8..32) {
        let seen = Sighting { address: Address::new(address), position: Position(position), age };
        let mut bytes = ReportBuffer::new();
        seen.write(&mut bytes);
        prop_assert_eq!(Sighting::parse_all(&bytes).collect::<Vec<_>>(), [seen]);
    }
}
