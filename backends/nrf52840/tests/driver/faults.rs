//! A late processor, a hostile channel, broken hardware, and other code on the chip.

use selfslot::{Clock, Duration, Radio, SendOutcome, nb};
use selfslot_chip_models::Activity;
use selfslot_mock::Frame;
use selfslot_nrf52840::{Config, Error, Nrf52840};

use crate::bench::{Bench, Model, lone_model, timebase, us};

#[test]
fn a_stall_anywhere_in_transmit_gives_a_punctual_frame_or_none() {
    let model = lone_model();
    model.set_state_lag(us(1));
    let mut bench = Bench::on(model, Config::new());
    let (mut started, mut refused) = (0, 0);
    for access in 0..12 {
        // Around the compare, 223 µs ahead; into the frame; and past its end.
        for stall in (215..230).chain([300, 600, 5_000]) {
            let at = bench.load(b"stalled");
            bench.model.stall_before_access(access, us(stall));
            if bench.radio.transmit(at).unwrap() == SendOutcome::Started {
                bench.expect_sent(b"stalled", at);
                started += 1;
            } else {
                bench.wait(us(1_000));
                assert_eq!(bench.sent(), []);
                refused += 1;
            }
        }
    }
    assert!(started > 20 && refused > 20, "{started}, {refused}");
}

#[test]
fn sleep_and_recover_work_at_every_moment_of_a_send_and_of_a_reception() {
    type Call = fn(&mut Bench) -> Result<(), Error>;
    let nap: Call = |it| it.radio.sleep().and_then(|()| it.radio.listen());
    for (call, lag) in [(nap, 0), (nap, 1), (|it| it.radio.recover(), 0)] {
        let model = lone_model();
        model.set_state_lag(us(lag));
        let mut bench = Bench::on(model, Config::new());
        for moment in (0..100).step_by(9).chain(215..270).chain(590..650) {
            let at = bench.load(b"cut");
            let _ = bench.radio.transmit(at).unwrap();
            bench.wait(us(moment));
            call(&mut bench).unwrap();
            bench.expect_working();

            let sfd = bench.medium().now() + us(400);
            bench.model.node().inject(Frame::new(b"cut").unwrap(), sfd);
            bench.wait(us(moment));
            call(&mut bench).unwrap();
            bench.wait(us(1_000));
            bench.receive().unwrap();
            bench.expect_working();
        }
    }
}

#[test]
fn no_length_byte_gives_a_frame_of_a_wrong_length_or_overruns_the_buffer() {
    for bit_7_counts in [false, true] {
        let model = lone_model();
        model.pass_every_crc();
        if bit_7_counts {
            model.count_reserved_length_bit();
        }
        let mut bench = Bench::on(model, Config::new());
        for length in 0..=u8::MAX {
            let frame = Frame::from_psdu(&vec![length; usize::from(length & 0x7f)]).unwrap();
            bench.deliver(match length {
                ..0x80 => frame,
                _ => frame.with_reserved_length_bit(),
            });
            bench.wait(us(4_200));
            let len = bench.receive().unwrap().map(|(bytes, _)| bytes.len());
            let is_valid = (5..=127).contains(&length);
            assert_eq!(len, is_valid.then(|| usize::from(length) - 2));
            bench.wait(us(50));
        }
        bench.expect_working();
        bench.radio.sleep().unwrap();
        // The driver's DMA memory is 178 bytes, of which the first 48 are the AES engine's.
        let mut ram = [0; 400];
        bench.model.read_ram(Model::RAM, &mut ram);
        assert!(
            ram[..48]
                .iter()
                .chain(&ram[178..])
                .all(|&byte| byte == 0xa5)
        );
    }
}

#[test]
fn a_slow_crystal_is_waited_for_and_a_dead_one_is_an_error() {
    let mut bench = Bench::new();
    bench.model.set_crystal_start(Some(us(1_500)));
    bench.radio.sleep().unwrap();
    assert!(bench.wake().unwrap() > 2);
    bench.expect_working();

    bench.model.set_crystal_start(None);
    bench.radio.sleep().unwrap();
    assert_eq!(bench.wake(), Err(Error::NoFastCrystal));
    assert_eq!(bench.radio.recover(), Err(Error::NoFastCrystal));

    bench.model.set_crystal_start(Some(us(331)));
    bench.radio.sleep().unwrap();
    bench.radio.recover().unwrap();
    bench.expect_working();
}

#[test]
fn meddling_by_other_code_is_named_and_mended() {
    type Meddling = fn(&Model);
    let cases: [(Meddling, Error); 2] = [
        (Model::reset_silently, Error::RadioReset),
        (Model::stop_crystal_silently, Error::NoFastCrystal),
    ];
    for (meddle, error) in cases {
        let mut bench = Bench::new();
        meddle(&bench.model);
        assert_eq!(bench.receive(), Err(error));
        bench.radio.recover().unwrap();

        let at = bench.load(b"never");
        meddle(&bench.model);
        assert_eq!(bench.radio.transmit(at), Err(nb::Error::Other(error)));
        bench.radio.recover().unwrap();

        let at = bench.load(b"never");
        let _ = bench.radio.transmit(at).unwrap();
        meddle(&bench.model);
        assert_eq!(bench.finish(), Err(Error::SendFailed));
        bench.radio.recover().unwrap();
        bench.expect_working();
    }
}

#[test]
fn the_clock_outlives_a_timer_that_other_code_stops() {
    const TIMER1_SHUTDOWN: u32 = 0x4000_9010;
    let mut bench = Bench::new();
    bench.wait(Duration::from_secs(1));
    let at = bench.load(b"never");
    bench.model.write(TIMER1_SHUTDOWN, 1);
    for _ in 0..100 {
        crate::clock::read_within(&bench, 32);
        bench.wait(us(100));
    }
    let refusal = bench.radio.transmit(at.max(bench.clock.now() + us(400)));
    assert_eq!(refusal, Err(nb::Error::Other(Error::ClockStopped)));
    bench.radio.recover().unwrap();
    bench.expect_working();
}

#[test]
fn a_dropped_driver_leaves_the_chip_asleep_and_a_new_one_takes_over_from_a_leaked_one() {
    let mut bench = Bench::new();
    let at = bench.load(b"never");
    let _ = bench.radio.transmit(at).unwrap();
    let Bench { radio, model, .. } = bench;
    drop(radio);
    let medium = model.node().medium();
    let before = model.time_in(Activity::Sleep);
    medium.advance(us(9_000));
    assert_eq!(model.time_in(Activity::Sleep) - before, us(9_000));
    medium.drain(|sent| panic!("{sent:?}"));

    let clock = timebase(&model).unwrap();
    std::mem::forget(Nrf52840::new(&clock, Config::new()).unwrap());
    Bench::on(model, Config::new()).expect_working();
}
