use std::collections::BTreeSet;
use std::io::{self, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::process::{Command, Stdio};
use std::time::Duration;

use nix::sys::signal::Signal;
use serde_json::json;

use crate::process::{
    Process, assert_has, captured, finish, longest_line, objects, on_air, program,
};

/// Waits until each node has a slot of its own and knows the others', and then for their lines.
fn assert_network(nodes: &[Process; 3], greeting: &str) {
    nodes[0].wait_until(|| {
        let views = nodes.each_ref().map(|node| {
            let (status, address) = (
                node.latest("status"),
                node.latest("start")["address"].as_u64(),
            );
            let neighbours = status["neighbours"].as_array().into_iter().flatten();
            let neighbours = neighbours.map(|it| (it["address"].as_u64(), it["slot"].as_u64()));
            BTreeSet::from_iter(neighbours.chain([(address, status["slot"].as_u64())]))
        });
        let slots: BTreeSet<_> = views[0].iter().filter_map(|(_, slot)| *slot).collect();
        slots.len() == 3 && views.iter().all(|view| *view == views[0])
    });
    std::thread::scope(|scope| {
        for sender in nodes {
            scope.spawn(move || {
                let address = &sender.latest("start")["address"];
                let line = format!("{greeting} from {address}");
                let has_it = |node: &&Process| {
                    let messages = objects(&node.stdout());
                    messages
                        .iter()
                        .any(|it| it["from"] == *address && it["text"] == *line)
                };
                sender.repeat_until(line.as_bytes(), || nodes.iter().filter(has_it).count() == 2);
                assert!(!has_it(&sender));
            });
        }
    });
}

#[test]
fn three_nodes_take_different_slots_and_talk_and_a_killed_one_rejoins() {
    let folder = tempfile::tempdir().unwrap();
    let start = || {
        Process::start(&mut on_air(
            folder.path(),
            "--json --slots 6 --slot-us 30000",
        ))
    };
    let mut nodes = [start(), start(), start()];
    assert_network(&nodes, "hello");

    let address = nodes[1].latest("start")["address"].clone();
    nodes[1].child.kill().unwrap();
    nodes[1].wait_for_exit();
    nodes[1] = start();
    assert_network(&nodes, "again");
    assert_eq!(nodes[1].latest("start")["address"], address);

    nodes.iter_mut().for_each(Process::interrupt);
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 0);
}

#[test]
fn lines_are_escaped_or_refused_and_a_node_outlives_its_input() {
    let folder = tempfile::tempdir().unwrap();
    let start = |flags| Process::start(on_air(folder.path(), flags).args(["--slots", "6"]));
    let sender = start("--address 0xbeef --power -7");
    let mut receivers = [start("--address 1"), start("--address 2 --json")];
    for receiver in &mut receivers {
        drop(receiver.child.stdin.take());
    }

    sender.type_line(&[b'x'; 200_000]);
    sender.repeat_until(b"\x1b[2J\xff\\ ok", || {
        receivers
            .iter()
            .all(|receiver| !receiver.stdout().is_empty())
    });
    assert_has(
        &sender.stderr(),
        &format!(
            "line 1 is not sent: it has 200000 bytes, and the limit is {}\n",
            longest_line(6)
        ),
    );
    assert_eq!(
        receivers[0].stdout().lines().next(),
        Some(r"0xbeef: \x1b[2J\xff\\ ok")
    );
    let message = json!({
        "type": "message", "from": 0xbeef, "broadcast": true, "rssi_dbm": -67, "lqi": 255,
        "text": "\x1b[2J\u{fffd}\\ ok", "hex": "1b5b324aff5c206f6b",
    });
    assert_eq!(objects(&receivers[1].stdout())[0], message);
    receivers[0].wait_until(|| {
        let is_it = |line: &str| line.starts_with("status: active") && line.contains("-67 dBm)");
        receivers[0].stderr().lines().any(is_it)
    });
}

