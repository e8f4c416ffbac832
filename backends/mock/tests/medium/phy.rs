use std::cell::RefCell;
use std::rc::Rc;

use selfslot_mock::{Phy, Receiver, Signal};

use super::*;

/// Takes every frame, and notes what it is told and when, in the node's microseconds.
struct Model {
    phy: Phy,
    told: Vec<(&'static str, u64)>,
}

impl Model {
    fn on(node: &Node) -> Rc<RefCell<Self>> {
        let (phy, told) = (node.phy(), Vec::new());
        let model = Rc::new(RefCell::new(Self { phy, told }));
        model.borrow().phy.attach(&model);
        model
    }

    fn note(&mut self, what: &'static str) {
        self.told.push((what, self.phy.node().now().as_micros()));
    }
}

impl Receiver for Model {
    fn frame_starts(&mut self, signal: &Signal) -> bool {
        assert_eq!(signal.sfd, at(1_000));
        self.note("start");
        true
    }

    fn frame_ends(&mut self, signal: &Signal) -> Outcome {
        let good = signal.frame.fcs_is_good();
        self.note(if good { "good" } else { "bad" });
        if good {
            Outcome::Delivered
        } else {
            Outcome::Discarded
        }
    }
}

#[test]
fn a_collision_hides_a_frame_or_spoils_its_fcs() {
    for (rival, told, outcome) in [
        (
            None,
            &[("start", 1_000), ("good", 1_256)][..],
            Outcome::Delivered,
        ),
        (
            Some(1_300),
            &[("start", 1_000), ("bad", 1_256)],
            Outcome::Collided,
        ),
        (Some(1_100), &[], Outcome::Collided),
    ] {
        let (_, [a, b]) = line(NodeSettings::new());
        let model = Model::on(&b);
        let sender = a.phy();
        sender.transmit(hello(), at(1_000));
        rival.map(|sfd| b.inject(hello(), at(sfd)));
        assert_eq!(outcomes_at(&b)[0], outcome);
        assert_eq!(model.borrow().told, told);
    }
}

#[test]
fn a_node_that_runs_ahead_hears_what_is_known_on_time_and_the_rest_late() {
    for (sent_first, told) in [
        (true, [("start", 1_000), ("good", 1_300)]),
        (false, [("start", 2_000), ("good", 2_000)]),
    ] {
        let (medium, [a, b]) = line(NodeSettings::new());
        let model = Model::on(&b);
        sent_first.then(|| a.send_raw(hello(), at(1_000)));
        medium.in_parallel(|| (0..20).for_each(|_| b.spend_nanos(100_000)));
        assert_eq!((medium.now(), b.now()), (at(0), at(2_000)));
        (!sent_first).then(|| a.send_raw(hello(), at(1_000)));
        assert_eq!(outcomes_at(&b), [Outcome::Delivered]);
        assert_eq!(model.borrow().told, told);
    }
}

#[test]
fn a_frame_cut_before_it_starts_was_never_on_the_air() {
    let (medium, [a, b]) = line(NodeSettings::new());
    let (sender, model) = (a.phy(), Model::on(&b));
    sender.transmit(hello(), at(1_000));
    sender.cut(at(800));
    assert!(settle(&medium).is_empty());
    assert_eq!(model.borrow().told, []);
}
