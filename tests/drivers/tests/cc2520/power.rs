//! How this chip sleeps, with VREG_EN and without.

use selfslot_cc2520::{Channel, Config, CrystalTrim, TxPower};
use selfslot_chip_models::Activity;
use selfslot_radio::{Duration, Radio};

use crate::shared::bench::{Bench, Board, Error, lone_model, us};

#[test]
fn it_sleeps_in_lpm2_if_it_has_vreg_en_and_otherwise_in_lpm1() {
    for (board, state) in [
        (Board::CAPTURE, Activity::Sleep),
        (Board::FRUGAL, Activity::DeepSleep),
    ] {
        let mut bench = Bench::on(lone_model(), board, Config::new());
        bench.radio.sleep().unwrap();
        let spent = bench.meter(|bench| bench.wait(10_000));
        assert_eq!(spent(state), us(10_000));
    }
}

#[test]
fn waking_from_lpm2_restores_every_register() {
    let config = Config::new()
        .with_channel(Channel::MAX)
        .with_tx_power(TxPower::MIN)
        .with_crystal_trim(CrystalTrim::new(3).unwrap());
    let mut bench = Bench::on(lone_model(), Board::FRUGAL, config);
    let registers = |bench: &Bench| {
        bench.wait(1_000);
        Vec::from_iter((0..0x80).map(|address| bench.model.register(address)))
    };
    let before = registers(&bench);
    bench.radio.sleep().unwrap();
    assert_ne!(registers(&bench), before);
    bench.wake().unwrap();
    assert_eq!(registers(&bench), before);
    assert_eq!(bench.send(b"abc").channel(), Some(26));
}

#[test]
fn a_crystal_slower_than_declared_is_waited_for_and_a_dead_one_is_not() {
    for board in [Board::CAPTURE, Board::FRUGAL] {
        let mut bench = Bench::on(lone_model(), board, Config::new());
        bench.model.set_crystal_start(us(5_000));
        bench.radio.sleep().unwrap();
        bench.wake().unwrap();
        bench.expect_working();
        bench.model.set_crystal_start(Duration::from_secs(1));
        bench.radio.sleep().unwrap();
        assert_eq!(bench.wake(), Err(Error::NoChip));
    }
}
