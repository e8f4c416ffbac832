//! The line by which a chip wakes its host.

use super::air::World;
use crate::broken::Defect::*;

pub(super) struct Interrupt {
    pub(super) masked: bool,
    high: bool,
    /// When the host sees the edge that it has not yet taken.
    edge: Option<u64>,
}

impl Interrupt {
    pub(super) fn masked_if(masked: bool) -> Self {
        Self {
            masked,
            high: false,
            edge: None,
        }
    }
}

impl World {
    pub(super) fn raise_interrupt(&mut self, node: usize, time: u64) {
        let delay = if self.has(InterruptDebounced) { 500 } else { 0 };
        let interrupt = &mut self.chips[node].interrupt;
        if !interrupt.masked && !interrupt.high {
            interrupt.high = true;
            interrupt.edge.get_or_insert(time + delay);
        }
    }

    pub(super) fn release_interrupt(&mut self, node: usize) {
        let chip = &mut self.chips[node];
        let stays_high = match self.defect {
            Some(InterruptNeverReleased) => true,
            Some(InterruptReleasedOnlyWhileListening) => chip.loaded.is_some(),
            Some(BadFrameLeavesTheLineHigh) => chip.last_was_damaged,
            _ => false,
        };
        chip.interrupt.high &= stays_high;
    }

    pub(super) fn take_interrupt(&mut self, node: usize) -> bool {
        let (now, chip) = (self.now, &mut self.chips[node]);
        let edge = chip.interrupt.edge.take_if(|edge| *edge <= now).is_some();
        if chip.design.level_triggered {
            chip.interrupt.high
        } else {
            edge
        }
    }
}
