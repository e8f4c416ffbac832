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

    /// How many slots after `now` to call [`Self::try_control`].
    pub(crate) fn next_control(&self, now: SlotTime, config: &Config) -> Option<u16> {
        let Controls {
            is_owed,
            beacon,
            tried,
        } = self.controls;
        let first = 1 + u16::from(now.plus(1, config) == tried);
        let from = now.plus(first.into(), config);
        let to_door = is_owed.then(|| door::slots_until(from, config));
        let to_beacon = beacon.map(|slot| from.slot.until(slot, config.slots).into());
        Some(first + to_door.into_iter().chain(to_beacon).min()?)
    }

    /// The packet to send in `slot`, if the node has one to `offer`.
    pub(crate) fn try_control(
        &mut self,
        slot: SlotTime,
        config: &Config,
        dice: &mut Dice<'_>,
        offer: impl FnOnce() -> Option<Kind>,
    ) -> Option<Kind> {
        let controls = &mut self.controls;
        controls.tried = slot;
        if door::slots_until(slot, config) > 0 {
            controls.beacon = None;
            return offer();
        }
        // The door is too scarce for beacons.
        controls.beacon.take_if(|beacon| *beacon == slot.slot);
        let kind = (controls.is_owed && door::is_worth_trying(dice)).then(offer)??;
        controls.is_owed = false;
        Some(kind)
    }
}
