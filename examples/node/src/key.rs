//! The network's key: reading it from a file, and making one.
//!
//! No message here quotes the file, and every buffer that holds the key is wiped. Copies that the
//! compiler leaves on the stack are out of reach.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::path::Path;
use std::process::ExitCode;

use selfslot::Entropy;
use selfslot_linux::SeededRng;
use zeroize::Zeroizing;

use crate::console::Console;
use crate::failure::Failure;

const DIGITS: usize = 32;
const MAX_FILE_LEN: usize = 1_024;
const OTHERS_MAY_READ: u32 = 0o044;

pub(crate) type KeyBytes = Zeroizing<[u8; DIGITS / 2]>;

pub(crate) fn read(path: &Path, console: Console) -> Result<KeyBytes, Failure> {
    let advice = "It holds 32 hexadecimal digits. `selfslot-node keygen FILE` makes one.";
    let mut text = Zeroizing::new([0; MAX_FILE_LEN + 1]);
    let (len, is_exposed) = fill(path, &mut *text).map_err(|error| {
        let what = match parse(path.as_os_str().as_encoded_bytes()) {
            Ok(_) => "--key-file takes the name of a file, and was given a key".into(),
            Err(_) => format!("the key file {path:?} cannot be read: {error}"),
        };
        Failure::new(what).advise(advice)
    })?;
    let key = parse(&text[..len])
        .map_err(|flaw| Failure::new(format!("the key file {path:?} {flaw}")).advise(advice))?;
    if is_exposed {
        let what = format!("other users can read the key file {path:?}");
        console.warn(&Failure::new(what).advise("Run `chmod 600` on it."));
    }
    Ok(key)
}

/// Returns how much was read, and whether others may read it too. A `Vec` would leave copies
/// behind as it grew.
fn fill(path: &Path, buffer: &mut [u8]) -> io::Result<(usize, bool)> {
    let mut file = File::open(path)?;
    let mut len = 0;
    while let count @ 1.. = file.read(&mut buffer[len..])? {
        len += count;
    }
    let found = file.metadata()?;
    Ok((
        len,
        found.is_file() && found.permissions().mode() & OTHERS_MAY_READ != 0,
    ))
}

/// The error completes "the key file …".
fn parse(bytes: &[u8]) -> Result<KeyBytes, String> {
    if bytes.len() > MAX_FILE_LEN {
        return Err(format!("has over {MAX_FILE_LEN} bytes"));
    }
    let text = decode(bytes).ok_or("is not text in UTF-8, or in UTF-16 with a byte-order mark")?;
    let (mut key, mut digits) = (KeyBytes::default(), 0);
    for (line, words) in (1..).zip(text.lines()) {
        let words = words.split(|it: char| it.is_whitespace() || matches!(it, ':' | '\u{feff}'));
        let bare =
            words.map(|word| (word.strip_prefix("0x").or(word.strip_prefix("0X"))).unwrap_or(word));
        for character in bare.flat_map(str::chars) {
            let digit = character.to_digit(16).ok_or_else(|| {
                format!("has something on line {line} that is not a hexadecimal digit, a colon or a space")
            })?;
            if let Some(byte) = key.get_mut(digits / 2) {
                *byte = *byte << 4 | digit as u8;
            }
            digits += 1;
        }
    }
    (digits == DIGITS)
        .then_some(key)
        .ok_or_else(|| format!("has {digits} digits, not {DIGITS}"))
}

/// Windows PowerShell saves what is piped to a file as UTF-16.
fn decode(bytes: &[u8]) -> Option<Zeroizing<String>> {
    // Room enough never to grow, which would leave a copy.
    let mut text = Zeroizing::new(String::with_capacity(bytes.len() * 2));
    let unit = match bytes {
        [0xff, 0xfe, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] => u16::from_be_bytes,
        _ => {
            text.push_str(
                str::from_utf8(bytes)
                    .ok()
                    .filter(|text| !text.contains('\0'))?,
            );
            return Some(text);
        }
    };
    let (pairs, []) = bytes.as_chunks() else {
        return None;
    };
    for character in char::decode_utf16(pairs.iter().copied().map(unit)) {
        text.push(character.ok()?);
    }
    Some(text)
}

/// `selfslot-node keygen`.
pub(crate) fn generate(path: Option<&Path>) -> Result<ExitCode, Failure> {
    let mut key = KeyBytes::default();
    let drawn = SeededRng::from_os()?.fill(&mut *key);
    drawn.map_err(|_| Failure::new("the kernel gave no random numbers"))?;
    let mut line = Zeroizing::new([b'\n'; DIGITS + 1]);
    for (digits, byte) in line.chunks_mut(2).zip(key.iter()) {
        write!(&mut digits[..], "{byte:02x}")?;
    }
    match path {
        None => io::stdout().write_all(&*line)?,
        // Never over an old key: it may be a network's only copy.
        Some(path) => (File::options()
            .write(true)
            .create_new(true)
            .mode(0o600)
            .open(path))
        .and_then(|mut file| file.write_all(&*line).and_then(|()| file.sync_all()))
        .map_err(|error| Failure::new(format!("the key file {path:?} cannot be made: {error}")))?,
    }
    Ok(ExitCode::SUCCESS)
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "000102030405060708090a0b0c0d0eff";

    #[test]
    fn a_key_is_read_as_people_save_it() {
        let utf16 = |unit: fn(u16) -> [u8; 2]| {
            let text = format!("\u{feff}{TEXT}\r\n");
            text.encode_utf16().flat_map(unit).collect()
        };
        let files: [Vec<u8>; 7] = [
            TEXT.into(),
            format!("\u{feff}{}\r\n\r\n", TEXT.to_uppercase()).into(),
            format!(" 0x{TEXT}\u{a0}\n").into(),
            "00:01:02:03:04:05:06:07:08:09:0A:0b:0c:0d:0e:Ff\n".into(),
            "00010203 04050607\n08090a0b\t0c0d0eff".into(),
            utf16(u16::to_le_bytes),
            utf16(u16::to_be_bytes),
        ];
        for file in files {
            assert_eq!(
                parse(&file).map(|key| crate::console::hex(&*key)),
                Ok(TEXT.into())
            );
        }
    }

    #[test]
    fn anything_else_is_refused_with_the_cause() {
        for (file, flaw) in [
            (Vec::new(), "has 0 digits"),
            (TEXT[1..].into(), "has 31 digits"),
            (format!("{TEXT}\n{TEXT}").into(), "has 64 digits"),
            (format!("\nkey = {TEXT}").into(), "on line 2"),
            (vec![0x9c; 16], "is not text"),
            (vec![b' '; 1_025], "over 1024 bytes"),
        ] {
            assert!(parse(&file).unwrap_err().contains(flaw), "{flaw}");
        }
    }
}
