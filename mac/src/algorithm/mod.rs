//! Algorithm 1 of Petig, Schiller and Tsigas, free of I/O.
//!
//! [`timeslot`] and [`receive`] are the paper's two event handlers, with its line numbers in the
//! margin. Each step that the profiles take differently is a method of [`Rules`].

mod back_off;
#[cfg(feature = "corruption")]
mod corruption;
mod dice;
mod field;
mod frame_info;
mod neighbours;
mod node;
mod pace;
mod paper;
mod repeats;
mod rules;
mod state;

pub(crate) use dice::Dice;
pub(crate) use node::Node;
use rules::{Arrival, Rules};
use state::State;

use crate::Status;
use crate::slot_clock::{Skew, SlotTime};
use crate::wire::Kind;

/// `upon timeslot()`: says which packet, if any, to send in the slot `now`.
///
/// Line 8, which drops old entries, runs once a frame as [`Node`] follows the clock.
fn timeslot<const N: usize, const B: usize>(
    rules: &mut impl Rules<N, B>,
    state: &mut State<N>,
    now: SlotTime,
    dice: &mut Dice<'_>,
) -> Option<Kind> {
    // Line 2
    if state.status == Status::Active(now.slot) {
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

/// `upon receive()`. Line 20, which delivers the payload, is the poll loop's.
fn receive<const N: usize, const B: usize>(
    rules: &mut impl Rules<N, B>,
    state: &mut State<N>,
    mut arrival: Arrival<'_>,
    dice: &mut Dice<'_>,
) {
    let adopt_clock = rules.adopts_clock(state, arrival.skew);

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
        state.adopt_clock(&arrival);
        arrival.skew = Skew::Level { ahead: 0 };
    }
    // Line 19
    rules.aggregate(state, &arrival);
}
