//! The nRF52840's model, driven by address as the chip's documentation describes.

use selfslot_chip_models::{Activity, Nrf52840};
use selfslot_mock::{Frame, Medium, NodeSettings, TrueTime};
use selfslot_radio::Duration;

const HFCLKSTART: u32 = 0x4000_0000;
const HFCLKSTOP: u32 = 0x4000_0004;
const RADIO: u32 = 0x4000_1000;
const TXEN: u32 = RADIO;
const RXEN: u32 = RADIO + 0x004;
const START: u32 = RADIO + 0x008;
const DISABLE: u32 = RADIO + 0x010;
const SHORTS: u32 = RADIO + 0x200;
const PACKETPTR: u32 = RADIO + 0x504;
const FREQUENCY: u32 = RADIO + 0x508;
const POWER: u32 = RADIO + 0xffc;
const TIMER: u32 = 0x4000_8000;
const RTC: u32 = 0x4000_b000;
const PPI: u32 = 0x4001_f000;

const READY_START: u32 = 1;
const END_DISABLE: u32 = 1 << 1;
const PHYEND_DISABLE: u32 = 1 << 20;

/// Not a register: a step that lets so many microseconds pass.
const WAIT: u32 = 0;

const EVENTS: [(&str, u32); 7] = [
    ("READY", 0x100),
    ("ADDRESS", 0x104),
    ("FRAMESTART", 0x138),
    ("END", 0x10c),
    ("CRCOK", 0x130),
    ("PHYEND", 0x16c),
    ("DISABLED", 0x110),
];

fn run(chip: &Nrf52840, steps: &[(u32, u32)]) {
    for &(address, value) in steps {
        match address {
            WAIT => chip.node().spend_nanos(u64::from(value) * 1_000),
            _ => chip.write(address, value),
        }
    }
}

/// On channel 11 with its crystal running, and a frame of three bytes in RAM.
fn ready_chip() -> Nrf52840 {
    let medium = Medium::new(1);
    medium.set_recording(true);
    let chip = Nrf52840::new(&medium.add_node(NodeSettings::new()));
    chip.set_access_nanos(1);
    let settings = [
        (0x510, 15),
        (0x514, 0x0600_0008),
        (0x518, 127),
        (0x534, 0x202),
        (0x538, 0x1_1021),
        (0x650, 0x201),
    ];
    run(
        &chip,
        &settings.map(|(offset, value)| (RADIO + offset, value)),
    );
    chip.write_ram(Nrf52840::RAM, &[5, 1, 2, 3]);
    run(&chip, &[(FREQUENCY, 5), (PACKETPTR, Nrf52840::RAM)]);
    run(&chip, &[(HFCLKSTART, 1), (WAIT, 400)]);
    chip
}

/// The events of the next 500 µs, each with the microsecond after `from` by which it had come.
fn timeline(chip: &Nrf52840, from: TrueTime) -> Vec<(&'static str, u64)> {
    let mut seen: Vec<(&str, u64)> = Vec::new();
    for micros in 0..500 {
        let time = from.plus_nanos(micros * 1_000 + 50);
        chip.node().medium().advance_to(time);
        for (name, offset) in EVENTS {
            if chip.read(RADIO + offset) == 1 && seen.iter().all(|&(other, _)| other != name) {
                seen.push((name, micros));
            }
        }
    }
    seen
}

#[test]
fn a_send_raises_its_events_in_order() {
    let chip = ready_chip();
    run(&chip, &[(SHORTS, READY_START | PHYEND_DISABLE), (TXEN, 1)]);
    let expected = [
        ("READY", 40),
        ("ADDRESS", 169),
        ("FRAMESTART", 201),
        ("END", 376),
        ("PHYEND", 393),
        ("DISABLED", 414),
    ];
    assert_eq!(timeline(&chip, chip.node().now()), expected);
}

#[test]
fn a_reception_raises_its_events_in_order_and_the_receiver_then_stops() {
    let chip = ready_chip();
    run(&chip, &[(SHORTS, READY_START), (RXEN, 1), (WAIT, 50)]);
    let sfd = chip.node().now() + Duration::from_micros(160);
    chip.node().inject(Frame::new(b"one").unwrap(), sfd);
    let second = sfd + Duration::from_micros(1_000);
    chip.node().inject(Frame::new(b"two").unwrap(), second);
    let expected = [
        ("ADDRESS", 22),
        ("FRAMESTART", 54),
        ("END", 214),
        ("CRCOK", 214),
    ];
    assert_eq!(timeline(&chip, sfd)[1..], expected);

    run(&chip, &[(WAIT, 2_000)]);
    let mut ram = [0; 4];
    chip.read_ram(Nrf52840::RAM, &mut ram);
    assert_eq!(&ram, b"\x05one");
}

