//! The command line.

use std::path::PathBuf;

use clap::error::ErrorKind;
use clap::{CommandFactory, Parser, Subcommand, ValueEnum};
use selfslot::{Address, Config, Duration, PanId};
use selfslot_conformance::Check;
use selfslot_linux::Channel;

use crate::console::{Console, escape};
use crate::failure::Failure;
use crate::key::{self, KeyBytes};

const EXAMPLES: &str = "\
Examples:
  selfslot-node --radio virtual --air /tmp/air   In several terminals, with no hardware
  selfslot-node doctor --radio at86rf233         Check a Raspberry Pi and its HAT
  selfslot-node --radio at86rf233                On each Pi
  selfslot-node sniff --radio at86rf233          See what is on the channel";

/// An allowance for sealing or opening a frame. A measurement would miss that an idle Pi slows down.
const CIPHER_TIME: Duration = Duration::from_micros(300);

const NETWORK: &str = "Network (all but --address and --stay-awake must match on every node)";
const WIRING: &str = "Wiring (pins are BCM numbers)";

/// Sends each line of standard input to the neighbours, and prints each line that they send.
/// Status goes to standard error. The node runs on after the end of input, until Ctrl-C.
#[derive(Debug, Parser)]
#[command(version, after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(subcommand)]
    pub(crate) command: Option<Command>,

    /// The radio
    #[arg(long, global = true)]
    pub(crate) radio: Option<RadioKind>,

    /// The folder that virtual radios share; it is created if missing
    #[arg(long, global = true, value_name = "DIR")]
    pub(crate) air: Option<PathBuf>,

    /// Let a virtual radio hear only these addresses, to form several hops
    #[arg(long, global = true, value_name = "A,B", value_delimiter = ',', value_parser = address)]
    pub(crate) hears: Option<Vec<Address>>,

    /// Output power, rounded down to a step of the chip
    #[arg(
        long,
        global = true,
        value_name = "DBM",
        default_value_t = 0,
        allow_negative_numbers = true
    )]
    pub(crate) power: i8,

    /// Print one JSON object a line
    #[arg(long, global = true)]
    pub(crate) json: bool,

    /// Write every frame sent or received to a file for Wireshark
    #[arg(long, global = true, value_name = "FILE")]
    pub(crate) pcap: Option<PathBuf>,

    /// Send lines even while no neighbour hears this node; by default they wait
    #[arg(long)]
    pub(crate) send_anyway: bool,

    /// Carry IPv6 in place of lines, on a new network interface of this name
    #[arg(long, value_name = "NAME", value_parser = interface, conflicts_with = "send_anyway")]
    pub(crate) tap: Option<String>,

    /// Repeat the status this often; 0 prints only changes
    #[arg(long, value_name = "SECONDS", default_value_t = 30)]
    pub(crate) status_every: u32,

    #[command(flatten)]
    pub(crate) network: Network,

    #[command(flatten)]
    pub(crate) wiring: Wiring,
}

#[derive(Debug, Subcommand)]
pub(crate) enum Command {
    /// Check this host and its radio, and say what to do about each problem
    Doctor,
    /// Print a line for each frame on the channel, of any network, and never transmit
    Sniff,
    /// Make a random key for --key-file
    Keygen {
        /// A new file for it, which only you can read [default: standard output]
        file: Option<PathBuf>,
    },
    /// Run the conformance suite on two radios of this host, and print a report
    Conformance {
        /// Run only this check; may be repeated
        #[arg(long = "check", value_name = "NAME", value_parser = check)]
        checks: Vec<&'static Check>,

        #[command(flatten)]
        second: Second,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum RadioKind {
    At86rf233,
    Cc2520,
    Virtual,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = NETWORK)]
pub(crate) struct Network {
    /// Channel, 11 to 26
    #[arg(long, global = true, value_name = "N", default_value = "11", value_parser = channel)]
    pub(crate) channel: Channel,

    /// PAN identifier [default: 0x5e1f]
    #[arg(long, global = true, value_name = "N", value_parser = number)]
    pan: Option<u16>,

