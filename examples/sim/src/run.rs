//! One whole run, from a topology's name to a verdict.

use std::io::{self, Write};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use selfslot::{Address, Config, DegreeBounds, Slot};
use selfslot_mock::{Capture, Collisions, LossModel, Stall};

use crate::judge::{LEGAL_STRETCH, Summary, Unicasts, Verdict, Violation};
use crate::key::Cipher;
use crate::network::{Network, Payloads, Settings, SetupError};
use crate::power::{RadioTime, SETTLING_FRAMES};
use crate::report::{self, Timeline};
use crate::topology::{Link, Spec};

/// What to run.
#[derive(Clone, Debug)]
pub struct Plan {
    /// The topology.
    pub spec: Spec,
    /// The share of packets that every link loses on top of its own ratio.
    pub loss: f64,
    /// The length of a run.
    pub frames: u32,
    /// The settings of the first run. Each further run has the next seed.
    pub settings: Settings,
}

/// Why a run could not be finished.
#[derive(Debug, thiserror::Error)]
pub enum RunError {
    /// The settings are impossible.
    #[error(transparent)]
    Setup(#[from] SetupError),
    /// A MAC never let time pass.
    #[error("seed {0}: {1}")]
    Stall(u64, Stall),
    /// The capture could not be written.
    #[error(transparent)]
    Capture(#[from] io::Error),
}

/// What to do besides running to the end.
#[derive(Default)]
pub struct Extras<'a> {
    /// Where to write a pcap file.
    pub pcap: Option<&'a mut dyn Write>,
    /// Whether to make [`Outcome::report`].
    pub report: bool,
    /// Whether to end the run as soon as it has converged.
    pub stop_early: bool,
}

/// What came of a run.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// Its seed.
    pub seed: u64,
    /// The first node's configuration.
    pub config: Config,
    /// The topology's degree bounds.
    pub bounds: DegreeBounds,
    /// How many pairs of nodes have a link of any kind.
    pub contacts: usize,
    /// How many of the pairs have a link in one direction only.
    pub one_way: usize,
    /// How many of the pairs count as hops.
    pub hops: usize,
    /// Into how many parts the hops divide the nodes.
    pub parts: usize,
    /// The judgement.
    pub verdict: Verdict,
    /// The last frame that was not legal, and why.
    pub last_violation: Option<(usize, Violation)>,
    /// Each node's final slot.
    pub schedule: Vec<(Address, Option<Slot>)>,
    /// What the applications counted.
    pub payloads: Payloads,
    /// What became of the unicast payloads that were sent after convergence.
    pub unicasts: Unicasts,
    /// How many frames the attacker sent.
    pub attacks: u64,
    /// How the radios spent the time from [`SETTLING_FRAMES`] after convergence.
    pub radio_time: RadioTime,
    /// The HTML page, if it was asked for.
    pub report: Option<String>,
}

/// Several outcomes together.
#[derive(Clone, Copy, Debug, Default)]
pub struct Totals {
    /// Their verdicts.
    pub summary: Summary,
    /// The sum of [`Outcome::unicasts`].
    pub unicasts: Unicasts,
    /// The sum of [`Outcome::radio_time`].
    pub radio_time: RadioTime,
}

impl Totals {
    /// Includes one more run.
    pub fn add(&mut self, outcome: &Outcome) {
        self.summary.add(outcome.verdict);
        self.unicasts = self.unicasts + outcome.unicasts;
        self.radio_time = self.radio_time + outcome.radio_time;
    }
}

impl Plan {
    /// The network of the run with this number, from 0, before its first frame.
    pub fn network(&self, run: u64) -> Result<Network, SetupError> {
        let seed = self.seed(run);
        Network::new(
            self.spec.topology(seed).with_loss(self.loss),
            Settings {
                seed,
                ..self.settings
            },
        )
    }

    fn seed(&self, run: u64) -> u64 {
        self.settings.seed.wrapping_add(run)
    }

