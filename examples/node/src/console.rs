//! Output, as text for people or as JSON for programs.

use std::fmt::{Display, Write as _};
use std::io::{self, Write};

use serde_json::{Value, json};

use crate::failure::Failure;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Console {
    json: bool,
}

impl Console {
    pub(crate) fn new(json: bool) -> Self {
        Self { json }
    }

    /// Writes a result to standard output.
    pub(crate) fn print(self, text: impl Display, object: Value) -> io::Result<()> {
        io::stdout().write_all(self.line(text, &object).as_bytes())
    }

    /// Like [`print`](Self::print), for a stream of results. Returns whether it is still read:
    /// that it is closed, as by `head`, is no failure.
    pub(crate) fn stream(self, text: impl Display, object: Value) -> Result<bool, Failure> {
        match self.print(text, object) {
            Ok(()) => Ok(true),
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(false),
            Err(error) => Err(Failure::new(format!(
                "standard output cannot be written: {error}"
            ))),
        }
    }

    /// Writes status to standard error. If that fails, there is nowhere left to say so.
    pub(crate) fn tell(self, text: impl Display, object: Value) {
        io::stderr()
            .write_all(self.line(text, &object).as_bytes())
            .ok();
    }

    /// Tells of something that needs no mending.
    pub(crate) fn event(self, text: &str) {
        self.tell(text, json!({"type": "event", "text": text}));
    }

    pub(crate) fn warn(self, failure: &Failure) {
        self.complain("warning", failure);
    }

    pub(crate) fn error(self, failure: &Failure) {
        self.complain("error", failure);
    }

    fn complain(self, kind: &str, Failure { what, advice, .. }: &Failure) {
        let hint = advice.as_ref().map(|advice| format!("\n  {advice}"));
        self.tell(
            format_args!("{kind}: {what}{}", hint.unwrap_or_default()),
            json!({"type": kind, "text": what, "advice": advice}),
        );
    }

    fn line(self, text: impl Display, object: &Value) -> String {
        if !self.json {
            return format!("{text}\n");
        }
        // JSON itself escapes only the controls below the space.
        let mut line = String::new();
        for character in object.to_string().chars() {
            if steers_terminal(character) {
                write!(line, "\\u{:04x}", u32::from(character)).ok();
            } else {
                line.push(character);
            }
        }
        line + "\n"
    }
}

/// Controls, line separators, and the marks that reorder text.
fn steers_terminal(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Bytes from elsewhere as one line of inert text, from which they can be told exactly.
pub(crate) fn escape(bytes: &[u8]) -> String {
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().chars() {
            match u8::try_from(character) {
                _ if character != '\\' && !steers_terminal(character) => text.push(character),
                Ok(byte) if byte.is_ascii() => text.extend(byte.escape_ascii().map(char::from)),
                _ => text.extend(character.escape_unicode()),
            }
        }
        text.extend(chunk.invalid().escape_ascii().map(char::from));
    }
    text
}

pub(crate) fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_stays_and_all_that_could_steer_a_terminal_is_escaped() {
        assert_eq!(
            escape("it's \"5 °C\" 日本".as_bytes()),
            "it's \"5 °C\" 日本"
        );
        assert_eq!(escape(b"\x1b[2J\r\n\t\0\x7f\\"), r"\x1b[2J\r\n\t\x00\x7f\\");
        assert_eq!(escape("\u{9b}\u{202e}".as_bytes()), r"\u{9b}\u{202e}");
        assert_eq!(escape(b"a\x9b\xe2\x80"), r"a\x9b\xe2\x80");
    }

    #[test]
    fn json_is_inert_too_and_reads_back_the_same() {
        let object = json!({"text": "é\x1b\x7f\u{9b}\u{2066}"});
        let line = Console::new(true).line("", &object);
        assert_eq!(line, "{\"text\":\"é\\u001b\\u007f\\u009b\\u2066\"}\n");
        assert_eq!(serde_json::from_str::<Value>(&line).unwrap(), object);
    }
}
