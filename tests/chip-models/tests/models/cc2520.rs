use selfslot_chip_models::Cc2520 as Chip;
use selfslot_mock::Link;
use selfslot_mock::Outcome::{Delivered, Discarded, NotListening};
use selfslot_radio::{Lqi, Rssi};

use super::*;

type Action = fn(&Chip);

const FLAGS: [u8; 3] = [0x10, 0x11, 0x12];
const FSMSTAT0: u8 = 0x32;
const RXFIFOCNT: u8 = 0x3e;

impl Bench for Chip {
    fn host(&self) -> &Host {
        self.host()
    }
}

fn set(chip: &Chip, address: u8, value: u8) {
    chip.spi(&[0x20, address, value]);
}

fn flags(chip: &Chip) -> [u8; 3] {
    FLAGS.map(|address| chip.register(address))
}

fn fifo_pins(chip: &Chip) -> [bool; 2] {
    [chip.fifo_pin().level(), chip.fifop_pin().level()]
}

fn after_reset() -> Chip {
    let chip = Chip::new(&node());
    chip.reset_pin().set(false);
    chip.reset_pin().set(true);
    chip.wait(200);
    chip
}

fn idle() -> Chip {
    let chip = after_reset();
    let addresses = [
        0x30, 0x36, 0x46, 0x47, 0x4a, 0x4c, 0x4f, 0x53, 0x56, 0x57, 0x58, 0x00, 0x34,
    ];
    let values = [
        0x32, 0xf8, 0x85, 0x14, 0x3f, 0x5a, 0x2b, 0x11, 0x10, 0x0e, 0x03, 0x0c, 0x7f,
    ];
    for (address, value) in addresses.into_iter().zip(values) {
        set(&chip, address, value);
    }
    chip
}

fn listening() -> Chip {
    let chip = idle();
    chip.spi(&[0x42]);
    chip.wait(192);
    chip
}

fn loaded() -> Chip {
    let chip = listening();
    chip.spi(&[0x48, 0x3a, 5, 1, 2, 3]);
    chip
}

#[test]
fn memory_is_read_and_written_as_the_errata_say() {
    let chip = after_reset();
    assert_eq!(chip.spi(&[0x10, 0x40, 0]), [0x80, 0x80, 0x84]);
    assert_eq!(chip.spi(&[0x20, 0x2e, 0x10]), [0x80, 0x80, 0x0b]);
    assert_eq!(chip.spi(&[0xee, 0x15]), [0x80, 0x00]);
    assert_eq!(chip.spi(&[0xae, 0, 0]), [0x80, 0x15, 0x0f]);
    // What looks like REGRD of CHIPID clears FRMFILT0.
    assert_eq!(
        (chip.spi(&[0x80 | 0x40, 0])[1], chip.register(0x00)),
        (0, 0)
    );

    set(&chip, 0x4f, 0x2b);
    let reads: Vec<_> = (0..8).map(|_| chip.fetch(&[0x10, 0x4f], 1)[0]).collect();
    assert!(reads.iter().all(|value| value & 3 == 3));
    assert!(reads.iter().any(|&value| value != reads[0]));
    chip.set_chip_id(0x85);
    assert_eq!(chip.fetch(&[0x10, 0x40], 1), [0x85]);
}

#[test]
fn only_the_lighter_sleep_keeps_the_registers() {
    let restart_crystal = |chip: &Chip| {
        chip.wait(1_000);
        chip.spi(&[0x40, 0]);
    };
    let power_cycle = |chip: &Chip| {
        chip.vreg_pin().set(false);
        chip.reset_pin().set(false);
        chip.vreg_pin().set(true);
        chip.wait(100);
        chip.reset_pin().set(true);
    };
    let cases: [(&[u8], Action, u8); 3] = [
        (&[0x46], restart_crystal, 0x85),
        (&[0x0f, 0], restart_crystal, 0x45),
        (&[0x00], power_cycle, 0x45),
    ];
    for (instruction, wake, mdmctrl0) in cases {
        let chip = idle();
        chip.set_crystal_start(us(300));
        chip.spi(instruction);
        wake(&chip);
        chip.wait(299);
        assert_eq!([chip.spi(&[0])[0], chip.spi(&[0])[0]], [0x00, 0x80]);
        assert!(chip.is_awake());
        assert_eq!(chip.register(0x46), mdmctrl0);
    }
}

