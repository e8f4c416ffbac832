//! `selfslot-node conformance`: the suite, in real time, on two radios of this host.

use std::fmt::Display;
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};
use std::{fs, io};

use selfslot::{Clock, Duration, Radio, Rng};
use selfslot_conformance::{Check, Fixture, Outcome, Unsupported};
use selfslot_linux::{HostClock, HostRadio, SeededRng, request_real_time};
use serde_json::json;

use crate::args::{Args, RadioKind, Second, Wiring};
use crate::console::{Console, escape};
use crate::failure::Failure;
use crate::latency::Latency;
use crate::radio::{Plan, await_interrupt};
use crate::signals;

/// The end of a wait is spun through, because a sleep may be this late.
const SPIN: Duration = Duration::from_millis(2);

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

struct Bench<R> {
    radios: [R; 2],
    clocks: [HostClock; 2],
    rngs: [SeededRng; 2],
}

impl<R: HostRadio> Fixture for Bench<R> {
    const REAL_TIME: bool = true;

    fn radio(&mut self, node: usize) -> impl Radio {
        &mut self.radios[node]
    }

    fn clock(&self, node: usize) -> impl Clock {
        self.clocks[node]
    }

    fn rng(&mut self, node: usize) -> impl Rng {
        &mut self.rngs[node]
    }

    fn wait(&mut self, span: Duration) {
        let [clock, _] = self.clocks;
        let end = clock.now() + span;
        if span > SPIN {
            // If the sleep is refused, the spin does all the waiting.
            clock.sleep_until(end - SPIN).ok();
        }
        while clock.now() <= end {
            std::hint::spin_loop();
        }
    }

    fn take_interrupt(&mut self, node: usize) -> Result<bool, Unsupported> {
        let woken = await_interrupt(&mut self.radios[node], self.clocks[node], Duration::ZERO);
        // A line that has failed wakes nobody.
        Ok(woken.unwrap_or(false))
    }
}

pub(crate) fn run(
    args: &Args,
    only: &[&Check],
    second: &Second,
    console: Console,
) -> Result<ExitCode, Failure> {
    let first_kind = args.radio()?;
    let kinds = [first_kind, second.second_radio.unwrap_or(first_kind)];
    if kinds.contains(&RadioKind::Virtual) && kinds[0] != kinds[1] {
        return Err(Failure::usage("a virtual radio cannot hear a real one"));
    }
    let plans = [
        Plan::new(kinds[0], &args.wiring, args)?,
        Plan::new(
            kinds[1],
            &second_wiring(kinds[1], second, &args.wiring)?,
            args,
        )?,
    ];
    signals::on_interrupt(|| INTERRUPTED.store(true, Ordering::Relaxed))?;

    match plans {
        [Plan::Virtual(a), Plan::Virtual(b)] => report([a.open()?, b.open()?], only, console),
        #[cfg(target_os = "linux")]
        [Plan::Hardware(a), Plan::Hardware(b)] => {
            let [a, b] = [a, b].map(|hat| hat.with_late_timestamps(false));
            let a = crate::radio::open(&a, console)?;
            let b = crate::radio::open(&b, console).map_err(|mut failure| {
                failure
                    .what
                    .insert_str(0, "the second radio (--second-* flags): ");
                failure
            })?;
            report([a, b], only, console)
        }
        #[cfg(target_os = "linux")]
        _ => unreachable!("mixed radios were refused"),
    }
}

