//! Runs the command.

use std::path::Path;
use std::process::Command;

use serde_json::Value;

pub(crate) struct Ran {
    pub(crate) status: i32,
    pub(crate) out: String,
    pub(crate) err: String,
}

pub(crate) fn sim_in(folder: &Path, args: &str) -> Ran {
    let mut command = Command::new(env!("CARGO_BIN_EXE_selfslot-sim"));
    let output = command
        .current_dir(folder)
        .args(args.split_whitespace())
        .output()
        .unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Ran {
        status: output.status.code().unwrap(),
        out,
        err,
    }
}

pub(crate) fn sim(args: &str) -> Ran {
    sim_in(Path::new("."), args)
}

pub(crate) fn json(ran: &Ran) -> Value {
    serde_json::from_str(&ran.out).unwrap()
}
