//! The paper's `BackOff()`.

use super::Dice;
use crate::Config;

/// A countdown of unused slots. Each wait also serves out the rest of the window before it, so a
/// node sends once in every window of 3Δ unused slots, at a random place.
#[derive(Debug, Default)]
pub(super) struct BackOff {
    pub(super) wait: u16,
    pub(super) wait_add: u16,
}

impl BackOff {
    pub(super) fn restart(&mut self, config: &Config, dice: &mut Dice<'_>) {
        let window = window(config);
        let place = 1 + dice.below(window);
        self.wait = place + self.wait_add.min(window);
        self.wait_add = window - place;
    }

    pub(super) fn count_down(&mut self, config: &Config) {
        // The paper's `maxWait` bounds the variable by its type; here it takes a check.
        self.wait = self.wait.min(2 * window(config)).saturating_sub(1);
    }
}

fn window(config: &Config) -> u16 {
    3 * config.bounds().two_hops()
}
