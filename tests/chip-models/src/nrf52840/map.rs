//! The part of the memory map that is modelled.

pub(super) const CLOCK: u32 = 0x4000_0000;
pub(super) const RADIO: u32 = 0x4000_1000;
pub(super) const RNG: u32 = 0x4000_d000;
pub(super) const ECB: u32 = 0x4000_e000;
pub(super) const PPI: u32 = 0x4001_f000;
const ERRATUM_246: u32 = 0x4007_ac84;
pub(super) const TIMERS: [u32; 5] = [
    0x4000_8000,
    0x4000_9000,
    0x4000_a000,
    0x4001_a000,
    0x4001_b000,
];
pub(super) const RTCS: [u32; 3] = [0x4000_b000, 0x4001_1000, 0x4002_4000];

// Offsets that mean the same in every block.
pub(super) const FIRST_EVENT: u32 = 0x100;
pub(super) const SHORTS: u32 = 0x200;
pub(super) const INTENSET: u32 = 0x304;
pub(super) const INTENCLR: u32 = 0x308;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Block {
    Clock,
    Radio,
    Timer(usize),
    Rtc(usize),
    Rng,
    Ecb,
    Ppi,
    Power,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Task,
    Event,
    Status,
    Setting,
    /// Sets bits of the mask at this offset.
    Set(u32),
    Clear(u32),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Place {
    pub(super) block: Block,
    pub(super) base: u32,
    pub(super) offset: u32,
    pub(super) kind: Kind,
}

/// What is at `address`, or `None` if nothing is, or nothing that is modelled.
pub(super) fn locate(address: u32) -> Option<Place> {
    let (base, offset) = (address & !0xfff, address & 0xfff);
    let among = |bases: &[u32]| bases.iter().position(|&other| other == base);
    let block = match base {
        CLOCK => Block::Clock,
        RADIO => Block::Radio,
        RNG => Block::Rng,
        ECB => Block::Ecb,
        PPI => Block::Ppi,
        _ if address == ERRATUM_246 => Block::Power,
        _ => (among(&TIMERS).map(Block::Timer)).or_else(|| among(&RTCS).map(Block::Rtc))?,
    };
    let kind = kind(block, offset).filter(|_| offset.is_multiple_of(4))?;
    Some(Place {
        block,
        base,
        offset,
        kind,
    })
}

fn kind(block: Block, offset: u32) -> Option<Kind> {
    use Block::{Clock, Ecb, Power, Ppi, Radio, Rng, Rtc, Timer};
    Some(match (block, offset) {
        (Clock, 0x000 | 0x004) => Kind::Task,
        (Clock, 0x100) => Kind::Event,
        (Clock, 0x40c | 0x418) => Kind::Status,

        (Radio, 0x000..=0x010) => Kind::Task,
        (Radio, 0x100 | 0x104 | 0x10c | 0x110 | 0x130..=0x138 | 0x154 | 0x158 | 0x16c) => {
            Kind::Event
        }
        (Radio, 0x400 | 0x548 | 0x550) => Kind::Status,
        (Radio, SHORTS | 0x504..=0x518 | 0x534..=0x53c | 0x650 | 0x660 | 0xffc) => Kind::Setting,

        // Only the four registers that every TIMER has.
        (Timer(_), 0x000 | 0x004 | 0x010 | 0x040..=0x04c) => Kind::Task,
        (Timer(_), SHORTS | 0x504 | 0x508 | 0x510 | 0x540..=0x54c) => Kind::Setting,

        (Radio, INTENSET) => Kind::Set(INTENSET),
        (Radio | Timer(_), INTENCLR) => Kind::Clear(INTENSET),

        (Rtc(_), 0x000 | 0x004) => Kind::Task,
        (Rtc(_), 0x344) => Kind::Set(0x340),
        (Rtc(_), 0x348) => Kind::Clear(0x340),
        (Rtc(_), 0x504) => Kind::Status,
        (Rtc(_), 0x508) => Kind::Setting,

        (Rng | Ecb, 0x000 | 0x004) => Kind::Task,
        (Rng, 0x100) | (Ecb, 0x100 | 0x104) => Kind::Event,
        (Rng, SHORTS | 0x504) | (Ecb, 0x504) => Kind::Setting,
        (Rng, 0x508) => Kind::Status,

        (Ppi, 0x504) => Kind::Set(0x500),
        (Ppi, 0x508) => Kind::Clear(0x500),
        (Ppi, 0x500 | 0x510..=0x5ac | 0x910..=0x95c) => Kind::Setting,

        (Power, _) => Kind::Setting,
        _ => return None,
    })
}
