//! Topology files: a table of directed links, `from,to[,pdr]`, or a K7 trace, which is such a
//! table with a row for each measurement on each channel.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use flate2::read::MultiGzDecoder;

use super::Topology;
use super::links::{Links, Reading};
use super::text::{self, Row, SEPARATORS, quote};

const MAX_MEBIBYTES: u64 = 32;
const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];
const MAX_LINE_BYTES: usize = 65_536;
/// IEEE 802.15.4 reserves the two addresses above this.
const MAX_ADDRESS: u16 = 0xfffd;
/// How many rows are searched for the header or the first link.
const PREAMBLE_ROWS: usize = 20;

const FROM: &[&str] = &["from", "src", "source", "sender", "tx"];
const TO: &[&str] = &[
    "to",
    "dst",
    "dest",
    "destination",
    "target",
    "receiver",
    "rx",
];
const PDR: &[&str] = &["pdr", "prr", "ratio"];
const RSSI: &[&str] = &["rssi", "rssidbm", "meanrssi", "meanrssidbm"];
const CHANNEL: &[&str] = &["channel"];

/// How to read a topology file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FileOptions {
    /// The channel to take from a trace. A trace of one channel needs none.
    pub channel: Option<u8>,
    /// Whether a link that is listed in one direction only goes both ways.
    pub both_ways: bool,
}

/// Why a topology file was refused.
#[derive(Debug, thiserror::Error)]
pub enum FileError {
    /// It cannot be read.
    #[error("{0}")]
    Io(#[from] io::Error),
    /// It is over the size limit.
    #[error(
        "the file is larger than the limit of {MAX_MEBIBYTES} MiB, which applies after decompression"
    )]
    TooLarge,
    /// It is a workbook, an archive or the like.
    #[error("this is not a text file; save the links as CSV")]
    NotText,
    /// It holds no link.
    #[error("the file has no links; each line should be from,to or from,to,pdr")]
    Empty,
    /// Its compressed data cannot be unpacked.
    #[error("the gzip data is damaged or cut short: {0}")]
    Gzip(io::Error),
    /// It is a trace of these channels, and none was chosen.
    #[error("the trace has channels {}; choose one with --channel", listed(.0))]
    SeveralChannels(BTreeSet<u8>),
    /// It is a trace without the chosen channel.
    #[error("the trace has no rows for --channel {}, only for {}", .0, listed(.1))]
    NoSuchChannel(u8, BTreeSet<u8>),
    /// A channel was chosen, and it names none.
    #[error("--channel needs a K7 trace, and this file names no channels")]
    NoChannels,
    /// A line is wrong or ambiguous.
    #[error("line {line}: {cause}")]
    Line {
        /// Its number, from 1.
        line: u64,
        /// What is wrong with it.
        cause: String,
    },
}

fn listed(channels: &BTreeSet<u8>) -> String {
    let names: Vec<_> = channels.iter().map(u8::to_string).collect();
    names.join(", ")
}

impl Topology {
    /// Reads a topology file. Nodes are indexed in the order of their addresses.
    pub fn read(path: &Path) -> Result<Self, FileError> {
        Self::read_with(path, FileOptions::default())
    }

    /// Like [`read`](Self::read), with options.
    pub fn read_with(path: &Path, options: FileOptions) -> Result<Self, FileError> {
        let mut bytes = read_bounded(File::open(path)?, FileError::Io)?;
        if bytes.starts_with(&GZIP_MAGIC) {
            bytes = read_bounded(MultiGzDecoder::new(&bytes[..]), FileError::Gzip)?;
        }
        Self::from_text(&bytes, options)
    }

    /// Understands the contents of an uncompressed topology file.
    pub fn from_csv(bytes: &[u8]) -> Result<Self, FileError> {
        Self::from_text(bytes, FileOptions::default())
    }

