//! The logic of the DK's `two-boards` program, which must tell good hardware from bad.

#[path = "../../../../examples/nrf52840/src/bin/two-boards/echo.rs"]
mod echo;

use echo::{Echo, Finding};
use selfslot_mock::{Link, Medium, NodeSettings};
use selfslot_nrf52840::Config;

use crate::bench::{Bench, Model, us};

/// What two boards find in three seconds.
fn findings(adjust: impl Fn(&Model)) -> Vec<Finding> {
    let medium = Medium::new(2);
    let nodes = [-20, 20].map(|ppm| medium.add_node(NodeSettings::new().with_drift_ppm(ppm)));
    medium.connect(nodes[0].id(), nodes[1].id(), Link::PERFECT);
    let mut benches = nodes.each_ref().map(|node| {
        let model = Model::new(node);
        adjust(&model);
        (Bench::on(model, Config::new()), node.rng())
    });
    let mut boards =
        (benches.each_mut()).map(|(it, rng)| Echo::new(&mut it.radio, &*it.clock, rng));
    let mut findings = Vec::new();
    while medium.now().as_micros() < 3_000_000 {
        findings.extend(boards.iter_mut().filter_map(|board| board.poll().unwrap()));
        medium.advance(us(100));
    }
    findings.retain(|finding| !matches!(finding, Finding::NoAnswer));
    assert!(findings.len() >= 10, "{findings:?}");
    findings
}

#[test]
fn it_shows_how_late_the_sends_are() {
    // The driver leads a send by 197 µs, and takes a timestamp 1 µs early.
    for (txen_to_sfd, expected) in [(199, 2), (213, 30)] {
        for finding in findings(|model| model.set_txen_to_sfd(us(txen_to_sfd))) {
            let is_right = |lateness: i64| lateness.abs_diff(expected) <= 4;
            let is_right = matches!(finding, Finding::AsDeclared(it) if is_right(it.lateness));
            assert!(is_right, "{finding:?}");
        }
    }
}

#[test]
fn it_objects_to_a_late_transmitter_and_to_a_slow_crystal() {
    let late = findings(|model| model.set_txen_to_sfd(us(260)));
    let slow = findings(|model| model.set_crystal_start(Some(us(1_000))));
    for finding in late.into_iter().chain(slow) {
        let objects = matches!(finding, Finding::NotAsDeclared(it) if it.wake_up > 330);
        assert!(objects, "{finding:?}");
    }
}
