use selfslot_mock::Outcome::{Delivered, NotListening};
use selfslot_radio::{Entropy, Instant};

use super::*;

fn asleep(node: &Node) -> MockRadio {
    let mut radio = listening(node);
    radio.sleep().unwrap();
    radio
}

#[test]
fn every_way_of_waking_takes_300_microseconds() {
    fn in_steps(node: &Node, radio: &mut MockRadio) {
        while let Some(next) = radio.wake().unwrap() {
            assert_eq!(radio.wake(), Ok(Some(next)), "an early call is harmless");
            assert!(radio.load(HELLO).is_err());
            node.medium().advance_to(node.true_time_of(next));
        }
    }
    let ways: [fn(&Node, &mut MockRadio); 4] = [
        in_steps,
        |_, radio| radio.listen().unwrap(),
        |_, radio| radio.recover().unwrap(),
        |node, radio| {
            radio.wake().unwrap();
            node.medium().advance(us(50));
            radio.listen().unwrap();
        },
    ];
    for wake in ways {
        for (start, expected) in [(299, NotListening), (300, Delivered)] {
            let (_, [a]) = line(NodeSettings::new());
            let mut radio = asleep(&a);
            assert_eq!(radio.timing().wake_up(), Some(us(300)));
            a.inject(hello(), at(start + 160));
            wake(&a, &mut radio);
            assert_eq!(outcomes_at(&a), [expected]);
        }
    }
}

#[test]
fn a_frame_shows_from_its_sfd_until_it_is_read_and_interrupts_at_its_end() {
    let (medium, [a]) = line(NodeSettings::new());
    let mut radio = listening(&a);
    a.inject(hello(), at(1_000));
    for (time, shows, interrupts) in [
        (999, false, false),
        (1_000, true, false),
        (1_255, true, false),
        (1_256, true, true),
        (5_000, true, false),
    ] {
        medium.advance_to(at(time));
        assert_eq!(radio.may_be_receiving(), Ok(shows), "at {time}");
        assert_eq!(a.take_interrupt(), interrupts, "at {time}");
    }
    read(&mut radio).unwrap();
    assert_eq!(radio.may_be_receiving(), Ok(false));
}

#[test]
fn a_frame_whose_start_was_missed_or_destroyed_does_not_show() {
    let (medium, [a]) = line(NodeSettings::new());
    let mut radio = listening(&a);
    for (sfds, time) in [(&[200][..], 300), (&[2_000, 2_050], 2_100)] {
        sfds.iter().for_each(|&sfd| _ = a.inject(hello(), at(sfd)));
        medium.advance_to(at(time));
        assert_eq!(radio.may_be_receiving(), Ok(false));
    }
}

#[test]
fn time_awake_counts_from_the_first_step_and_outlasts_the_radio() {
    let (medium, [a]) = line(NodeSettings::new());
    let mut radio = a.radio();
    medium.advance_to(at(1_000));
    assert_eq!(radio.wake(), Ok(Some(Instant::from_micros(1_108))));
    medium.advance_to(at(1_500));
    assert_eq!(a.awake_time(), us(500));
    radio.sleep().unwrap();
    medium.advance_to(at(3_000));
    radio.listen().unwrap();
    medium.advance_to(at(3_200));
    drop(radio);
    medium.advance_to(at(9_000));
    assert_eq!(a.awake_time(), us(700));

    let phy = a.phy();
    medium.advance_to(at(9_100));
    phy.set_awake(at(9_050), false);
    assert_eq!(a.awake_time(), us(750));
}

#[test]
fn entropy_follows_the_seed_and_differs_between_boots_and_nodes() {
    let draws = || {
        let (_, [a, b]) = line(NodeSettings::new());
        [&a, &a, &b].map(|node| {
            let mut bytes = [0; 6];
            node.rng().fill(&mut bytes).unwrap();
            bytes
        })
    };
    let [first, rebooted, other] = draws();
    assert_eq!(draws(), [first, rebooted, other]);
    assert!(first != rebooted && first != other);
}
