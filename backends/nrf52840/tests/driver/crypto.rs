//! Entropy and the AES engine.

use selfslot::{Aes, CryptoFault, Entropy};
use selfslot_nrf52840::{Crypto, Error};

use crate::bench::{Bench, Model, bus, lone_model};

// FIPS 197, appendix C.1.
const KEY: [u8; 16] = 0x0001_0203_0405_0607_0809_0a0b_0c0d_0e0f_u128.to_be_bytes();
const CLEAR: [u8; 16] = 0x0011_2233_4455_6677_8899_aabb_ccdd_eeff_u128.to_be_bytes();
const CIPHER: [u8; 16] = 0x69c4_e0d8_6a7b_0430_d8cd_b780_70b4_c55a_u128.to_be_bytes();

#[test]
fn a_block_is_encrypted_or_left_alone_and_the_key_never_stays_behind() {
    type Upset = fn(&Model, u32);
    let upsets: [Upset; 2] = [Model::abort_blocks, Model::lose_blocks];
    let outcomes = [(0, true), (2, true), (3, false)];
    for (upset, (failures, succeeds)) in upsets.into_iter().flat_map(|a| outcomes.map(|b| (a, b))) {
        // Beside a radio that is using its part of the DMA memory.
        let mut bench = Bench::new();
        let mut crypto = Crypto::new(bus(&bench.model)).unwrap();
        upset(&bench.model, failures);
        let mut block = CLEAR;
        let result = crypto.encrypt(&KEY, &mut block);
        match succeeds {
            true => assert_eq!((result, block), (Ok(()), CIPHER)),
            false => assert_eq!((result, block), (Err(CryptoFault), CLEAR)),
        }
        let mut left = [1; 48];
        bench.model.read_ram(Model::RAM, &mut left);
        assert_eq!(left, [0; 48]);
        bench.expect_working();
    }
}

#[test]
fn entropy_is_unbiased_and_no_byte_is_read_twice() {
    let mut bytes = [0; 256];
    let mut crypto = Crypto::new(bus(&lone_model())).unwrap();
    crypto.fill(&mut bytes).unwrap();
    let ones: u32 = bytes.iter().map(|byte| byte.count_ones()).sum();
    assert!(ones.abs_diff(1_024) < 70, "{ones}");
    let repeats = bytes.windows(2).filter(|pair| pair[0] == pair[1]).count();
    assert!(repeats < 6, "{repeats}");
}

#[test]
fn a_dead_generator_is_an_error() {
    let model = lone_model();
    let mut crypto = Crypto::new(bus(&model)).unwrap();
    model.kill_rng();
    assert_eq!(crypto.fill(&mut [0; 4]), Err(CryptoFault));
    assert_eq!(Crypto::new(bus(&model)).unwrap_err(), Error::NoEntropy);
}
