//! One self-contained HTML page about a run. Its size is bounded, however large the run.

pub mod chart;
mod map;
mod timeline;

pub(crate) use timeline::Timeline;

use crate::judge::Frame;
use crate::network::Network;
use crate::run::{Outcome, Plan};
use chart::{AMBER, Axis, BLUE, Chart, GREY, MUTED, RED, escape, round_numbers};

const CHART_SIZE: [f64; 2] = [520.0, 205.0];
const GREEN: &str = "#16794c";

pub(crate) fn page(
    plan: &Plan,
    outcome: &Outcome,
    network: &Network,
    timeline: &Timeline,
) -> String {
    let (topology, slots, frames) = (network.topology(), network.slots(), network.frames());
    let title = escape(&format!("selfslot on {}", plan.spec));
    let settings = escape(&format!(
        "{} nodes · {} · {} · seed {} · {} frames",
        slots.len(),
        plan.describe_mac(&outcome.config),
        plan.describe_conditions(),
        outcome.seed,
        plan.frames
    ));
    let caveat = outcome
        .caveat(plan)
        .map(|text| format!(r#"<p class="caveat">Note: {}.</p>"#, escape(&text)));
    let caveat = caveat.unwrap_or_default();
    let headlines = headlines(outcome);
    let power = outcome.radio_time.on(plan.settings.radios.chip());
    let power = power.map_or(String::new(), |estimate| format!("<p>{estimate}</p>"));
    let share = |shown: usize| match slots.len() {
        all if all == shown => String::new(),
        all => format!(" Showing {shown} of {all} nodes."),
    };
    let (map, mapped) = map::draw(topology, &slots);
    let (mapped, timed) = (share(mapped), share(timeline.node_count()));
    let convergence = convergence(frames, outcome);
    let spread = clock_spread(frames, outcome);
    let [opening, closing] = timeline.draw(topology, &slots);
    let key = |colour: &str| format!(r#"<span class="key" style="background:{colour}"></span>"#);
    let [blue, red, grey, amber] = [BLUE, RED, GREY, AMBER].map(key);
    let style = include_str!("style.css");
    format!(
        r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>{style}</style>
<main>
<header><h1>{title}</h1><p>{settings}</p>{power}</header>
{caveat}<dl>{headlines}</dl>
<div class="pair">
<section><h2>Final schedule</h2>
<p>Each node shows its slot. A red ring marks none, or one shared within two hops. Dashed links are weak or one-way.{mapped}</p>
{map}</section>
<div class="stack">
<section><h2>Convergence</h2>
<p>{blue}nodes with a slot that is theirs alone {red}data packets lost to collisions</p>
{convergence}</section>
<section><h2>Clock spread</h2>
<p>The largest difference between clocks within two hops, as each frame ends.</p>
{spread}</section>
</div>
</div>
<section><h2>On the air</h2>
<p>The first and last frames, with a row for each node in the order of their final slots.{timed}<br>{blue}data {red}data that collided at some receiver {grey}control {amber}control that collided</p>
<div class="timeline">{opening}{closing}</div></section>
</main>
</html>
"#
    )
}

fn headlines(outcome: &Outcome) -> String {
    let tile = |label: &str, class: &str, value: String| {
        format!(r#"<div><dt>{label}</dt><dd class="{class}">{value}</dd></div>"#)
    };
    let verdict = outcome.verdict;
    let delivered = tile(
        "Payloads delivered",
        "",
        outcome.payloads.delivered.to_string(),
    );
    let Some(frame) = verdict.converged_frame else {
        return tile("Converged", "bad", "no".into()) + &delivered;
    };
    let trouble = |label, count: u64| {
        tile(
            label,
            if count == 0 { "" } else { "bad" },
            count.to_string(),
        )
    };
    let seconds = (outcome.config.frame_length().as_micros() * frame as u64) as f64 / 1e6;
    [
        tile(
            "Converged at",
            "good",
            format!("frame {frame}, {seconds:.1} s"),
        ),
        trouble("Slot changes after", verdict.slot_changes_after),
        trouble("Data collisions after", verdict.data_collisions_after),
        delivered,
    ]
    .concat()
}

/// A chart over the frames of the run, stretched toward its start, where most happens.
fn over_time(frames: &[Frame], y: Axis) -> Chart {
    let x = Axis::logarithmic(frames.len() as f64, round_numbers(), |frame| {
        frame.to_string()
    });
    Chart::new(CHART_SIZE, x, "frame (logarithmic)", y)
}

/// A value for the end of each frame.
fn series(frames: &[Frame], value: impl Fn(&Frame) -> f64) -> impl Iterator<Item = [f64; 2]> {
    (1..)
        .map(f64::from)
        .zip(frames)
        .map(move |(end, frame)| [end, value(frame)])
}

fn convergence(frames: &[Frame], outcome: &Outcome) -> String {
    let mut chart = over_time(frames, Axis::linear(100.0, " %"));
    if let Some(frame) = outcome.verdict.converged_frame.map(|frame| frame as f64) {
        chart.line([[frame, 0.0], [frame, 100.0]], GREEN, 1.0);
        chart.label([frame, 50.0], [5.0, 4.0], "start", GREEN, "converged");
    }
    let percent = |part: u32, whole: f64| 100.0 * f64::from(part) / whole.max(1.0);
    let collided = |frame: &Frame| {
        percent(
            frame.data_collisions,
            f64::from(frame.data_collisions + frame.data_receptions),
        )
    };
    chart.line(series(frames, collided), RED, 1.5);
    let nodes = outcome.schedule.len() as f64;
    chart.line(
        series(frames, |frame| percent(frame.sole_holders, nodes)),
        BLUE,
        2.0,
    );
    chart.to_svg("Nodes with a slot of their own, and collisions, over time")
}

fn clock_spread(frames: &[Frame], outcome: &Outcome) -> String {
    let limit = 2 * outcome.config.guard().as_micros();
    let most = frames
        .iter()
        .map(|frame| frame.clock_spread)
        .fold(10 * limit, u64::max);
    let label = |micros: f64| match micros {
        ..1e3 => format!("{micros} µs"),
        ..1e6 => format!("{} ms", micros / 1e3),
        ..1e10 => format!("{} s", micros / 1e6),
        _ => format!("{:e} s", micros / 1e6),
    };
    let decades = (1..).map(|power| 10f64.powi(power));
    let mut chart = over_time(frames, Axis::logarithmic(most as f64, decades, label));
    let (end, limit) = (frames.len() as f64, limit as f64);
    chart.line([[0.0, limit], [end, limit]], MUTED, 1.0);
    chart.label([end, limit], [-4.0, -5.0], "end", MUTED, "twice the guard");
    chart.line(series(frames, |frame| frame.clock_spread as f64), BLUE, 2.0);
    chart.to_svg("Clock spread over time")
}
