//! Control packets in a sleeping network, where few slots have a listener.

use super::{Sleep, door};
use crate::algorithm::{Dice, Node};
use crate::slot_clock::SlotTime;
use crate::wire::Kind;
use crate::{Config, Slot};

#[derive(Debug)]
pub(super) struct Controls {
    /// Whether one waits for a door.
    pub(super) is_owed: bool,
    /// The slot of one that is only for strangers who are scanning. Two clocks can keep two nodes'
    /// data packets overlapping, and then a scan would find nothing else.
    pub(super) beacon: Option<Slot>,
    /// The last slot that either was considered for.
    pub(super) tried: SlotTime,
}

impl Sleep {
    /// Takes in the packet that the algorithm has decided on, and returns whether to send it now.
    pub(crate) fn lets_go<const N: usize, const B: usize>(
        &mut self,
        kind: Kind,
        node: &Node<N, B>,
        dice: &mut Dice<'_>,
    ) -> bool {
        if kind != Kind::Data {
            // Neighbours that doze hear it only at a door.
            self.controls.is_owed = true;
            return !self.is_dozing();
        }
        if self.is_dozing() {
            // Neighbours share the work: a stranger needs to hear only one of them.
            let sharers = node.state.table.neighbours().count().max(2) as u16;
            let slots = node.state.config.slots();
            let slot = dice.below(slots.saturating_mul(sharers) / 2);
            self.controls.beacon = (slot < slots).then_some(Slot::new(slot as u8));
        }
        true
    }

    /// How many slots after `now` to call [`Self::wants_control`].
    pub(crate) fn next_control(&self, now: SlotTime, config: &Config) -> Option<u16> {
        let Controls {
            is_owed,
            beacon,
            tried,
        } = self.controls;
        let first = 1 + u16::from(now.plus(1, config) == tried);
        let from = now.plus(first.into(), config);
        let to_beacon = beacon.map(|slot| from.slot.until(slot, config.slots).into());
        let to_door =
            is_owed.then(|| door::slots_until(from, config).min(to_beacon.unwrap_or(u16::MAX)));
        Some(first + to_door.or(to_beacon)?)
    }

    /// Whether to send a control packet in `slot`, provided that it is unused.
    pub(crate) fn wants_control(
        &mut self,
        slot: SlotTime,
        config: &Config,
        dice: &mut Dice<'_>,
    ) -> bool {
        let controls = &mut self.controls;
        controls.tried = slot;
        let is_beacon = controls
            .beacon
            .take_if(|beacon| *beacon == slot.slot)
            .is_some();
        match door::slots_until(slot, config) {
            // The door is too scarce for beacons.
            0 => controls.is_owed && door::is_worth_trying(dice),
            _ => is_beacon,
        }
    }

    pub(crate) fn control_sent(&mut self, slot: SlotTime, config: &Config) {
        self.controls.is_owed &= door::slots_until(slot, config) > 0;
    }
}
