//! What the user chooses.

use selfslot::{Lqi, Radio, Rssi};
use selfslot_mock::{Frame, Link, NodeSettings};
use selfslot_nrf52840::{Channel, Config, Error, Rtc, Timebase, Timer, TxPower};

use crate::bench::{Bench, bus, lone_model, timebase, us};

#[test]
fn any_timer_rtc_and_channels_will_do() {
    use {Rtc::*, Timer::*};
    let timers = [Timer0, Timer1, Timer2, Timer3, Timer4];
    for (n, timer) in timers.into_iter().enumerate() {
        let (model, rtc) = (lone_model(), [Rtc0, Rtc1, Rtc2][n % 3]);
        let channels = [19, n as u8, 7 + n as u8];
        let clock = Timebase::new(bus(&model), rtc, timer, channels).unwrap();
        Bench::with_clock(clock, model, Config::new()).expect_working();
    }
}

#[test]
fn another_users_ppi_channel_is_left_on() {
    const CHEN: u32 = 0x4001_f500;
    let model = lone_model();
    model.write(CHEN, 1 << 9);
    let mut bench = Bench::on(model, Config::new());
    bench.expect_working();
    bench.radio.recover().unwrap();
    bench.radio.sleep().unwrap();
    assert_eq!(bench.model.read(CHEN), 1 << 9);
}

#[test]
fn what_cannot_work_is_refused() {
    const RTC2_PRESCALER: u32 = 0x4002_4508;
    let model = lone_model();
    for channels in [[0, 0, 1], [0, 1, 1], [1, 0, 1], [0, 20, 1]] {
        let refusal = Timebase::new(bus(&model), Rtc::Rtc2, Timer::Timer1, channels);
        assert_eq!(refusal.unwrap_err(), Error::PpiChannels);
    }
    model.write(RTC2_PRESCALER, 31);
    assert_eq!(timebase(&model).unwrap_err(), Error::RtcInUse);
    model.use_slow_rc_oscillator();
    assert_eq!(timebase(&model).unwrap_err(), Error::NoSlowCrystal);
}

#[test]
fn each_channel_is_the_one_used() {
    for number in 11..=26 {
        let config = Config::new().with_channel(Channel::new(number).unwrap());
        let mut bench = Bench::on(lone_model(), config);
        assert_eq!(bench.expect_to_send(b"tuned").channel(), Some(number));
        bench.deliver(Frame::new(b"elsewhere").unwrap().on_channel(number ^ 1));
        assert_eq!(bench.receive(), Ok(None));
    }
}

#[test]
fn each_power_is_rounded_down_to_one_that_the_chip_has() {
    const TXPOWER: u32 = 0x4000_150c;
    let steps = [-40, -20, -16, -12, -8, -4, 0, 2, 3, 4, 5, 6, 7, 8];
    for dbm in -40..=8 {
        let power = TxPower::from_dbm(dbm).unwrap();
        let step = steps.into_iter().rfind(|&step| step <= dbm).unwrap();
        assert_eq!(power.as_dbm(), step);
        let bench = Bench::on(lone_model(), Config::new().with_tx_power(power));
        assert_eq!(bench.model.read(TXPOWER), u32::from(step.cast_unsigned()));
    }
    assert_eq!([-41, 9].map(TxPower::from_dbm), [None, None]);
}

#[test]
fn signal_strength_is_corrected_for_the_stated_temperature() {
    let mut bench = Bench::new();
    let peer = bench.medium().add_node(NodeSettings::new());
    let link = Link::PERFECT.with_signal(Rssi::from_dbm(-70), Lqi::new(100));
    (bench.medium()).connect(peer.id(), bench.model.node().id(), link);
    for (celsius, dbm, lqi) in [
        (20, -70, 100),
        (-40, -73, 88),
        (10, -71, 96),
        (85, -67, 112),
    ] {
        bench.radio.set_temperature(celsius);
        peer.send_raw(Frame::new(b"weak").unwrap(), peer.now() + us(300));
        bench.wait(us(1_000));
        let (_, reception) = bench.receive().unwrap().unwrap();
        assert_eq!((reception.rssi.as_dbm(), reception.lqi.get()), (dbm, lqi));
    }
}
