use selfslot_chip_models::{Activity, At86rf233 as Chip};
use selfslot_mock::Outcome::{Delivered, Discarded, NotListening};

use super::*;

const STATUS: u8 = 0x01;
const STATE: u8 = 0x02;
const IRQ: u8 = 0x0f;

impl Bench for Chip {
    fn host(&self) -> &Host {
        self.host()
    }
}

fn get(chip: &Chip, address: u8) -> u8 {
    chip.spi(&[0x80 | address, 0])[1]
}

fn set(chip: &Chip, address: u8, value: u8) {
    chip.spi(&[0xc0 | address, value]);
}

fn pulse_reset(chip: &Chip) {
    chip.reset_pin().set(false);
    chip.wait(1);
    chip.reset_pin().set(true);
    chip.wait(26);
}

/// Gives a command, and returns how many whole microseconds pass until `state` shows.
fn time_to(chip: &Chip, command: u8, state: u8) -> u64 {
    set(chip, STATE, command);
    let reached = (0..10_000).find(|_| {
        let reached = chip.register(STATUS) == state;
        chip.wait(u64::from(!reached));
        reached
    });
    reached.unwrap()
}

pub(crate) fn in_trx_off() -> Chip {
    let chip = Chip::new(&node());
    chip.wait(330);
    assert_eq!(time_to(&chip, 0x08, 0x08), 360);
    chip
}

/// In RX_ON with buffer protection, DIG2, and only TRX_END on the pin.
pub(crate) fn listening() -> Chip {
    let chip = in_trx_off();
    for (address, value) in [(0x04, 0x62), (0x0c, 0xa0), (0x0e, 0x08), (STATE, 0x06)] {
        set(&chip, address, value);
    }
    chip.wait(80);
    assert_eq!(get(&chip, IRQ), 0x01);
    chip
}

fn loaded() -> Chip {
    let chip = listening();
    set(&chip, STATE, 0x04);
    chip.spi(&[0x60, 5, 1, 2, 3]);
    chip
}

#[test]
fn it_answers_once_its_crystal_runs_and_stays_in_p_on_through_a_reset() {
    let chip = Chip::new(&node());
    assert_eq!(get(&chip, 0x1c), 0);
    chip.wait(330);
    set(&chip, 0x05, 0x0f);
    pulse_reset(&chip);
    let seen = [STATUS, 0x04, 0x05, 0x08, 0x0c, 0x1c, 0x1e].map(|address| get(&chip, address));
    assert_eq!(seen, [0x00, 0x22, 0x00, 0x2b, 0x20, 0x0b, 0x1f]);
    chip.set_part_number(0x03);
    assert_eq!(get(&chip, 0x1c), 0x03);
}

#[test]
fn transitions_take_their_typical_or_worst_time() {
    let chip = in_trx_off();
    assert_eq!(time_to(&chip, 0x09, 0x09), 80);
    assert_eq!(time_to(&chip, 0x06, 0x06), 1);
    chip.prolong_next_transition(us(500));
    assert_eq!(time_to(&chip, 0x08, 0x08), 500);
    chip.use_worst_case_times();
    assert_eq!(time_to(&chip, 0x09, 0x09), 250);
}

#[test]
fn a_sleeping_chip_ignores_the_bus_until_it_has_woken() {
    let chip = in_trx_off();
    set(&chip, 0x08, 0x2f);
    chip.use_worst_case_times();
    chip.fall_asleep();
    assert_eq!(get(&chip, 0x1c), 0);
    chip.slp_tr_pin().set(false);
    chip.wait(990);
    set(&chip, 0x08, 0x30);
    chip.wait(10);
    assert_eq!(
        [get(&chip, STATUS), get(&chip, 0x08), get(&chip, IRQ)],
        [0x08, 0x2f, 0x10]
    );
}