#[test]
fn a_pipe_is_held_back_until_every_line_is_on_the_air_and_in_the_capture() {
    let folder = tempfile::tempdir().unwrap();
    let pcap = folder.path().join("sent.pcap");
    let mut command = on_air(
        folder.path(),
        "--json --status-every 1 --slots 2 --slot-us 12000 --send-anyway",
    );
    let mut node = Process::start(command.arg("--pcap").arg(&pcap));

    // More than the program's queue and its buffer hold.
    let lines: Vec<_> = (0..100)
        .map(|number| format!("line {number:085}"))
        .collect();
    node.type_line(lines.join("\n").as_bytes());
    node.wait_until(|| node.latest("status")["sent"] == 100);
    node.interrupt();

    let frames = captured(&pcap);
    let payloads = frames.iter().filter_map(|frame| frame.last_chunk::<90>());
    // Probes are padded to the length of data.
    let payloads = payloads.filter(|it| it.starts_with(b"line "));
    assert!(
        payloads
            .map(|it| &it[..])
            .eq(lines.iter().map(String::as_bytes))
    );
}

#[test]
fn lines_wait_for_a_receiver_that_starts_late() {
    let folder = tempfile::tempdir().unwrap();
    let start = || {
        Process::start(&mut on_air(
            folder.path(),
            "--json --status-every 1 --slots 4 --slot-us 50000",
        ))
    };
    let sender = start();
    let lines: Vec<_> = (0..12).map(|number| number.to_string()).collect();
    sender.type_line(lines.join("\n").as_bytes());
    sender.wait_to_say("holding lines until a neighbour hears this node");
    sender.wait_until(|| sender.latest("status")["state"] == "active");
    std::thread::sleep(Duration::from_secs(2));
    assert_eq!(sender.latest("status")["sent"], 0);

    let receiver = start();
    receiver.wait_until(|| {
        objects(&receiver.stdout())
            .iter()
            .any(|it| it["text"] == "11")
    });
    assert!(
        objects(&receiver.stdout())
            .iter()
            .map(|it| &it["text"])
            .eq(&lines)
    );
}

#[test]
fn hears_makes_a_line_whose_ends_do_not_meet() {
    let folder = tempfile::tempdir().unwrap();
    let nodes = ["1 --hears 2", "2 --hears 1,3", "3 --hears 0x2"].map(|flags| {
        let flags = format!("--json --slots 6 --slot-us 30000 --address {flags}");
        Process::start(&mut on_air(folder.path(), &flags))
    });
    for end in [&nodes[0], &nodes[2]] {
        let address = || end.latest("start")["address"].clone();
        end.repeat_until(b"hello", || {
            objects(&nodes[1].stdout())
                .iter()
                .any(|it| it["from"] == address())
        });
    }
    for end in [&nodes[0], &nodes[2]] {
        assert_eq!(end.stdout(), "");
        assert_eq!(
            end.stderr().matches("found neighbour").count(),
            end.stderr().matches("found neighbour 0x0002").count()
        );
    }
}

#[test]
fn a_node_that_was_held_up_admits_that_it_may_have_lost_lines() {
    let folder = tempfile::tempdir().unwrap();
    let node = Process::start(&mut on_air(folder.path(), "--slots 2"));
    node.wait_to_say("status: active");
    node.signal(Signal::SIGSTOP);
    std::thread::sleep(Duration::from_millis(300));
    node.signal(Signal::SIGCONT);
    node.wait_to_say("lines that arrived meanwhile may be lost");
}

#[test]
fn a_capture_to_a_pipe_says_that_it_waits_for_its_reader() {
    let folder = tempfile::tempdir().unwrap();
    let pipe = folder.path().join("live.pcap");
    assert!(
        Command::new("mkfifo")
            .arg(&pipe)
            .status()
            .unwrap()
            .success()
    );
    let flags = "--json --status-every 1 --slots 2 --send-anyway";
    let mut node = Process::start(on_air(folder.path(), flags).arg("--pcap").arg(&pipe));
    node.wait_to_say("waiting for a reader of the pipe");
    std::thread::scope(|scope| {
        let reader = scope.spawn(|| captured(&pipe));
        node.type_line(b"hello");
        node.wait_until(|| node.latest("status")["sent"] == 1);
        node.interrupt();
        assert!(
            reader
                .join()
                .unwrap()
                .iter()
                .any(|it| it.ends_with(b"hello"))
        );
    });
}

