//! Text files as people save them: UTF-8 or UTF-16, with or without a byte order mark.

use std::{fs, io, path::Path};

/// Why some bytes are not text.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("line {line}, byte {offset}: not valid {encoding} text; save the file as UTF-8")]
pub struct TextError {
    encoding: &'static str,
    line: usize,
    offset: usize,
}

impl TextError {
    fn after(valid: &[u8], offset: usize, encoding: &'static str) -> Self {
        let line = 1 + valid.iter().filter(|&&byte| byte == b'\n').count();
        Self { encoding, line, offset }
    }
}

/// Decodes UTF-8 or UTF-16 and drops any byte order mark. UTF-8 keeps its allocation.
///
/// UTF-16 with no mark is known by the zero byte in its first character, which is ASCII in
/// every JSON and TOML file.
pub fn decode(bytes: Vec<u8>) -> Result<String, TextError> {
    match bytes[..] {
        [0xFF, 0xFE, ..] => utf16(&bytes, 2, u16::from_le_bytes),
        [0xFE, 0xFF, ..] => utf16(&bytes, 2, u16::from_be_bytes),
        [1..=0xFF, 0, ..] => utf16(&bytes, 0, u16::from_le_bytes),
        [0, 1..=0xFF, ..] => utf16(&bytes, 0, u16::from_be_bytes),
        _ => utf8(bytes),
    }
}

/// Reads a file and [`decode`]s it. Like those of [`std::fs`], errors leave out the path.
pub fn read(path: &Path) -> io::Result<String> {
    decode(fs::read(path)?).map_err(|error| io::Error::new(io::ErrorKind::InvalidData, error))
}

fn utf8(bytes: Vec<u8>) -> Result<String, TextError> {
    let mut text = String::from_utf8(bytes).map_err(|error| {
        let offset = error.utf8_error().valid_up_to();
        TextError::after(&error.as_bytes()[..offset], offset, "UTF-8")
    })?;
    // A zero means UTF-32, or a file that a crash left blank.
    if let Some(offset) = text.find('\0') {
        return Err(TextError::after(&text.as_bytes()[..offset], offset, "UTF-8"));
    }
    if text.starts_with('\u{FEFF}') {
        text.remove(0);
    }
    Ok(text)
}

fn utf16(bytes: &[u8], start: usize, unit: fn([u8; 2]) -> u16) -> Result<String, TextError> {
    let (pairs, _) = bytes[start..].as_chunks();
    let mut text = String::with_capacity(pairs.len());
    let mut offset = start;
    for decoded in char::decode_utf16(pairs.iter().copied().map(unit)) {
        let Ok(character @ '\u{1}'..) = decoded else { break };
        text.push(character);
        offset += 2 * character.len_utf16();
    }
    if offset < bytes.len() {
        return Err(TextError::after(text.as_bytes(), offset, "UTF-16"));
    }
    Ok(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    const SAMPLE: &str = "a = \"é 語 🎭\"\r\nb = 1\n";

    #[test]
    fn every_encoding_reads_alike() {
        for text in [SAMPLE.to_owned(), format!("\u{FEFF}{SAMPLE}")] {
            let little = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [little, big, text.into_bytes()] {
                assert_eq!(decode(bytes).as_deref(), Ok(SAMPLE));
            }
        }
        assert_eq!(decode(Vec::new()).as_deref(), Ok(""));
    }

    #[test]
    fn utf8_keeps_its_allocation() {
        let bytes = format!("\u{FEFF}{SAMPLE}").into_bytes();
        let address = bytes.as_ptr();
        assert_eq!(decode(bytes).map(|text| text.as_ptr()), Ok(address));
    }

    #[test]
    fn errors_say_where() {
        for (bytes, encoding, line, offset) in [
            (&b"a\ncaf\xE9"[..], "UTF-8", 2, 5),
            (b"\0\0\0\0", "UTF-8", 1, 0),
            (b"\xFF\xFEa\0\n\0b", "UTF-16", 2, 6),
            (b"a\0\0\xD8b\0", "UTF-16", 1, 2),
            (b"\xFF\xFE\0\0a\0\0\0", "UTF-16", 1, 2),
        ] {
            assert_eq!(decode(bytes.to_vec()), Err(TextError { encoding, line, offset }));
        }
    }
}
