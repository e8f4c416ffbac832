//! What a node tells its application about its slot and its neighbours.

use selfslot::{Address, Destination, Event, LossCause, Status};
use selfslot_mock::Fault;
use selfslot_sim::network::{Network, Settings};
use selfslot_sim::topology::Topology;

use crate::scene::{assert_reported, boot_adjusted, observed, seeds, settled};

/// The percentage that arrives of two broadcasts that each node of a grid queues at power-up.
fn first_payloads_delivered(hold: bool) -> f64 {
    let (mut delivered, mut possible) = (0, 0);
    for seed in seeds(6) {
        let mut network = Network::new(Topology::grid(7, 7), observed(seed)).unwrap();
        for node in 0..49 {
            boot_adjusted(&mut network, node, observed(seed), |config| {
                config.hold_until_settled(hold)
            });
            for payload in [b"one", b"two"] {
                network
                    .mac_mut(node)
                    .send(Destination::Broadcast, payload)
                    .unwrap();
            }
        }
        network.run(40).unwrap();
        for node in 0..49 {
            let slot = network.slots()[node].unwrap();
            assert_reported(&mut network, node, Event::SlotSettled(slot));
            delivered += network.take_messages(node).len();
        }
        possible += 2 * network.topology().links().count();
    }
    100.0 * delivered as f64 / possible as f64
}

#[test]
fn payloads_held_at_a_mass_power_up_arrive() {
    let [eager, held] = [false, true].map(first_payloads_delivered);
    println!("{eager:.1} % arrive if sent at once, and {held:.1} % if held");
    assert!(eager < 98.0 && held >= 99.5);
}

#[test]
fn a_neighbour_shows_how_well_each_direction_works() {
    let mut network = settled(Topology::star(4), observed(1));
    network.set_link(0, 2, 0.0);
    network.set_link(3, 0, 0.5);
    network.run(40).unwrap();

    let mut neighbours = network.mac(0).neighbours();
    neighbours.sort_by_key(|neighbour| neighbour.address);
    let links: Vec<_> = neighbours
        .iter()
        .map(|n| (n.hears_us, n.delivery_percent))
        .collect();
    // With sleep, a beacon of the deaf leaf can hit the data of another.
    assert!(
        matches!(links[..], [(true, 90..=100), (false, _), (true, 30..=70)]),
        "{links:?}"
    );
}

#[test]
fn a_node_with_a_dead_radio_soon_turns_passive_and_stays_so() {
    let mut network = settled(Topology::line(2), observed(1));
    let slot = network.slots()[0].unwrap();
    network.hardware(0).break_radio(Fault::Dead);
    network.run(7).unwrap();
    assert_reported(
        &mut network,
        0,
        Event::SlotLost {
            slot,
            cause: LossCause::Missed,
        },
    );
    for _ in 0..50 {
        assert_eq!(network.mac(0).status(), Status::Passive);
        network.step().unwrap();
    }
}

#[test]
fn each_of_many_neighbours_that_vanish_at_once_is_reported() {
    for leaves in [14, 50] {
        let mut network = settled(
            Topology::star(leaves + 1),
            Settings {
                slots: 64,
                ..observed(1)
            },
        );
        (1..=leaves).for_each(|leaf| network.switch_off(leaf));
        network.run(34).unwrap();

        let events = network.take_events(0);
        for leaf in 1..=leaves as u16 {
            assert!(events.contains(&Event::NeighbourLost(Address::new(leaf + 1))));
        }
        assert_eq!(network.mac(0).counters().events_lost, 0);
    }
}
