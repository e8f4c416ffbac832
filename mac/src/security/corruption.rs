//! Arbitrary values for the variables of link security.

use super::Gate;
use super::echoes::{CAPACITY, Echoes, Heard};
use super::freshness::Freshness;
use super::identity::{Identity, REMEMBERED};
use crate::Instant;
use crate::corruption::Noise;
use crate::wire::secured::{BootId, Stamp};

impl<G> Gate<G> {
    pub(crate) fn corrupt(&mut self, now: Instant, noise: &mut Noise<'_>) {
        let (was, other) = (&self.identity, stamp(noise));
        self.identity = Identity {
            // The dangerous case is a counter that goes back while all else stays.
            next: Stamp {
                boot: if noise.flip() {
                    was.next.boot
                } else {
                    other.boot
                },
                counter: other.counter,
            },
            check: if noise.flip() { was.check } else { noise.any() },
            sent_at: [(); REMEMBERED].map(|()| noise.instant(now)),
        };
        self.freshness = Freshness {
            level: (noise.slot_time(), noise.instant(now)),
            accepted_at: noise.instant(now),
        };
        self.echoes = Echoes {
            frames: [(); CAPACITY].map(|()| {
                noise.flip().then(|| Heard {
                    stamp: stamp(noise),
                    at: noise.instant(now),
                    is_owed: noise.flip(),
                })
            }),
            turned_away: noise.any() as u8,
        };
    }
}

fn stamp(noise: &mut Noise<'_>) -> Stamp {
    Stamp {
        boot: BootId([(); 6].map(|()| noise.any() as u8)),
        counter: noise.mostly_below(64),
    }
}