    /// Like [`from_csv`](Self::from_csv), with options.
    pub fn from_text(bytes: &[u8], options: FileOptions) -> Result<Self, FileError> {
        let text = text::decode(bytes);
        if text.contains('\0') {
            return Err(FileError::NotText);
        }
        if let Some((line, _)) = (1..)
            .zip(text.lines())
            .find(|(_, text)| text.len() > MAX_LINE_BYTES)
        {
            let cause = format!("the limit for a line is {MAX_LINE_BYTES} bytes");
            return Err(FileError::Line { line, cause });
        }
        let layout = Layout::detect(&text)?;
        let mut links = match (layout.columns.channel, options.channel) {
            (Some(column), Some(_)) => layout.trace(&text, column, options.channel)?,
            (Some(column), None) if layout.is_k7(&text) => layout.trace(&text, column, None)?,
            (None, Some(_)) => return Err(FileError::NoChannels),
            (_, None) => layout.table(&text)?,
        };
        if options.both_ways {
            links.mirror()?;
        }
        links.into_topology(layout.columns.rssi.is_some())
    }
}

fn read_bounded(
    source: impl Read,
    blame: fn(io::Error) -> FileError,
) -> Result<Vec<u8>, FileError> {
    let limit = MAX_MEBIBYTES << 20;
    let mut bytes = Vec::new();
    let len = source.take(limit + 1).read_to_end(&mut bytes);
    if len.map_err(blame)? as u64 > limit {
        return Err(FileError::TooLarge);
    }
    Ok(bytes)
}

fn at(row: &Row) -> impl FnOnce(String) -> FileError {
    let line = row.line;
    move |cause| FileError::Line { line, cause }
}

/// Where the table starts and how it is written.
struct Layout {
    separator: u8,
    first_line: u64,
    columns: Columns,
}

impl Layout {
    /// Picks the separator that finds a header or a link soonest. What is above must be a title.
    fn detect(text: &str) -> Result<Self, FileError> {
        let starts = SEPARATORS.into_iter().filter_map(|separator| {
            text::rows(text, separator)
                .take(PREAMBLE_ROWS)
                .find_map(|row| {
                    let is_link =
                        row.cells.len() >= 2 && row.cells[..2].iter().all(|c| address(c).is_ok());
                    // "Links from A to B" is a title, so a header with spaces holds nothing else.
                    let named =
                        Columns::named(&row).filter(|c| separator != b' ' || c.others.is_empty());
                    let columns = named.or(is_link.then_some(Columns::UNNAMED))?;
                    Some(Self {
                        separator,
                        first_line: row.line,
                        columns,
                    })
                })
        });
        let Some(mut layout) = starts.min_by_key(|layout| layout.first_line) else {
            return Err(Self::explain_absence(text));
        };
        if layout.columns == Columns::UNNAMED {
            layout.check_titles(text)?;
            // Where no link has a third value, a separator at the end of a line means nothing.
            if layout.rows(text).all(|row| row.cells.len() < 3) {
                layout.columns.pdr = None;
            }
        }
        Ok(layout)
    }

    /// The rows of the table itself.
    fn rows(&self, text: &str) -> impl Iterator<Item = Row> {
        text::rows(text, self.separator).filter(|row| row.line >= self.first_line)
    }

    /// The rows of the table, but for its header and any repeats of that.
    fn body(&self, text: &str) -> impl Iterator<Item = Row> {
        self.rows(text)
            .filter(|row| Columns::named(row).as_ref() != Some(&self.columns))
    }

    fn table(&self, text: &str) -> Result<Links, FileError> {
        let mut links = Links::default();
        for row in self.body(text) {
            let reading = self.columns.link(&row);
            reading
                .and_then(|reading| links.add_once(reading, row.line))
                .map_err(at(&row))?;
        }
        Ok(links)
    }

    /// A K7 trace starts with a line of JSON. Without that, its own column names still give it away.
    fn is_k7(&self, text: &str) -> bool {
        let has = |name| {
            self.columns
                .others
                .iter()
                .any(|(_, other)| is_named(other, &[name]))
        };
        text.trim_start().starts_with('{') || has("datetime") && has("meanrssi")
    }

