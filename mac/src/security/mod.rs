//! Link security: seals every frame, and lets in only what is authentic and fresh.
//!
//! A right tag shows that a key holder sent the frame, but not when. A frame is fresh if
//!
//! - its clock is level with ours, since network time never repeats; or
//! - it echoes a frame that this node has just sent.
//!
//! A node echoes the frames of those who need its clock, so they can believe it.

#![cfg_attr(not(feature = "security"), allow(dead_code, unreachable_pub))]

#[cfg(feature = "corruption")]
mod corruption;
mod echoes;
mod freshness;
mod identity;
mod key;

use echoes::{Echoes, Heard};
use freshness::Freshness;
use identity::Identity;
use key::Direction;
#[cfg(feature = "security")]
pub use key::Key;
pub use key::Security;

use crate::algorithm::Dice;
use crate::slot_clock::{Epoch, Skew, SlotTime};
use crate::wire::secured::{self, BootId, Credentials};
use crate::wire::{FrameBuffer, Header, Rejection};
use crate::{Clock, Config, CryptoFault, Duration, Instant, MAX_FRAME_LEN};

impl<G> Security<G> {
    /// How long to allow for sealing or opening the longest frame.
    pub(crate) fn time_cipher(
        &self,
        clock: &impl Clock,
        hardware: &mut G,
    ) -> Result<Duration, CryptoFault> {
        // The best of a few leaves out interrupts and cold caches.
        let mut best = Duration::MAX;
        for _ in 0..3 {
            let start = clock.now();
            self.apply(Direction::Seal, &mut [0; MAX_FRAME_LEN], hardware)?;
            best = best.min(clock.now() - start);
        }
        Ok(best + Duration::from_micros(best.as_micros() / 4))
    }
}

/// Stands between the radio and the rest of the MAC.
pub(crate) struct Gate<G> {
    security: Security<G>,
    identity: Identity,
    freshness: Freshness,
    echoes: Echoes,
}

impl<G> Gate<G> {
    /// Also gives network time, `clock`, a random start.
    pub(crate) fn new(
        security: Security<G>,
        clock: &mut SlotTime,
        now: Instant,
        config: &Config,
        hardware: &mut G,
    ) -> Result<Self, CryptoFault> {
        let [e0, e1, e2, e3, f0, f1, f2, f3, boot @ ..] = security.draw::<14>(hardware)?;
        // In its lower half, so that it never wraps.
        clock.epoch = Epoch::new(u32::from_le_bytes([e0, e1, e2, e3]) >> 1);
        clock.frame = u32::from_le_bytes([f0, f1, f2, f3]) % config.frame_modulus;
        Ok(Self {
            identity: Identity::new(BootId(boot)),
            security,
            freshness: Freshness::new(*clock, now),
            echoes: Echoes::default(),
        })
    }

    /// Secures a frame that shows the clock `sent`, and is to leave at `at`.
    pub(crate) fn seal(
        &mut self,
        plain: &[u8],
        is_data: bool,
        (sent, at): (SlotTime, Instant),
        config: &Config,
        hardware: &mut G,
        frame: &mut FrameBuffer,
    ) -> Result<(), CryptoFault> {
        if !self.identity.is_usable() {
            self.identity = Identity::new(BootId(self.security.draw(hardware)?));
        }
        let wants_proof = !self.freshness.trusts_clock(at, config);
        let own = (self.identity.stamp(at), sent.epoch, wants_proof);
        // On two clocks, data packets can collide in every frame. So their echoes stay owed.
        let echoes = self.echoes.owed(at, is_data, config);
        secured::wrap(plain, own, echoes, config, frame);
        let is_sealed = self.security.apply(Direction::Seal, frame, hardware)?;
        is_sealed.then_some(()).ok_or(CryptoFault)
    }

    /// The unsecured frame inside an authentic one, which may still be a recording.
    pub(crate) fn open<'a>(
        &self,
        frame: &'a mut [u8],
        config: &Config,
        hardware: &mut G,
    ) -> Result<(&'a [u8], Credentials<'a>), Rejection> {
        let sender = secured::screen(frame, config)?;
        match self.security.apply(Direction::Open, frame, hardware) {
            Ok(true) => {}
            Ok(false) => return Err(Rejection::Unauthentic(sender)),
            Err(CryptoFault) => return Err(Rejection::Unopened),
        }
        let (plain, credentials) = secured::unwrap(frame).ok_or(Rejection::Malformed)?;
        if credentials.stamp.boot == self.identity.next.boot {
            return Err(Rejection::Stale);
        }
        Ok((plain, credentials))
    }

    /// Whether a frame that arrived at `at` was sent just then.
    pub(crate) fn is_fresh(
        &self,
        credentials: &Credentials<'_>,
        (sent, at): (SlotTime, Instant),
        skew: Skew,
        config: &Config,
    ) -> bool {
        let answers_us = |echo| self.identity.is_answered_by(echo, at, config);
        (skew.is_level() && self.freshness.admits_level(sent, at, config))
            || (self.freshness.admits_proof(at, config) && credentials.echoes().any(answers_us))
    }

    /// Call this once a fresh packet has been taken in, with whether the clocks agree after it.
    pub(crate) fn accepted(&mut self, (sent, at): (SlotTime, Instant), is_level: bool) {
        self.freshness.accepted(sent, at, is_level);
    }

    /// Notes a frame for an echo if its sender needs one, and returns whether it does.
    pub(crate) fn owe_echo(
        &mut self,
        credentials: &Credentials<'_>,
        header: &Header,
        skew: Skew,
        at: Instant,
        config: &Config,
        dice: &mut Dice<'_>,
    ) -> bool {
        let is_owed = header.is_call()
            || skew == Skew::Behind
            || (skew.is_level() && credentials.wants_proof);
        if is_owed || skew.is_level() {
            let stamp = credentials.stamp;
            self.echoes.add(Heard { stamp, at, is_owed }, config, dice);
        }
        is_owed
    }

    /// Those that were level with this node's old clock need its new one.
    pub(crate) fn clock_adopted(&mut self) {
        self.echoes.owe_all();
    }

    pub(crate) fn owes_echoes(&self) -> bool {
        self.echoes.is_any_owed()
    }
}
