//! Arbitrary states, and arbitrary frames to go with them.

use selfslot::{Address, Clock, Config, Duration, MAX_FRAME_LEN, MIN_FRAME_LEN, Profile};
use selfslot_mock::Frame;

use super::Network;
use crate::key::{Cipher, SEAL_LEN};
use crate::packet::{ACKS, CALL, DOZING, ENVELOPE_LEN, FRAME_CONTROL, SLEEP, VERSION};
use crate::random::Random;

const ECHO_LEN: usize = 14;

impl Network {
    /// Gives every variable of a node an arbitrary value, and sets arbitrary frames on their way
    /// to it: perhaps one in its radio, and up to two on the air within the next two slots.
    pub fn corrupt(&mut self, node: usize) {
        let (hardware, random) = (&self.nodes[node].hardware, &mut self.faults);
        let mac = &mut self.stations[hardware.id()].mac;
        mac.corrupt(random);

        let links = hardware.medium().links_from(hardware.id());
        let nearby = links.iter().map(|(to, _)| to.index()).chain([node]);
        let addresses: Vec<_> = nearby.map(|n| self.topology.sites()[n].address).collect();
        let forger = Forger::new(self.cipher.clone());
        let config = mac.config();
        let within = |span: Duration, random: &mut Random| {
            Duration::from_micros(random.below(span.as_micros()))
        };
        if random.below(2) == 0 {
            let frame = config.frame_length();
            let timestamp = hardware.clock().now() + within(frame * 2, random) - frame;
            hardware.plant(&forger.frame(config, &addresses, None, random), timestamp);
        }
        for _ in 0..random.below(3) {
            let earliest = self.settings.timing.preamble();
            let mut wait = earliest + within(config.slot_length() * 2, random);
            // A secured node heeds only a frame that is level with its clock.
            let level = config.is_secured().then(|| {
                let (now, slot) = (
                    mac.network_time().as_micros(),
                    config.slot_length().as_micros(),
                );
                let slots = (now + earliest.as_micros()).div_ceil(slot) + random.below(2);
                wait = Duration::from_micros(slots * slot - now);
                slots
            });
            let frame = forger.frame(config, &addresses, level, random);
            hardware.inject(frame, hardware.now() + wait);
        }
    }
}

/// Makes up frames, and seals them if it has a key.
pub(super) struct Forger(Option<Cipher>);

impl Forger {
    pub(super) fn new(cipher: Option<Cipher>) -> Self {
        Self(cipher)
    }

    /// Mostly a well-formed packet, since noise is the easy case: it is dropped.
    ///
    /// Its clock shows `time`, a count of slots, or else an arbitrary one.
    pub(super) fn frame(
        &self,
        config: &Config,
        addresses: &[Address],
        time: Option<u64>,
        random: &mut Random,
    ) -> Frame {
        let mut bytes = plausible(config, addresses, time, random);
        if self.0.is_some() {
            bytes.extend(trailer(random));
        }
        if random.below(4) == 0 {
            bytes.truncate(random.below(bytes.len() as u64) as usize);
            let len = MIN_FRAME_LEN as u64 + random.below(MAX_FRAME_LEN as u64);
            bytes.resize_with(len as usize, || random.below(256) as u8);
        }
        if let Some(cipher) = self.0.as_ref().filter(|_| bytes.len() >= ENVELOPE_LEN) {
            bytes.truncate(MAX_FRAME_LEN - SEAL_LEN);
            bytes = cipher.seal(&bytes, random.bytes(), u32::from_le_bytes(random.bytes()));
        }
        bytes.truncate(MAX_FRAME_LEN);
        Frame::new(&bytes).expect("it was cut to length")
    }
}

/// What ends a secured packet: perhaps an echo, then the epoch and the number of echoes.
fn trailer(random: &mut Random) -> Vec<u8> {
    let (echoes, flag) = (random.below(2) as u8, random.below(2) as u8);
    let mut bytes = random.bytes::<ECHO_LEN>().repeat(echoes.into());
    // `Mac::corrupt` favours the epochs on either side of the wrap.
    let epoch = (random.below(3) as u32).wrapping_sub(1);
    bytes.extend(epoch.to_le_bytes());
    bytes.push(flag << 7 | echoes);
    bytes
}

fn plausible(
    config: &Config,
    addresses: &[Address],
    time: Option<u64>,
    random: &mut Random,
) -> Vec<u8> {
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
    let kinds = if config.is_acknowledged() { 4 } else { 3 };
    let (kind, verdicts) = (random.below(kinds) as u8, random.below(3) as u8);
    let mut flags = if is_paper {
        0b100
    } else {
        (random.below(2) as u8) << 3 | verdicts << 4
    };
    if config.is_sleeping() && random.below(2) == 0 {
        flags |= DOZING;
    }
    let is_call = (config.is_sleeping() || config.is_secured()) && random.below(4) == 0;
    let flags = if is_call { CALL } else { flags | kind };
    let bit = |is_on, bit| if is_on { bit } else { 0 };
    let version = VERSION | bit(config.is_acknowledged(), ACKS) | bit(config.is_sleeping(), SLEEP);

    let mut bytes = Vec::from(FRAME_CONTROL);
    bytes.push(random.below(256) as u8);
    bytes.extend(config.pan().get().to_le_bytes());
    bytes.extend([0xff, 0xff]);
    bytes.extend(address(random));
    bytes.extend([version, flags, slots as u8]);
    bytes.extend(((config.slot_length().as_micros() % 65_521) as u16).to_le_bytes());
    let time = time.unwrap_or_else(|| frame * slots + random.below(slots));
    bytes.push((time % slots) as u8);
    bytes.extend(((time / slots) as u32).to_le_bytes());
    if is_call {
        return bytes;
    }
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
    if kind == 3 {
        // Acknowledgements, and no payload.
        let answers = 1 + random.below(3) as u8;
        bytes.push(answers);
        for _ in 0..answers {
            bytes.extend(address(random));
            bytes.extend(random.bytes::<1>());
        }
    }
    bytes
}
