//! Security, acknowledgements and sleep, as the simulator measures them.

use std::fs;

use clap::Parser;
use selfslot::Duration;
use selfslot_sim::cli::Args;
use selfslot_sim::key::{Cipher, NetworkKey};
use selfslot_sim::network::{Network, Radios, Settings, Traffic};
use selfslot_sim::packet::Packet;
use selfslot_sim::topology::Topology;

use crate::process::{json, sim, sim_in};

const KEY: &str = "c0ffee15deadbeef0123456789abcdef";

#[test]
fn no_output_shows_the_key() {
    let folder = tempfile::tempdir().unwrap();
    let flags = "--topology line:2 --frames 60 --report r.html --pcap r.pcap";
    let mut outputs = Vec::new();
    for (args, status) in [
        (format!("--key {KEY}"), 0),
        (format!("--key {KEY} --json"), 0),
        (format!("--key {KEY}0"), 2),
        (format!("--key {KEY}x"), 2),
        (format!("--key {KEY} --profile paper"), 2),
    ] {
        let ran = sim_in(folder.path(), &format!("{flags} {args}"));
        assert_eq!(ran.status, status, "{}", ran.err);
        outputs.extend([ran.out, ran.err].map(String::into_bytes));
    }
    outputs.extend(["r.html", "r.pcap"].map(|name| fs::read(folder.path().join(name)).unwrap()));
    let args = Args::parse_from(["sim", "--key", KEY]);
    outputs.push(format!("{args:?} {:?}", args.plan().unwrap()).into());

    let forms: [&[u8]; 3] = [b"c0ffee", b"192, 255, 238", &[0xc0, 0xff, 0xee, 0x15]];
    for (output, form) in outputs
        .iter()
        .flat_map(|output| forms.map(|form| (output, form)))
    {
        assert!(!output.windows(form.len()).any(|window| window == form));
    }
}

#[test]
fn the_judge_and_the_mac_agree_on_how_a_frame_is_sealed() {
    let key: NetworkKey = KEY.parse().unwrap();
    let settings = Settings {
        key: Some(key),
        ..Settings::default()
    };
    let mut network = Network::new(Topology::line(2), settings).unwrap();
    let mut frames = Vec::new();
    for _ in 0..20 {
        network
            .step_watching(|sent| frames.push(sent.frame().bytes().to_vec()))
            .unwrap();
    }
    assert!(frames.len() > 20);
    let (cipher, other) = (Cipher::new(key), Cipher::new(NetworkKey::new([1; 16])));
    for frame in frames {
        let plain = cipher.open(&frame).unwrap();
        let boot_id = frame[9..15].try_into().unwrap();
        let counter = u32::from_le_bytes(frame[16..20].try_into().unwrap());
        assert_eq!(cipher.seal(&plain, boot_id, counter), frame);
        assert_eq!((other.open(&frame), Packet::read(&frame)), (None, None));
        assert_eq!(network.read_packet(&plain), None, "the air must be secured");
    }
}

#[test]
fn the_attacker_wrecks_an_open_network_and_not_a_secured_one() {
    let attack = |key| {
        let settings = Settings {
            key,
            attacker: true,
            ..Settings::default()
        };
        let mut network = Network::new(Topology::grid(3, 3), settings).unwrap();
        network.run(100).unwrap();
        assert!(network.attacks() > 500);
        (network.verdict_since(0), network.payloads())
    };
    let (verdict, payloads) = attack(None);
    assert!(verdict.converged_frame.is_none() && payloads.stale > 0 && payloads.unexpected > 0);

    let (verdict, payloads) = attack(KEY.parse().ok());
    assert!(verdict.converged_frame.is_some());
    assert_eq!(
        (verdict.slot_changes_after, verdict.data_collisions_after),
        (0, 0)
    );
    assert_eq!((payloads.stale, payloads.unexpected), (0, 0));
}

