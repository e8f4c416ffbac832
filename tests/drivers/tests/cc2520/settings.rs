//! What the settings write to the chip.

use selfslot_cc2520::{Config, CrystalTrim, TxPower};

use crate::shared::bench::Bench;

const TXPOWER: u8 = 0x30;
const FREQTUNE: u8 = 0x2f;

#[test]
fn only_the_datasheets_power_codes_are_used_and_none_exceeds_the_request() {
    let levels = [5, 3, 2, 1, 0, -2, -4, -7, -18];
    let codes = [0xf7, 0xf2, 0xab, 0x13, 0x32, 0x81, 0x88, 0x2c, 0x03];
    let mut bench = Bench::new();
    assert_eq!(bench.model.register(TXPOWER), 0x32);
    for request in i8::MIN..=i8::MAX {
        let row = levels
            .into_iter()
            .zip(codes)
            .find(|row| row.0 <= request && request <= 5);
        let seen = TxPower::from_dbm(request).map(|power| {
            bench
                .radio
                .set_config(Config::new().with_tx_power(power))
                .unwrap();
            (power.as_dbm(), bench.model.register(TXPOWER))
        });
        assert_eq!(seen, row);
    }
}

#[test]
fn the_crystal_is_untuned_until_a_trim_is_set() {
    let mut bench = Bench::new();
    assert_eq!(bench.model.register(FREQTUNE), 15);
    for trim in (0..=u8::MAX).filter(|&steps| CrystalTrim::new(steps).is_some()) {
        let config = Config::new().with_crystal_trim(CrystalTrim::new(trim).unwrap());
        bench.radio.set_config(config).unwrap();
        assert_eq!(bench.model.register(FREQTUNE), trim);
    }
    assert_eq!(bench.model.register(FREQTUNE), 15);
}

/// contiki-os/contiki#1359. The model refuses to run without the other recommended values, and
/// FSCAL1's upper bits read as noise.
#[test]
fn the_extra_tx_filter_is_on_and_the_frame_filter_and_clock_output_are_off() {
    let model = Bench::new().model;
    assert_eq!(model.register(0x46), 0x85);
    assert_eq!((model.register(0x00) & 1, model.register(0x44)), (0, 0));
}
