//! Running the program, and watching what it prints.

use std::fs;
use std::io::Write;
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;
use tempfile::NamedTempFile;

const LIMIT: Duration = Duration::from_secs(90);

pub(crate) fn program(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_selfslot-node"));
    command.args(arguments.split_whitespace());
    command
}

pub(crate) fn on_air(folder: &Path, arguments: &str) -> Command {
    let mut command = program(arguments);
    command.args(["--radio", "virtual", "--air"]).arg(folder);
    command
}

/// The program, running. It is killed when dropped.
pub(crate) struct Process {
    pub(crate) child: Child,
    stdout: NamedTempFile,
    stderr: NamedTempFile,
}

impl Process {
    pub(crate) fn start(command: &mut Command) -> Self {
        Self::start_with(command, |stdout| stdout)
    }

    pub(crate) fn start_with(command: &mut Command, redirect: impl FnOnce(Stdio) -> Stdio) -> Self {
        let [stdout, stderr] = [(); 2].map(|()| NamedTempFile::new().unwrap());
        let child = command
            .stdin(Stdio::piped())
            .stdout(redirect(stdout.reopen().unwrap().into()))
            .stderr(stderr.reopen().unwrap())
            .spawn()
            .unwrap();
        Self {
            child,
            stdout,
            stderr,
        }
    }

    pub(crate) fn stdout(&self) -> String {
        whole_lines(&self.stdout)
    }

    pub(crate) fn stderr(&self) -> String {
        whole_lines(&self.stderr)
    }

    /// With `--json`: the latest object of this type on standard error, or null.
    pub(crate) fn latest(&self, kind: &str) -> Value {
        let found = objects(&self.stderr())
            .into_iter()
            .rfind(|it| it["type"] == kind);
        found.unwrap_or_default()
    }

    /// With `--json --status-every 1`: waits until the radio is off for most of the time.
    #[track_caller]
    pub(crate) fn wait_until_dozing(&self) {
        let micros = || self.latest("status")["radio_on_us"].as_u64().unwrap_or(0);
        self.wait_until(|| {
            // The status is up to a second old, so the span is long.
            let before = micros();
            std::thread::sleep(Duration::from_secs(4));
            before > 0 && (1..2_000_000).contains(&(micros() - before))
        });
    }

    pub(crate) fn type_line(&self, line: &[u8]) {
        let mut stdin = self.child.stdin.as_ref().unwrap();
        stdin.write_all(&[line, b"\n"].concat()).unwrap();
    }

    /// Types `line` now and then, until it has had its effect.
    #[track_caller]
    pub(crate) fn repeat_until(&self, line: &[u8], mut effect: impl FnMut() -> bool) {
        let mut turns = 0_u32..;
        self.wait_until(|| {
            if turns.next().is_some_and(|turn| turn.is_multiple_of(50)) {
                self.type_line(line);
            }
            effect()
        });
    }

    #[track_caller]
    pub(crate) fn wait_until(&self, mut condition: impl FnMut() -> bool) {
        let start = Instant::now();
        while !condition() {
            assert!(
                start.elapsed() < LIMIT,
                "it never happened:\n{}",
                self.stderr()
            );
            std::thread::sleep(Duration::from_millis(20));
        }
    }

    #[track_caller]
    pub(crate) fn wait_for_exit(&mut self) -> ExitStatus {
        let start = Instant::now();
        loop {
            if let Some(status) = self.child.try_wait().unwrap() {
                return status;
            }
            assert!(
                start.elapsed() < LIMIT * 2,
                "it never ended:\n{}",
                self.stderr()
            );
            std::thread::sleep(Duration::from_millis(5));
        }
    }

    pub(crate) fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.child.id().cast_signed()), signal).unwrap();
    }

    #[track_caller]
    pub(crate) fn wait_to_say(&self, words: &str) {
        self.wait_until(|| self.stderr().contains(words));
    }

    /// Presses Ctrl-C, and expects a clean exit.
    #[track_caller]
    pub(crate) fn interrupt(&mut self) {
        self.signal(Signal::SIGINT);
        assert!(self.wait_for_exit().success(), "{}", self.stderr());
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}

/// Runs the program to its end, which must come with `code`.
#[track_caller]
pub(crate) fn finish(command: &mut Command, code: i32) -> Process {
    let mut process = Process::start(command);
    let status = process.wait_for_exit();
    assert_eq!(
        status.code(),
        Some(code),
        "{}{}",
        process.stdout(),
        process.stderr()
    );
    process
}

pub(crate) fn longest_line(slots: u16) -> usize {
    let settings = selfslot::Config::builder(selfslot::Address::new(1));
    settings.slots(slots).build().unwrap().max_payload()
}

pub(crate) fn objects(lines: &str) -> Vec<Value> {
    lines
        .lines()
        .map(|line| serde_json::from_str(line).expect(line))
        .collect()
}

#[track_caller]
pub(crate) fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "no {part:?} in:\n{text}");
}

/// The frames of a capture, which must be whole and of IEEE 802.15.4 with good checksums.
pub(crate) fn captured(path: &Path) -> Vec<Vec<u8>> {
    let mut reader = pcap_file::pcap::PcapReader::new(fs::File::open(path).unwrap()).unwrap();
    assert_eq!(reader.header().datalink, pcap_file::DataLink::IEEE802_15_4);
    let next = || {
        let frame = selfslot_mock::Frame::from_psdu(reader.next_packet()?.unwrap().data()).unwrap();
        assert!(frame.fcs_is_good());
        Some(frame.bytes().to_vec())
    };
    std::iter::from_fn(next).collect()
}

fn whole_lines(file: &NamedTempFile) -> String {
    let mut bytes = fs::read(file).unwrap();
    bytes.truncate(
        bytes
            .iter()
            .rposition(|&byte| byte == b'\n')
            .map_or(0, |end| end + 1),
    );
    String::from_utf8(bytes).unwrap()
}

/// Has the program make a key, and returns the flag that names its file.
pub(crate) fn new_key(folder: &Path, name: &str) -> String {
    finish(program("keygen").arg(folder.join(name)), 0);
    format!("--key-file {}", folder.join(name).display())
}