#[test]
fn a_send_keeps_its_timetable_by_either_trigger() {
    let by_pin = |chip: &Chip| {
        set(chip, 0x25, 0x7e);
        chip.drive_gpio(5).set(false);
        set(chip, 0x25, 0x88);
        chip.drive_gpio(5).set(true);
    };
    let triggers: [Action; 2] = [|chip| drop(chip.spi(&[0x43])), by_pin];
    for trigger in triggers {
        let chip = loaded();
        set(&chip, 0x23, 0x02);
        edges(&chip.gpio(3), 0);
        trigger(&chip);
        let start = chip.now();
        chip.wait(576 + 32 * 5 - 1);
        assert_eq!(chip.register(0x33) & 3, 0b10);
        chip.wait(1);
        assert_eq!(chip.register(0x33) & 3, 0b01);
        assert_eq!(
            edges(&chip.sfd_pin(), start),
            [(true, 352), (false, 386 + 32 * 5)]
        );
        assert_eq!(edges(&chip.gpio(3), start), [(true, 384 + 32 * 5)]);
        let sent = &chip.air()[0];
        assert_eq!(
            *sent.frame(),
            Frame::new(&[1, 2, 3]).unwrap().on_channel(11)
        );
        assert_eq!(sent.sfd().as_micros() - start, 352);
    }
}

#[test]
fn only_a_frame_that_went_out_is_replaced_by_the_next_write() {
    for (micros, count, done) in [(1_000, 1, 0x02), (400, 5, 0x00)] {
        let chip = loaded();
        chip.spi(&[0x43]);
        chip.wait(micros);
        chip.spi(&[0x45, 0x3a, 9]);
        assert_eq!((chip.register(0x3f), flags(&chip)[0] & 0x02), (count, done));
    }
}

#[test]
fn a_send_can_be_made_to_underflow_or_to_keep_quiet() {
    let faults: [(Action, u8, bool); 2] = [
        (Chip::underflow_next_tx, 0x08, false),
        (Chip::withhold_next_tx_done, 0x00, true),
    ];
    for (fault, flag, whole) in faults {
        let chip = loaded();
        fault(&chip);
        chip.spi(&[0x43]);
        chip.wait(1_000);
        assert_eq!(flags(&chip)[0], flag);
        assert_eq!(chip.air()[0].frame().fcs_is_good(), whole);
    }
}

#[test]
fn a_reception_keeps_its_timetable_and_layout() {
    let chip = listening();
    let medium = chip.host().node().medium();
    let peer = medium.add_node(NodeSettings::new());
    let link = Link::PERFECT.with_signal(Rssi::from_dbm(-86), Lqi::new(255));
    medium.set_link(peer.id(), chip.host().node().id(), link);
    chip.set_sfd_delay(us(3));
    let sfd = chip.now() + 160;
    peer.send_raw(frame(5, 7), medium.now() + us(160));
    chip.wait(600);
    assert_eq!(edges(&chip.sfd_pin(), sfd), [(true, 3), (false, 195)]);
    assert_eq!(edges(&chip.fifo_pin(), sfd), [(true, 32)]);
    assert_eq!(edges(&chip.fifop_pin(), sfd), [(true, 192)]);
    assert_eq!(chip.fetch(&[0x30], 6), [5, 7, 7, 7, 0xf6, 0x80 | 110]);
    chip.arrive(frame(3, 7).with_bad_fcs().with_reserved_length_bit());
    assert_eq!(chip.fetch(&[0x30], 4), [0x83, 7, 16, 110]);
}

