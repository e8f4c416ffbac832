//! The network, coloured by slot.

use std::collections::VecDeque;
use std::fmt::Write;

use selfslot::Slot;

use super::chart::{self, INK, RED};
use crate::topology::{Graph, Topology};

const SIZE: f64 = 520.0;
const MOST_NODES: usize = 400;
const MOST_EDGES: usize = 4000;

/// Up to `most` nodes that lie close together: a square corner, if they have positions.
pub(crate) fn neighbourhood(topology: &Topology, most: usize) -> Vec<usize> {
    let mut nodes = topology.contacts().parts().concat();
    let reach = |node: usize| {
        topology.sites()[node]
            .position
            .map_or(0.0, |[x, y]| x.abs().max(y.abs()))
    };
    nodes.sort_by(|&a, &b| reach(a).total_cmp(&reach(b)));
    nodes.truncate(most);
    nodes
}

/// Steps of the golden angle keep nearby slot numbers far apart in hue.
fn colour(slot: Slot) -> String {
    let slot = u32::from(slot.get());
    format!(
        "hsl({},72%,{}%)",
        (215 + slot * 275 / 2) % 360,
        [78, 71, 85][slot as usize % 3]
    )
}

/// The picture, and how many nodes it shows.
pub(super) fn draw(topology: &Topology, slots: &[Option<Slot>]) -> (String, usize) {
    let shown = neighbourhood(topology, MOST_NODES);
    let (contacts, hops) = (topology.contacts(), topology.hops(|_| true));
    let mut place = vec![None; slots.len()];
    shown
        .iter()
        .enumerate()
        .for_each(|(at, &node)| place[node] = Some(at));
    let given: Option<Vec<_>> = shown
        .iter()
        .map(|&node| topology.sites()[node].position)
        .collect();
    let points = given.unwrap_or_else(|| lay_out(&distances(&shown, &place, &contacts, &hops)));
    let radius = (SIZE / (shown.len() as f64).sqrt() / 5.0).clamp(6.0, 16.0);
    let (mut points, _) = fit(&points, radius + 4.0);
    separate(&mut points, 2.0 * radius + 4.0);
    let (points, height) = fit(&points, radius + 4.0);

    let (mut strong, mut weak) = (String::new(), String::new());
    let edges = shown
        .iter()
        .flat_map(|&a| contacts.neighbours(a).iter().map(move |&b| (a, b)));
    let edges = edges
        .filter(|(a, b)| a < b)
        .filter_map(|(a, b)| Some((place[a]?, place[b]?)));
    for (a, b) in edges.take(MOST_EDGES) {
        let is_hop = hops.neighbours(shown[a]).contains(&shown[b]);
        let ([x1, y1], [x2, y2]) = (points[a], points[b]);
        let _ = write!(
            if is_hop { &mut strong } else { &mut weak },
            "M{x1:.0} {y1:.0}L{x2:.0} {y2:.0}"
        );
    }
    let mut body = format!(
        r##"<path d="{weak}" stroke="#c4cbd6" stroke-dasharray="2 3"/><path d="{strong}" stroke="#b4bdca"/><g font-size="{:.0}" font-weight="600">"##,
        radius * 0.6 + 3.5
    );
    for (&node, [x, y]) in shown.iter().zip(points) {
        let slot = slots[node];
        let is_sole = slot.is_some() && hops.within_two(node).iter().all(|&n| slots[n] != slot);
        let fill = slot.map_or("#fff".into(), colour);
        let stroke = if is_sole { "#fff" } else { RED };
        let number = slot.map_or("–".into(), |slot| slot.get().to_string());
        let _ = write!(
            body,
            r#"<g><title>node {}, slot {number}</title><circle cx="{x:.0}" cy="{y:.0}" r="{radius:.0}" fill="{fill}" stroke="{stroke}" stroke-width="1.5"/>{}</g>"#,
            topology.sites()[node].address.get(),
            chart::text(
                [x.round(), y.round() + radius * 0.21 + 1.3],
                "middle",
                INK,
                &number
            ),
        );
    }
    body += "</g>";
    (
        chart::svg(SIZE, height, "The network, coloured by slot", &body),
        shown.len(),
    )
}

