//! From the bytes of a line to a payload and its destination.

use std::io::{self, BufRead, Read};

use selfslot::{Config, Destination, MAX_FRAME_LEN};

use crate::args;

/// More than any line that can be sent, with its address.
const MAX_KEPT: usize = 2 * MAX_FRAME_LEN;

/// A line without its `\n` or `\r\n`.
pub(super) struct Line {
    start: Vec<u8>,
    len: u64,
}

impl Line {
    /// Keeps only the start of a very long one.
    pub(super) fn read(input: &mut impl BufRead) -> io::Result<Option<Self>> {
        let (mut start, mut len, mut last) = (Vec::new(), 0, None);
        for byte in input.bytes() {
            match byte? {
                b'\n' => {
                    len -= u64::from(last == Some(b'\r'));
                    last = Some(b'\n');
                    break;
                }
                byte => {
                    start.extend((start.len() < MAX_KEPT).then_some(byte));
                    (len, last) = (len + 1, Some(byte));
                }
            }
        }
        start.truncate(len.min(MAX_KEPT as u64) as usize);
        Ok(last.map(|_| Self { start, len }))
    }

    /// The error says why it cannot be sent.
    pub(super) fn parse(&self, config: &Config) -> Result<(Destination, &[u8]), String> {
        let (destination, payload) = match &self.start[..] {
            [b'@', rest @ ..] if config.is_acknowledged() => split_address(rest)?,
            whole => (Destination::Broadcast, whole),
        };
        let cut_off = self.len - self.start.len() as u64;
        let (len, limit) = (payload.len() as u64 + cut_off, config.max_payload());
        if len > limit as u64 || cut_off > 0 {
            return Err(format!("it has {len} bytes, and the limit is {limit}"));
        }
        Ok((destination, payload))
    }
}

/// What follows an `@`.
fn split_address(rest: &[u8]) -> Result<(Destination, &[u8]), &'static str> {
    if rest.starts_with(b"@") {
        return Ok((Destination::Broadcast, rest));
    }
    let mut parts = rest.splitn(2, |&byte| byte == b' ');
    let word = parts.next().and_then(|word| str::from_utf8(word).ok());
    let address = word
        .and_then(|word| args::address(word).ok())
        .ok_or("`@` needs an address and a space, as in `@0x0002 hello`; `@@` broadcasts an `@`")?;
    Ok((Destination::Node(address), parts.next().unwrap_or_default()))
}

#[cfg(test)]
mod tests {
    use selfslot::Address;

    use super::*;

    /// Each line as `destination:payload`, or the first words of its refusal.
    fn parsed(mut input: &[u8], acknowledged: bool) -> Vec<String> {
        let settings = Config::builder(Address::new(1)).acknowledged(acknowledged);
        let config = settings.max_payload(3).build().unwrap();
        let lines = std::iter::from_fn(|| Line::read(&mut input).unwrap());
        let describe = |line: Line| match line.parse(&config) {
            Ok((Destination::Node(to), payload)) => format!("{to}:{}", payload.escape_ascii()),
            Ok((_, payload)) => format!("all:{}", payload.escape_ascii()),
            Err(refusal) => refusal[..9].into(),
        };
        lines.map(describe).collect()
    }

    #[test]
    fn lines_are_measured_without_their_endings() {
        assert_eq!(
            parsed(b"abc\nabc\r\n\nabcd\r\n@2\r\n\xff\rb\nlast!", false),
            [
                "all:abc",
                "all:abc",
                "all:",
                "it has 4 ",
                "all:@2",
                r"all:\xff\rb",
                "it has 5 "
            ]
        );
    }

    #[test]
    fn with_acknowledgements_a_line_can_name_its_node() {
        assert_eq!(
            parsed(
                b"@2 a b\n@0xbeef\n@2 abcd\n@@ab\na@2\n@bob a\n@0xffff a",
                true
            ),
            [
                "0x0002:a b",
                "0xbeef:",
                "it has 4 ",
                "all:@ab",
                "all:a@2",
                "`@` needs",
                "`@` needs"
            ]
        );
    }
}