#[test]
fn flags_latch_until_a_zero_is_written() {
    let chip = listening();
    set(&chip, 0x15, 0x01);
    chip.arrive(frame(5, 1));
    assert_eq!(chip.spi(&[0x91, 0, 0]), [0xe1, 0x31, 0x00]);
    chip.spi(&[0xd1, !0x20]);
    assert_eq!(flags(&chip), [0, 0x11, 0]);
    chip.spi(&[0x58, 0x11 << 3]);
    assert_eq!((flags(&chip), chip.spi(&[0])[0]), ([0, 0x10, 0], 0xc1));
}

#[test]
fn at_its_default_threshold_fifop_rises_in_mid_frame() {
    let chip = listening();
    set(&chip, 0x34, 0x40);
    let sfd = chip.arrive(frame(127, 1));
    assert_eq!(edges(&chip.fifop_pin(), sfd), [(true, 65 * 32)]);
    assert_eq!(
        (chip.register(RXFIFOCNT), chip.outcomes()),
        (128, vec![Delivered])
    );
}

#[test]
fn two_frames_queue_behind_one_fifop_edge() {
    for hold in [false, true] {
        let chip = listening();
        chip.hold_fifop(hold);
        chip.arrive(frame(5, 1));
        chip.arrive(frame(5, 2));
        assert_eq!(edges(&chip.fifop_pin(), 0).len(), 1);
        chip.fetch(&[0x30], 6);
        assert_eq!(fifo_pins(&chip), [true, hold]);
        assert_eq!(chip.fetch(&[0x30], 6)[..2], [5, 2]);
        assert_eq!(fifo_pins(&chip), [false, false]);
    }
}

#[test]
fn the_pause_between_frames_can_be_switched_off() {
    for (fsmctrl, second) in [(1, NotListening), (0, Delivered)] {
        let chip = listening();
        set(&chip, 0x35, fsmctrl);
        chip.begin(frame(5, 1));
        chip.wait(352 + 191);
        chip.arrive(frame(5, 2));
        assert_eq!(chip.outcomes(), [Delivered, second]);
    }
}

#[test]
fn an_overflow_keeps_the_first_frame_and_deafens_until_a_flush() {
    let chip = loaded();
    chip.arrive(frame(100, 1));
    chip.arrive(frame(100, 2));
    assert_eq!((fifo_pins(&chip), flags(&chip)[0]), ([false, true], 0x40));
    assert_eq!(chip.fetch(&[0x30], 101)[..3], [100, 1, 1]);
    chip.spi(&[0x43]);
    chip.wait(1_000);
    assert_eq!(chip.register(FSMSTAT0), 17);
    chip.arrive(frame(5, 3));
    chip.spi(&[0x47]);
    chip.arrive(frame(5, 4));
    chip.arrive(frame(5, 5));
    let expected = [Delivered, Discarded, NotListening, NotListening, Delivered];
    assert_eq!(chip.outcomes(), expected);
}

#[test]
fn a_strobe_in_mid_frame_leaves_bytes_behind() {
    for (strobes, left) in [
        (&[0x47][..], 1),
        (&[0x47, 0x47], 0),
        (&[0x42], 3),
        (&[0x45, 0x47], 0),
    ] {
        let chip = listening();
        chip.begin(frame(20, 1));
        chip.wait(160 + 3 * 32);
        chip.spi(strobes);
        chip.wait(1_000);
        assert_eq!((chip.register(RXFIFOCNT), flags(&chip)[2]), (left, 0x20));
    }
}

#[test]
fn clearing_rxenable_lets_the_frame_finish() {
    let chip = idle();
    chip.spi(&[0x4c]);
    chip.host().force_frame(frame(20, 1));
    chip.wait(100);
    chip.spi(&[0x4d]);
    chip.wait(1_000);
    assert_eq!(
        [RXFIFOCNT, FSMSTAT0].map(|address| chip.register(address)),
        [21, 0]
    );
}

#[test]
fn the_filter_drops_frames_and_glitches_on_the_shortest() {
    let chip = listening();
    set(&chip, 0x00, 0x0d);
    chip.arrive(frame(20, 1));
    assert_eq!(edges(&chip.fifop_pin(), 0), []);
    chip.arrive(Frame::from_psdu(&[1]).unwrap());
    assert_eq!(
        (edges(&chip.fifop_pin(), 0).len(), flags(&chip)[1] & 0x10),
        (2, 0x10)
    );
    assert_eq!(chip.register(RXFIFOCNT), 0);
    chip.begin(frame(20, 1));
    chip.wait(300);
    chip.spi(&[0x45]);
    assert_eq!(chip.register(RXFIFOCNT), 1);
}

