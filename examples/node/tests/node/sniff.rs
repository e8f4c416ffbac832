//! `sniff` on the virtual air.

use selfslot::{Clock, Duration, Radio, SendOutcome};
use selfslot_linux::{Air, MonotonicClock};
use serde_json::{Value, json};

use crate::process::{Process, assert_has, captured, objects, on_air};

/// Puts each frame on the air, again if need be, and returns what the sniffer makes of them.
fn sniffed(frames: &[Vec<u8>]) -> Vec<Value> {
    let folder = tempfile::tempdir().unwrap();
    let sniffer = Process::start(&mut on_air(folder.path(), "sniff --json"));
    sniffer.wait_to_say("listening");
    let mut radio = Air::new(folder.path()).open().unwrap();
    let hear = |frame: &Vec<u8>| {
        let hex: String = frame.iter().map(|byte| format!("{byte:02x}")).collect();
        let line = || {
            objects(&sniffer.stdout())
                .into_iter()
                .find(|it| it["hex"] == *hex)
        };
        sniffer.wait_until(|| {
            radio.recover().and_then(|()| radio.load(frame)).unwrap();
            let at = MonotonicClock.now() + Duration::from_millis(2);
            if radio.transmit(at).unwrap() == SendOutcome::Started {
                std::thread::sleep(Duration::from_millis(15).into());
            }
            line().is_some()
        });
        line().unwrap()
    };
    frames.iter().map(hear).collect()
}

#[test]
fn two_nodes_that_do_not_meet_are_explained_and_nothing_is_sent() {
    let folder = tempfile::tempdir().unwrap();
    let pcap = folder.path().join("heard.pcap");
    let mut command = on_air(folder.path(), "sniff --slots 3");
    let mut sniffer = Process::start(command.arg("--pcap").arg(&pcap));
    sniffer.wait_to_say("listening on channel 11");
    let mut witness = Process::start(&mut on_air(folder.path(), "--json sniff"));
    let _nodes = [
        "--address 0x1234 --slots 3",
        "--address 0x0042 --slots 2 --slot-us 81000 --pan 7 --acks",
    ]
    .map(|flags| Process::start(&mut on_air(folder.path(), flags)));

    sniffer.wait_to_say("PAN 0x5e1f has 3 slots of 20000 µs: a node with these flags joins it");
    sniffer.wait_to_say("a node needs `--pan 0x0007`, `--slots 2`, `--slot-us 81000`, `--acks`");
    sniffer.interrupt();
    witness.interrupt();

    let lines = sniffer.stdout();
    assert_has(&lines, " 0x1234 > 0xffff PAN 0x5e1f -60 dBm ");
    assert_has(&lines, "selfslot empty in slot ");
    assert_eq!(lines.lines().count(), captured(&pcap).len());
    let heard = objects(&witness.stdout());
    assert!(!heard.is_empty());
    assert!(
        heard
            .iter()
            .all(|it| it["from"] == 0x1234 || it["from"] == 0x42)
    );
}

#[test]
fn other_traffic_is_told_from_ours() {
    let cases = [
        // The example of `docs/wire-format.md`.
        (
            &b"\x41\x98\x07\x1f\x5e\x04\x03\x02\x01\x31\x2b\x10\x20\x4e\x05\x0d\x0c\x0b\x0a\
               \x09\x02\x01\x00\x03\x04\x03\x09\xff\xffhi"[..],
            json!([true, "data", 0x0102, 0x0304, 5]),
        ),
        (
            b"\x41\x98\x07\x1f\x5e\x04\x03\x02\x01\x3f---------",
            json!([true, "unknown", 0x0102, 0x0304, null]),
        ),
        (
            b"\x41\xd8\x07\xcd\xab\xff\xff\x08\x07\x06\x05\x04\x03\x02\x01\x7b\x3b",
            json!([false, "data", "01:02:03:04:05:06:07:08", 0xffff, null]),
        ),
        (b"\x02\x00\x07", json!([false, "ack", null, null, null])),
        (
            b"\xff\xff\x1b[2J",
            json!([false, "malformed", null, null, null]),
        ),
    ];
    let lines = sniffed(&cases.each_ref().map(|(frame, _)| frame.to_vec()));
    for (line, (_, expected)) in lines.iter().zip(cases) {
        let found = ["selfslot", "kind", "from", "to", "slot"].map(|key| &line[key]);
        assert_eq!(json!(found), expected);
    }
}

#[test]
#[ignore = "needs SELFSLOT_TEST_DATA and tshark"]
fn real_zigbee_traffic_is_read_as_wireshark_reads_it() {
    let folder = std::env::var_os("SELFSLOT_TEST_DATA").expect("SELFSLOT_TEST_DATA");
    let path = std::path::Path::new(&folder).join("zigbee-join-authenticate.pcap");
    let mut reader = pcap_file::pcap::PcapReader::new(std::fs::File::open(&path).unwrap()).unwrap();
    let next = || Some(reader.next_packet()?.unwrap().data().to_vec());
    let lines = sniffed(&std::iter::from_fn(next).collect::<Vec<_>>());

    let mut tshark = std::process::Command::new("tshark");
    tshark.args("-Tfields -ewpan.frame_type -ewpan.src16 -ewpan.dst16 -r".split(' '));
    let reference = String::from_utf8(tshark.arg(&path).output().unwrap().stdout).unwrap();
    assert_eq!((lines.len(), reference.lines().count()), (54, 54));
    for (line, reference) in lines.iter().zip(reference.lines()) {
        let kinds = ["beacon", "data", "ack", "command"];
        let kind = kinds.iter().position(|&kind| line["kind"] == kind);
        let fields = [
            kind.map(|it| it as u64),
            line["from"].as_u64(),
            line["to"].as_u64(),
        ];
        let fields = fields.map(|it| it.map(|it| format!("{it:#06x}")).unwrap_or_default());
        assert_eq!(
            (fields.join("\t").as_str(), &line["selfslot"]),
            (reference, &false.into())
        );
    }
}
