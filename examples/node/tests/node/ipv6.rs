//! `--tap`, with the kernel at both ends. Each node runs in a network namespace of its own, which
//! has no other interface and goes with it.

use std::path::Path;
use std::process::Command;
use std::time::Duration;

use crate::process::{Process, assert_has, finish, new_key, on_air};

/// The node, under `wrapper`, which makes its namespace.
fn isolated(wrapper: &str, folder: &Path, flags: &str) -> Command {
    let (node, mut command) = (on_air(folder, flags), Command::new("unshare"));
    command
        .args(wrapper.split(' '))
        .arg(node.get_program())
        .args(node.get_args());
    command
}

/// Runs a program in the namespace of `node`, and returns what it prints.
fn beside(node: &Process, words: &str) -> String {
    // By now it has left this process's namespace.
    node.wait_to_say("interface slot0 is up");
    let mut command = Command::new("nsenter");
    command.arg(format!("--net=/proc/{}/ns/net", node.child.id()));
    let output = command.args(words.split(' ')).output().unwrap();
    String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
}

fn ping(with_key: bool) {
    let folder = tempfile::tempdir().unwrap();
    let key = if with_key {
        new_key(folder.path(), "key")
    } else {
        String::new()
    };
    let mut nodes = [1, 2].map(|address| {
        let flags = format!("--address {address} --acks --tap slot0 {key}");
        let mut node = Process::start(&mut isolated("--net", folder.path(), &flags));
        drop(node.child.stdin.take());
        node
    });
    std::thread::sleep(Duration::from_secs(15));

    // With its headers, the second packet has 1280 bytes.
    for (flags, result) in [
        (
            "-c 10 -i 2 -W 10",
            "10 packets transmitted, 10 received, 0%",
        ),
        (
            "-c 1 -s 1232 -M do -W 60",
            "1240 bytes from fe80::ff:fe00:2",
        ),
    ] {
        let report = beside(&nodes[0], &format!("ping {flags} fe80::ff:fe00:2%slot0"));
        println!("{report}");
        assert!(
            report.contains(result),
            "{}{}",
            nodes[0].stderr(),
            nodes[1].stderr()
        );
    }
    nodes.iter_mut().for_each(Process::interrupt);
}

#[test]
#[ignore = "needs root, and ping"]
fn the_kernel_pings_a_neighbour() {
    ping(false);
}

#[test]
#[ignore = "needs root, and ping"]
fn the_kernel_pings_a_neighbour_with_a_key() {
    ping(true);
}

#[test]
#[ignore = "needs root"]
fn without_the_right_or_with_a_taken_name_the_node_says_what_to_do() {
    let folder = tempfile::tempdir().unwrap();
    let unprivileged = "--net setpriv --bounding-set=-net_admin --inh-caps=-net_admin";
    for (wrapper, flags, advice) in [
        (unprivileged, "--tap slot0", "setcap cap_net_admin"),
        ("--net", "--tap lo", "An interface has that name"),
    ] {
        let node = finish(&mut isolated(wrapper, folder.path(), flags), 1);
        assert_has(&node.stderr(), advice);
    }
}

#[test]
#[ignore = "needs root, and ip"]
fn a_node_outlives_a_link_that_is_down_and_ends_with_one_that_is_deleted() {
    let folder = tempfile::tempdir().unwrap();
    let mut node = Process::start(&mut isolated("--net", folder.path(), "--tap slot0"));
    assert_has(&beside(&node, "ip link show slot0"), "mtu 1280");
    assert_eq!(beside(&node, "ip link set slot0 down"), "");
    node.wait_to_say("status: active");
    assert_eq!(beside(&node, "ip link delete slot0"), "");
    assert_eq!(node.wait_for_exit().code(), Some(1));
    assert_has(&node.stderr(), "the interface slot0 has gone");
}
