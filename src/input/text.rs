//! Reads a text file in whatever encoding and line ends it was saved with.

use std::borrow::Cow;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::{Error, bail};

/// The largest config or model file.
const MAX_MEBIBYTES: u64 = 16;

/// A config or model file's text, with `\n` line ends. Errors name the file.
pub fn read_text(path: &Path) -> Result<String, Error> {
    read_text_up_to(path, MAX_MEBIBYTES)
}

pub(super) fn read_text_up_to(path: &Path, mebibytes: u64) -> Result<String, Error> {
    read_bytes(path, mebibytes)
        .and_then(|bytes| decode(&bytes))
        .map_err(|error| error.at(path.display()))
}

fn read_bytes(path: &Path, mebibytes: u64) -> Result<Vec<u8>, Error> {
    let unreadable = |error| Error::new(format!("cannot read the file: {error}"));
    let limit = mebibytes << 20;
    let file = std::fs::File::open(path).map_err(unreadable)?;
    let mut bytes = Vec::new();
    // A pipe or a device has no length, so the read is bounded too.
    if file.metadata().map_err(unreadable)?.len() > limit
        || file
            .take(limit + 1)
            .read_to_end(&mut bytes)
            .map_err(unreadable)? as u64
            > limit
    {
        bail!("the file is larger than the limit of {mebibytes} MiB");
    }
    Ok(bytes)
}

/// Decodes UTF-8, UTF-16 or, failing those, the Western Windows code page.
pub fn decode(bytes: &[u8]) -> Result<String, Error> {
    if let Some(kind) = binary_kind(bytes) {
        bail!("this is {kind}, not a text file; unpack it, or save it as text");
    }
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (guess(bytes), 0));
    let (text, damaged) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if damaged || text.contains('\0') {
        bail!("this is not text in UTF-8, UTF-16 or a Windows code page; save it as UTF-8");
    }
    // Marks pile up when files are joined or converted, and DOS tools end a file with Ctrl-Z.
    let text = text.trim_end_matches('\x1a').replace('\u{feff}', "");
    if !text.contains('\r') {
        return Ok(text);
    }
    Ok(text
        .replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace('\r', "\n"))
}

/// Text that was copied out of Markdown with its fence, without it. Line numbers stay.
pub(super) fn unfenced(text: &str) -> &str {
    let inside = || {
        let inside = text.strip_prefix("```")?.trim_end().strip_suffix("```")?;
        inside.get(inside.find('\n')?..)
    };
    inside().unwrap_or(text)
}

/// With ASCII in place of the full-width digits and marks of East Asian keyboards.
pub(super) fn narrowed(text: &str) -> Cow<'_, str> {
    let narrow = |c: char| match c {
        '０'..='９' | '．' | '－' | '＋' | '％' | '：' | '／' => {
            char::from_u32(u32::from(c) - 0xfee0)
        }
        _ => None,
    };
    match text.contains(|c| narrow(c).is_some()) {
        true => text.chars().map(|c| narrow(c).unwrap_or(c)).collect(),
        false => text.into(),
    }
}

fn binary_kind(bytes: &[u8]) -> Option<&'static str> {
    match bytes {
        [b'P', b'K', 3, 4, ..] => Some("a spreadsheet or a zip archive"),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => Some("a spreadsheet"),
        [0x1f, 0x8b, ..] => Some("a gzip archive"),
        _ => None,
    }
}

/// Without a mark, UTF-16 shows by the zero half of each ASCII character.
fn guess(bytes: &[u8]) -> &'static Encoding {
    let start = &bytes[..bytes.len().min(512)];
    let mostly_zero = |half: usize| {
        let zeros = start.chunks_exact(2).filter(|pair| pair[half] == 0);
        zeros.count() > start.len() / 4
    };
    if mostly_zero(1) {
        UTF_16LE
    } else if mostly_zero(0) {
        UTF_16BE
    } else if std::str::from_utf8(bytes).is_ok() {
        UTF_8
    } else {
        WINDOWS_1252
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let units = || "\u{feff}café: 1\r\nb: 2\r".encode_utf16();
        let little: Vec<u8> = units().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = units().flat_map(u16::to_be_bytes).collect();
        let saved: [&[u8]; 6] = [
            &little,
            &little[2..],
            &big,
            &big[2..],
            b"\xef\xbb\xbfcaf\xc3\xa9: 1\nb: 2\n",
            b"caf\xe9: 1\r\nb: 2\r\n\x1a",
        ];
        for bytes in saved {
            assert_eq!(decode(bytes).unwrap(), "café: 1\nb: 2\n");
        }
    }

    #[test]
    fn a_file_past_the_limit_is_refused() {
        let file = tempfile::NamedTempFile::new().unwrap();
        file.as_file().set_len(17 << 20).unwrap();
        let error = read_text(file.path()).unwrap_err().to_string();
        assert!(error.contains("limit of 16 MiB"), "{error}");
    }
}