    /// This node's address [default: from the machine's identity; virtual: the lowest free]
    #[arg(long, global = true, value_name = "N", value_parser = number)]
    address: Option<u16>,

    /// Slots in a frame, 2 to 255; more than there are nodes within two hops [default: 16]
    #[arg(long, global = true, value_name = "N")]
    slots: Option<u16>,

    /// Slot length in microseconds [default: 20000]
    #[arg(long, global = true, value_name = "N")]
    slot_us: Option<u64>,

    /// Guard time in microseconds, and how late this host may wake for a send
    /// [default: a tenth of the slot]
    #[arg(long, global = true, value_name = "N")]
    guard_us: Option<u64>,

    /// Authenticate and encrypt every frame with the key in this file: see `keygen`
    #[arg(long, global = true, value_name = "PATH")]
    key_file: Option<PathBuf>,

    /// Retry a line such as `@0x0002 text` until that node confirms it, and report if it does not
    #[arg(long, global = true)]
    acks: bool,

    /// Join a network whose radios sleep between packets
    #[arg(long, global = true)]
    sleep: bool,

    /// With --sleep, keep this node's receiver on all the same
    #[arg(long, global = true, requires = "sleep")]
    stay_awake: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, clap::Args)]
#[command(next_help_heading = WIRING)]
pub(crate) struct Wiring {
    /// SPI device [default: /dev/spidev0.0]
    #[arg(long, global = true, value_name = "DEVICE")]
    pub(crate) spi: Option<PathBuf>,

    /// SPI speed [default: 3000000 for the AT86RF233, 4000000 for the CC2520]
    #[arg(long, global = true, value_name = "HZ")]
    pub(crate) spi_hz: Option<u32>,

    /// GPIO chip, by label, name or path [default: the header of a Raspberry Pi, by label]
    #[arg(long, global = true, value_name = "CHIP")]
    pub(crate) gpio_chip: Option<String>,

    /// IRQ of the AT86RF233 [default: 23], or GPIO2 (FIFOP) of the CC2520 [default: 24]
    #[arg(long, global = true, value_name = "PIN")]
    pub(crate) irq_pin: Option<u32>,

    /// /RST of the AT86RF233 [default: 24], or RESETn of the CC2520 [default: 17]
    #[arg(long, global = true, value_name = "PIN")]
    pub(crate) reset_pin: Option<u32>,

    /// SLP_TR of the AT86RF233 [default: 25]
    #[arg(long, global = true, value_name = "PIN")]
    pub(crate) slp_tr_pin: Option<u32>,

    /// VREG_EN of the CC2520 [default: tied high]
    #[arg(long, global = true, value_name = "PIN")]
    pub(crate) vreg_pin: Option<u32>,

    /// The chip's crystal trim, 0 to 15 [default: 15]
    #[arg(long, global = true, value_name = "N")]
    pub(crate) crystal_trim: Option<u8>,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "The second radio (it shares the other settings)")]
pub(crate) struct Second {
    /// Its chip [default: as --radio]
    #[arg(long, value_name = "RADIO")]
    pub(crate) second_radio: Option<RadioKind>,

    /// Its SPI device [default: /dev/spidev0.1]
    #[arg(long, value_name = "DEVICE")]
    pub(crate) second_spi: Option<PathBuf>,

    /// Its IRQ or GPIO2 (FIFOP)
    #[arg(long, value_name = "PIN")]
    pub(crate) second_irq_pin: Option<u32>,

    /// Its /RST or RESETn
    #[arg(long, value_name = "PIN")]
    pub(crate) second_reset_pin: Option<u32>,

    /// Its SLP_TR, if it is an AT86RF233
    #[arg(long, value_name = "PIN")]
    pub(crate) second_slp_tr_pin: Option<u32>,

    /// Its VREG_EN, if it is a CC2520 [default: tied high]
    #[arg(long, value_name = "PIN")]
    pub(crate) second_vreg_pin: Option<u32>,
}

