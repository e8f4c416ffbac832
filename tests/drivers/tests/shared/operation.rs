//! Channel, signal quality, sleep, randomness and the interrupt line.

use selfslot_mock::{Frame, Link, Medium, NodeSettings};
use selfslot_radio::spi::Channel;
use selfslot_radio::{Lqi, Radio, Rssi};

use super::bench::{Bench, Board, bytes, frame, us};
use crate::chip::{self, Config, Model};

fn on_channel(number: u8) -> Config {
    Config::new().with_channel(Channel::new(number).unwrap())
}

#[test]
fn each_channel_is_sent_on_and_heard_alone() {
    let mut bench = Bench::new();
    for number in 11..=26 {
        bench.radio.set_config(on_channel(number)).unwrap();
        assert_eq!(bench.send(b"abc").channel(), Some(number));
        bench.deliver(frame(1, 20).on_channel(number ^ 1));
        bench.expect_nothing();
        let arrival = bench.deliver(frame(2, 20).on_channel(number));
        bench.expect(&arrival);
    }
}

#[test]
fn the_channel_can_change_in_the_middle_of_a_frame_in_or_out() {
    let mut bench = Bench::new();
    bench.model.host().force_frame(frame(1, 100));
    bench.wait(500);
    bench.radio.set_config(on_channel(15)).unwrap();
    bench.wait(5_000);
    bench.start(&bytes(2, 100)).unwrap();
    bench.wait(500);
    bench.radio.set_config(on_channel(20)).unwrap();
    bench.expect_working();
    assert_eq!(bench.send(b"abc").channel(), Some(20));
}

#[test]
fn settings_outlast_sleep_and_recovery_and_may_change_in_sleep() {
    let mut bench = Bench::new();
    bench.radio.sleep().unwrap();
    assert!(chip::is_asleep(&bench.model));
    bench.radio.set_config(on_channel(25)).unwrap();
    assert!(chip::is_asleep(&bench.model));
    bench.radio.listen().unwrap();
    assert_eq!(bench.send(b"abc").channel(), Some(25));
    bench.model.reset_silently();
    bench.radio.recover().unwrap();
    assert_eq!(bench.send(b"abc").channel(), Some(25));
    assert_eq!(bench.radio.config(), on_channel(25));
}

#[test]
fn sleep_at_any_moment_of_a_frame_leaves_the_line_low_and_nothing_behind() {
    for micros in (0..1_000).step_by(3) {
        for sending in [false, true] {
            let mut bench = Bench::new();
            if sending {
                bench.start(&bytes(1, 10)).unwrap();
            } else {
                bench.inject_at(frame(1, 10), bench.node().now());
            }
            bench.wait(micros);
            bench.radio.sleep().unwrap();
            bench.wait(1_000);
            assert!(chip::is_asleep(&bench.model));
            bench.expect_nothing();
            bench.radio.listen().unwrap();
            bench.expect_working();
        }
    }
}

#[test]
fn a_send_at_any_moment_of_a_reception_goes_out_whole_and_leaves_nothing_behind() {
    for micros in 0..700 {
        let mut bench = Bench::new();
        bench.inject_at(frame(1, 10), bench.node().now());
        bench.wait(micros);
        bench.send(&bytes(2, 40));
        bench.expect_working();
    }
}

#[test]
fn the_line_rises_for_every_frame_good_or_not_and_one_receive_releases_it() {
    let mut bench = Bench::new();
    let runts = [1, 2, 3, 4].map(|len| Frame::from_psdu(&vec![0; len]).unwrap());
    for useless in runts.into_iter().chain([frame(1, 125).with_bad_fcs()]) {
        bench.deliver(useless);
        assert!(bench.line_is_high());
        bench.expect_nothing();
        bench.turn_around();
        let arrival = bench.deliver(frame(2, 125).with_reserved_length_bit());
        assert!(bench.line_is_high());
        bench.expect(&arrival);
        assert!(!bench.line_is_high());
    }
    bench.deliver(Frame::from_psdu(&[]).unwrap());
    bench.expect_working();
}

#[test]
fn the_end_of_a_send_does_not_leave_the_line_high() {
    for receive_first in [false, true] {
        let mut bench = Bench::new();
        bench.start(b"abc").unwrap();
        bench.wait(2_000);
        if receive_first {
            bench.expect_nothing();
        }
        assert_eq!(bench.radio.finish_transmit(), Ok(()));
        assert!(!bench.line_is_high());
    }
}

fn pair(seed: u64) -> [Bench; 2] {
    let medium = Medium::new(seed);
    [(); 2].map(|()| {
        let model = Model::new(&medium.add_node(NodeSettings::new()));
        Bench::on(model, Board::CAPTURE, Config::new())
    })
}

#[test]
fn strength_and_quality_are_those_of_the_link() {
    let [sender, mut receiver] = pair(1);
    for (dbm, quality) in [(-86, 0), (-60, 128), (-20, 255)] {
        let link = Link::PERFECT.with_signal(Rssi::from_dbm(dbm), Lqi::new(quality));
        sender
            .medium()
            .set_link(sender.node().id(), receiver.node().id(), link);
        sender
            .node()
            .send_raw(frame(1, 10), sender.node().now() + us(160));
        sender.wait(1_000);
        let (_, reception) = receiver.try_receive().unwrap().unwrap();
        assert_eq!(reception.rssi.as_dbm(), dbm);
        assert!(reception.lqi.get().abs_diff(quality) <= 15, "{reception:?}");
    }
}

#[test]
fn random_seeds_differ_and_every_bit_is_balanced() {
    let seeds = pair(2).map(|mut bench| {
        let mut seed = [0; 1_024];
        bench.radio.sleep().unwrap();
        bench.radio.fill_random(&mut []).unwrap();
        bench.radio.fill_random(&mut seed).unwrap();
        bench.medium().set_recording(true);
        bench.expect_working();
        seed
    });
    assert_ne!(seeds[0][..16], seeds[1][..16]);
    for bit in 0..8 {
        let ones = seeds[0].iter().filter(|byte| *byte >> bit & 1 == 1).count();
        assert!(ones.abs_diff(512) < 64, "bit {bit} is set {ones} times");
    }
}
