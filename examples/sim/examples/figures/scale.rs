//! A benchmark: processor time and memory for large grids on one core. It needs Linux's `/proc`.

use std::fmt::Write;
use std::fs;
use std::sync::atomic::AtomicU64;

use selfslot_sim::run::Extras;

use crate::{Result, plan};

const REPEATS: usize = 9;

pub(crate) fn measure() -> Result<String> {
    let Ok(processor) =
        proc_value("/proc/cpuinfo", "model name").or_else(|_| proc_value("/proc/cpuinfo", "Model"))
    else {
        return Ok("Not measured: this needs Linux.\n".into());
    };
    let flags = ["40x25", "100x100"].map(|grid| format!("--topology grid:{grid} --frames 100"));
    let mut times = [Vec::new(), Vec::new()];
    let mut megabytes = [0.0; 2];
    // The two take turns, so that a spell of other work on the machine slows both.
    for repeat in 0..REPEATS {
        for (size, flags) in flags.iter().enumerate() {
            times[size].push(seconds_to_run(flags)?);
            // The peak never falls, so it is the small grid's only until the large one has run.
            if repeat == 0 {
                megabytes[size] = peak_megabytes()?;
            }
        }
    }
    let [small, large] = times.map(|mut times| {
        times.sort_by(f64::total_cmp);
        (times[0], times[REPEATS / 2])
    });

    let mut text = String::from("| Flags | Best | Median | Peak memory |\n|---|--:|--:|--:|\n");
    for ((flags, (best, median)), megabytes) in flags.iter().zip([small, large]).zip(megabytes) {
        writeln!(
            text,
            "| `{flags}` | {best:.2} s | {median:.2} s | {megabytes:.0} MB |"
        )?;
    }
    let (best, median) = (large.0 / small.0, large.1 / small.1);
    writeln!(text, "| Ratio | {best:.1} | {median:.1} | |")?;
    writeln!(
        text,
        "\nProcessor time over {REPEATS} runs, on one core of: {processor}."
    )?;
    Ok(text)
}

fn seconds_to_run(flags: &str) -> Result<f64> {
    let start = processor_seconds()?;
    let (plan, _) = plan(flags)?;
    plan.run(0, Extras::default(), &AtomicU64::new(0))?;
    Ok(processor_seconds()? - start)
}

fn peak_megabytes() -> Result<f64> {
    let peak = proc_value("/proc/self/status", "VmHWM")?;
    let kibibytes: f64 = peak.trim_end_matches(" kB").parse()?;
    Ok(kibibytes * 1024.0 / 1e6)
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
