//! The line that `--json` prints for each run. Its keys are permanent.

use std::collections::BTreeMap;
use std::io::{self, Write};

use crate::run::Outcome;
use selfslot::Slot;

#[derive(serde::Serialize)]
struct Line {
    seed: u64,
    nodes: usize,
    hops: usize,
    slot_count: u16,
    converged_frame: Option<usize>,
    slot_changes_after: u64,
    data_collisions_after: u64,
    data_receptions_after: u64,
    payloads_delivered: u64,
    unicast_finished: u64,
    unicast_arrived: u64,
    unicast_duplicates: u64,
    unicast_falsely_confirmed: u64,
    duty_cycle: Option<f64>,
    slots: BTreeMap<u16, Option<u8>>,
}

pub(crate) fn write(out: &mut impl Write, outcome: &Outcome) -> io::Result<()> {
    let Outcome {
        verdict,
        schedule,
        unicasts,
        ..
    } = outcome;
    let line = Line {
        seed: outcome.seed,
        nodes: schedule.len(),
        hops: outcome.hops,
        slot_count: outcome.config.slots(),
        converged_frame: verdict.converged_frame,
        slot_changes_after: verdict.slot_changes_after,
        data_collisions_after: verdict.data_collisions_after,
        data_receptions_after: verdict.data_receptions_after,
        payloads_delivered: outcome.payloads.delivered,
        unicast_finished: unicasts.finished,
        unicast_arrived: unicasts.arrived,
        unicast_duplicates: unicasts.duplicates,
        unicast_falsely_confirmed: unicasts.falsely_confirmed,
        duty_cycle: outcome.radio_time.duty_cycle(),
        slots: schedule
            .iter()
            .map(|(address, slot)| (address.get(), slot.map(Slot::get)))
            .collect(),
    };
    serde_json::to_writer(&mut *out, &line)?;
    writeln!(out)
}