    /// The means of the rows of one channel. A row that names no channel holds for all.
    fn trace(&self, text: &str, column: usize, chosen: Option<u8>) -> Result<Links, FileError> {
        let (mut links, mut channels) = (Links::default(), BTreeSet::new());
        let mut wanted = chosen;
        for row in self.body(text) {
            let Columns { from, to, .. } = self.columns;
            let is_summary = row.cell(from).is_empty() || row.cell(to).is_empty();
            if is_summary && row.cells.len() > from.max(to) {
                links.summaries += 1;
                continue;
            }
            let reading = self.columns.link(&row).map_err(at(&row))?;
            let channel = channel(row.cell(column)).map_err(at(&row))?;
            channels.extend(channel);
            wanted = wanted.or(channel);
            if channel.is_none() || channel == wanted {
                links.add_to_mean(reading, row.line).map_err(at(&row))?;
            }
        }
        match chosen {
            None if channels.len() > 1 => Err(FileError::SeveralChannels(channels)),
            Some(chosen) if !channels.is_empty() && !channels.contains(&chosen) => {
                Err(FileError::NoSuchChannel(chosen, channels))
            }
            _ => Ok(links),
        }
    }

    /// Without a header, a row above the first link may be a damaged link or a foreign header.
    fn check_titles(&self, text: &str) -> Result<(), FileError> {
        let width = self.rows(text).next().map_or(2, |row| row.cells.len());
        for row in text::rows(text, self.separator).take_while(|row| row.line < self.first_line) {
            let is_numeric = |cell: &String| {
                cell.contains(|c: char| c.is_ascii_digit()) && !cell.contains(char::is_alphabetic)
            };
            let is_full = row.cells.len() >= width;
            if is_numeric(&row.cells[0]) || is_full && is_numeric(&row.cells[1]) {
                self.columns.link(&row).map_err(at(&row))?;
            } else if row.cells.len() == width {
                let names = quote(&row.cells.join(","));
                return Err(at(&row)(format!(
                    "unknown columns {names}; name them from,to,pdr"
                )));
            }
        }
        Ok(())
    }

    fn explain_absence(text: &str) -> FileError {
        let first = |separator| text::rows(text, separator).find(|row| row.cells.len() >= 2);
        let row = SEPARATORS.into_iter().find_map(first);
        row.or_else(|| text::rows(text, b',').next())
            .and_then(|row| Columns::UNNAMED.link(&row).map_err(at(&row)).err())
            .unwrap_or(FileError::Empty)
    }
}

#[derive(PartialEq)]
struct Columns {
    from: usize,
    to: usize,
    pdr: Option<usize>,
    rssi: Option<usize>,
    channel: Option<usize>,
    in_percent: bool,
    width: usize,
    /// Named columns besides from, to and pdr, such as notes.
    others: Vec<(usize, String)>,
}

impl Columns {
    const UNNAMED: Self = Self {
        from: 0,
        to: 1,
        pdr: Some(2),
        rssi: None,
        channel: None,
        in_percent: false,
        width: 3,
        others: Vec::new(),
    };

    /// Reads the row as a header.
    fn named(row: &Row) -> Option<Self> {
        let find = |names: &[&str]| row.cells.iter().position(|cell| is_named(cell, names));
        let (from, to, pdr) = (find(FROM)?, find(TO)?, find(PDR));
        let others = row.cells.iter().cloned().enumerate();
        Some(Self {
            from,
            to,
            pdr,
            rssi: find(RSSI),
            channel: find(CHANNEL),
            in_percent: pdr.is_some_and(|at| row.cells[at].contains('%')),
            width: row.cells.len(),
            others: others
                .filter(|(at, name)| {
                    ![Some(from), Some(to), pdr].contains(&Some(*at)) && !name.is_empty()
                })
                .collect(),
        })
    }

