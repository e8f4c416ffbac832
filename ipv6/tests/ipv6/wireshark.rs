//! Wireshark's 6LoWPAN decoder must rebuild the packets that went in.
//!
//! `cargo test -p selfslot-ipv6 --test ipv6 -- --ignored`, with `tshark` installed.

use std::fs::File;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::TestRunner;
use selfslot_ipv6::Adapter;
use selfslot_mock::{Capture, Frame};

use crate::bench::*;
use crate::packets::{Packet, any_packet};

/// Each packet's payloads, in plain IEEE 802.15.4 data frames.
fn write_capture(path: &Path, packets: &[Packet], max_payload: usize) {
    let mut capture = Capture::new(File::create(path).unwrap()).unwrap();
    let mut sender = Adapter::new(&config(1, max_payload)).unwrap();
    for packet in packets {
        sender.send(&packet.frame(), START).unwrap();
        let [high, low] = packet.to.to_be_bytes();
        for (_, payload) in drain(&mut sender) {
            let bytes = [&[0x41, 0x98, 0, 0x1f, 0x5e, low, high, 1, 0], &payload[..]].concat();
            capture
                .write(Duration::ZERO, &Frame::new(&bytes).unwrap())
                .unwrap();
        }
    }
    capture.flush().unwrap();
}

/// What tshark prints, with none of the user's settings.
fn tshark(capture: &Path, arguments: &[&str]) -> String {
    let home = capture.parent().unwrap();
    let output = Command::new("tshark")
        .envs([("HOME", home), ("XDG_CONFIG_HOME", home)])
        .args([
            "-n",
            "-d",
            "wpan.panid==0x5e1f,6lowpan",
            "-o",
            "udp.check_checksum:TRUE",
            "-r",
        ])
        .arg(capture)
        .args(arguments)
        .output()
        .expect("tshark must be installed");
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout).unwrap()
}

/// From `tshark -x`, each frame's last block that is headed 6LoWPAN: the packet as it was rebuilt.
fn rebuilt_packets(dump: &str) -> Vec<Vec<u8>> {
    let last_block = |frame: &str| {
        let (_, block) = frame.rsplit_once(" 6LoWPAN ").unwrap();
        let rows = block
            .lines()
            .skip(1)
            .take_while(|row| row.get(4..6) == Some("  "));
        let hex = rows.flat_map(|row| row[6..53].split_whitespace());
        hex.map(|byte| u8::from_str_radix(byte, 16).unwrap())
            .collect()
    };
    dump.split_terminator("\n\n").map(last_block).collect()
}

#[test]
#[ignore = "needs tshark"]
fn wireshark_rebuilds_the_same_packets_with_good_checksums() {
    const GOOD: &str = "udp.checksum.status == 1 || icmpv6.checksum.status == 1";
    let folder = tempfile::tempdir().unwrap();
    let capture = folder.path().join("air.pcap");
    let mut runner = TestRunner::deterministic();
    for max_payload in [96, 66, 36, 13] {
        let mut packets = vec![Packet::udp(1, 2, 1280)];
        packets.resize_with(200, || {
            any_packet().new_tree(&mut runner).unwrap().current()
        });
        write_capture(&capture, &packets, max_payload);

        let rebuilt = rebuilt_packets(&tshark(&capture, &["-Y", GOOD, "-x"]));
        assert_eq!(
            rebuilt.len(),
            packets.len(),
            "with payloads of {max_payload}"
        );
        for (rebuilt, packet) in rebuilt.iter().zip(&packets) {
            assert_eq!(
                rebuilt[..],
                packet.frame()[14..],
                "{max_payload}: {packet:?}"
            );
        }
    }
}
