//! Frames that pass the first checks, so that the fuzzer spends its time behind them.

use aes::Aes128;
use ccm::consts::{U8, U13};
use ccm::{AeadInPlace, Ccm, KeyInit};
use libfuzzer_sys::arbitrary::{Result, Unstructured};
use selfslot::{Config, MAX_FRAME_LEN, NetworkTime, Profile};

pub(crate) const KEY: [u8; 16] = [7; 16];

const SECURED_HEADER_LEN: usize = 20;
const TAG_LEN: usize = 8;

/// A frame with the right envelope and settings. With a key, it is sealed or comes from outside.
///
/// It may show the MAC's clock, `now`, or echo the frame that the MAC has `loaded`.
pub(crate) fn packet(
    config: &Config,
    now: NetworkTime,
    loaded: &[u8],
    input: &mut Unstructured<'_>,
) -> Result<Vec<u8>> {
    let mut frame = vec![0x41, 0x98, input.arbitrary()?, 0x1f, 0x5e];
    frame.extend(input.choose(&[[0xff, 0xff], [1, 0], [2, 0]])?);
    frame.extend([input.arbitrary()?, 0]);
    if config.is_secured() {
        frame[..2].copy_from_slice(&[0x49, 0xd8]);
        frame.extend([input.arbitrary()?, 0, 0, 0, 0, 0, 6]);
        frame.extend(input.arbitrary::<[u8; 4]>()?);
    }

    let paper = u8::from(config.profile() == Profile::Paper) << 2;
    frame.extend([
        0x31 | u8::from(config.is_acknowledged()) << 1 | u8::from(config.is_sleeping()) << 2,
        input.arbitrary::<u8>()? & !0b100 | paper,
        config.slots() as u8,
    ]);
    let slot_micros = config.slot_length().as_micros();
    frame.extend(((slot_micros % 65_521) as u16).to_le_bytes());
    if input.arbitrary()? {
        let (slot, slots) = (now.as_micros() / slot_micros, u64::from(config.slots()));
        frame.push((slot % slots) as u8);
        frame.extend(((slot / slots) as u32).to_le_bytes());
    }

    let trailer = match config.is_secured() {
        true => trailer(loaded, input)?,
        false => Vec::new(),
    };
    let rest = input.int_in_range(0..=MAX_FRAME_LEN - frame.len() - trailer.len())?;
    frame.extend(input.bytes(rest)?);
    frame.extend(trailer);
    if config.is_secured() && input.ratio(7, 8)? {
        let tag = encrypt(&mut frame);
        *frame.last_chunk_mut().unwrap() = tag;
    }
    Ok(frame)
}

/// Echoes, an epoch, their count and a blank tag.
fn trailer(loaded: &[u8], input: &mut Unstructured<'_>) -> Result<Vec<u8>> {
    let mut trailer = Vec::new();
    if loaded.is_empty() || input.ratio(1, 4)? {
        trailer.extend(input.arbitrary::<[u8; 5]>()?);
    } else {
        let echoes = input.int_in_range(0..=1)?;
        if echoes == 1 {
            trailer.extend(&loaded[9..15]);
            trailer.extend(&loaded[16..20]);
            trailer.extend(u32::from(input.arbitrary::<u16>()?).to_le_bytes());
        }
        // Counter mode undoes itself.
        let mut opened = loaded.to_vec();
        encrypt(&mut opened);
        trailer.extend(&opened[opened.len() - TAG_LEN - 5..][..4]);
        trailer.push(echoes | input.arbitrary::<u8>()? & 0x80);
    }
    trailer.extend([0; TAG_LEN]);
    Ok(trailer)
}

fn encrypt(frame: &mut [u8]) -> [u8; TAG_LEN] {
    let (header, rest) = frame.split_at_mut(SECURED_HEADER_LEN);
    let (body, _) = rest.split_last_chunk_mut::<TAG_LEN>().unwrap();
    let big_endian = header[7..15].iter().rev().chain(header[16..].iter().rev());
    let nonce = big_endian.copied().chain([6]).collect();
    let cipher = Ccm::<Aes128, U8, U13>::new(&KEY.into());
    cipher
        .encrypt_in_place_detached(&nonce, header, body)
        .unwrap()
        .into()
}