/// Scales and centres the points in the picture, and gives its height.
fn fit(points: &[[f64; 2]], margin: f64) -> (Vec<[f64; 2]>, f64) {
    let range = |axis: usize| {
        let values = || points.iter().map(|point| point[axis]);
        let least = values().fold(f64::MAX, f64::min);
        (least, values().fold(least, f64::max) - least)
    };
    let ((left, width), (top, height)) = (range(0), range(1));
    let scale = (SIZE - 2.0 * margin) / width.max(height).max(1.0);
    let indent = (SIZE - width * scale) / 2.0;
    let fitted = points
        .iter()
        .map(|[x, y]| [indent + (x - left) * scale, margin + (y - top) * scale]);
    (fitted.collect(), height * scale + 2.0 * margin)
}

/// Nudges apart the points that are closer than `gap`, so that no node hides another.
fn separate(points: &mut [[f64; 2]], gap: f64) {
    for _ in 0..30 {
        for (a, b) in pairs(points.len()) {
            pull(points, a, b, |actual| (actual - gap).min(0.0));
        }
    }
}

fn pairs(count: usize) -> impl Iterator<Item = (usize, usize)> {
    (1..count).flat_map(move |gap| (0..count - gap).map(move |a| (a, a + gap)))
}

/// Brings two points closer by `amount(their distance)`.
fn pull(points: &mut [[f64; 2]], a: usize, b: usize, amount: impl Fn(f64) -> f64) {
    let apart = [0, 1].map(|axis| points[a][axis] - points[b][axis]);
    let actual = (apart[0].powi(2) + apart[1].powi(2)).sqrt().max(1e-6);
    let share = amount(actual) / (2.0 * actual);
    for axis in [0, 1] {
        points[a][axis] -= share * apart[axis];
        points[b][axis] += share * apart[axis];
    }
}

/// Path lengths between the shown nodes. A weak link counts double; other parts are just beyond reach.
fn distances(
    shown: &[usize],
    place: &[Option<usize>],
    contacts: &Graph,
    hops: &Graph,
) -> Vec<Vec<f64>> {
    let from = |start: usize| {
        let mut lengths = vec![f64::INFINITY; shown.len()];
        lengths[start] = 0.0;
        let mut queue = VecDeque::from([start]);
        while let Some(at) = queue.pop_front() {
            for next in contacts.neighbours(shown[at]) {
                let is_hop = hops.neighbours(shown[at]).binary_search(next).is_ok();
                let length = lengths[at] + if is_hop { 1.0 } else { 2.0 };
                if let Some(next) = place[*next].filter(|&next| length < lengths[next]) {
                    lengths[next] = length;
                    queue.push_back(next);
                }
            }
        }
        lengths
    };
    let mut table: Vec<_> = (0..shown.len()).map(from).collect();
    let longest = table
        .iter()
        .flatten()
        .copied()
        .filter(|d| d.is_finite())
        .fold(1.0, f64::max);
    table
        .iter_mut()
        .flatten()
        .for_each(|d| *d = d.min(longest + 1.0));
    table
}

/// Stress minimisation: pulls each pair toward its path length, ever more gently.
fn lay_out(distances: &[Vec<f64>]) -> Vec<[f64; 2]> {
    const ROUNDS: i32 = 60;
    let count = distances.len();
    let longest = distances.iter().flatten().copied().fold(1.0, f64::max);
    let mut points: Vec<_> = (0..count)
        .map(|i| <[f64; 2]>::from((i as f64 * 2.4).sin_cos()))
        .collect();
    for round in 0..=ROUNDS {
        let rate =
            longest.powi(2) * (0.02 / longest.powi(2)).powf(f64::from(round) / f64::from(ROUNDS));
        for (a, b) in pairs(count) {
            let wanted = distances[a][b];
            let strength = (rate / wanted.powi(2)).min(1.0);
            pull(&mut points, a, b, |actual| strength * (actual - wanted));
        }
    }
    points
}
