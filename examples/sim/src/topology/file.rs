//! Topology files: a table of directed links, `from,to[,pdr]`.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use selfslot::Address;

use super::text::{self, Row, SEPARATORS, quote};
use super::{MAX_DEGREE, MAX_LINKS, MAX_NODES, Topology};

const MAX_MEBIBYTES: u64 = 32;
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

/// Why a topology file was refused.
#[derive(Debug, thiserror::Error)]
pub enum FileError {
    /// It cannot be read.
    #[error("{0}")]
    Io(#[from] io::Error),
    /// It is over the size limit.
    #[error("the file is larger than the limit of {MAX_MEBIBYTES} MiB")]
    TooLarge,
    /// It is a workbook, an archive or the like.
    #[error("this is not a text file; save the links as CSV")]
    NotText,
    /// It holds no link.
    #[error("the file has no links; each line should be from,to or from,to,pdr")]
    Empty,
    /// A line is wrong or ambiguous.
    #[error("line {line}: {cause}")]
    Line {
        /// Its number, from 1.
        line: u64,
        /// What is wrong with it.
        cause: String,
    },
}

impl Topology {
    /// Reads a topology file. Nodes are indexed in the order of their addresses.
    pub fn read(path: &Path) -> Result<Self, FileError> {
        let limit = MAX_MEBIBYTES << 20;
        let file = File::open(path)?;
        let mut bytes = Vec::new();
        // A pipe has no length, so the read is bounded as well.
        if file.metadata()?.len() > limit
            || file.take(limit + 1).read_to_end(&mut bytes)? as u64 > limit
        {
            return Err(FileError::TooLarge);
        }
        Self::from_csv(&bytes)
    }

    /// Understands the contents of a topology file.
    pub fn from_csv(bytes: &[u8]) -> Result<Self, FileError> {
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
        let mut links = Links::default();
        for row in layout.rows(&text) {
            if Columns::named(&row).as_ref() != Some(&layout.columns) {
                let link = layout.columns.link(&row);
                link.and_then(|link| links.add(link, row.line))
                    .map_err(at(&row))?;
            }
        }
        links.into_topology()
    }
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
    in_percent: bool,
    width: usize,
    /// Named columns besides these, such as notes.
    others: Vec<(usize, String)>,
}

impl Columns {
    const UNNAMED: Self = Self {
        from: 0,
        to: 1,
        pdr: Some(2),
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
            in_percent: pdr.is_some_and(|at| row.cells[at].contains('%')),
            width: row.cells.len(),
            others: others
                .filter(|(at, name)| {
                    ![Some(from), Some(to), pdr].contains(&Some(*at)) && !name.is_empty()
                })
                .collect(),
        })
    }

    fn link(&self, row: &Row) -> Result<(u16, u16, f64), String> {
        let cell = |at: usize| row.cells.get(at).map_or("", String::as_str);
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
        match self.pdr.filter(|&at| at < row.written_cells).map(cell) {
            None => Ok((from, to, 1.0)),
            Some("") => Err("pdr is empty; write 1 for a perfect link, or remove the line".into()),
            Some(pdr) => Ok((from, to, ratio(pdr, self.in_percent)?)),
        }
    }
}

fn is_named(cell: &str, names: &[&str]) -> bool {
    let word = cell.trim_matches(|c: char| !c.is_alphanumeric());
    names.iter().any(|name| word.eq_ignore_ascii_case(name))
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

/// The links so far, within the size limits.
#[derive(Default)]
struct Links {
    /// Each link's ratio and line.
    ratios: BTreeMap<(u16, u16), (f64, u64)>,
    /// How many links leave and reach each node.
    degrees: BTreeMap<u16, [usize; 2]>,
}

impl Links {
    fn add(&mut self, (from, to, ratio): (u16, u16, f64), line: u64) -> Result<(), String> {
        match self.ratios.insert((from, to), (ratio, line)) {
            Some((earlier, _)) if earlier == ratio => return Ok(()),
            Some((earlier, line)) => {
                return Err(format!(
                    "the link from {from} to {to} has pdr {ratio} here and {earlier} on line {line}"
                ));
            }
            None => {}
        }
        for (end, node) in [from, to].into_iter().enumerate() {
            let degree = &mut self.degrees.entry(node).or_default()[end];
            *degree += usize::from(ratio > 0.0);
            if *degree > MAX_DEGREE {
                return Err(format!(
                    "node {node} exceeds the limit of {MAX_DEGREE} neighbours"
                ));
            }
        }
        if self.degrees.len() > MAX_NODES || self.ratios.len() > MAX_LINKS {
            return Err(format!(
                "the limit is {MAX_NODES} nodes and {MAX_LINKS} links"
            ));
        }
        Ok(())
    }

    fn into_topology(self) -> Result<Topology, FileError> {
        if self.ratios.is_empty() {
            return Err(FileError::Empty);
        }
        let mut topology = Topology::default();
        let add = |address| (address, topology.add_node(Address::new(address), None));
        let index: BTreeMap<u16, usize> = self.degrees.into_keys().map(add).collect();
        for ((from, to), (ratio, _)) in self.ratios {
            topology.set_link(index[&from], index[&to], ratio);
        }
        Ok(topology)
    }
}