#[test]
fn a_send_keeps_its_timetable_by_either_trigger() {
    let triggers: [fn(&Chip); 2] = [
        |chip| set(chip, STATE, 0x02),
        |chip| chip.slp_tr_pin().set(true),
    ];
    for trigger in triggers {
        let chip = loaded();
        trigger(&chip);
        let start = chip.now();
        assert_eq!(time_to(&chip, 0x06, 0x06) + 4, 240 + 32 * 5 + 1);
        let sent = &chip.air()[0];
        assert_eq!(
            *sent.frame(),
            Frame::new(&[1, 2, 3]).unwrap().on_channel(11)
        );
        assert_eq!(sent.sfd().as_micros() - start, 176);
        assert_eq!(edges(&chip.irq_pin(), start), [(true, 208 + 32 * 5 + 9)]);
    }
}

#[test]
fn a_send_that_is_forced_off_or_told_to_gives_no_trx_end() {
    for forced in [true, false] {
        let chip = loaded();
        (!forced).then(|| chip.withhold_next_tx_end());
        set(&chip, STATE, 0x02);
        chip.wait(200);
        forced.then(|| set(&chip, STATE, 0x04));
        chip.wait(300);
        assert_eq!([get(&chip, STATUS), get(&chip, IRQ)], [0x09, 0]);
        assert_eq!(chip.air()[0].frame().fcs_is_good(), !forced);
    }
}

#[test]
fn slp_tr_left_high_puts_the_chip_to_sleep_in_trx_off() {
    let chip = loaded();
    chip.slp_tr_pin().set(true);
    assert!(time_to(&chip, 0x08, 0x0f) > 390);
}

#[test]
fn a_reception_keeps_its_timetable_and_layout() {
    let chip = listening();
    let sent = frame(10, 7);
    let sfd = chip.arrive(sent.clone());
    assert_eq!(edges(&chip.dig2_pin(), sfd), [(true, 41), (false, 361)]);
    assert_eq!(edges(&chip.irq_pin(), sfd), [(true, 361)]);
    // RX_START, TRX_END and AMI in one read, which clears them.
    assert_eq!([get(&chip, IRQ), get(&chip, IRQ)], [0x2c, 0]);
    let expected = [&[10], sent.psdu(), &[255, 94 - 60, 0x80]].concat();
    assert_eq!(chip.fetch(&[0x20], 14), expected);
}

#[test]
fn the_irq_pin_is_a_level_with_a_polarity_and_a_mask() {
    let chip = listening();
    chip.raise_interrupts(0x08);
    chip.arrive(frame(5, 1));
    assert_eq!(edges(&chip.irq_pin(), 0).len(), 1);
    set(&chip, 0x04, 0x21);
    assert!(!chip.irq_pin().level());
    get(&chip, IRQ);
    chip.raise_interrupts(0x04);
    assert!(chip.irq_pin().level());
    assert_eq!(get(&chip, IRQ), 0);
}

#[test]
fn bad_and_odd_frames_raise_trx_end_and_are_not_shielded() {
    let chip = listening();
    let full = frame(127, 1).with_bad_fcs();
    let short = [&[9][..], &[9, 9]].map(|psdu| Frame::from_psdu(psdu).unwrap());
    for odd in short
        .into_iter()
        .chain([full.clone(), full.with_reserved_length_bit()])
    {
        chip.arrive(odd.clone());
        assert_eq!(get(&chip, IRQ) & 0x08, 0x08);
        assert_eq!(chip.fetch(&[0x00, 0], 1), [odd.length_byte()]);
        assert_eq!(get(&chip, 0x06) >> 7, 0);
    }
    chip.arrive(Frame::from_psdu(&[]).unwrap());
    assert_eq!([get(&chip, IRQ), get(&chip, STATUS)], [0, 0x06]);
}

#[test]
fn the_shield_survives_an_sram_read_and_may_let_blocked_frames_show() {
    for (show, causes) in [(false, 0x00), (true, 0x04)] {
        let chip = listening();
        chip.show_blocked_frames(show);
        chip.arrive(frame(5, 1));
        get(&chip, IRQ);
        assert_eq!(chip.fetch(&[0x00, 0], 2), [5, 1]);
        chip.arrive(frame(6, 2));
        assert_eq!(get(&chip, IRQ), causes);
        assert_eq!(chip.fetch(&[0x20], 2), [5, 1]);
        assert_eq!(chip.outcomes(), [Delivered, Discarded]);
    }
}

