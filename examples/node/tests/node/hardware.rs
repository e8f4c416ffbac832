//! The unmodified program, with its system calls answered by the chip models.

use nix::sys::signal::Signal;
use selfslot_conformance::Ability;

use crate::pi::{AT86RF233, CC2520, Pi};
use crate::process::{Process, assert_has, captured, finish, longest_line, objects};

fn talk(board: &str, machine: &str, flags: &str) {
    let pi = Pi::new(
        board,
        &format!("{machine} slots=4 slot_us=60000 guard_us=15000"),
    );
    let folder = tempfile::tempdir().unwrap();
    let pcap = folder.path().join("talk.pcap");
    let mut command = pi.program(&format!(
        "{flags} --slots 4 --slot-us 60000 --guard-us 15000"
    ));
    let mut node = Process::start(command.arg("--pcap").arg(&pcap));

    // With "echo ", it is the longest payload.
    let line = &"0123456789".repeat(13)[..longest_line(4) - "echo ".len()];
    node.repeat_until(line.as_bytes(), || !node.stdout().is_empty());
    node.interrupt();

    assert_has(&node.stdout(), &format!("0xec40: echo {line}\n"));
    // The address that the serial number has on every start, and in every release.
    assert_has(&node.stderr(), "node 0x78a4 ");
    assert_has(&node.stderr(), "adopted the clock of 0xec40");
    assert_eq!(pi.report(), "off");
    let frames = captured(&pcap);
    for (source, payload) in [(0x78a4_u16, line), (0xec40, &format!("echo {line}"))] {
        let mut sent = frames
            .iter()
            .filter(|frame| frame[7..9] == source.to_le_bytes());
        assert!(sent.any(|frame| frame.ends_with(payload.as_bytes())));
    }
}

#[test]
fn an_at86rf233_exchanges_data_with_a_peer_in_real_time() {
    talk(AT86RF233, "", "--radio at86rf233");
}

#[test]
fn a_cc2520_exchanges_data_with_a_peer_in_real_time() {
    talk(CC2520, "", "--radio cc2520");
}

#[test]
fn a_node_keeps_step_while_ntp_slews_the_clock_either_way() {
    for slew in ["slew_ppm=83333", "slew_ppm=-83333"] {
        let pi = Pi::new(
            AT86RF233,
            &format!("{slew} slots=4 slot_us=60000 guard_us=4000"),
        );
        let flags =
            "--json --status-every 1 --radio at86rf233 --slots 4 --slot-us 60000 --guard-us 4000";
        let node = Process::start(&mut pi.program(flags));
        // A slewed clock would leave the guard in every frame, and one of the two would jump.
        node.repeat_until(b"a\nb\nc", || node.stdout().lines().count() >= 10);
        assert!(
            node.stderr().matches("adopted the clock").count() <= 2,
            "{}",
            node.stderr()
        );
    }
}

fn sleep_and_talk(board: &str, radio: &str) {
    let pi = Pi::new(board, "acks sleep slots=6 slot_us=40000 guard_us=4000");
    let flags = "--json --status-every 1 --acks --sleep --slots 6 --slot-us 40000 --guard-us 4000";
    let mut node = Process::start(&mut pi.program(&format!("{flags} --radio {radio}")));
    node.wait_until_dozing();
    node.type_line(b"@0xec40 hello");
    node.wait_until(|| node.stdout().contains("echo hello"));
    node.interrupt();
    assert_eq!(pi.report(), "off");
}

#[test]
fn an_at86rf233_sleeps_and_talks_in_a_sleeping_network() {
    sleep_and_talk(AT86RF233, "at86rf233");
}

#[test]
fn a_cc2520_sleeps_and_talks_in_a_sleeping_network() {
    sleep_and_talk(CC2520, "cc2520");
}

#[test]
fn a_node_without_real_time_priority_warns_and_runs() {
    let pi = Pi::new(CC2520, "no_real_time");
    let mut node = Process::start(&mut pi.program("--radio cc2520"));
    node.wait_until(|| node.stderr().contains("status: "));
    node.interrupt();
    assert_has(&node.stderr(), "16 slots of 20000 µs, guard 2000 µs");
    assert_has(
        &node.stderr(),
        "warning: real-time priority is not permitted",
    );
    assert_eq!(pi.report(), "off");
}

