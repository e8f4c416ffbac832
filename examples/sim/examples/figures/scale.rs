//! A benchmark: processor time and memory for large grids on one core. It needs Linux's `/proc`.

use std::fmt::Write;
use std::fs;
use std::sync::atomic::AtomicU64;

use selfslot_sim::run::Extras;

use crate::{Result, plan};

const REPEATS: usize = 3;

pub(crate) fn measure() -> Result<String> {
    let Ok(processor) =
        proc_value("/proc/cpuinfo", "model name").or_else(|_| proc_value("/proc/cpuinfo", "Model"))
    else {
        return Ok("Not measured: this needs Linux.\n".into());
    };
    let mut text = String::from("| Flags | Processor time | Peak memory |\n|---|--:|--:|\n");
    let mut times = Vec::new();
    for grid in ["40x25", "100x100"] {
        let flags = format!("--topology grid:{grid} --frames 100");
        let mut best = f64::MAX;
        for _ in 0..REPEATS {
            let start = processor_seconds()?;
            plan(&flags)?
                .0
                .run(0, Extras::default(), &AtomicU64::new(0))?;
            best = best.min(processor_seconds()? - start);
        }
        let kibibytes: f64 = proc_value("/proc/self/status", "VmHWM")?
            .trim_end_matches(" kB")
            .parse()?;
        writeln!(
            text,
            "| `{flags}` | {best:.2} s | {:.0} MB |",
            kibibytes * 1024.0 / 1e6
        )?;
        times.push(best);
    }
    let ratio = times[1] / times[0];
    writeln!(
        text,
        "\nTen times the nodes take {ratio:.1} times as long. Best of {REPEATS}, on one core of: {processor}."
    )?;
    Ok(text)
}

/// The time for which this thread has run.
fn processor_seconds() -> Result<f64> {
    let statistics = fs::read_to_string("/proc/thread-self/schedstat")?;
    let nanos: f64 = statistics.split(' ').next().unwrap_or_default().parse()?;
    Ok(nanos / 1e9)
}

fn proc_value(path: &str, key: &str) -> Result<String> {
    let text = fs::read_to_string(path)?;
    let mut pairs = text.lines().filter_map(|line| line.split_once(':'));
    let (_, value) = pairs
        .find(|(name, _)| name.trim() == key)
        .ok_or(format!("{path} has no {key}"))?;
    Ok(value.trim().into())
}
