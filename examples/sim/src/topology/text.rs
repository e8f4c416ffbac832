//! Undoes what editors and spreadsheets do to a table: encodings, line ends, separators, quotes.

/// The separators that are tried, in order. A comma comes after those that allow decimal commas.
pub(super) const SEPARATORS: [u8; 5] = *b";\t|, ";

/// Decodes UTF-8 or UTF-16, ends every line with `\n` and empties comment lines.
///
/// Only titles and notes can hold anything but ASCII, so a legacy code page needs no guess.
pub(super) fn decode(bytes: &[u8]) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let units = bytes
            .chunks(2)
            .map(|pair| pair.try_into().map_or(0xfffd, unit));
        String::from_utf16_lossy(&units.collect::<Vec<_>>())
    };
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    let text = text.replace("\r\n", "\n");
    let mut clean = String::with_capacity(text.len());
    for line in text.split(['\n', '\r']) {
        if !is_comment(line.trim_start_matches(is_padding)) {
            clean.push_str(line.trim_start_matches('\u{feff}'));
        }
        clean.push('\n');
    }
    clean
}

/// A Markdown fence counts as one. A spreadsheet's error values start with `#` too, and must not vanish.
fn is_comment(line: &str) -> bool {
    const ERRORS: [&str; 7] = ["N/A", "REF!", "VALUE!", "NAME?", "DIV/0!", "NUM!", "NULL!"];
    let rest = line.strip_prefix('#');
    line.starts_with("```")
        || rest.is_some_and(|rest| !ERRORS.iter().any(|error| rest.starts_with(error)))
}

/// White space, and the invisible marks that pasting and old editors leave.
fn is_padding(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')
}

/// A row with something in it, trimmed, and without empty cells at its end.
pub(super) struct Row {
    pub(super) line: u64,
    pub(super) cells: Vec<String>,
    /// How many cells it had, the empty ones at its end included.
    pub(super) written_cells: usize,
    /// Whether a quoted cell runs on into the next line.
    pub(super) has_line_break: bool,
}

impl Row {
    /// The cell in this column, which is empty if the row is shorter.
    pub(super) fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }
}

/// The rows of [decoded](decode) text.
pub(super) fn rows(text: &str, separator: u8) -> impl Iterator<Item = Row> + '_ {
    let reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    // Reading valid UTF-8 from memory, with rows of any length, cannot fail.
    reader.into_records().flatten().filter_map(move |record| {
        let position = record.position()?;
        // The position is that of the empty lines before the record, if there are any.
        let rest = text.bytes().skip(position.byte() as usize);
        let line = position.line() + rest.take_while(|&byte| byte == b'\n').count() as u64;
        let mut cells: Vec<String> = record
            .iter()
            .map(|cell| cell.trim_matches(|c| is_padding(c) || c == '"'))
            .filter(|cell| separator != b' ' || !cell.is_empty())
            .map(String::from)
            .collect();
        let written_cells = cells.len();
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty())? + 1);
        let has_line_break = record.as_slice().contains('\n');
        Some(Row {
            line,
            cells,
            written_cells,
            has_line_break,
        })
    })
}

/// A number with a decimal point or a decimal comma.
pub(super) fn number(cell: &str) -> Option<f64> {
    let value: f64 = cell.replacen(',', ".", 1).parse().ok()?;
    value.is_finite().then_some(value)
}

/// A whole number, also as numerical tools write it: `7.0` or `7.000e+00`.
pub(super) fn whole_number(cell: &str) -> Option<u16> {
    // `7.000` could be seven or seven thousand, and `7,0` could be two cells.
    if cell.ends_with(".000") || cell.contains(',') {
        return None;
    }
    let value = number(cell)?;
    (f64::from(value as u16) == value).then_some(value as u16)
}

/// The start of a cell, quoted and safe to print.
pub(super) fn quote(cell: &str) -> String {
    let start: String = cell.chars().take(40).collect();
    let more = if start.len() < cell.len() { "…" } else { "" };
    format!("{start:?}{more}")
}
