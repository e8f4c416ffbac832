//! `selfslot-node doctor`.

use std::fmt::Display;
use std::io;
use std::process::ExitCode;

use selfslot::{Config, Duration, Key, Mac, Radio, Security};
use selfslot_linux::{Error, MonotonicClock, SeededRng, lock_memory, request_real_time};
use serde_json::{Value, json};

use crate::args::Args;
use crate::console::Console;
use crate::failure::Failure;
use crate::latency::Latency;
use crate::mains;
use crate::radio::Plan;

/// Leaves room to lengthen it, under the limit of a second.
const LONGEST_ADVISED_SLOT: Duration = Duration::from_millis(990);

enum Verdict {
    Ok(String),
    /// Nothing is wrong with this host, but something could be better.
    Hint(Failure),
    /// A node would run, but badly.
    Warning(Failure),
    /// A node would not start.
    Failed(Failure),
    Skipped(Failure),
}

struct Report {
    console: Console,
    failed: bool,
}

pub(crate) fn run(args: &Args, console: Console) -> Result<ExitCode, Failure> {
    let config = args.network.provisional_config()?;
    let mut report = Report {
        console,
        failed: false,
    };

    match args
        .radio
        .map(|kind| Plan::new(kind, &args.wiring, args))
        .transpose()?
    {
        Some(Plan::Virtual(air)) => match air.open() {
            Ok(radio) => {
                let found = format!("address {} is free", radio.free_address());
                report.add("virtual air", Verdict::Ok(found))?;
                report.add_fit(radio, config)?;
            }
            Err(error) => report.add("virtual air", Verdict::Failed(error.into()))?,
        },
        #[cfg(target_os = "linux")]
        Some(Plan::Hardware(hat)) => {
            report.add_findings(hat.examine())?;
            if !report.failed {
                report.add_fit(hat.open()?, config)?;
            }
        }
        None => {
            #[cfg(target_os = "linux")]
            {
                let any_chip = selfslot_linux::Chip::At86rf233;
                let hat = crate::radio::hat(any_chip, &args.wiring, args, &config);
                report.add_findings(hat.examine_host())?;
            }
            if let Err(unnamed) = args.radio() {
                report.add("radio", Verdict::Skipped(unnamed))?;
            }
        }
    }

    match args.network.key(console) {
        Ok(None) => {}
        Ok(Some(_)) => report.add("key file", Verdict::Ok("it holds a key".into()))?,
        Err(failure) => report.add("key file", Verdict::Failed(failure))?,
    }
    report.add("mains noise", judge_mains(&config))?;
    let priority = match request_real_time().and_then(|()| lock_memory()) {
        Ok(()) => Verdict::Ok("real-time priority and locked memory are permitted".into()),
        Err(problem) => Verdict::Warning((&problem).into()),
    };
    report.add("priority", priority)?;
    report.add_latency(&Latency::measure()?, &config)?;

    Ok(u8::from(report.failed).into())
}

fn judge_mains(config: &Config) -> Verdict {
    let (slots, length) = (config.slots(), config.slot_length());
    let frame = format!("a frame of {slots} slots of {length}");
    let Some(hz) = mains::in_step_with(slots, length) else {
        return Verdict::Ok(format!("{frame} repeats with neither 50 nor 60 Hz"));
    };
    let what = format!("{frame} repeats with {hz} Hz, so noise can hit a slot every time");
    let better = mains::slot_length_from(length.min(LONGEST_ADVISED_SLOT), slots).as_micros();
    Verdict::Hint(Failure::new(what).advise(format!(
        "Near a microwave oven or the like, use `--slot-us {better}` on every node."
    )))
}

impl Report {
    #[cfg(target_os = "linux")]
    fn add_findings(&mut self, findings: Vec<selfslot_linux::Finding>) -> io::Result<()> {
        findings.into_iter().try_for_each(|finding| {
            let verdict = match finding.outcome {
                Some(Ok(found)) => match &finding.warning {
                    Some(warning) => Verdict::Warning(warning.into()),
                    None => Verdict::Ok(found),
                },
                Some(Err(problem)) => Verdict::Failed((&problem).into()),
                None => Verdict::Skipped(Failure::new("mend the problem above first")),
            };
            self.add(finding.subject, verdict)
        })
    }

    /// Asks a MAC, which is never polled, whether the slot holds the radio's delays.
    fn add_fit(&mut self, radio: impl Radio, config: Config) -> io::Result<()> {
        type Smallest<R> = Mac<R, MonotonicClock, SeededRng, 1, 1, 32>;
        let rng = SeededRng::from_os()?;
        let built = if config.is_secured() {
            let any_key = Security::new(Key::new([0; 16]));
            Smallest::secured_with_capacity(config, radio, MonotonicClock, rng, any_key)
        } else {
            Smallest::with_capacity(config, radio, MonotonicClock, rng)
        };
        let length = config.slot_length();
        let verdict = match built {
            Ok(_) => Verdict::Ok(format!("{length} holds a frame and the radio's delays")),
            Err(error) => Verdict::Failed(Error::from(error).into()),
        };
        self.add("slot length", verdict)
    }

    fn add_latency(&mut self, latency: &Latency, config: &Config) -> io::Result<()> {
        self.add("wake-up latency", Verdict::Ok(latency.to_string()))?;

        let (guard, slot) = (
            latency.guard().as_micros(),
            mains::slot_length_from(latency.slot_length(), config.slots()).as_micros(),
        );
        let (chosen, flags) = (
            config.guard(),
            format!("`--guard-us {guard} --slot-us {slot}`"),
        );
        let verdict = if chosen >= latency.guard() {
            Verdict::Ok(format!("{chosen} is enough; this host suits {flags}"))
        } else {
            let what = format!("with {chosen}, this host may often miss its slot");
            Verdict::Warning(Failure::new(what).advise(format!("Use {flags} on every node.")))
        };
        let suggestion = json!({"guard_us": guard, "slot_us": slot});
        self.add_with("guard time", verdict, suggestion)
    }

    fn add(&mut self, subject: impl Display, verdict: Verdict) -> io::Result<()> {
        self.add_with(subject, verdict, json!({}))
    }

    fn add_with(
        &mut self,
        subject: impl Display,
        verdict: Verdict,
        mut object: Value,
    ) -> io::Result<()> {
        self.failed |= matches!(verdict, Verdict::Failed(_));
        let (outcome, Failure { what, advice, .. }) = match verdict {
            Verdict::Ok(found) => ("ok", Failure::new(found)),
            Verdict::Hint(failure) => ("ok", failure),
            Verdict::Warning(failure) => ("warning", failure),
            Verdict::Failed(failure) => ("failed", failure),
            Verdict::Skipped(failure) => ("skipped", failure),
        };
        let mut text = format!("{outcome:8} {subject:16} {what}");
        if let Some(advice) = &advice {
            text += &format!("\n{:26}{advice}", "");
        }
        object["type"] = "check".into();
        object["name"] = subject.to_string().into();
        object["outcome"] = outcome.into();
        object["text"] = what.into();
        object["advice"] = advice.into();
        self.console.print(text, object)
    }
}
