//! The paper's experiment: frames to converge against the number of nodes.

use selfslot_sim::report::chart::{AMBER, Axis, BLUE};

use crate::picture::{Panel, Picture, Series};
use crate::{Result, simulate};

const PICTURE: Picture = Picture {
    path: "images/convergence.svg",
    description: "Frames to converge against the number of nodes, for both profiles",
    x_title: "nodes",
    y_title: "frames to converge, mean of 16 runs",
};
const FLAGS: &str = "--runs 16 --frames 3000";

/// A panel's title, and its flags for a network of `side²` nodes.
type Shape = (&'static str, fn(u32) -> String);

const SHAPES: [Shape; 2] = [
    ("Grid, 16 slots", |side| {
        format!("--topology grid:{side}x{side} --slots 16")
    }),
    ("Random graph, 64 slots", |side| {
        format!("--topology disk:{} --slots 64", side * side)
    }),
];

pub(crate) fn measure() -> Result<String> {
    let (mut runs, mut converged) = (0, 0);
    let mut panels = Vec::new();
    for (title, network) in SHAPES {
        let mut series = Vec::new();
        for (profile, colour) in [("paper", AMBER), ("field", BLUE)] {
            let mut points = Vec::new();
            for side in (2..=12).step_by(2) {
                let flags = format!("--profile {profile} {} {FLAGS}", network(side));
                let summary = simulate(&flags, true)?.summary;
                (runs, converged) = (runs + summary.runs, converged + summary.converged);
                points.extend(
                    summary
                        .mean_frame()
                        .map(|mean| [f64::from(side * side), mean]),
                );
            }
            let label = format!("{profile} profile");
            series.push(Series {
                label,
                colour,
                points,
            });
        }
        panels.push(Panel { title, series });
    }
    let picture = PICTURE.draw(&Axis::linear(150.0, ""), &panels)?;
    Ok(format!(
        "{picture}\nEach point is a run of the simulator with `{FLAGS}`. Of the {runs} runs, {converged} converged.\n"
    ))
}
