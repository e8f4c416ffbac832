//! The tables of convergence and of stability.

use std::fmt::Write;

use selfslot_sim::judge::Summary;

use crate::{Result, simulate};

/// The variable that names the folder with the measured links.
pub(crate) const DATA: &str = "SELFSLOT_TEST_DATA";

/// Each case, the frame by which it should converge on average, and its flags.
const FIELD: [(&str, u32, &str); 7] = [
    (
        "Grid",
        16,
        "--topology grid:10x10 --slots 16 --runs 32 --frames 2000",
    ),
    (
        "Random graph",
        14,
        "--topology disk:100 --slots 64 --runs 32 --frames 2000",
    ),
    (
        "10 % loss",
        19,
        "--topology grid:10x10 --loss 0.1 --drift-ppm 40 --jitter-us 50 --runs 32 --frames 2000",
    ),
    (
        "30 % loss",
        24,
        "--topology grid:10x10 --loss 0.3 --drift-ppm 100 --jitter-us 100 --runs 32 --frames 5100",
    ),
    (
        "6 ms slots",
        17,
        "--topology grid:10x10 --slot-us 6000 --guard-us 400 --drift-ppm 40 --jitter-us 16 --runs 32 --frames 2000",
    ),
    (
        "Both drivers, on chip models",
        14,
        "--topology grid:5x5 --radio mixed --slot-us 10000 --drift-ppm 40 --runs 32 --frames 300",
    ),
    (
        "Measured links",
        20,
        "--topology $SELFSLOT_TEST_DATA/grenoble-ch26.csv --slots 64 --drift-ppm 40 --jitter-us 50 --runs 16 --frames 3000",
    ),
];

const PAPER: [(&str, u32, &str); 3] = [
    (
        "Small grid",
        80,
        "--profile paper --topology grid:5x5 --slots 16 --runs 32 --frames 2000",
    ),
    (
        "Random graph",
        60,
        "--profile paper --topology disk:100 --slots 64 --runs 32 --frames 2000",
    ),
    (
        "Grid",
        150,
        "--profile paper --topology grid:10x10 --slots 16 --runs 32 --frames 2000",
    ),
];

/// Topologies with the least slot count that meets the paper's bound: for disks, at any seed.
const SHAPES: [(&str, u16); 5] = [
    ("grid:5x5", 17),
    ("disk:30", 65),
    ("line:20", 9),
    ("star:10", 37),
    ("clique:10", 37),
];

pub(crate) fn measure() -> Result<String> {
    const CONVERGENCE: &str = "Runs converged | Mean frame | Latest";
    let mut text = format!(
        "### Field profile\n\n\
         | Case | Aim | {CONVERGENCE} | Slot changes | Data collisions | Data receptions | Flags |\n\
         |---|--:|--:|--:|--:|--:|--:|--:|---|\n"
    );
    for (case, aim, flags) in FIELD {
        let cells = if flags.contains(DATA) && std::env::var_os(DATA).is_none() {
            "not run | | | | |".into()
        } else {
            let all = simulate(flags, false)?;
            format!(
                "{} | {} | {} | {}",
                convergence(&all),
                all.slot_changes,
                all.data_collisions,
                all.data_receptions
            )
        };
        writeln!(text, "| {case} | {aim} | {cells} | `{flags}` |")?;
    }

    writeln!(
        text,
        "\n### Paper profile\n\n| Case | Aim | {CONVERGENCE} | Flags |\n|---|--:|--:|--:|--:|---|"
    )?;
    for (case, aim, flags) in PAPER {
        writeln!(
            text,
            "| {case} | {aim} | {} | `{flags}` |",
            convergence(&simulate(flags, true)?)
        )?;
    }

    writeln!(
        text,
        "\n### From arbitrary states\n\n| Profile | {CONVERGENCE} | Flags |\n|---|--:|--:|--:|---|"
    )?;
    for (profile, runs, frames) in [("field", 2000, 500), ("paper", 200, 2000)] {
        for (shape, slots) in SHAPES {
            let flags = format!(
                "--corrupt --profile {profile} --topology {shape} --slots {slots} --runs {runs} --frames {frames}"
            );
            writeln!(
                text,
                "| {profile} | {} | `{flags}` |",
                convergence(&simulate(&flags, true)?)
            )?;
        }
    }
    Ok(text)
}

fn convergence(summary: &Summary) -> String {
    let frames = summary
        .mean_frame()
        .map(|mean| format!("**{mean:.1}** | {}", summary.latest_frame));
    format!(
        "{} of {} | {}",
        summary.converged,
        summary.runs,
        frames.as_deref().unwrap_or("never | never")
    )
}
