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

fn check(pi: &Pi, flags: &str, name: &str) -> Value {
    let mut checks = checks(pi, flags, 0).into_iter();
    checks.find(|check| check["name"] == name).unwrap()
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
    let is_command_line = ["settings", "slot length"].contains(&name);
    assert_eq!(
        finish(&mut pi.program(flags), if is_command_line { 2 } else { 1 }).stderr(),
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
        assert_eq!(checks.len(), 13);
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
    assert_has(&report, "--guard-us 2000 --slot-us 21000");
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
            "--spi-hz 250000",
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
        "Use `--guard-us 7000 --slot-us 31000` on every node."
    );

    let mended = checks(&pi, "--radio cc2520 --guard-us 7000 --slot-us 31000", 0);
    assert_eq!(mended.last().unwrap()["outcome"], "ok");
}

#[test]
fn a_frame_that_repeats_with_the_mains_is_told_a_slot_that_does_not() {
    let pi = pi(CC2520, "");
    let default = check(&pi, "", "mains noise");
    assert_has(default["text"].as_str().unwrap(), "repeats with 50 Hz");
    assert_has(default["advice"].as_str().unwrap(), "`--slot-us 21000`");
    assert!(check(&pi, "--slot-us 21000", "mains noise")["advice"].is_null());
}

#[test]
fn an_at86rf233_is_doubted_above_4_mhz_and_a_garbled_frame_is_found() {
    let (sound, touchy) = (pi(AT86RF233, ""), pi(AT86RF233, "needs_gaps"));
    let default = check(&touchy, "--radio at86rf233", "frame buffer");
    assert_has(default["text"].as_str().unwrap(), "read back at 3000000 Hz");
    for (hz, outcome) in [(4_000_000, "ok"), (4_000_001, "warning")] {
        let flags = format!("--radio at86rf233 --spi-hz {hz}");
        assert_eq!(check(&sound, &flags, "settings")["outcome"], outcome);
    }

    let mut found = checks(&touchy, "--radio at86rf233 --spi-hz 6000000", 1);
    found.retain(|check| check["outcome"] == "failed");
    assert_eq!(
        (found.len(), &found[0]["name"]),
        (1, &"frame buffer".into())
    );
    assert_has(found[0]["advice"].as_str().unwrap(), "Lower the SPI speed");
    assert_eq!(touchy.report(), "off");
}

#[test]
fn the_bus_of_an_idle_pi_is_allowed_for_and_a_slower_one_is_noticed() {
    for (board, flags) in [(AT86RF233, "--radio at86rf233"), (CC2520, "--radio cc2520")] {
        for (bus, outcome) in [("sclk_percent=40", "ok"), ("sclk_percent=20", "warning")] {
            assert_eq!(
                check(&pi(board, bus), flags, "frame buffer")["outcome"],
                outcome
            );
        }
    }
}

#[test]
fn memory_that_cannot_be_locked_is_a_warning() {
    let pi = Pi::new(CC2520, "virtual_time no_memory_lock");
    let priority = check(&pi, "", "priority");
    assert_eq!(priority["outcome"], "warning");
    assert_has(priority["advice"].as_str().unwrap(), "memlock unlimited");
}
