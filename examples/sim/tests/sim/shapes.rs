use selfslot_sim::topology::{Spec, Topology};

#[test]
fn shapes_have_the_right_nodes_edges_and_degrees() {
    for (name, expected) in [
        ("grid:5x6", (30, 49, 4, 12)),
        ("grid:1x1", (1, 0, 0, 0)),
        ("line:7", (7, 6, 2, 4)),
        ("star:6", (6, 5, 5, 5)),
        ("star:1", (1, 0, 0, 0)),
        ("clique:5", (5, 10, 4, 4)),
    ] {
        let topology = Spec::parse(name).unwrap().topology(0);
        let hops = topology.hops(|_| true);
        let found = (
            topology.sites().len(),
            hops.edges(),
            hops.degree(),
            hops.two_hop_degree(),
        );
        assert_eq!(found, expected, "{name}");
    }
}

#[test]
fn disks_are_connected_unit_disk_graphs_of_degree_about_ten() {
    for count in [1, 2, 12, 30, 100, 600] {
        let mut edges = 0;
        for seed in 0..8 {
            let disk = Topology::disk(count, seed);
            let hops = disk.hops(|_| true);
            assert_eq!((disk.sites().len(), hops.parts().len()), (count, 1));
            assert!(hops.degree() <= 16);
            edges += hops.edges();
            let points: Vec<_> = disk
                .sites()
                .iter()
                .map(|site| site.position.unwrap())
                .collect();
            for (a, b) in (0..count).flat_map(|a| (0..a).map(move |b| (a, b))) {
                let distance = (points[a][0] - points[b][0]).hypot(points[a][1] - points[b][1]);
                assert_eq!(disk.is_good(a, b), distance <= 1.0);
            }
        }
        let mean = 2.0 * edges as f64 / (8 * count) as f64;
        assert!(
            count < 12 || (9.3..10.7).contains(&mean),
            "{count} nodes: {mean}"
        );
    }
    assert_eq!(Topology::disk(50, 1), Topology::disk(50, 1));
    assert_ne!(Topology::disk(50, 1), Topology::disk(50, 2));
}

#[test]
fn loss_applies_on_top_of_a_links_ratio() {
    let mut pair = Topology::line(2);
    pair.set_link(0, 1, 0.625);
    assert!(pair.clone().with_loss(0.2).is_good(0, 1));
    assert!(!pair.clone().with_loss(0.21).is_good(0, 1));
    assert_eq!(pair.with_loss(1.0).links().count(), 0);
}
