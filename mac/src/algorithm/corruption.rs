//! Arbitrary values for the algorithm's variables.
//!
//! Each struct is built whole, so a new variable does not compile until it is corrupted too.

use super::Node;
use super::back_off::BackOff;
use super::field::Field;
use super::field::health::Health;
use super::field::referee::Referee;
use super::field::silence::{Misses, Unheard};
use super::field::survey::{Notes, Survey};
use super::frame_info::{Entry, FrameInfo};
use super::neighbours::Link;
use super::pace::Pace;
use super::paper::{Origin, Paper};
use super::repeats::Repeats;
use super::rules::AnyRules;
use crate::corruption::Noise;
use crate::slot::SlotSet;
use crate::slot_clock::{SlotClock, SlotTime};
use crate::wire::{Kind, Position, Sighting};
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
        self.state.held = small(noise);
        self.state.settled = noise.flip();
        self.state.table.links = (0..noise.below(N as u32 + 1))
            .map(|_| link(config, noise))
            .collect();
        self.state.table.losses_pending = noise.flip();
        self.repeats =
            Repeats([(); 4].map(|()| u64::from(noise.any()) << 32 | u64::from(noise.any())));
        self.pace = Pace {
            excess: noise.mostly_below(config.guard_micros),
        };
        self.outgoing = match noise.below(4) {
            0 => None,
            1 => Some(Kind::Claim),
            2 => Some(Kind::Control {
                holds: slot(config, noise),
            }),
            _ => Some(Kind::Data),
        };
        self.data_len = noise.any() as u8;
        self.misses = small(noise);
        self.rules = match self.rules {
            AnyRules::Field(_) => AnyRules::Field(Field {
                survey: Survey {
                    peers: frame_info(config, noise, notes),
                    heard: [(); 3].map(|()| slot_set(noise)),
                },
                referee: Referee {
                    hearsay: noise.flip().then(|| slot(config, noise)),
                    turn: small(noise),
                },
                unheard: Unheard(small(noise)),
                listening: noise.mostly_below(64) as u16,
                planned: noise.flip().then(|| slot(config, noise)),
                probing: small(noise),
            }),
            AnyRules::Paper(_) => AnyRules::Paper(Paper {
                info: frame_info(config, noise, origin),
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
        current: SlotTime::new(frame, slot(config, noise)),
        into_slot: noise.mostly_below(config.slot_micros.get()),
        read_at: noise.instant(now),
    }
}

/// Addresses near this node's are likely to be real neighbours, or this node itself.
fn address(config: &Config, noise: &mut Noise<'_>) -> Address {
    let near = config.address().get().wrapping_sub(12);
    Address::new(near.wrapping_add(noise.mostly_below(25) as u16))
}

fn link(config: &Config, noise: &mut Noise<'_>) -> Link {
    Link {
        address: address(config, noise),
        slot: slot(config, noise),
        rssi: Rssi::from_dbm(noise.any() as i8),
        lqi: Lqi::new(noise.any() as u8),
        silent_frames: small(noise),
        arrivals: noise.any(),
        frames_known: small(noise),
        reports_without_us: small(noise),
    }
}

fn frame_info<T, const N: usize>(
    config: &Config,
    noise: &mut Noise<'_>,
    notes: fn(&mut Noise<'_>) -> T,
) -> FrameInfo<T, N> {
    let positions = config.slots() * Position::PER_SLOT;
    let entries = (0..noise.below(N as u32 + 1)).map(|_| Entry {
        seen: Sighting {
            address: address(config, noise),
            position: Position(noise.mostly_below(positions.into()) as u16),
            age: small(noise),
        },
        notes: notes(noise),
    });
    FrameInfo {
        entries: entries.collect(),
    }
}

fn origin(noise: &mut Noise<'_>) -> Origin {
    if noise.flip() {
        Origin::Local
    } else {
        Origin::Remote
    }
}

fn notes<const B: usize>(noise: &mut Noise<'_>) -> Notes<B> {
    Notes {
        claimed: slot_set(noise),
        is_senior: noise.flip(),
        tenure: small(noise),
        health: match noise.below(8) {
            0 => Health::Jammed(small(noise)),
            1 => Health::Stuck,
            _ => Health::Doubted(small(noise)),
        },
        misses: Misses {
            run: small(noise),
            patience: small(noise),
        },
    }
}