#[test]
fn under_nohup_a_node_outlives_its_terminal() {
    let folder = tempfile::tempdir().unwrap();
    let plain = on_air(
        folder.path(),
        "--json --status-every 1 --slots 2 --send-anyway",
    );
    let mut command = Command::new("nohup");
    let mut node = Process::start(command.arg(plain.get_program()).args(plain.get_args()));
    node.wait_until(|| !node.latest("status").is_null());
    node.signal(Signal::SIGHUP);
    node.type_line(b"still here");
    node.wait_until(|| node.latest("status")["sent"] == 1);
    node.interrupt();
}

#[test]
fn a_full_standard_output_does_not_hold_up_the_mac_and_a_closed_one_ends_the_node() {
    let folder = tempfile::tempdir().unwrap();
    let command = || on_air(folder.path(), "--json --status-every 1 --slots 4");
    let (reader, mut full) = UnixStream::pair().unwrap();
    full.set_nonblocking(true).unwrap();
    let refusal = std::iter::repeat_with(|| full.write(&[0])).find_map(Result::err);
    assert_eq!(refusal.unwrap().kind(), io::ErrorKind::WouldBlock);
    full.set_nonblocking(false).unwrap();

    let mut stuck = Process::start_with(&mut command(), |_| Stdio::from(OwnedFd::from(full)));
    let peer = Process::start(&mut command());
    peer.repeat_until(b"one\ntwo", || {
        stuck.latest("status")["received"].as_u64() > Some(1)
    });
    stuck.repeat_until(b"still here", || peer.stdout().contains("still here"));

    reader.shutdown(std::net::Shutdown::Both).unwrap();
    assert!(stuck.wait_for_exit().success());
    assert_has(&stuck.stderr(), "lines received but not printed: ");
}

#[test]
fn lines_that_never_left_are_counted_at_the_exit() {
    let folder = tempfile::tempdir().unwrap();
    // It listens for minutes, so it cannot send the line before it is stopped.
    let flags = "--json --status-every 1 --slots 255 --slot-us 1000000";
    let mut node = Process::start(&mut on_air(folder.path(), flags));
    node.type_line(b"hello");
    node.wait_until(|| node.latest("status")["queued"] == 1);
    node.interrupt();
    assert_has(
        &node.stderr(),
        "lines not sent, besides any input still unread: 1",
    );
}

#[test]
fn impossible_settings_are_refused_with_the_cause() {
    let folder = tempfile::tempdir().unwrap();
    for (flags, code, cause) in [
        ("--slots 256", 2, "slot count 256 is outside 2 to 255"),
        ("--stay-awake", 2, "--sleep"),
        ("--tap a/b", 2, "up to 15 letters"),
        ("--tap slot0 doctor", 2, "only for a running node"),
        ("--key-file k keygen", 2, "keygen takes a FILE"),
        ("--slots 1", 2, "slot count 1 is outside"),
        ("--hears 1,0xffff", 2, "0x0000 to 0xfffd"),
        ("--send-anyway sniff", 2, "only for a running node"),
        ("--slot-us 3000", 2, "Raise --slot-us"),
        ("--guard-us 10000", 2, "under half the slot"),
        ("--address 0xffff", 2, "address 0xffff is reserved"),
        ("--pan 65536", 2, "0x0000 to 0xffff"),
        ("--channel 27", 2, "11 to 26"),
        ("--slots \x1b[2J", 2, r"'\x1b[2J'"),
        ("--pcap . doctor", 2, "only for a running node"),
        ("--irq-pin 4", 2, "the virtual radio has no wiring"),
        ("--pcap .", 1, "the capture \".\" cannot be written"),
        (
            "conformance --second-radio cc2520",
            2,
            "cannot hear a real one",
        ),
    ] {
        assert_has(
            &finish(&mut on_air(folder.path(), flags), code).stderr(),
            cause,
        );
    }
    assert_has(
        &finish(&mut program(""), 2).stderr(),
        "--radio virtual --air DIR",
    );
    let unnamed = finish(&mut program("--json --radio virtual"), 2).latest("error");
    assert_eq!(unnamed["text"], "the virtual radio needs a folder");
}