#[test]
fn turning_off_at_end_clips_the_frame() {
    for (short, is_whole) in [(PHYEND_DISABLE, true), (END_DISABLE, false)] {
        let chip = ready_chip();
        run(
            &chip,
            &[(SHORTS, READY_START | short), (TXEN, 1), (WAIT, 1_000)],
        );
        let mut verdicts = Vec::new();
        (chip.node().medium()).drain(|sent| verdicts.push(sent.frame().fcs_is_good()));
        assert_eq!(verdicts, [is_whole]);
    }
}

#[test]
fn a_compare_that_is_left_on_sends_again_when_the_timer_has_wrapped() {
    let chip = ready_chip();
    run(
        &chip,
        &[(SHORTS, READY_START | PHYEND_DISABLE), (TIMER + 0x508, 3)],
    );
    run(&chip, &[(PPI + 0x510, TIMER + 0x140), (PPI + 0x514, TXEN)]);
    run(
        &chip,
        &[
            (PPI + 0x504, 1),
            (TIMER + 0x540, 100),
            (TIMER, 1),
            (WAIT, 1_000),
        ],
    );
    run(&chip, &[(RADIO + 0x110, 0), (WAIT, u32::MAX)]);
    let mut sent = 0;
    chip.node().medium().drain(|_| sent += 1);
    assert_eq!(sent, 2);
}

#[test]
fn a_running_timer_keeps_the_chip_awake() {
    let chip = ready_chip();
    run(&chip, &[(TIMER + 0x508, 3), (TIMER, 1)]);
    let before = chip.time_in(Activity::Sleep);
    run(
        &chip,
        &[(HFCLKSTOP, 1), (WAIT, 700), (TIMER + 0x010, 1), (WAIT, 300)],
    );
    assert_eq!((chip.time_in(Activity::Sleep) - before).as_micros(), 300);
}

#[test]
fn each_forbidden_access_is_named() {
    type Misuse = fn(&Nrf52840);
    let writes: [(&[(u32, u32)], &str); 16] = [
        (&[(HFCLKSTOP, 1), (RXEN, 1)], "without the crystal"),
        (&[(RXEN, 1), (HFCLKSTOP, 1)], "while the radio is on"),
        (&[(TXEN, 1), (WAIT, 50), (RXEN, 1)], "erratum 204"),
        (
            &[(RXEN, 1), (WAIT, 50), (START, 1), (TXEN, 1)],
            "lost in Rx",
        ),
        (&[(TXEN, 1), (DISABLE, 1), (RXEN, 1)], "lost in TxDisable"),
        (&[(DISABLE, 1), (RXEN, 1), (DISABLE, 1)], "event is set"),
        (&[(RXEN, 1), (FREQUENCY, 10)], "while the radio is on"),
        (&[(FREQUENCY, 7), (RXEN, 1)], "no channel"),
        (&[(RADIO + 0x50c, 1), (TXEN, 1)], "no output power"),
        (&[(POWER, 0), (POWER, 1), (RXEN, 1)], "needs MODE"),
        (&[(POWER, 0), (SHORTS, 0)], "POWER is off"),
        (
            &[(PACKETPTR, 0x1000), (RXEN, 1), (WAIT, 50), (START, 1)],
            "not in RAM",
        ),
        (&[(TIMER + 0x004, 1)], "erratum 78"),
        (
            &[(TIMER + 0x508, 3), (TIMER, 1), (TIMER + 0x510, 0)],
            "while it runs",
        ),
        (&[(RADIO + 0x550, 0)], "a write of"),
        (&[(RADIO + 0x02c, 1)], "no modelled register"),
    ];
    let others: [(Misuse, &str); 4] = [
        (|chip| _ = chip.read(RTC + 0x504), "erratum 20"),
        (|chip| _ = chip.read(0x4000_d508), "before it is ready"),
        (
            |chip| {
                run(chip, &[(RXEN, 1), (WAIT, 50), (START, 1)]);
                chip.read_ram(Nrf52840::RAM + 128, &mut [0]);
            },
            "while Radio uses it",
        ),
        (
            |chip| {
                run(chip, &[(0x4000_e504, Nrf52840::RAM), (0x4000_e000, 1)]);
                chip.write_ram(Nrf52840::RAM, &[0]);
            },
            "while Ecb uses it",
        ),
    ];
    for (steps, words) in writes {
        expect_violation(|chip| run(chip, steps), words);
    }
    for (misuse, words) in others {
        expect_violation(misuse, words);
    }
}

#[track_caller]
fn expect_violation(misuse: impl FnOnce(&Nrf52840), words: &str) {
    let chip = ready_chip();
    chip.collect_violations();
    misuse(&chip);
    let violations = chip.take_violations();
    let is_named = matches!(&violations[..], [one] if one.to_string().contains(words));
    assert!(is_named, "{violations:?} for {words:?}");
}
