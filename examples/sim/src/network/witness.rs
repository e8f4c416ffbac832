//! Tells the judge, the applications and the attacker what is true.

use selfslot_mock::{NodeId, Outcome, Transmission};

use super::Network;
use crate::packet::Kind;

/// Whether a packet was lost to another, the receiver's own included.
pub(crate) fn is_collision(outcome: Outcome) -> bool {
    matches!(outcome, Outcome::Collided | Outcome::ReceiverSending)
}

impl Network {
    pub(super) fn announce_topology(&mut self) {
        let is_on = |node| self.stations.get(NodeId::new(node)).is_some();
        self.judge.set_topology(&self.topology, is_on);
        let (hops, sites) = (self.topology.hops(is_on), self.topology.sites());
        let addresses = |node| {
            hops.neighbours(node)
                .iter()
                .map(|&n| sites[n].address)
                .collect()
        };
        self.office.borrow_mut().destinations = (0..sites.len()).map(addresses).collect();
    }

    /// Takes note of a transmission that has ended.
    pub(super) fn witness(&mut self, transmission: &Transmission) {
        let Some(sender) = transmission.sender().map(NodeId::index) else {
            return;
        };
        self.airtime += u128::from((transmission.end() - transmission.start()).as_micros());
        self.testify(sender, transmission);
        if let Some(attacker) = &mut self.attacker {
            let address = self.topology.sites()[sender].address;
            attacker.hear(self.stations.medium(), transmission, address);
        }
    }

    /// Tells the judge of a data packet, and of its fate on each good link.
    fn testify(&mut self, sender: usize, transmission: &Transmission) {
        let packet = self.read_packet(transmission.frame().bytes());
        let Some(packet) = packet.filter(|packet| packet.kind == Kind::Data) else {
            return;
        };
        let judge = &mut self.judge;
        judge.data_sent(sender, transmission.sfd().as_micros(), packet);
        for (receiver, outcome) in transmission.outcomes() {
            if self.only_good_links || self.topology.is_good(sender, receiver.index()) {
                match outcome {
                    Outcome::Delivered => judge.data_received(),
                    _ if is_collision(outcome) && judge.is_on(receiver.index()) => {
                        judge.data_collided()
                    }
                    _ => {}
                }
            }
        }
    }
}
