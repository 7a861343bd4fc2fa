//! The one place where users' files are opened and their text is decoded.

use std::path::Path;

use crate::error::{Error, Place, Result};

/// Reads a file's bytes.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let refuse = |cause: String| {
        Error::input(format!("cannot read {}: {cause}", path.display()))
            .help("a path in a file is relative to that file")
    };
    match std::fs::metadata(path) {
        Ok(found) if !found.is_file() => Err(refuse("it is not a regular file".into())),
        found => {
            let size = found.map_or(0, |found| found.len());
            crate::memory::require(3.0 * size as f64, &format!("reading {}", path.display()))?;
            std::fs::read(path).map_err(|cause| refuse(cause.to_string()))
        }
    }
}

/// Reads a text file; see [`decode`].
pub fn read(path: &Path) -> Result<String> {
    decode(read_bytes(path)?).map_err(|error| error.located(Place::file(path)))
}

/// Whether `bytes` start as UTF-16 text does, with or without a byte-order mark.
pub fn is_utf16(bytes: &[u8]) -> bool {
    matches!(bytes, [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] | [1..=255, 0, ..] | [0, 1..=255, ..])
}

/// Decodes UTF-8 or UTF-16 and drops the byte-order mark. Any other text is taken as Latin-1.
/// Lines that end in a bare carriage return get a line feed instead.
pub fn decode(bytes: Vec<u8>) -> Result<String> {
    let mut text = if is_utf16(&bytes) {
        let unit = if matches!(bytes[0], 0 | 0xFE) { u16::from_be_bytes } else { u16::from_le_bytes };
        let (pairs, odd) = bytes.as_chunks::<2>();
        let units: Vec<u16> = pairs.iter().copied().map(unit).collect();
        String::from_utf16(&units).ok().filter(|_| odd.is_empty()).ok_or_else(|| {
            Error::input("the file is neither text nor whole UTF-16").help("save it again as UTF-8")
        })?
    } else {
        String::from_utf8(bytes).unwrap_or_else(|invalid| {
            let bytes = invalid.as_bytes();
            bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes).iter().copied().map(char::from).collect()
        })
    };
    if text.starts_with('\u{feff}') {
        text.remove(0);
    }
    Ok(if text.contains('\n') { text } else { text.replace('\r', "\n") })
}

/// A CSV field that a spreadsheet shows as this very text and never runs as a formula.
pub fn csv_field(text: &str) -> String {
    let guard = if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" };
    if text.contains([',', ';', '"', '\n', '\r']) {
        format!("\"{guard}{}\"", text.replace('"', "\"\""))
    } else {
        format!("{guard}{text}")
    }
}

/// Text escaped for XML or HTML, as content or as a quoted attribute.
pub fn xml_text(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => escaped += "&amp;",
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '"' => escaped += "&quot;",
            '\'' => escaped += "&#39;",
            '\n' | '\t' => escaped.push(character),
            _ if character.is_control() => escaped.push('\u{fffd}'),
            _ => escaped.push(character),
        }
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "*côté\n1";
        let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
        let marked = format!("\u{feff}{text}");
        for bytes in [
            marked.clone().into_bytes(),
            b"*c\xF4t\xE9\r1".to_vec(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(text, u16::to_le_bytes),
        ] {
            assert_eq!(decode(bytes).unwrap(), text);
        }
    }

    #[test]
    fn names_stay_text() {
        assert_eq!(csv_field("=1+1"), "'=1+1");
        assert_eq!(csv_field("a,\"b\""), "\"a,\"\"b\"\"\"");
        assert_eq!(xml_text("<a b='&'>"), "&lt;a b=&#39;&amp;&#39;&gt;");
    }
}