#[test]
fn a_closed_terminal_turns_the_radio_off_and_a_doubtful_rate_is_named() {
    let pi = Pi::new(AT86RF233, "");
    let mut node = Process::start(&mut pi.program("--radio at86rf233 --spi-hz 6000000"));
    node.wait_to_say("status: ");
    node.signal(Signal::SIGHUP);
    assert!(node.wait_for_exit().success());
    assert_has(&node.stderr(), "warning: at 6000000 Hz");
    assert_eq!(pi.report(), "off");
}

#[test]
fn a_sniffer_prints_what_a_chip_hears() {
    let pi = Pi::new(CC2520, "slots=4 slot_us=60000 guard_us=15000");
    let mut sniffer = Process::start(&mut pi.program("sniff --radio cc2520"));
    sniffer.wait_to_say("a node needs `--slots 4`, `--slot-us 60000`");
    sniffer.interrupt();
    assert_has(&sniffer.stdout(), " 0xec40 > 0xffff PAN 0x5e1f ");
    assert_eq!(pi.report(), "off");
}

#[test]
fn a_start_that_fails_late_leaves_the_radio_off() {
    let pi = Pi::new(AT86RF233, "virtual_time");
    let node = finish(&mut pi.program("--radio at86rf233 --guard-us 100"), 2);
    assert_has(&node.stderr(), "Raise --guard-us");
    assert_eq!(pi.report(), "off");
}

const TWO_RADIOS: &str = "conformance --json --radio at86rf233 --second-radio cc2520 \
                          --second-irq-pin 5 --second-reset-pin 6";

const ABILITIES: [Ability; 3] = [Ability::Interrupt, Ability::WakeUp, Ability::MayBeReceiving];

/// With the SPI clock of an idle Pi 4.
fn two_radios(machine: &str) -> Pi {
    Pi::new(
        &format!("{AT86RF233} sclk_percent=40"),
        &format!("virtual_time {machine}"),
    )
    .with("dev/spidev0.1", "chip=cc2520 irq=5 reset=6 sclk_percent=40")
}

#[test]
fn both_chips_pass_the_conformance_suite_against_each_other_on_an_idle_pi_that_ntp_slews() {
    let pi = two_radios("slew_ppm=83333");
    let report = objects(&finish(&mut pi.program(TWO_RADIOS), 0).stdout());

    let possible = selfslot_conformance::Check::all().iter();
    let possible = possible.filter(|check| check.needs().is_none_or(|it| ABILITIES.contains(&it)));
    assert_eq!(report.last().unwrap()["passed"], possible.count());
    assert!(report.iter().any(|line| line["name"] == "kernel"));
    assert_eq!(pi.report(), "off\noff");
    assert!(pi.has_locked_memory());
}

#[test]
fn the_conformance_suite_fails_radios_that_do_not_hear_each_other() {
    let second = "chip=cc2520 irq=5 reset=6 far";
    let pi = Pi::new(AT86RF233, "virtual_time").with("dev/spidev0.1", second);
    let mut one_check = pi.program(TWO_RADIOS);
    one_check.args(["--check", "every_length_arrives_intact"]);
    let report = objects(&finish(&mut one_check, 1).stdout());
    let check = report
        .iter()
        .find(|line| line["name"] == "every_length_arrives_intact");
    assert_eq!(check.unwrap()["outcome"], "failed");
}

#[test]
fn the_conformance_suite_says_what_its_second_radio_lacks() {
    let pi = Pi::new(AT86RF233, "virtual_time");
    let unwired = finish(
        &mut pi.program("conformance --radio at86rf233 --second-irq-pin 5"),
        2,
    );
    assert_has(
        &unwired.stderr(),
        "with --second-reset-pin, --second-slp-tr-pin.",
    );
    let missing = finish(&mut pi.program(TWO_RADIOS), 1);
    assert_has(&missing.stderr(), "the second radio");
    assert_eq!(pi.report(), "off");
}
