//! Arbitrary frames, to be in flight when a node starts from an arbitrary state.

use selfslot::{Address, Config, MAX_FRAME_LEN, MIN_FRAME_LEN, Profile};
use selfslot_mock::Frame;

use crate::packet::{FRAME_CONTROL, VERSION};
use crate::random::Random;

/// Mostly a packet that the MAC will believe, since noise is the easy case: it is dropped.
pub(super) fn frame(config: &Config, addresses: &[Address], random: &mut Random) -> Frame {
    let mut bytes = plausible(config, addresses, random);
    if random.below(4) == 0 {
        bytes.truncate(random.below(bytes.len() as u64) as usize);
        let len = MIN_FRAME_LEN as u64 + random.below(MAX_FRAME_LEN as u64);
        bytes.resize_with(len as usize, || random.below(256) as u8);
    }
    bytes.truncate(MAX_FRAME_LEN);
    Frame::new(&bytes).expect("it was cut to length")
}

fn plausible(config: &Config, addresses: &[Address], random: &mut Random) -> Vec<u8> {
    let slots = u64::from(config.slots());
    let slot = |random: &mut Random| random.below(slots) as u8;
    // Half the addresses are of real nodes nearby, and half of phantoms.
    let address = |random: &mut Random| {
        let real = addresses.get(random.below(2 * addresses.len() as u64) as usize);
        real.map_or(random.below(0xfffe) as u16, |real| real.get())
            .to_le_bytes()
    };
    let frames = config.clock_modulus().as_micros() / config.frame_length().as_micros();
    let frame = match random.below(3) {
        0 => frames - 1 - random.below(32),
        1 => random.below(32),
        _ => random.below(frames),
    };
    let is_paper = config.profile() == Profile::Paper;
    let (kind, verdicts) = (random.below(3) as u8, random.below(3) as u8);
    let flags = if is_paper {
        0b100
    } else {
        (random.below(2) as u8) << 3 | verdicts << 4
    };

    let mut bytes = Vec::from(FRAME_CONTROL);
    bytes.push(random.below(256) as u8);
    bytes.extend(config.pan().get().to_le_bytes());
    bytes.extend([0xff, 0xff]);
    bytes.extend(address(random));
    bytes.extend([VERSION, flags | kind, slots as u8]);
    bytes.extend(((config.slot_length().as_micros() % 65_521) as u16).to_le_bytes());
    bytes.push(slot(random));
    bytes.extend((frame as u32).to_le_bytes());
    if kind == 1 {
        bytes.push(slot(random));
    }
    if is_paper {
        let entries = random.below(addresses.len().min(26) as u64);
        bytes.push(entries as u8);
        for _ in 0..entries {
            bytes.extend(address(random));
            bytes.extend([slot(random), random.below(256) as u8]);
        }
    } else {
        for first in (0..2).flat_map(|_| (0..slots).step_by(8)) {
            bytes.push(random.below(1 << (slots - first).min(8)) as u8);
        }
        for _ in 0..verdicts {
            bytes.push(slot(random));
            bytes.extend(address(random));
        }
    }
    bytes
}