    /// Carries out the run with this number, counting each frame in `frames_done`.
    pub fn run(
        &self,
        run: u64,
        extras: Extras<'_>,
        frames_done: &AtomicU64,
    ) -> Result<Outcome, RunError> {
        let seed = self.seed(run);
        let mut network = self.network(run)?;
        let config = *network.mac(0).config();
        let mut capture = extras.pcap.map(Capture::new).transpose()?;
        let mut timeline = extras.report.then(|| {
            Timeline::new(
                network.topology(),
                &config,
                self.settings.key.map(Cipher::new),
                self.frames,
            )
        });
        let mut legal_frames = 0;
        for left in (0..self.frames).rev() {
            let mut written = Ok(());
            let stepped = network.step_watching(|transmission| {
                if let (Some(capture), Ok(())) = (&mut capture, &written) {
                    written = capture.write_transmission(transmission);
                }
                if let Some(timeline) = &mut timeline {
                    timeline.record(transmission);
                }
            });
            let frame = stepped.map_err(|stall| RunError::Stall(seed, stall))?;
            written?;
            frames_done.fetch_add(1, Relaxed);
            legal_frames = if frame.violation.is_none() {
                legal_frames + 1
            } else {
                0
            };
            if extras.stop_early && legal_frames == LEGAL_STRETCH {
                frames_done.fetch_add(left.into(), Relaxed);
                break;
            }
        }
        capture.as_mut().map(Capture::flush).transpose()?;

        let topology = network.topology();
        let hops = topology.hops(|_| true);
        let mut frames = network.frames().iter().enumerate().rev();
        let addresses = topology.sites().iter().map(|site| site.address);
        // Where nothing is compared, legal frames prove nothing.
        let is_vacuous = topology.sites().len() > 1 && hops.edges() == 0;
        let verdict = if is_vacuous {
            Verdict::default()
        } else {
            network.verdict_since(0)
        };
        let converged = verdict.converged_frame.unwrap_or(network.frames().len());
        let is_one_way = |link: &Link| topology.ratio(link.to, link.from) == 0.0;
        let mut outcome = Outcome {
            seed,
            config,
            bounds: network.bounds(),
            contacts: topology.contacts().edges(),
            one_way: topology.links().filter(is_one_way).count(),
            hops: hops.edges(),
            parts: hops.parts().len(),
            verdict,
            last_violation: frames.find_map(|(number, frame)| Some((number, frame.violation?))),
            schedule: addresses.zip(network.slots()).collect(),
            payloads: network.payloads(),
            unicasts: network.unicasts_since(converged),
            attacks: network.attacks(),
            radio_time: network.radio_time_since(converged + SETTLING_FRAMES),
            report: None,
        };
        outcome.report = timeline.map(|timeline| report::page(self, &outcome, &network, &timeline));
        Ok(outcome)
    }

    /// The protocol's settings, in words.
    pub fn describe_mac(&self, config: &Config) -> String {
        let profile = format!("{:?}", config.profile()).to_lowercase();
        let (slots, length, guard) = (config.slots(), config.slot_length(), config.guard());
        let features = [
            (config.is_secured(), ", with a key"),
            (config.is_acknowledged(), ", acknowledged"),
            (config.is_sleeping(), ", sleeping"),
        ];
        let features = features
            .map(|(is_on, words)| if is_on { words } else { "" })
            .concat();
        format!("{profile} profile, {slots} slots of {length}, guard {guard}{features}")
    }

    /// What the protocol is up against, in words.
    pub fn describe_conditions(&self) -> String {
        let Settings {
            drift_ppm,
            jitter,
            radios,
            collisions,
            loss_model,
            busy,
            ..
        } = self.settings;
        let start = if self.settings.corrupt {
            "arbitrary states"
        } else {
            "random clocks"
        };
        let parts = [
            Some(start.to_owned()),
            Some(format!("{radios} radios")),
            (self.loss > 0.0).then(|| format!("{} % loss", (self.loss * 1e8).round() / 1e6)),
            (drift_ppm > 0).then(|| format!("drift ±{drift_ppm} ppm")),
            (jitter.as_micros() > 0).then(|| format!("jitter ±{jitter}")),
            (loss_model == LossModel::Bits).then(|| "bit errors".to_owned()),
            (collisions == Collisions::Paper).then(|| "the paper's collision rule".to_owned()),
            (collisions == Collisions::Capture).then(|| "capture".to_owned()),
            self.settings.attacker.then(|| "an attacker".to_owned()),
            (busy.as_micros() > 0).then(|| format!("hosts busy for {busy} a payload")),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
    }
}

impl Outcome {
    /// Whether there are several nodes, and no two are a hop apart. Such a run has not converged.
    pub fn has_no_hop(&self) -> bool {
        self.hops == 0 && self.parts > 1
    }

    /// What limits the meaning of the verdict, if anything does.
    pub fn caveat(&self, plan: &Plan) -> Option<String> {
        const HOP: &str = "deliver at least half their packets both ways";
        let mut text = match self.parts {
            ..=1 => return None,
            _ if self.has_no_hop() => {
                format!("no two nodes are a hop apart, so the run cannot converge: no links {HOP}")
            }
            parts => format!(
                "the links that {HOP} leave the network in {parts} parts; slots and clocks are compared only within each"
            ),
        };
        if plan.loss > 0.5 {
            text += "; --loss above 0.5 leaves no such link";
        }
        if 2 * self.one_way > self.contacts {
            text += "; links are directed, and if the file lists each in one direction only, --both-ways mirrors them";
        }
        Some(text)
    }
}
