//! Control packets in a sleeping network, where few slots have a listener.

use super::{Sleep, door};
use crate::algorithm::{Dice, Node};
use crate::slot_clock::SlotTime;
use crate::wire::Kind;
use crate::{Config, Slot};

/// For how many doors a control packet waits, if its node has a new slot or clock to announce. Any
/// other gets one chance, or routine packets would pile up at the few doors of a crowded frame.
const PATIENT_DOORS: u8 = 16;

#[derive(Debug)]
pub(super) struct Controls {
    /// For how many more doors one waits.
    pub(super) doors_left: u8,
    /// The slot of one that is only for strangers who are scanning. Two clocks can keep two nodes'
    /// data packets overlapping, and then a scan would find nothing else.
    pub(super) beacon: Option<Slot>,
    /// The last slot that either was considered for.
    pub(super) tried: SlotTime,
}

impl Sleep {
    /// Takes in the packet that the algorithm has decided on.
    pub(crate) fn decided<const N: usize, const B: usize>(
        &mut self,
        kind: Kind,
        node: &Node<N, B>,
        dice: &mut Dice<'_>,
    ) {
        if kind != Kind::Data {
            // Neighbours that doze hear only a copy at a door.
            let doors = if self.is_dozing() { 1 } else { PATIENT_DOORS };
            self.controls.doors_left = self.controls.doors_left.max(doors);
        } else if self.is_dozing() {
            // A stranger needs to hear only one node of a crowd, and there a beacon is likelier to
            // hit data at a receiver that its sender does not hear.
            let neighbours = node.state.table.neighbours().count().clamp(2, 16) as u16;
            let slots = node.state.config.slots();
            let slot = dice.below(slots * neighbours * neighbours / 4);
            self.controls.beacon = (slot < slots).then_some(Slot::new(slot as u8));
        }
    }

    /// How many slots after `now` to call [`Self::wants_control`].
    pub(crate) fn next_control(&self, now: SlotTime, config: &Config) -> Option<u16> {
        let Controls {
            doors_left,
            beacon,
            tried,
        } = self.controls;
        let first = 1 + u16::from(now.plus(1, config) == tried);
        let from = now.plus(first.into(), config);
        let to_beacon = beacon.map(|slot| from.slot.until(slot, config.slots).into());
        let to_door = (doors_left > 0)
            .then(|| door::slots_until(from, config).min(to_beacon.unwrap_or(u16::MAX)));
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
        if door::slots_until(slot, config) > 0 {
            return is_beacon;
        }
        // The door is too scarce for beacons.
        let doors_left = controls.doors_left.min(PATIENT_DOORS);
        controls.doors_left = doors_left.saturating_sub(1);
        doors_left > 0 && door::is_worth_trying(dice)
    }

    pub(crate) fn control_sent(&mut self, slot: SlotTime, config: &Config) {
        if door::slots_until(slot, config) == 0 {
            self.controls.doors_left = 0;
        }
    }
}
