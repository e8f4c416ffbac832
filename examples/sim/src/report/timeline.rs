//! Who was on the air when, for a few nodes over a few frames.

use std::ops::Range;

use selfslot::{Config, Slot};
use selfslot_mock::Transmission;

use super::chart::{AMBER, Axis, BLUE, Chart, GREY, MUTED, RED};
use super::map::neighbourhood;
use crate::key::Cipher;
use crate::network::is_collision;
use crate::packet::{Kind, Packet};
use crate::topology::Topology;

const MOST_NODES: usize = 25;
const OPENING_FRAMES: u32 = 20;
const CLOSING_FRAMES: u32 = 2;
const MOST_MARKS: usize = 3000;

struct Mark {
    node: usize,
    /// When it was on the air, in frames.
    time: Range<f64>,
    colour: &'static str,
}

/// The transmissions of some neighbouring nodes at the start and the end of a run.
pub(crate) struct Timeline {
    nodes: Vec<usize>,
    frame_micros: f64,
    cipher: Option<Cipher>,
    windows: [(Range<u32>, Vec<Mark>); 2],
}

impl Timeline {
    pub(crate) fn new(
        topology: &Topology,
        config: &Config,
        cipher: Option<Cipher>,
        frames: u32,
    ) -> Self {
        let windows = [
            0..frames.min(OPENING_FRAMES),
            frames.saturating_sub(CLOSING_FRAMES)..frames,
        ];
        Self {
            nodes: neighbourhood(topology, MOST_NODES),
            frame_micros: config.frame_length().as_micros() as f64,
            cipher,
            windows: windows.map(|frames| (frames, Vec::new())),
        }
    }

    pub(crate) fn record(&mut self, transmission: &Transmission) {
        let sender = transmission.sender().map(|sender| sender.index());
        let Some(node) = sender.filter(|node| self.nodes.contains(node)) else {
            return;
        };
        let [start, end] = [transmission.start(), transmission.end()]
            .map(|time| time.as_micros() as f64 / self.frame_micros);
        let packet = Packet::open(transmission.frame().bytes(), self.cipher.as_ref());
        let is_data = packet.is_some_and(|packet| packet.kind == Kind::Data);
        let collided = transmission.outcomes().any(|(_, fate)| is_collision(fate));
        let colour = match (is_data, collided) {
            (true, false) => BLUE,
            (true, true) => RED,
            (false, false) => GREY,
            (false, true) => AMBER,
        };
        for (frames, marks) in &mut self.windows {
            if frames.contains(&(start as u32)) && marks.len() < MOST_MARKS {
                marks.push(Mark {
                    node,
                    time: start..end,
                    colour,
                });
            }
        }
    }

    pub(super) fn node_count(&self) -> usize {
        self.nodes.len()
    }

    /// The opening and the closing frames, with a row for each node in the order of final slots.
    pub(super) fn draw(&self, topology: &Topology, slots: &[Option<Slot>]) -> [String; 2] {
        let mut rows = self.nodes.clone();
        rows.sort_by_key(|&node| std::cmp::Reverse((slots[node], node)));
        let height = 52.0 + 13.0 * rows.len() as f64;
        [(&self.windows[0], 740.0), (&self.windows[1], 300.0)].map(|((frames, marks), width)| {
            let first = f64::from(frames.start);
            let x = Axis::linear(frames.len() as f64, "").starting_at(first);
            let mut chart = Chart::new([width, height], x, "frame", Axis::bare(rows.len() as f64));
            for (row, &node) in (0..).map(f64::from).zip(&rows) {
                let address = topology.sites()[node].address.get().to_string();
                chart.label([0.0, row + 0.5], [-7.0, 4.0], "end", MUTED, &address);
                for Mark { time, colour, .. } in marks.iter().filter(|mark| mark.node == node) {
                    chart.bar(
                        [time.start - first, row + 0.1],
                        [time.end - first, row + 0.9],
                        colour,
                    );
                }
            }
            chart.to_svg("Transmissions of each node over time")
        })
    }
}
