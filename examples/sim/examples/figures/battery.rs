//! How slot length, guard and neighbours trade latency against battery life.

use selfslot_sim::power::Chip;
use selfslot_sim::report::chart::{AMBER, Axis, BLUE, RED};

use crate::picture::{Panel, Picture, Series};
use crate::{Result, simulate};

const PICTURE: Picture = Picture {
    path: "images/battery.svg",
    description: "Battery life against slot length and latency, for several guards and numbers of neighbours",
    x_title: "latency: 16 slots of 10, 20, 40, 80 or 160 ms",
    y_title: "days on two AA cells, AT86RF233 alone",
};
const FLAGS: &str =
    "--sleep --traffic none --slots 16 --drift-ppm 40 --jitter-us 16 --runs 4 --frames 1500";
const SLOTS: u32 = 16;
const SLOT_MILLIS: [u32; 5] = [10, 20, 40, 80, 160];
const COLOURS: [&str; 3] = [BLUE, AMBER, RED];

pub(crate) fn measure() -> Result<String> {
    let by_guard = [400, 1_000, 2_000]
        .into_iter()
        .zip(COLOURS)
        .map(|(guard, colour)| series(format!("guard {guard} µs"), colour, guard, 4));
    let by_neighbours = [2, 4, 8]
        .into_iter()
        .zip(COLOURS)
        .map(|(count, colour)| series(format!("{count} neighbours"), colour, 400, count));
    let panels = [
        Panel {
            title: "4 neighbours",
            series: by_guard.collect::<Result<_>>()?,
        },
        Panel {
            title: "Guard of 400 µs",
            series: by_neighbours.collect::<Result<_>>()?,
        },
    ];
    let picture = PICTURE.draw(&Axis::linear(2_700.0, " ms"), &panels)?;
    Ok(format!(
        "{picture}\nEach point is a clique, run with `{FLAGS}`.\n"
    ))
}

fn series(label: String, colour: &'static str, guard: u32, neighbours: u32) -> Result<Series> {
    let mut points = Vec::new();
    for millis in SLOT_MILLIS {
        let nodes = neighbours + 1;
        let flags =
            format!("{FLAGS} --topology clique:{nodes} --slot-us {millis}000 --guard-us {guard}");
        let totals = simulate(&flags, false)?;
        let estimate = totals
            .radio_time
            .on(Chip::AT86RF233)
            .filter(|_| totals.summary.converged == totals.summary.runs)
            .ok_or(format!("not every run converged with {flags}"))?;
        points.push([f64::from(SLOTS * millis), estimate.days()]);
    }
    Ok(Series {
        label,
        colour,
        points,
    })
}
