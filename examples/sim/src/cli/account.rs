//! The readable output.

use std::io::{self, Write};

use crate::judge::{LEGAL_STRETCH, Unicasts};
use crate::network::{Payloads, Traffic};
use crate::power::RadioTime;
use crate::run::{Outcome, Plan, Totals};
use crate::topology::Spec;
use selfslot::Slot;

/// The most rows and columns of a grid that are printed.
const GRID_SIDE: usize = 20;
/// The most nodes of any other topology that are printed.
const LISTED_NODES: usize = 120;

/// What is being run.
pub(crate) fn heading(
    out: &mut impl Write,
    plan: &Plan,
    first: &Outcome,
    why_slots: Option<&str>,
) -> io::Result<()> {
    let (nodes, hops) = (first.schedule.len(), first.hops);
    let weak = match first.contacts - hops {
        0 => String::new(),
        weak => format!(" and {weak} weak or one-way"),
    };
    let (nodes, hops) = (
        counted(nodes as u64, "node"),
        counted(hops as u64, "good link"),
    );
    writeln!(out, "Network     {}: {nodes}, {hops}{weak}", plan.spec)?;
    writeln!(out, "MAC         {}", plan.describe_mac(&first.config))?;
    if let Some(reason) = why_slots {
        writeln!(
            out,
            "            ({} slots: {reason})",
            first.config.slots()
        )?;
    }
    let (conditions, frames) = (
        plan.describe_conditions(),
        counted(plan.frames.into(), "frame"),
    );
    writeln!(
        out,
        "Run         {frames} from {conditions}, seed {}\n",
        first.seed
    )
}

/// The whole story of a single run.
pub(crate) fn story(out: &mut impl Write, plan: &Plan, outcome: &Outcome) -> io::Result<()> {
    let Outcome {
        verdict, config, ..
    } = outcome;
    if let Some(frame) = verdict.converged_frame {
        let seconds = (config.frame_length().as_micros() * frame as u64) as f64 / 1e6;
        writeln!(out, "Converged at frame {frame}, after {seconds:.1} s.")?;
        writeln!(
            out,
            "Since then: {}, {}, {}.",
            counted(verdict.slot_changes_after, "slot change"),
            counted(verdict.data_collisions_after, "data collision"),
            counted(verdict.data_receptions_after, "data reception"),
        )?;
    } else if outcome.has_no_hop() {
        writeln!(out, "Did not converge: no two nodes are a hop apart.")?;
    } else {
        writeln!(
            out,
            "Did not converge: there were no {LEGAL_STRETCH} legal frames in a row."
        )?;
        let safe = outcome.bounds.safe_slot_count();
        if config.slots() < safe {
            writeln!(out, "The paper's bound for this topology is {safe} slots.")?;
        }
    }
    let is_news =
        |(frame, _): &(usize, _)| verdict.converged_frame.is_none_or(|first| *frame > first);
    if let Some((frame, violation)) = outcome.last_violation.filter(is_news) {
        writeln!(out, "The last illegal frame was {frame}: {violation}.")?;
    }
    traffic(out, plan, outcome)?;
    unicasts(out, outcome.unicasts)?;
    power(out, plan, outcome.radio_time)?;
    match plan.spec {
        Spec::Grid(width, _) => grid(out, outcome, width),
        _ => list(out, outcome),
    }
}

fn traffic(out: &mut impl Write, plan: &Plan, outcome: &Outcome) -> io::Result<()> {
    let Payloads {
        sent,
        delivered,
        stale,
        unexpected,
    } = outcome.payloads;
    let (sent, size) = (counted(sent, "payload"), outcome.config.max_payload());
    let verb = match plan.settings.traffic {
        Traffic::Saturated => Some("Broadcast"),
        Traffic::Unicast => Some("Sent"),
        Traffic::Manual | Traffic::None => None,
    };
    if let Some(verb) = verb {
        writeln!(
            out,
            "{verb} {sent} of {size} bytes; neighbours received {delivered} intact."
        )?;
    }
    if plan.settings.attacker {
        writeln!(
            out,
            "The attacker sent {}.",
            counted(outcome.attacks, "frame")
        )?;
    }
    if plan.settings.attacker || stale + unexpected > 0 {
        let unexpected = counted(unexpected, "payload");
        writeln!(
            out,
            "Applications received {unexpected} that nobody sent, and {stale} again or out of order."
        )?;
    }
    Ok(())
}