/// No wiring of a second radio is common, so its pins have no defaults.
fn second_wiring(kind: RadioKind, second: &Second, first: &Wiring) -> Result<Wiring, Failure> {
    let mut wiring = Wiring {
        spi: second.second_spi.clone(),
        irq_pin: second.second_irq_pin,
        reset_pin: second.second_reset_pin,
        slp_tr_pin: second.second_slp_tr_pin,
        vreg_pin: second.second_vreg_pin,
        ..first.clone()
    };
    if kind == RadioKind::Virtual {
        return Ok(wiring);
    }
    let needed = [
        ("--second-irq-pin", wiring.irq_pin.is_none()),
        ("--second-reset-pin", wiring.reset_pin.is_none()),
        (
            "--second-slp-tr-pin",
            wiring.slp_tr_pin.is_none() && kind == RadioKind::At86rf233,
        ),
    ];
    let missing = needed.iter().filter(|(_, missing)| *missing);
    let missing: Vec<_> = missing.map(|(flag, _)| *flag).collect();
    if !missing.is_empty() {
        return Err(
            Failure::usage("the suite needs a second radio on this host")
                .advise(format!("Give its pins with {}.", missing.join(", "))),
        );
    }
    wiring.spi.get_or_insert_with(|| "/dev/spidev0.1".into());
    Ok(wiring)
}

fn report(
    mut radios: [impl HostRadio; 2],
    only: &[&Check],
    console: Console,
) -> Result<ExitCode, Failure> {
    describe_host(console)?;
    for (node, radio) in radios.iter().enumerate() {
        fact(
            console,
            &format!("node {node}"),
            format_args!("{:?}", radio.timing()),
        )?;
    }
    let mut bench = Bench {
        clocks: radios.each_mut().map(HostRadio::choose_clock),
        radios,
        rngs: [SeededRng::from_os()?, SeededRng::from_os()?],
    };

    let (mut passed, mut failed, mut skipped, mut inconclusive) = (0, 0, 0, 0);
    let is_wanted =
        |check: &&Check| only.is_empty() || only.iter().any(|it| it.name() == check.name());
    for check in Check::all().iter().filter(is_wanted) {
        if INTERRUPTED.load(Ordering::Relaxed) {
            console.error(&Failure::new("interrupted, so the report is incomplete"));
            return Ok(signals::INTERRUPTED.into());
        }
        let (name, outcome) = (check.name(), check.run(&mut bench));
        let (word, count) = match outcome {
            Outcome::Passed => ("ok", &mut passed),
            Outcome::Skipped(_) => ("skipped", &mut skipped),
            Outcome::Inconclusive(_) => ("inconclusive", &mut inconclusive),
            _ => ("failed", &mut failed),
        };
        *count += 1;
        console.print(
            format_args!("{name} ... {outcome}"),
            json!({"type": "check", "name": name, "outcome": word, "text": outcome.to_string()}),
        )?;
    }
    console.print(
        format_args!(
            "\n{passed} passed, {failed} failed, {skipped} skipped, {inconclusive} inconclusive"
        ),
        json!({
            "type": "summary",
            "passed": passed, "failed": failed, "skipped": skipped, "inconclusive": inconclusive,
        }),
    )?;
    Ok(u8::from(failed + inconclusive > 0).into())
}

/// What a reader of the report needs to know about where it was made. It raises the priority too.
fn describe_host(console: Console) -> io::Result<()> {
    fact(
        console,
        "program",
        concat!("selfslot-node ", env!("CARGO_PKG_VERSION")),
    )?;
    let words = std::env::args_os().skip(1);
    let words: Vec<_> = words.map(|word| escape(word.as_encoded_bytes())).collect();
    fact(console, "arguments", words.join(" "))?;
    if let Ok(model) = fs::read("/sys/firmware/devicetree/base/model") {
        fact(
            console,
            "board",
            escape(model.strip_suffix(b"\0").unwrap_or(&model)),
        )?;
    }
    let system = nix::sys::utsname::uname()?;
    let words = [
        system.sysname(),
        system.release(),
        system.version(),
        system.machine(),
    ];
    fact(
        console,
        "kernel",
        words.map(|word| escape(word.as_encoded_bytes())).join(" "),
    )?;

    let priority = request_real_time().inspect_err(|problem| console.warn(&problem.into()));
    fact(
        console,
        "priority",
        priority.map_or("ordinary", |()| "real-time"),
    )?;
    fact(console, "wake-up latency", Latency::measure()?)
}

fn fact(console: Console, name: &str, value: impl Display) -> io::Result<()> {
    console.print(
        format_args!("{name}: {value}"),
        json!({"type": "fact", "name": name, "text": value.to_string()}),
    )
}
