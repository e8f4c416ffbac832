use pcap_file::{DataLink, pcap::PcapReader};
use selfslot_mock::Outcome::{Collided, Delivered, Discarded, LostOnLink, ReceiverSending};
use selfslot_mock::{Capture, Collisions};

use super::*;

#[test]
fn hidden_terminals_collide_if_they_overlap_by_one_nanosecond() {
    let ideal = selfslot_radio::Timing::IEEE_802_15_4.with_turnaround(us(0));
    for (sfd, expected) in [
        (1_415_999, [Collided; 2]),
        (1_416_000, [Delivered, Discarded]),
    ] {
        let (_, [a, b, c]) = line(NodeSettings::new().with_timing(ideal));
        let mut radio = listening(&b);
        a.send_raw(hello(), at(1_000));
        c.send_raw(hello(), TrueTime::from_nanos(sfd));
        assert_eq!(outcomes_at(&b), expected);
        assert_eq!(read(&mut radio).is_some(), expected[0] == Delivered);
    }
}

#[test]
fn a_long_frame_remembers_a_short_one_that_ended_long_before_it() {
    let (medium, [a, b, c, d]) = line(NodeSettings::new());
    let _radio = listening(&b);
    a.send_raw(Frame::new(&[0; 125]).unwrap(), at(1_000));
    c.send_raw(hello(), at(1_000));
    medium.advance_to(at(5_000));
    // It reaches b after the long frame, and makes the medium tidy up.
    c.send_raw(hello(), at(6_000));
    d.send_raw(hello(), at(9_000));
    assert_eq!(outcomes_at(&b), [Collided, Collided, Delivered]);
}

#[test]
fn the_papers_rule_also_counts_the_senders_neighbours() {
    for (rule, expected) in [
        (Collisions::AtReceiver, Delivered),
        (Collisions::Paper, Collided),
    ] {
        let (medium, [a, b, c]) = line(NodeSettings::new());
        medium.set_collisions(rule);
        let _radio = listening(&a);
        b.send_raw(hello(), at(1_000));
        c.send_raw(hello(), at(1_100));
        let all = settle(&medium);
        assert_eq!(all[0].outcome_at(a.id()), Some(expected));
        assert_eq!(all[0].outcome_at(c.id()), Some(ReceiverSending));
    }
}

#[test]
fn a_packet_can_be_made_to_fill_a_slot() {
    for (gap, expected) in [(19_999, [Collided; 2]), (20_000, [Delivered, Discarded])] {
        let (medium, [a, b, c]) = line(NodeSettings::new());
        medium.set_packet_span(us(20_000));
        let _radio = listening(&b);
        a.send_raw(hello(), at(1_000));
        medium.advance(us(gap));
        c.send_raw(hello(), at(1_000 + gap));
        assert_eq!(outcomes_at(&b), expected);
    }
}

#[test]
fn the_weakest_link_interferes_and_no_link_does_not() {
    for (ratio, expected) in [(1e-9, Collided), (0.0, Delivered)] {
        let (medium, [a, b, c]) = line(NodeSettings::new());
        medium.set_link(c.id(), b.id(), Link::with_ratio(ratio).unwrap());
        let _radio = listening(&b);
        a.send_raw(hello(), at(1_000));
        c.send_raw(hello(), at(1_100));
        assert_eq!(outcomes_at(&b)[0], expected);
    }
}

#[test]
fn frames_on_different_channels_pass_each_other() {
    for (channel, expected) in [(11, Collided), (12, Delivered)] {
        let (_, [a, b, c]) = line(NodeSettings::new());
        let _radio = listening(&b);
        a.send_raw(hello().on_channel(11), at(1_000));
        c.send_raw(hello().on_channel(channel), at(1_100));
        assert_eq!(outcomes_at(&b)[0], expected);
    }
}