#[test]
fn after_any_frame_read_the_next_frame_overwrites_byte_by_byte() {
    let chip = listening();
    chip.arrive(frame(10, 1));
    chip.host().once_after(
        |mosi| mosi[0] == 0x20,
        |host| host.force_frame(frame(20, 2)),
    );
    assert_eq!(chip.fetch(&[0x20], 1), [10]);
    chip.wait(3 * 32 + 2);
    assert_eq!(chip.fetch(&[0x20], 5), [20, 2, 2, 1, 1]);
}

#[test]
fn a_frame_that_arrives_during_a_read_raises_trx_ur() {
    let chip = listening();
    chip.begin(frame(5, 1));
    chip.fetch(&[0x20], 131);
    assert_eq!(get(&chip, IRQ) & 0x40, 0x40);
}

#[test]
fn rx_on_shows_before_the_lock_and_can_turn_busy_before_the_first_poll() {
    let chip = in_trx_off();
    set(&chip, STATE, 0x06);
    assert_eq!(get(&chip, STATUS), 0x06);
    chip.arrive(frame(5, 1));
    chip.arrive(frame(5, 1).on_channel(12));
    assert_eq!(chip.outcomes(), [NotListening; 2]);

    set(&chip, STATE, 0x09);
    chip.host().once_after(
        |mosi| mosi == [0xc2, 0x06],
        |host| host.force_frame(frame(5, 1)),
    );
    set(&chip, STATE, 0x06);
    assert_eq!(get(&chip, STATUS), 0x01);
    assert!(time_to(&chip, 0x09, 0x09) > 180);
    chip.wait(9);
    assert_eq!(get(&chip, IRQ) & 0x08, 0x08);
}

#[test]
fn a_stalled_pll_locks_once_pll_cf_has_been_toggled_enough() {
    let chip = in_trx_off();
    chip.stall_pll(2);
    set(&chip, STATE, 0x09);
    for (value, lock) in [(0x57, 0), (0x56, 0), (0x57, 1)] {
        set(&chip, 0x1a, value);
        chip.wait(250);
        assert_eq!(get(&chip, IRQ), lock);
    }
    assert!(chip.uncalibrated_for() > us(750));
    set(&chip, 0x1a, 0xd7);
    assert_eq!((chip.uncalibrated_for(), get(&chip, 0x1a)), (us(0), 0xd7));
    chip.wait(35);
    assert_eq!(get(&chip, 0x1a), 0x57);
}

#[test]
fn a_lost_lock_deafens_until_a_channel_change() {
    let chip = listening();
    chip.lose_pll_lock();
    assert_eq!(get(&chip, IRQ), 0x02);
    chip.arrive(frame(5, 1));
    set(&chip, 0x08, 0x2c);
    chip.wait(80);
    chip.arrive(frame(5, 1).on_channel(12));
    assert_eq!(chip.outcomes(), [NotListening, Delivered]);
}

#[test]
fn a_calibration_or_a_channel_change_unlocks_the_pll_for_a_moment() {
    for (address, value, micros) in [(0x1a, 0xd7, 35), (0x08, 0x2c, 11)] {
        let chip = listening();
        set(&chip, address, value);
        chip.wait(micros - 1);
        assert_eq!(chip.register(IRQ), 0x02);
        chip.wait(1);
        assert_eq!(chip.register(IRQ), 0x01);
    }
}

#[test]
fn the_rssi_field_shows_a_frame_in_steps_of_3_db() {
    let chip = listening();
    assert_eq!(get(&chip, 0x06) & 0x1f, 0);
    chip.begin(frame(20, 1));
    chip.wait(300);
    assert_eq!(get(&chip, 0x06) & 0x1f, (94 - 60) / 3 + 1);
}

