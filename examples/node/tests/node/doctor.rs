//! `doctor` on Pis with one fault each, in virtual time.

use serde_json::Value;

use crate::pi::{AT86RF233, CC2520, Pi};
use crate::process::{assert_has, finish, objects};

const UEVENT: &str = "sys/bus/spi/devices/spi0.0/uevent";

fn pi(board: &str, fault: &str) -> Pi {
    Pi::new(&format!("{fault} {board}"), "virtual_time")
}

fn checks(pi: &Pi, flags: &str, code: i32) -> Vec<Value> {
    objects(&finish(&mut pi.program(&format!("doctor --json {flags}")), code).stdout())
}

/// Expects the one check `name` to fail, and a start to fail with the same words.
#[track_caller]
fn assert_diagnosis(pi: &Pi, flags: &str, name: &str, symptom: &str, remedy: &str) {
    let mut failed = checks(pi, flags, 1);
    failed.retain(|check| check["outcome"] == "failed");
    let [check] = &failed[..] else {
        panic!("{failed:#?}");
    };
    assert_eq!(check["name"], name, "{check:#}");
    let [text, advice] = ["text", "advice"].map(|key| check[key].as_str().unwrap());
    assert_has(text, symptom);
    assert_has(advice, remedy);
    assert_eq!(
        finish(&mut pi.program(flags), 1).stderr(),
        format!("error: {text}\n  {advice}\n")
    );
}

#[test]
fn a_sound_pi_of_each_model_passes_with_the_radio_left_off() {
    let rewired = "chip=cc2520 irq=5 reset=6 vreg=13";
    for (label, board, flags) in [
        ("pinctrl-rp1", AT86RF233, "--radio at86rf233"),
        ("pinctrl-bcm2711", CC2520, "--radio cc2520 --spi-hz 8000000"),
        (
            "pinctrl-bcm2835",
            AT86RF233,
            "--radio at86rf233 --power -17",
        ),
        ("other", CC2520, "--radio cc2520 --gpio-chip other"),
        ("other", CC2520, "--radio cc2520 --gpio-chip gpiochip4"),
        (
            "other",
            rewired,
            "--radio cc2520 --gpio-chip /dev/gpiochip4 --irq-pin 5 --reset-pin 6 --vreg-pin 13",
        ),
    ] {
        let pi = pi(board, "").with("dev/gpiochip4", &format!("header label={label}"));
        let checks = checks(&pi, flags, 0);
        assert_eq!(checks.len(), 11);
        assert!(
            checks.iter().all(|check| check["outcome"] == "ok"),
            "{checks:#?}"
        );
        assert_eq!(pi.report(), "off");
    }
}

#[test]
fn with_no_radio_named_the_host_is_checked() {
    let report = finish(&mut pi(CC2520, "denied").program("doctor"), 1).stdout();
    assert_has(&report, "failed   SPI device       no permission");
    assert_has(
        &report,
        "ok       GPIO chip        \"pinctrl-rp1\" is \"/dev/gpiochip4\"",
    );
    assert_has(&report, "Add `--radio at86rf233`");
    assert_has(&report, "--guard-us 2000 --slot-us 20000");
}

#[test]
fn faults_of_the_spi_device() {
    let diagnose = |pi, name, symptom, remedy| {
        assert_diagnosis(&pi, "--radio at86rf233", name, symptom, remedy);
    };
    let missing = || pi(AT86RF233, "").without("dev/spidev0.0");
    diagnose(
        missing().without(UEVENT),
        "SPI device",
        "No such file",
        "dtparam=spi=on",
    );
    diagnose(
        pi(AT86RF233, "denied"),
        "SPI device",
        "no permission",
        "usermod -aG spi",
    );
    diagnose(
        pi("", ""),
        "SPI device",
        "is not an SPI device",
        "ls /dev/spidev*",
    );
    // With its driver, and with the driver blacklisted.
    for uevent in [
        "DRIVER=at86rf230\nMODALIAS=spi:at86rf233\n",
        "MODALIAS=spi:at86rf233\n",
    ] {
        let taken = missing().with(UEVENT, uevent);
        diagnose(
            taken,
            "kernel overlay",
            "at86rf23",
            "Remove the line `dtoverlay=at86rf233`",
        );
    }
}

#[test]
fn faults_of_the_gpio_chip() {
    for (header, name, symptom, remedy) in [
        (
            "label=pinctrl-rp1 denied",
            "GPIO chip",
            "no permission",
            "usermod -aG gpio",
        ),
        (
            "label=sunxi",
            "GPIO chip",
            "no GPIO chip has the label",
            "\"sunxi\"]. (See --gpio-chip",
        ),
        (
            "label=pinctrl-rp1 busy=17",
            "pins",
            r#"GPIO 17, is in use by "fan\u{1b}[2J""#,
            "Stop the program",
        ),
        (
            "label=pinctrl-rp1 header wall_clock",
            "interrupt line",
            "not timestamped",
            "namespace",
        ),
    ] {
        let pi = pi(CC2520, "").with("dev/gpiochip4", header);
        assert_diagnosis(&pi, "--radio cc2520", name, symptom, remedy);
    }
}

#[test]
fn faults_of_either_board() {
    for (board, flags) in [(AT86RF233, "--radio at86rf233"), (CC2520, "--radio cc2520")] {
        for (fault, name, symptom, remedy) in [
            ("absent", "chip identity", "no radio answers", "3.3 V"),
            (
                "id=3",
                "chip identity",
                "the identity 0x03",
                "lower the SPI speed",
            ),
            ("cut", "interrupt line", "does not rise", "--irq-pin"),
            ("irq=5", "interrupt line", "does not rise", "--irq-pin"),
            ("stuck", "interrupt line", "is high", "--irq-pin"),
        ] {
            assert_diagnosis(&pi(board, fault), flags, name, symptom, remedy);
        }
    }
}

#[test]
fn settings_that_do_not_suit_the_chip() {
    for (flags, name, symptom, remedy) in [
        ("--power 5", "settings", "5 dBm", "-17 to 4 dBm"),
        (
            "--spi-hz 8000000",
            "settings",
            "8000000 Hz",
            "to 7500000 Hz",
        ),
        ("--crystal-trim 16", "settings", "trim of 16", "0 to 15"),
        ("--vreg-pin 5", "settings", "no VREG_EN", "Leave"),
        (
            "--reset-pin 23",
            "settings",
            "both the interrupt pin and the reset pin",
            "its own",
        ),
        (
            "--spi-hz 100000",
            "slot length",
            "too short",
            "Raise --slot-us",
        ),
        ("--slp-tr-pin 99", "pins", "only 54 lines", "BCM"),
    ] {
        let flags = format!("--radio at86rf233 {flags}");
        assert_diagnosis(&pi(AT86RF233, ""), &flags, name, symptom, remedy);
    }
}

#[test]
fn a_slow_host_is_told_a_guard_time_that_then_passes() {
    let pi = Pi::new(CC2520, "virtual_time late_us=3200 no_real_time");
    let [.., priority, _, guard] = &checks(&pi, "--radio cc2520", 0)[..] else {
        panic!("too few checks");
    };
    assert_has(priority["advice"].as_str().unwrap(), "rtprio 40");
    assert_eq!(guard["outcome"], "warning");
    assert_eq!(
        guard["advice"],
        "Use `--guard-us 7000 --slot-us 30000` on every node."
    );

    let mended = checks(&pi, "--radio cc2520 --guard-us 7000 --slot-us 30000", 0);
    assert_eq!(mended.last().unwrap()["outcome"], "ok");
}
