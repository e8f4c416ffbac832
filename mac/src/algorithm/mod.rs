//! Algorithm 1 of Petig, Schiller and Tsigas, free of I/O.
//!
//! [`Node::timeslot`] and [`Node::receive`] are the paper's two event handlers, with its line
//! numbers in the margin. Each step that the profiles take differently is a method of [`Rules`].

mod back_off;
#[cfg(feature = "corruption")]
mod corruption;
mod dice;
mod field;
mod frame_info;
mod paper;
mod rules;
mod schedule;
mod state;

pub(crate) use dice::Dice;
use rules::{AnyRules, Arrival};
pub(crate) use state::State;

use crate::journal::count;
use crate::slot_clock::{Skew, SlotTime};
use crate::wire::{Kind, Packet, ReportBuffer};
use crate::{Config, Duration, Event, Instant, Reception, Status};
#[cfg(doc)]
use rules::Rules;

/// One node's whole protocol state.
#[derive(Debug)]
pub(crate) struct Node<const N: usize, const B: usize> {
    pub(crate) state: State<N, B>,
    rules: AnyRules<B>,
    /// Whether `timeslot()` has run for the coming slot. It runs early, to leave time for loading.
    next_slot_decided: bool,
}

impl<const N: usize, const B: usize> Node<N, B> {
    pub(crate) fn new(config: Config, now: Instant, dice: &mut Dice<'_>) -> Self {
        let mut node = Self {
            state: State::new(config, now),
            rules: AnyRules::new(config.profile()),
            next_slot_decided: false,
        };
        node.rules.get_mut().power_up(&mut node.state, dice);
        node
    }

    /// `upon timeslot()`: says which packet, if any, to send in the slot `now`.
    ///
    /// Line 8, which drops old entries, runs once a frame in [`Self::follow`].
    fn timeslot(&mut self, now: SlotTime, dice: &mut Dice<'_>) -> Option<Kind> {
        let (state, rules) = (&mut self.state, self.rules.get_mut());

        // Line 2
        if state.status == Status::Active(now.slot) {
            rules.in_own_slot(state, now, dice);
            return Some(Kind::Data);
        }
        // Line 3
        if !rules.contends(state, now) {
            return None;
        }
        // Line 4
        if rules.wait_is_over(now) && rules.unused(state).contains(now.slot) {
            // Lines 5 and 6
            let kind = match state.status.slot() {
                Some(holds) => Kind::Control { holds },
                None => {
                    state.claim(now.slot);
                    Kind::Claim
                }
            };
            rules.after_control(state, kind, dice);
            return Some(kind);
        }
        // Line 7
        rules.count_down(state, now, dice);
        None
    }

    /// `upon receive()`. Line 20, which delivers the payload, is the caller's.
    ///
    /// `noise` is the most by which timestamp error can make a sender look ahead.
    pub(crate) fn receive(
        &mut self,
        packet: &Packet<'_>,
        reception: Reception,
        noise: Duration,
        dice: &mut Dice<'_>,
    ) {
        let (state, rules) = (&mut self.state, self.rules.get_mut());
        let skew = state
            .clock
            .skew(packet.sent, reception.timestamp, &state.config);
        let mut arrival = Arrival {
            packet,
            reception,
            skew,
        };
        let adopt_clock = rules.adopts_clock(state, skew);

        // Line 10
        if let Status::Active(slot) = state.status
            && let Some(cause) = rules.conflict(state, slot, &arrival)
        {
            state.give_up_slot(cause);
            rules.back_off(state, dice);
        }
        // Lines 11 to 14
        rules.acknowledge(state, &arrival);
        // Line 15
        if adopt_clock {
            // Lines 17 and 18 come first here, while the old clock is there to compare with.
            rules.before_clock_jump(state, &arrival, dice);
            // Line 16
            state.set_clock(packet.sent, reception.timestamp);
            count(&mut state.journal.counters.clock_jumps);
            state.journal.report(Event::ClockAdopted(packet.source));
            self.next_slot_decided = false;
            arrival.skew = Skew::Level {
                ahead: Duration::ZERO,
            };
        }
        // Line 19
        rules.aggregate(state, &arrival);

        // Follow drift, but not noise, which would ratchet the network's time forward.
        if let Skew::Level { ahead } = skew {
            self.advance_clock(ahead - noise, dice);
        }
    }

    /// Writes what this node tells its neighbours, and returns whether it has settled in its slot.
    pub(crate) fn report(&mut self, out: &mut ReportBuffer) -> bool {
        self.rules.get_mut().report(&mut self.state, out)
    }
}