impl Args {
    /// Exits with the help, the version or a complaint if that is what the words call for.
    pub(crate) fn from_command_line() -> Self {
        let args = Self::try_parse().unwrap_or_else(|error| {
            // A complaint quotes the offending word, so it is made again from escaped words.
            let escaped = std::env::args_os().map(|word| escape(word.as_encoded_bytes()));
            Self::try_parse_from(escaped).err().unwrap_or(error).exit()
        });
        if let Some(complaint) = args.misplaced_flag() {
            <Self as CommandFactory>::command()
                .error(ErrorKind::ArgumentConflict, complaint)
                .exit();
        }
        args
    }

    fn misplaced_flag(&self) -> Option<&'static str> {
        let command = self.command.as_ref()?;
        if self.pcap.is_some() && !matches!(command, Command::Sniff) {
            Some("--pcap is only for a running node, or for sniff")
        } else if self.send_anyway || self.tap.is_some() {
            Some("--send-anyway and --tap are only for a running node")
        } else if self.network.key_file.is_some()
            && !matches!(command, Command::Sniff | Command::Doctor)
        {
            Some("--key-file is only for a running node, sniff and doctor; keygen takes a FILE")
        } else {
            None
        }
    }

    /// There is no default, because one chip's wiring would drive the other's outputs.
    pub(crate) fn radio(&self) -> Result<RadioKind, Failure> {
        self.radio.ok_or_else(|| {
            Failure::usage("no radio is named").advise(
                "Add `--radio at86rf233` or `--radio cc2520`; with no hardware, \
                 `--radio virtual --air DIR`.",
            )
        })
    }
}

impl Network {
    pub(crate) fn address(&self) -> Option<Address> {
        self.address.map(Address::new)
    }

    pub(crate) fn key(&self, console: Console) -> Result<Option<KeyBytes>, Failure> {
        (self
            .key_file
            .as_deref()
            .map(|path| key::read(path, console)))
        .transpose()
    }

    /// The MAC's settings, with `fallback` unless an address was given.
    pub(crate) fn config(&self, fallback: Address) -> Result<Config, Failure> {
        let mut builder = Config::builder(self.address().unwrap_or(fallback))
            .secured(self.key_file.is_some())
            .cipher_time(CIPHER_TIME)
            .acknowledged(self.acks)
            .sleeping(self.sleep)
            .stay_awake(self.stay_awake);
        if let Some(pan) = self.pan {
            builder = builder.pan(PanId::new(pan));
        }
        if let Some(slots) = self.slots {
            builder = builder.slots(slots);
        }
        if let Some(micros) = self.slot_us {
            builder = builder.slot_length(Duration::from_micros(micros));
        }
        if let Some(micros) = self.guard_us {
            builder = builder.guard(Duration::from_micros(micros));
        }
        Ok(builder.build().map_err(selfslot_linux::Error::from)?)
    }

    /// The settings that a radio is opened with, before it can suggest an address.
    pub(crate) fn provisional_config(&self) -> Result<Config, Failure> {
        self.config(Address::new(0))
    }
}

fn number(text: &str) -> Result<u16, &'static str> {
    match text.strip_prefix("0x").or(text.strip_prefix("0X")) {
        Some(digits) => u16::from_str_radix(digits, 16),
        None => text.parse(),
    }
    .map_err(|_| "give 0 to 65535, or 0x0000 to 0xffff")
}

pub(crate) fn address(text: &str) -> Result<Address, &'static str> {
    let number = number(text).ok().filter(|&number| number < 0xfffe);
    number
        .map(Address::new)
        .ok_or("give 0 to 65533, or 0x0000 to 0xfffd")
}

fn interface(name: &str) -> Result<String, &'static str> {
    let is_allowed = |it: char| it.is_ascii_alphanumeric() || "-_.".contains(it);
    let is_name =
        name.len() < 16 && name.chars().all(is_allowed) && name.starts_with(char::is_alphanumeric);
    (is_name.then(|| name.into()))
        .ok_or("give up to 15 letters, digits, dots, dashes or underscores")
}

fn check(name: &str) -> Result<&'static Check, &'static str> {
    Check::named(name).ok_or("give a name from the report")
}

fn channel(text: &str) -> Result<Channel, &'static str> {
    (text.parse().ok().and_then(Channel::new)).ok_or("give 11 to 26")
}
