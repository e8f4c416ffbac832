//! Messages without an allocator.

use core::fmt::{self, Write};

const CAPACITY: usize = 112;
const ELLIPSIS: char = '…';

/// One line of text. What does not fit is replaced by an ellipsis.
#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) struct Text(heapless::String<CAPACITY, u8>);

impl Text {
    pub(crate) fn new(message: fmt::Arguments<'_>) -> Self {
        let mut text = Self::default();
        if text.write_fmt(message).is_err() {
            // `write_str` kept room for it.
            let _ = text.0.push(ELLIPSIS);
        }
        text
    }

    pub(crate) fn as_str(&self) -> &str {
        &self.0
    }
}

impl Write for Text {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for letter in text.chars() {
            // A driver's error ends up on a terminal, and must not steer it.
            let letter = if letter.is_control() { ' ' } else { letter };
            if self.0.len() + letter.len_utf8() + ELLIPSIS.len_utf8() > CAPACITY {
                return Err(fmt::Error);
            }
            self.0.push(letter).map_err(|_| fmt::Error)?;
        }
        Ok(())
    }
}

impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl fmt::Debug for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Like `format!`.
macro_rules! text {
    ($($format:tt)+) => { $crate::text::Text::new(format_args!($($format)+)) };
}
pub(crate) use text;

#[cfg(test)]
mod tests {
    #[test]
    fn long_text_ends_in_an_ellipsis() {
        assert!(text!("{:µ<200}", "").as_str().ends_with("µµ…"));
    }

    #[test]
    fn control_characters_are_blanked() {
        assert_eq!(text!("a\x1b[2J\nb").as_str(), "a [2J b");
    }
}