fn unicasts(out: &mut impl Write, unicasts: Unicasts) -> io::Result<()> {
    if unicasts == Unicasts::default() {
        return Ok(());
    }
    writeln!(
        out,
        "Of {} sent and finished after convergence, {} arrived, with {} and {}.",
        counted(unicasts.finished, "payload"),
        unicasts.arrived,
        counted(unicasts.duplicates, "duplicate"),
        counted(unicasts.falsely_confirmed, "false confirmation"),
    )
}

fn power(out: &mut impl Write, plan: &Plan, time: RadioTime) -> io::Result<()> {
    match time.on(plan.settings.radios.chip()) {
        Some(estimate) => writeln!(out, "{estimate}"),
        None => Ok(()),
    }
}

fn grid(out: &mut impl Write, outcome: &Outcome, width: usize) -> io::Result<()> {
    let rows = outcome.schedule.chunks(width);
    let is_whole = width.max(rows.len()) <= GRID_SIDE;
    let part = if is_whole {
        "each node's slot"
    } else {
        "the top left corner; --json has it all"
    };
    writeln!(out, "\nFinal schedule ({part}):")?;
    for row in rows.take(GRID_SIDE) {
        for &(_, slot) in row.iter().take(GRID_SIDE) {
            write!(out, "{:>4}", slot_text(slot))?;
        }
        writeln!(out)?;
    }
    Ok(())
}

fn list(out: &mut impl Write, outcome: &Outcome) -> io::Result<()> {
    writeln!(out, "\nFinal schedule (address:slot):")?;
    let (listed, rest) = outcome
        .schedule
        .split_at(outcome.schedule.len().min(LISTED_NODES));
    let width = listed
        .iter()
        .map(|(address, _)| address.get().to_string().len())
        .max()
        .unwrap_or(0)
        + 2;
    for row in listed.chunks(8) {
        let cell = |&(address, slot): &(selfslot::Address, _)| {
            format!("{:>width$}:{:<3}", address.get(), slot_text(slot))
        };
        writeln!(
            out,
            "{}",
            row.iter().map(cell).collect::<String>().trim_end()
        )?;
    }
    if !rest.is_empty() {
        writeln!(out, "  and {} more; --json has them all", rest.len())?;
    }
    Ok(())
}

/// One line of the table of several runs.
pub(crate) fn row(out: &mut impl Write, outcome: &Outcome, is_first: bool) -> io::Result<()> {
    if is_first {
        writeln!(
            out,
            "    seed  converged at  slot changes  data collisions  data receptions"
        )?;
    }
    let Outcome { seed, verdict, .. } = outcome;
    match verdict.converged_frame {
        None => writeln!(out, "{seed:8}{:>14}", "never"),
        Some(frame) => writeln!(
            out,
            "{seed:8}{frame:14}{:14}{:17}{:17}",
            verdict.slot_changes_after,
            verdict.data_collisions_after,
            verdict.data_receptions_after
        ),
    }
}

/// What several runs add up to.
pub(crate) fn summary(out: &mut impl Write, plan: &Plan, totals: &Totals) -> io::Result<()> {
    let summary = &totals.summary;
    write!(
        out,
        "\n{} of {} runs converged",
        summary.converged, summary.runs
    )?;
    let Some(mean) = summary.mean_frame() else {
        return writeln!(out, ".");
    };
    writeln!(
        out,
        ": mean frame {mean:.1}, latest {}.",
        summary.latest_frame
    )?;
    writeln!(
        out,
        "After that, in all: {}, {}, {}.",
        counted(summary.slot_changes, "slot change"),
        counted(summary.data_collisions, "data collision"),
        counted(summary.data_receptions, "data reception"),
    )?;
    unicasts(out, totals.unicasts)?;
    power(out, plan, totals.radio_time)
}

fn slot_text(slot: Option<Slot>) -> String {
    slot.map_or("-".into(), |slot| slot.get().to_string())
}

fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
