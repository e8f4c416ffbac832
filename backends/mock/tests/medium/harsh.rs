use selfslot_mock::Outcome::{Collided, Delivered, LostOnLink, ReceiverSending};
use selfslot_mock::{Collisions, LossModel};
use selfslot_radio::{Lqi, Rssi};

use super::*;

/// The outcome of each frame at a hub, given its strength, its link's ratio and its SFD.
fn under_capture(frames: &[(i8, f64, u64)]) -> Vec<Outcome> {
    let (medium, [hub]) = line(NodeSettings::new());
    medium.set_collisions(Collisions::Capture);
    let _radio = listening(&hub);
    for &(dbm, ratio, sfd) in frames {
        let leaf = medium.add_node(NodeSettings::new());
        let link = Link::with_ratio(ratio).unwrap();
        medium.set_link(
            leaf.id(),
            hub.id(),
            link.with_signal(Rssi::from_dbm(dbm), Lqi::new(0)),
        );
        leaf.send_raw(hello(), at(sfd));
    }
    outcomes_at(&hub)
}

#[test]
fn a_frame_three_decibels_stronger_survives_whichever_began_first() {
    let pair = |first, second| under_capture(&[(first, 1.0, 1_000), (second, 1.0, 1_200)]);
    assert_eq!(pair(-70, -73), [Delivered, Collided]);
    assert_eq!(pair(-73, -70), [Collided, Delivered]);
    assert_eq!(pair(-70, -72), [Collided, Collided]);
}

#[test]
fn rivals_add_up() {
    let against_two =
        |dbm| under_capture(&[(-70, 1.0, 1_000), (dbm, 1.0, 1_100), (dbm, 1.0, 1_200)])[0];
    assert_eq!([-75, -77].map(against_two), [Collided, Delivered]);
}

#[test]
fn capture_saves_no_frame_from_its_link_or_from_a_sending_receiver() {
    let outcomes = under_capture(&[(-50, 1e-9, 1_000), (-80, 1.0, 1_100)]);
    assert_eq!(outcomes, [LostOnLink, Collided]);

    let (medium, [a, b]) = line(NodeSettings::new());
    medium.set_collisions(Collisions::Capture);
    a.send_raw(hello(), at(1_000));
    b.send_raw(hello(), at(1_100));
    assert_eq!(outcomes_at(&b), [ReceiverSending]);
}

#[test]
fn bit_errors_spare_short_frames() {
    const SENT: u32 = 4_000;
    // With preamble, length and FCS, 25 bytes are a quarter of the longest frame on the air.
    for (model, len, expected) in [
        (LossModel::Flat, 25, 0.1),
        (LossModel::Bits, 125, 0.1),
        (LossModel::Bits, 25, 0.565),
    ] {
        let (medium, [a, b]) = line(NodeSettings::new());
        medium.set_loss_model(model);
        medium.set_link(a.id(), b.id(), Link::with_ratio(0.1).unwrap());
        let mut carried = 0;
        for _ in 0..SENT {
            a.send_raw(Frame::new(&vec![0; len]).unwrap(), medium.now() + us(1_000));
            carried += u32::from(outcomes_at(&b) != [LostOnLink]);
        }
        let share = f64::from(carried) / f64::from(SENT);
        assert!(
            (share - expected).abs() < 0.025,
            "{model:?}, {len} bytes: {share}"
        );
    }
}
