//! Nodes that move, and links that come and go.

use selfslot::Address;
use selfslot_sim::network::{Network, Settings};
use selfslot_sim::topology::Topology;

use crate::scene::{Delivery, Random, by_features, realistic, seeds, settled, test_data};

/// The longest run of frames for which any node has been without a slot.
#[derive(Default)]
struct Waits {
    running: Vec<u32>,
    longest: u32,
}

impl Waits {
    fn note(&mut self, network: &Network) {
        let slots = network.slots();
        self.running.resize(slots.len(), 0);
        for (wait, slot) in self.running.iter_mut().zip(slots) {
            *wait = if slot.is_some() { 0 } else { *wait + 1 };
            self.longest = self.longest.max(*wait);
        }
    }
}

#[test]
fn a_node_that_drives_along_a_grid_is_never_long_without_a_slot() {
    let (mut waits, mut delivery) = (Waits::default(), Delivery::default());
    for seed in seeds(4) {
        let mut network = settled(
            Topology::grid(8, 3),
            Settings {
                slots: 24,
                ..realistic(seed)
            },
        );
        let car = network.add_node(Address::new(99));
        network.boot(car).unwrap();
        for place in (8..15).chain((9..14).rev()) {
            let in_range = [place, place + 1];
            in_range
                .iter()
                .for_each(|&node| network.connect(car, node, 1.0));
            for _ in 0..20 {
                delivery.step(&mut network, |from, to| from != car && to != car);
                waits.note(&network);
            }
            in_range
                .iter()
                .for_each(|&node| network.connect(car, node, 0.0));
        }
    }
    println!(
        "waits up to {} frames, {:.1} % delivered",
        waits.longest,
        delivery.percent()
    );
    assert!(waits.longest <= 16 && delivery.percent() >= 97.0);
}

#[test]
fn none_of_thirty_wandering_nodes_waits_long() {
    const NODES: usize = 30;
    const SIDE: f64 = 4.0;
    const STRIDE: f64 = 0.02;
    let (mut waits, mut delivery) = (Waits::default(), Delivery::default());
    for seed in seeds(2) {
        let mut random = Random::new(seed);
        let mut anywhere = || [random.unit() * SIDE, random.unit() * SIDE];
        let mut walkers = [(); NODES].map(|()| (anywhere(), anywhere()));
        let mut network = Network::new(
            Topology::clique(NODES),
            Settings {
                slots: 32,
                ..realistic(seed)
            },
        )
        .unwrap();
        let distance = |a: [f64; 2], b: [f64; 2]| (a[0] - b[0]).hypot(a[1] - b[1]);
        for _ in 0..400 {
            for (place, goal) in &mut walkers {
                let left = distance(*place, *goal);
                if left < STRIDE {
                    *goal = anywhere();
                } else {
                    *place =
                        [0, 1].map(|axis| place[axis] + (goal[axis] - place[axis]) * STRIDE / left);
                }
            }
            for (a, b) in (0..NODES).flat_map(|a| (0..a).map(move |b| (a, b))) {
                let in_range = distance(walkers[a].0, walkers[b].0) < 1.0;
                network.connect(a, b, f64::from(u8::from(in_range)));
            }
            delivery.step(&mut network, |_, _| true);
            waits.note(&network);
        }
    }
    println!(
        "waits up to {} frames, {:.1} % delivered",
        waits.longest,
        delivery.percent()
    );
    // A sleeping node hears a new neighbour only after a scan, or a packet at the door.
    assert!(waits.longest <= 32 && delivery.percent() >= by_features(97.0, 80.0));
}

#[test]
fn links_that_come_and_go_carry_what_they_can() {
    let mut delivery = Delivery::default();
    for seed in seeds(3) {
        let mut random = Random::new(seed);
        let mut network = settled(Topology::grid(5, 5), realistic(seed));
        let links: Vec<_> = network
            .topology()
            .links()
            .filter(|link| link.from < link.to)
            .collect();
        for _ in 0..500 {
            for link in &links {
                if random.below(20) == 0 {
                    let ratio = network.topology().ratio(link.from, link.to);
                    network.connect(link.from, link.to, 1.0 - ratio);
                }
            }
            delivery.step(&mut network, |_, _| true);
        }
    }
    println!("{:.1} % delivered", delivery.percent());
    // A sleeping node stops listening for a neighbour that is away for over its timeout.
    assert!(delivery.percent() >= by_features(97.0, 90.0));
}

#[test]
#[ignore = "needs SELFSLOT_TEST_DATA"]
fn a_measured_site_that_keeps_changing_stays_legal() {
    let trace = test_data("grenoble-ch25-26.k7.gz");
    let channels = [25, 26].map(|channel| crate::sites::channel_of(&trace, channel));
    let (mut legal, mut frames) = (0, 0);
    for seed in seeds(3) {
        let mut network = settled(
            channels[1].clone(),
            Settings {
                slots: 64,
                ..realistic(seed)
            },
        );
        let nodes = network.slots().len();
        for links in channels.iter().cycle().take(10) {
            for (from, to) in (0..nodes)
                .flat_map(|a| (0..nodes).map(move |b| (a, b)))
                .filter(|(a, b)| a != b)
            {
                network.set_link(from, to, links.ratio(from, to));
            }
            legal += (0..100)
                .filter(|_| network.step().unwrap().violation.is_none())
                .count();
            frames += 100;
        }
    }
    println!("{legal} of {frames} frames legal");
    assert!(100 * legal >= 95 * frames);
}
