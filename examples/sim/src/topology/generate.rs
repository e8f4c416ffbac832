//! The built-in shapes. Every link is perfect and goes both ways.

use std::collections::HashMap;
use std::f64::consts::{PI, TAU};

use selfslot::Address;

use super::Topology;
use crate::random::{Random, Stream};

const DISK_MEAN_DEGREE: f64 = 10.0;
const DISK_MAX_DEGREE: usize = 16;

impl Topology {
    /// A lattice, row by row, in which each node hears the four next to it.
    pub fn grid(width: usize, height: usize) -> Self {
        let count = width * height;
        let mut grid = Self::placed((0..count).map(|i| [(i % width) as f64, (i / width) as f64]));
        for node in 0..count {
            if node % width > 0 {
                grid.connect(node - 1, node);
            }
            if node >= width {
                grid.connect(node - width, node);
            }
        }
        grid
    }

    /// A chain.
    pub fn line(count: usize) -> Self {
        Self::grid(count, 1)
    }

    /// Node 0 and `count − 1` leaves that hear only it.
    pub fn star(count: usize) -> Self {
        let leaves = ring(count.saturating_sub(1));
        let mut star = Self::placed([[0.0, 0.0]].into_iter().chain(leaves).take(count));
        (1..count).for_each(|leaf| star.connect(0, leaf));
        star
    }

    /// Nodes that all hear each other.
    pub fn clique(count: usize) -> Self {
        let mut clique = Self::placed(ring(count));
        for a in 0..count {
            (0..a).for_each(|b| clique.connect(a, b));
        }
        clique
    }

    /// A connected unit disk graph with a mean degree of about 10 and a largest of 16.
    ///
    /// Nodes fall uniformly on a square. One that would give any node too many neighbours, or
    /// that ends up outside the largest connected part, is drawn again.
    pub fn disk(count: usize, seed: u64) -> Self {
        let mut random = Random::new(seed, Stream::Topology);
        let side = square_side(count);
        let mut points = Vec::new();
        loop {
            let mut field = Field::default();
            points.drain(..).for_each(|point| field.place(point));
            while field.points.len() < count {
                field.place([random.unit() * side, random.unit() * side]);
            }
            let mut disk = Self::placed(field.points.iter().copied());
            field.edges.iter().for_each(|&(a, b)| disk.connect(a, b));
            match disk.contacts().parts().as_slice() {
                [] | [_] => return disk,
                [largest, ..] => points.extend(largest.iter().map(|&node| field.points[node])),
            }
        }
    }

    fn placed(positions: impl Iterator<Item = [f64; 2]>) -> Self {
        let mut topology = Self::default();
        for (index, position) in positions.enumerate() {
            let address = u16::try_from(index + 1).expect("more nodes than addresses");
            topology.add_node(Address::new(address), Some(position));
        }
        topology
    }
}

fn ring(count: usize) -> impl Iterator<Item = [f64; 2]> {
    let radius = (count as f64 / TAU).max(1.0);
    (0..count).map(move |index| {
        let (sin, cos) = (TAU * index as f64 / count as f64).sin_cos();
        [radius * sin, -radius * cos]
    })
}

/// The side of the square that gives the mean degree, allowing for its edges.
fn square_side(count: usize) -> f64 {
    // The chance that two points of a unit square lie within `r` of each other.
    let linked = |r: f64| r * r * (PI - 8.0 / 3.0 * r + r * r / 2.0);
    let (mut low, mut high) = (0.0, 1.0);
    for _ in 0..40 {
        let r = f64::midpoint(low, high);
        if linked(r) * (count as f64 - 1.0) < DISK_MEAN_DEGREE {
            low = r;
        } else {
            high = r;
        }
    }
    1.0 / high
}

/// Points, binned into unit cells so that finding neighbours takes constant time.
#[derive(Default)]
struct Field {
    points: Vec<[f64; 2]>,
    degrees: Vec<usize>,
    edges: Vec<(usize, usize)>,
    cells: HashMap<(i32, i32), Vec<usize>>,
}

impl Field {
    /// Adds the point, unless that would exceed the largest degree.
    fn place(&mut self, [x, y]: [f64; 2]) {
        let cell = (x as i32, y as i32);
        let in_range = |&other: &usize| {
            let (dx, dy) = (self.points[other][0] - x, self.points[other][1] - y);
            dx * dx + dy * dy <= 1.0
        };
        let near: Vec<usize> = (0..9)
            .filter_map(|i| self.cells.get(&(cell.0 + i % 3 - 1, cell.1 + i / 3 - 1)))
            .flatten()
            .copied()
            .filter(in_range)
            .collect();
        let is_full = |&other: &usize| self.degrees[other] == DISK_MAX_DEGREE;
        if near.len() > DISK_MAX_DEGREE || near.iter().any(is_full) {
            return;
        }
        let node = self.points.len();
        self.points.push([x, y]);
        self.degrees.push(near.len());
        self.cells.entry(cell).or_default().push(node);
        for other in near {
            self.degrees[other] += 1;
            self.edges.push((other, node));
        }
    }
}