#[test]
fn only_the_lighter_sleep_keeps_the_registers_and_each_is_timed() {
    for (command, state, power) in [(0x00, Activity::Sleep, 7), (0x10, Activity::DeepSleep, 0)] {
        let chip = in_trx_off();
        set(&chip, 0x05, 7);
        set(&chip, STATE, command);
        chip.wait(1);
        chip.slp_tr_pin().set(true);
        chip.wait(5_000);
        chip.slp_tr_pin().set(false);
        chip.wait(210);
        assert_eq!(get(&chip, 0x05), power);
        assert_eq!(chip.host().time_in(state), us(5_000));
        let awake = chip.host().time_in(Activity::Idle).as_micros();
        assert!(awake.abs_diff(chip.now() - 5_000) <= 1);
    }
}

#[test]
fn random_bits_need_the_receiver_without_power_saving() {
    let chip = listening();
    let kinds = || (0..64).fold(0_u8, |seen, _| seen | 1 << (get(&chip, 0x06) >> 5 & 3));
    assert_eq!(kinds().count_ones(), 4);
    set(&chip, 0x16, 0xff);
    assert_eq!(kinds().count_ones(), 1);
}

#[test]
fn a_silent_reset_excuses_the_driver_until_it_resets_the_chip() {
    let chip = listening();
    chip.reset_silently();
    set(&chip, STATE, 0x04);
    assert_eq!([get(&chip, STATUS), get(&chip, 0x0c)], [0x08, 0x20]);
    pulse_reset(&chip);
    chip.assert_forbids("in state TrxOff", |chip| set(chip, STATE, 0x04));
}

#[test]
fn forbidden_accesses_are_named() {
    let cases: [(&str, &[&[u8]]); 16] = [
        ("transition is in progress", &[&[0xc2, 0x09], &[0xc2, 0x06]]),
        ("0x1f is not valid", &[&[0xc2, 0x1f]]),
        ("0x02 is not valid", &[&[0xc2, 0x02]]),
        (
            "holds no frame",
            &[&[0xc2, 0x06], &[0xc2, 0x09], &[0xc2, 0x02]],
        ),
        (
            "before the PLL",
            &[&[0x60, 3, 1], &[0xc2, 0x06], &[0xc2, 0x09], &[0xc2, 0x02]],
        ),
        ("of 3 bytes", &[&[0x81, 0, 0]]),
        ("read-only", &[&[0xcf, 0]]),
        ("reserved register 0x19", &[&[0x99, 0]]),
        ("channel 27", &[&[0xc8, 0x3b]]),
        ("0x01 of register 0x0c is not modelled", &[&[0xcc, 0x21]]),
        // CCA_REQUEST, RX_PDT_LEVEL, PA_EXT_EN and the short address.
        ("0x80 of register 0x08 is not modelled", &[&[0xc8, 0xab]]),
        ("0x03 of register 0x15 is not modelled", &[&[0xd5, 0x03]]),
        ("0x80 of register 0x04 is not modelled", &[&[0xc4, 0xa2]]),
        ("unmodelled or reserved register 0x20", &[&[0xe0, 0x01]]),
        ("past the end", &[&[0x60; 130]]),
        ("unknown SPI command", &[&[0x21]]),
    ];
    for (words, accesses) in cases {
        in_trx_off().assert_forbids(words, |chip| {
            accesses.iter().for_each(|a| drop(chip.spi(a)))
        });
    }
    in_trx_off().assert_forbids("625 ns", |chip| {
        chip.reset_pin().set(false);
        chip.reset_pin().set(true);
    });
    let chip = in_trx_off();
    chip.slp_tr_pin().set(true);
    chip.assert_forbids("in SLEEP", |chip| assert_eq!(get(chip, 0x1c), 0));
    chip.assert_forbids("SLP_TR high", pulse_reset);
    chip.slp_tr_pin().set(false);
    chip.assert_forbids("write was lost", |chip| set(chip, 0x05, 1));
    chip.assert_forbids("while the chip wakes", |chip| chip.slp_tr_pin().set(true));
    listening().assert_forbids("in state RxOn", |chip| chip.slp_tr_pin().set(true));
}
