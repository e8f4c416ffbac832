//! The paper's experiment: frames to converge against the number of nodes.

use std::fmt::Write;
use std::path::Path;

use selfslot_sim::report::chart::{self, AMBER, Axis, BLUE, Chart, INK, MUTED};

use crate::{DOCS, Result, simulate};

const IMAGE: &str = "images/convergence.svg";
const TITLE: &str = "Frames to converge against the number of nodes, for both profiles";
const FLAGS: &str = "--runs 16 --frames 3000";
const PANEL: [f64; 2] = [420.0, 270.0];
const HEADING: f64 = 46.0;

/// Each panel's title, and its flags for a network of `side²` nodes.
type Panel = (&'static str, fn(u32) -> String);

const PANELS: [Panel; 2] = [
    ("Grid, 16 slots", |side| {
        format!("--topology grid:{side}x{side} --slots 16")
    }),
    ("Random graph, 64 slots", |side| {
        format!("--topology disk:{} --slots 64", side * side)
    }),
];

pub(crate) fn measure() -> Result<String> {
    let (mut runs, mut converged) = (0, 0);
    let mut series = Vec::new();
    for (_, network) in PANELS {
        for (profile, colour) in [("paper", AMBER), ("field", BLUE)] {
            let mut points = Vec::new();
            for side in 2..=12 {
                let summary = simulate(
                    &format!("--profile {profile} {} {FLAGS}", network(side)),
                    true,
                )?;
                (runs, converged) = (runs + summary.runs, converged + summary.converged);
                points.extend(
                    summary
                        .mean_frame()
                        .map(|mean| [f64::from(side * side), mean]),
                );
            }
            series.push((profile, colour, points));
        }
    }

    let highest = series
        .iter()
        .flat_map(|(.., points)| points)
        .map(|point| point[1])
        .fold(1.0, f64::max);
    let mut body = String::from(r##"<rect width="100%" height="100%" rx="8" fill="#fff"/>"##);
    for (index, ((title, _), series)) in PANELS.iter().zip(series.chunks(2)).enumerate() {
        let y = Axis::linear((highest / 50.0).ceil() * 50.0, "");
        let mut chart = Chart::new(PANEL, Axis::linear(150.0, ""), "nodes", y);
        for (profile, colour, points) in series {
            chart.line(points.iter().copied(), colour, 2.0);
            points.iter().for_each(|&point| chart.dot(point, colour));
            if let Some(&last) = points.last() {
                chart.label(
                    last,
                    [0.0, -10.0],
                    "end",
                    colour,
                    &format!("{profile} profile"),
                );
            }
        }
        write!(
            body,
            r#"<g transform="translate({} {HEADING})"><g font-size="15" font-weight="600">{}</g>{}{}</g>"#,
            index as f64 * PANEL[0],
            chart::text([54.0, -22.0], "start", INK, title),
            chart::text(
                [54.0, -4.0],
                "start",
                MUTED,
                "frames to converge, mean of 16 runs"
            ),
            chart.body()
        )?;
    }
    let picture = chart::svg(2.0 * PANEL[0], PANEL[1] + HEADING + 6.0, TITLE, &body);
    std::fs::write(Path::new(DOCS).join(IMAGE), picture + "\n")?;
    Ok(format!(
        "![{TITLE}]({IMAGE})\n\nEach point is a run of the simulator with `{FLAGS}`. Of the {runs} runs, {converged} converged.\n"
    ))
}