    fn link(&self, row: &Row) -> Result<Reading, String> {
        let cell = |at: usize| row.cell(at);
        if row.has_line_break {
            return Err("a quotation mark is not closed on this line".into());
        }
        if row.cells.len() == 1 {
            let only = quote(cell(0));
            return Err(format!(
                "found only {only}; expected from,to[,pdr], with one separator throughout"
            ));
        }
        let (from, to) = (address(cell(self.from))?, address(cell(self.to))?);
        if row.cells.len() > self.width {
            return Err(format!(
                "{} values in a table of {} columns; a decimal comma needs semicolons between \
                 columns, and further columns need a header",
                row.cells.len(),
                self.width
            ));
        }
        for (at, name) in &self.others {
            let could_be_pdr = self.pdr.is_none() && ratio(cell(*at), true).is_ok();
            if could_be_pdr || [FROM, TO, PDR].iter().any(|names| is_named(name, names)) {
                let name = quote(name);
                return Err(format!(
                    "column {name} is ambiguous; name one column each from, to and pdr"
                ));
            }
        }
        if from == to {
            return Err(format!("node {from} has a link to itself"));
        }
        let ratio = match self.pdr.filter(|&at| at < row.written_cells).map(cell) {
            None => 1.0,
            Some("") => {
                return Err("pdr is empty; write 1 for a perfect link, or remove the line".into());
            }
            Some(pdr) => ratio(pdr, self.in_percent)?,
        };
        let dbm = self.rssi.map(cell).and_then(dbm);
        Ok(Reading {
            from,
            to,
            ratio,
            dbm,
        })
    }
}

/// Compares letters and digits alone, so that `mean_rssi` and `Mean RSSI` are one name.
fn is_named(cell: &str, names: &[&str]) -> bool {
    let letters = || {
        cell.chars()
            .filter(|c| c.is_alphanumeric())
            .map(|c| c.to_ascii_lowercase())
    };
    names.iter().any(|name| letters().eq(name.chars()))
}

fn address(cell: &str) -> Result<u16, String> {
    let parsed = match cell.strip_prefix("0x").or(cell.strip_prefix("0X")) {
        Some(hex) => u16::from_str_radix(hex, 16).ok(),
        None => text::whole_number(cell),
    };
    parsed
        .filter(|&address| address <= MAX_ADDRESS)
        .ok_or_else(|| {
            format!(
                "{} is not a node address, a whole number from 0 to {MAX_ADDRESS}",
                quote(cell)
            )
        })
}

fn ratio(cell: &str, in_percent: bool) -> Result<f64, String> {
    let scale = if in_percent || cell.ends_with('%') {
        100.0
    } else {
        1.0
    };
    text::number(cell.trim_end_matches('%').trim_end())
        .map(|value| value / scale)
        .filter(|ratio| (0.0..=1.0).contains(ratio))
        .ok_or_else(|| {
            format!(
                "pdr {} is not a ratio from 0 to 1, or from 0% to 100%",
                quote(cell)
            )
        })
}

/// `None` for a cell such as `n/a`: the link's strength is then estimated.
fn dbm(cell: &str) -> Option<f64> {
    let cell = cell.replace('−', "-");
    let cell = cell.trim_end_matches("dBm").trim_end();
    // Spreadsheets also write −70 as `(70)` or `70-`.
    let bracketed = cell
        .strip_prefix('(')
        .and_then(|rest| rest.strip_suffix(')'));
    match bracketed.or(cell.strip_suffix('-')) {
        Some(magnitude) => text::number(magnitude).map(|magnitude| -magnitude),
        None => text::number(cell),
    }
}

fn channel(cell: &str) -> Result<Option<u8>, String> {
    if cell.is_empty() {
        return Ok(None);
    }
    let number = text::whole_number(cell).and_then(|number| u8::try_from(number).ok());
    number
        .map(Some)
        .ok_or_else(|| format!("{} is not the number of a channel", quote(cell)))
}
