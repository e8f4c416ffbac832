//! Arbitrary values for the algorithm's variables.
//!
//! Each struct is built whole, so a new variable does not compile until it is corrupted too.

use super::Node;
use super::back_off::BackOff;
use super::field::{Field, Notes};
use super::frame_info::{Entry, Origin};
use super::paper::Paper;
use super::rules::AnyRules;
use crate::corruption::Noise;
use crate::slot::SlotSet;
use crate::slot_clock::{SlotClock, SlotTime};
use crate::wire::{Position, Sighting};
use crate::{Address, Config, Instant, Lqi, Rssi, Slot, Status};

impl<const N: usize, const B: usize> Node<N, B> {
    pub(crate) fn corrupt(&mut self, now: Instant, noise: &mut Noise<'_>) {
        let config = &self.state.config;
        self.state.next_slot_decided = noise.flip();
        self.state.status = match noise.below(4) {
            0 => Status::Listening,
            1 => Status::Passive,
            _ => Status::Active(slot(config, noise)),
        };
        self.state.clock = clock(config, now, noise);
        self.state.table.entries = (0..noise.below(N as u32 + 1))
            .map(|_| entry(config, noise))
            .collect();
        self.rules = match self.rules {
            AnyRules::Field(_) => AnyRules::Field(Field {
                listening: noise.mostly_below(64) as u16,
                planned: noise.flip().then(|| slot(config, noise)),
                probing: small(noise),
                held: small(noise),
                contested: small(noise),
                heard: [(); 3].map(|()| slot_set(noise)),
                hearsay: noise.flip().then(|| slot(config, noise)),
                verdict_turn: small(noise),
            }),
            AnyRules::Paper(_) => AnyRules::Paper(Paper {
                back_off: BackOff {
                    wait: noise.mostly_below(64) as u16,
                    wait_add: noise.mostly_below(64) as u16,
                },
            }),
        };
    }
}

fn small(noise: &mut Noise<'_>) -> u8 {
    noise.mostly_below(16) as u8
}

fn slot(config: &Config, noise: &mut Noise<'_>) -> Slot {
    Slot::new(noise.mostly_below(config.slots().into()) as u8)
}

fn slot_set<const B: usize>(noise: &mut Noise<'_>) -> SlotSet<B> {
    let full = noise.below(8) == 0;
    let mut set = SlotSet::EMPTY;
    set.overwrite(&[(); B].map(|()| if full { u8::MAX } else { noise.any() as u8 }));
    set
}

fn clock(config: &Config, now: Instant, noise: &mut Noise<'_>) -> SlotClock {
    let frame = match noise.below(8) {
        0 => config.frame_modulus.get() - 1 - noise.below(24),
        1 => noise.below(24),
        2 => u32::MAX - noise.below(256),
        _ => noise.any(),
    };
    SlotClock {
        current: SlotTime {
            frame,
            slot: slot(config, noise),
        },
        into_slot: noise.mostly_below(config.slot_micros.get()),
        read_at: noise.instant(now),
    }
}

fn entry<const B: usize>(config: &Config, noise: &mut Noise<'_>) -> Entry<B> {
    // Addresses near this node's are likely to be real neighbours, or this node itself.
    let near = config.address().get().wrapping_sub(12);
    let positions = config.slots() * Position::PER_SLOT;
    Entry {
        seen: Sighting {
            address: Address::new(near.wrapping_add(noise.mostly_below(25) as u16)),
            position: Position(noise.mostly_below(positions.into()) as u16),
            age: small(noise),
        },
        origin: if noise.flip() {
            Origin::Local(
                Rssi::from_dbm(noise.any() as i8),
                Lqi::new(noise.any() as u8),
            )
        } else {
            Origin::Remote
        },
        notes: Notes {
            claimed: slot_set(noise),
            settled: noise.flip(),
            grace: small(noise),
            misses: small(noise),
            patience: small(noise),
        },
    }
}
