//! What the settings write to the chip.

use selfslot_at86rf233::{Config, CrystalTrim, TxPower};

use crate::shared::bench::Bench;

/// The output power of each PHY_TX_PWR code, in tenths of a dBm.
const POWER: [i16; 16] = [
    40, 37, 34, 30, 25, 20, 10, 0, -10, -20, -30, -40, -60, -80, -120, -170,
];

#[test]
fn the_power_is_the_strongest_step_that_does_not_exceed_the_request() {
    let mut bench = Bench::new();
    assert_eq!(POWER[usize::from(bench.model.register(0x05))], 0);
    for dbm in -17..=4 {
        let power = TxPower::from_dbm(dbm).unwrap();
        bench
            .radio
            .set_config(Config::new().with_tx_power(power))
            .unwrap();
        let code = POWER
            .iter()
            .position(|&step| step <= 10 * i16::from(dbm))
            .unwrap();
        assert_eq!(usize::from(bench.model.register(0x05)), code);
        assert_eq!(10 * i16::from(power.as_dbm()), POWER[code]);
    }
    assert_eq!([-18, 5].map(TxPower::from_dbm), [None; 2]);
}

#[test]
fn the_trim_leaves_the_crystal_mode_alone() {
    let mut bench = Bench::new();
    for steps in 0..=15 {
        let config = Config::new().with_crystal_trim(CrystalTrim::new(steps).unwrap());
        bench.radio.set_config(config).unwrap();
        assert_eq!(bench.model.register(0x12), 0xf0 | steps);
    }
    assert_eq!(CrystalTrim::new(16), None);
}

#[test]
fn the_clock_output_is_off_and_the_buffer_protected() {
    let bench = Bench::new();
    assert_eq!(
        [0x03, 0x0c, 0x0e].map(|address| bench.model.register(address)),
        [0x00, 0xa0, 0x08]
    );
}