#[test]
fn the_judge_counts_unicast_payloads() {
    let counts = |flags: &str| {
        let line = json(&sim(&format!(
            "--json --topology line:2 --frames 100 {flags}"
        )));
        let keys = ["finished", "arrived", "duplicates", "falsely_confirmed"];
        keys.map(|key| line[format!("unicast_{key}")].as_u64().unwrap())
    };
    let [finished, arrived, duplicates, falsely_confirmed] = counts("--acks --traffic unicast");
    assert!((150..200).contains(&finished), "{finished}");
    assert_eq!([arrived, duplicates, falsely_confirmed], [finished, 0, 0]);
    assert_eq!([counts("--acks"), counts("--traffic unicast")], [[0; 4]; 2]);
}

#[test]
fn a_payload_for_a_node_that_has_gone_finishes_without_arriving() {
    let settings = Settings {
        acks: true,
        traffic: Traffic::Unicast,
        ..Settings::default()
    };
    let mut network = Network::new(Topology::line(2), settings).unwrap();
    network.run(20).unwrap();
    network.hardware(1).hold_up(Duration::from_secs(60));
    network.hardware(1).break_radio(selfslot_mock::Fault::Dead);
    network.run(100).unwrap();
    let unicasts = network.unicasts_since(21);
    assert!(unicasts.finished > 0);
    assert_eq!((unicasts.arrived, unicasts.falsely_confirmed), (0, 0));
}

#[test]
fn the_duty_cycle_is_told_everywhere_and_only_when_there_is_one() {
    let folder = tempfile::tempdir().unwrap();
    let run = |flags: &str| {
        sim_in(
            folder.path(),
            &format!("--topology line:3 --traffic none --guard-us 400 {flags}"),
        )
    };
    let duty = |flags: &str| json(&run(&format!("--json {flags}")))["duty_cycle"].as_f64();
    assert_eq!([duty(""), duty("--sleep --frames 50")], [Some(1.0), None]);
    let asleep = duty("--sleep").unwrap();
    assert!((0.005..0.1).contains(&asleep), "{asleep}");

    let told = format!("Duty cycle {:.2} %: the AT86RF233", 100.0 * asleep);
    assert!(run("--sleep --report r.html").out.contains(&told));
    assert!(
        fs::read_to_string(folder.path().join("r.html"))
            .unwrap()
            .contains(&told)
    );
}

#[test]
fn all_three_chips_settle_together_and_sleep() {
    let settings = Settings {
        radios: Radios::AllChips,
        drift_ppm: 40,
        ..Settings::default()
    };
    let mut network = Network::new(Topology::clique(3), settings.with_all_features()).unwrap();
    network.run(120).unwrap();
    assert!(network.verdict_since(0).converged_frame.is_some());
    assert!(network.radio_time_since(70).duty_cycle().unwrap() < 0.2);
}

#[test]
fn forgeries_suit_a_network_with_every_feature() {
    // With no links, whatever a node receives was forged.
    let settings = Settings {
        corrupt: true,
        ..Settings::default()
    }
    .with_all_features();
    let mut network = Network::new(Topology::line(1_500).with_loss(1.0), settings).unwrap();
    network.run(1).unwrap();
    let counters: Vec<_> = (0..1_500)
        .map(|node| network.mac(node).counters())
        .collect();
    let believed: u32 = counters.iter().map(|c| c.packets_received).sum();
    let mismatched: u32 = counters.iter().map(|c| c.mismatched_frames).sum();
    assert!(
        believed >= 10 && mismatched < believed,
        "{believed} and {mismatched}"
    );
}

#[test]
fn the_default_slot_count_is_one_that_the_features_allow() {
    let slots = |flags: &str| {
        json(&sim(&format!(
            "--json --topology star:70 --frames 1 {flags}"
        )))["slot_count"]
            .as_u64()
            .unwrap()
    };
    assert_eq!(slots(""), 255);
    assert!((200..255).contains(&slots(&format!("--key {KEY}"))));
}