#[test]
fn the_channel_changes_at_the_next_calibration() {
    let chip = listening();
    set(&chip, 0x2e, 0x56);
    for _ in 0..2 {
        chip.arrive(frame(5, 1).on_channel(26));
        chip.spi(&[0x42]);
        chip.wait(192);
    }
    assert_eq!(chip.outcomes(), [NotListening, Delivered]);
}

#[test]
fn random_bytes_need_a_valid_rssi() {
    let chip = listening();
    assert_eq!(chip.fetch(&[0x3c, 0], 16), [0; 16]);
    chip.wait(128);
    assert_ne!(chip.fetch(&[0x3c, 0], 16), chip.fetch(&[0x3c, 0], 16));
}

#[test]
fn false_syncs_lost_locks_and_silent_resets_show_as_on_a_board() {
    let chip = listening();
    let start = chip.now();
    chip.pulse_sfd(us(50));
    chip.wait(100);
    assert_eq!(edges(&chip.sfd_pin(), start), [(true, 0), (false, 50)]);
    assert_eq!(chip.register(RXFIFOCNT), 0);

    chip.fail_next_lock();
    chip.spi(&[0x42]);
    chip.wait(256);
    assert_eq!((flags(&chip)[2], chip.register(FSMSTAT0)), (0x10, 0x42));

    chip.reset_silently();
    chip.spi(&[0x42]);
    assert_eq!(chip.fetch(&[0x80], 1), [0x0d]);
}

#[test]
fn forbidden_accesses_are_named() {
    let cases: [(&str, &[&[u8]]); 19] = [
        ("MDMCTRL0 = 0x84", &[&[0x20, 0x46, 0x84], &[0x42]]),
        ("TXPOWER = 0x06", &[&[0xf0, 0x06], &[0x42]]),
        ("not a channel", &[&[0xee, 12], &[0x42]]),
        ("reserved address 0x064", &[&[0x10, 0x64, 0]]),
        ("read-only", &[&[0xfe, 0]]),
        ("empty RX FIFO", &[&[0x30, 0]]),
        ("full TX FIFO", &[&[0x3a; 130]]),
        ("without a whole frame", &[&[0x3a, 5, 1, 2], &[0x43]]),
        ("lacks its second byte", &[&[0x0f]]),
        ("must be the first", &[&[0x00, 0x40, 0]]),
        ("not idle", &[&[0x42, 0x46]]),
        ("was lost", &[&[0x46], &[0x42]]),
        ("is unknown", &[&[0x7f]]),
        ("not modelled", &[&[0xcc, 0x60]]),
        // ENERGY_SCAN, SLOTTED_ACK, EXCBINDX0 written and read, and the short address.
        ("0x50 in register 0x0c is not modelled", &[&[0xcc, 0x50]]),
        ("0x03 in register 0x35 is not modelled", &[&[0xf5, 0x03]]),
        ("0x08 in register 0x1c is not modelled", &[&[0xdc, 0x08]]),
        ("register 0x1c is not modelled", &[&[0x9c, 0]]),
        ("table at 0x3f4 is not modelled", &[&[0x23, 0xf4, 1]]),
    ];
    for (words, accesses) in cases {
        idle().assert_forbids(words, |chip| {
            accesses.iter().for_each(|a| drop(chip.spi(a)))
        });
    }
    idle().assert_forbids("against the chip", |chip| chip.drive_gpio(1).set(true));
    idle().assert_forbids("100 µs after VREG_EN", |chip| {
        chip.vreg_pin().set(false);
        chip.reset_pin().set(false);
        chip.vreg_pin().set(true);
        chip.reset_pin().set(true);
    });
    Chip::new(&node()).assert_forbids("no reset since power-up", |chip| {
        chip.wait(200);
        chip.spi(&[0x42]);
    });
}
