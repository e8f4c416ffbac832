//! The CPU time of a settled, idle node over the wall time, at the default settings.
//!
//! `cargo bench -p selfslot-node --bench idle`

#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[path = "../tests/node"]
#[expect(dead_code, reason = "the tests use the rest")]
mod support {
    pub(crate) mod pi;
    pub(crate) mod process;
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn main() {
    use std::fs;
    use std::time::{Duration, Instant};

    use support::pi::{AT86RF233, CC2520, Pi};
    use support::process::{Process, on_air};

    const SPAN: Duration = Duration::from_secs(30);
    const TARGET_PERCENT: f64 = 3.0;

    /// Of all its threads, from the scheduler's count of nanoseconds.
    fn cpu_time(node: &Process) -> Duration {
        let threads = fs::read_dir(format!("/proc/{}/task", node.child.id())).unwrap();
        let nanos = threads.map(|thread| {
            let counts = fs::read_to_string(thread.unwrap().path().join("schedstat")).unwrap();
            counts.split(' ').next().unwrap().parse::<u64>().unwrap()
        });
        Duration::from_nanos(nanos.sum())
    }

    // `cargo test --all-targets` runs this too, without the flag.
    if !std::env::args().any(|argument| argument == "--bench") {
        return;
    }
    let air = tempfile::tempdir().unwrap();
    let pis =
        [AT86RF233, CC2520].map(|board| Pi::new(board, "slots=16 slot_us=20000 guard_us=2000"));
    let nodes = [
        ("virtual, two neighbours", 2, on_air(air.path(), "--json")),
        ("virtual, two neighbours", 2, on_air(air.path(), "--json")),
        ("virtual, two neighbours", 2, on_air(air.path(), "--json")),
        (
            "AT86RF233, one neighbour, with the models",
            1,
            pis[0].program("--json --radio at86rf233"),
        ),
        (
            "CC2520, one neighbour, with the models",
            1,
            pis[1].program("--json --radio cc2520"),
        ),
    ]
    .map(|(name, neighbours, mut command)| (name, neighbours, Process::start(&mut command)));

    let is_settled = |node: &Process, neighbours| {
        let status = node.latest("status");
        status["state"] == "active"
            && status["neighbours"].as_array().map(Vec::len) == Some(neighbours)
    };
    for (_, neighbours, node) in &nodes {
        node.wait_until(|| is_settled(node, *neighbours));
    }
    // New nodes send extra control packets for some frames.
    std::thread::sleep(Duration::from_secs(5));

    let (start, before) = (
        Instant::now(),
        nodes.each_ref().map(|(.., node)| cpu_time(node)),
    );
    std::thread::sleep(SPAN);
    for ((name, neighbours, node), before) in nodes.iter().zip(before) {
        let percent = 100.0 * (cpu_time(node) - before).div_duration_f64(start.elapsed());
        println!("{percent:5.2} % of a core: {name}");
        assert!(is_settled(node, *neighbours) && percent < TARGET_PERCENT);
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
fn main() {
    println!("this benchmark needs Linux with glibc");
}