fn lossy_run(seed: u64) -> Vec<Outcome> {
    let medium = Medium::new(seed);
    medium.set_recording(true);
    let [a, b] = [(); 2].map(|()| medium.add_node(NodeSettings::new()));
    medium.set_link(a.id(), b.id(), Link::with_ratio(0.7).unwrap());
    let mut radio = listening(&b);
    let send = |n: u64| {
        a.send_raw(hello(), at(1_000 * n));
        let outcome = outcomes_at(&b)[0];
        assert_eq!(read(&mut radio).is_some(), outcome == Delivered);
        outcome
    };
    (1..=10_000).map(send).collect()
}

#[test]
fn losses_follow_the_ratio_and_the_seed() {
    let run = lossy_run(1);
    let lost = run.iter().filter(|&&outcome| outcome == LostOnLink).count();
    assert!((2_850..3_150).contains(&lost), "{lost}");
    assert_eq!(run, lossy_run(1));
    assert_ne!(run, lossy_run(2));
}

#[test]
fn links_have_a_direction_and_come_and_go() {
    let (medium, [a, b]) = line(NodeSettings::new());
    let _radios = [&a, &b].map(listening);
    medium.remove_link(a.id(), b.id());
    assert_eq!(medium.links_from(a.id()), []);
    a.send_raw(hello(), at(1_000));
    b.send_raw(hello(), at(2_000));
    let reached: Vec<Vec<_>> = settle(&medium)
        .iter()
        .map(|t| t.outcomes().collect())
        .collect();
    assert_eq!(reached, [vec![], vec![(a.id(), Delivered)]]);

    medium.set_link(a.id(), b.id(), Link::PERFECT);
    a.send_raw(hello(), at(3_000));
    assert_eq!(outcomes_at(&b), [Delivered]);
}

#[test]
fn nothing_is_kept_unless_recording_and_nothing_twice() {
    let (medium, [a]) = line(NodeSettings::new());
    a.send_raw(hello(), at(1_000));
    assert_eq!(settle(&medium).len(), 1);
    assert_eq!(settle(&medium).len(), 0);
    medium.set_recording(false);
    a.send_raw(hello(), at(2_000));
    assert_eq!(settle(&medium).len(), 0);
}

#[test]
fn bad_input_is_refused_with_its_value() {
    for ratio in [-0.1, 1.5, f64::NAN] {
        let message = Link::with_ratio(ratio).unwrap_err().to_string();
        assert!(message.ends_with(&ratio.to_string()), "{message}");
    }
    assert!(
        Frame::new(&[0; 126])
            .unwrap_err()
            .to_string()
            .contains("128")
    );
    assert!(Frame::from_psdu(&[0; 128]).is_err());
}

#[test]
#[should_panic(expected = "no node 1 in a medium of 1 nodes")]
fn a_link_to_a_node_that_does_not_exist_is_refused() {
    let (medium, [a]) = line(NodeSettings::new());
    medium.set_link(a.id(), selfslot_mock::NodeId::new(1), Link::PERFECT);
}

#[test]
fn a_capture_holds_the_standards_fcs_and_the_time_of_the_sfd() {
    // The acknowledgement that IEEE 802.15.4 gives as its example of the FCS.
    let ack = [0x02, 0x00, 0x6a, 0xe4, 0x79];
    assert!(Frame::from_psdu(&ack).unwrap().fcs_is_good());
    let (medium, [a]) = line(NodeSettings::new());
    a.send_raw(Frame::new(&ack[..3]).unwrap(), at(1_234_567));
    let mut file = Vec::new();
    let mut capture = Capture::new(&mut file).unwrap();
    capture.write_transmission(&settle(&medium)[0]).unwrap();

    let mut reader = PcapReader::new(&file[..]).unwrap();
    assert_eq!(reader.header().datalink, DataLink::from(195));
    let packet = reader.next_packet().unwrap().unwrap();
    assert_eq!(packet.data(), ack);
    assert_eq!(packet.timestamp().as_micros(), 1_234_567);
}

#[test]
fn a_capture_reports_a_full_disk() {
    let mut room = [0; 30];
    let mut capture = Capture::new(&mut room[..]).unwrap();
    let error = capture
        .write(std::time::Duration::ZERO, &hello())
        .unwrap_err();
    assert_eq!(error.kind(), std::io::ErrorKind::WriteZero);
}
