//! Reads a text file in whatever encoding and line ends it was saved with.

use std::borrow::Cow;
use std::io::Read;
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::{Error, bail};

/// The largest config or model file.
const MAX_MEBIBYTES: u64 = 16;

/// A config or model file's text, with `\n` line ends. Errors name the file.
pub fn read_text(path: &Path) -> Result<String, Error> {
    let read = || {
        let bytes = bytes_up_to(
            std::fs::File::open(path).map_err(unreadable)?,
            MAX_MEBIBYTES,
        )?;
        let text = decode(&bytes)?;
        let encoding = encoding(&bytes).0;
        if ![UTF_8, UTF_16LE, UTF_16BE, WINDOWS_1252].contains(&encoding) {
            tracing::warn!(
                "{} is not in UTF-8, and is read as {}; if its names come out wrong, save it as UTF-8",
                path.display(),
                encoding.name()
            );
        }
        Ok(text)
    };
    read().map_err(|error: Error| error.at(path.display()))
}

pub(super) fn unreadable(error: std::io::Error) -> Error {
    Error::new(format!("cannot read the file: {error}"))
}

/// A pipe, a device or an archive has no length to go by, so it is the read that is bounded.
pub(super) fn bytes_up_to(source: impl Read, mebibytes: u64) -> Result<Vec<u8>, Error> {
    let (limit, mut bytes) = (mebibytes << 20, Vec::new());
    if source
        .take(limit + 1)
        .read_to_end(&mut bytes)
        .map_err(unreadable)? as u64
        > limit
    {
        bail!("the file is larger than the limit of {mebibytes} MiB");
    }
    Ok(bytes)
}

/// Decodes UTF-8, UTF-16 or, failing those, the code page that fits the text best.
pub fn decode(bytes: &[u8]) -> Result<String, Error> {
    if let Some(kind) = binary_kind(bytes) {
        bail!("this is {kind}, not a text file; unpack it, or save it as text");
    }
    let (encoding, mark) = encoding(bytes);
    let (text, damaged) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if damaged || text.contains('\0') {
        bail!("this is not text in UTF-8, UTF-16 or a Windows code page; save it as UTF-8");
    }
    Ok(tidied(&text))
}

/// With `\n` line ends, and without the marks that Windows leaves.
pub(super) fn tidied(text: &str) -> String {
    // Marks pile up when files are joined or converted, and DOS tools end a file with Ctrl-Z.
    let text = text.trim_end_matches('\x1a').replace('\u{feff}', "");
    if !text.contains('\r') {
        return text;
    }
    text.replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace('\r', "\n")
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

/// The encoding, and the length of its byte-order mark.
fn encoding(bytes: &[u8]) -> (&'static Encoding, usize) {
    let guess = || match std::str::from_utf8(bytes) {
        Ok(_) => UTF_8,
        Err(_) => code_page(bytes),
    };
    Encoding::for_bom(bytes).unwrap_or_else(|| (utf_16(bytes).unwrap_or_else(guess), 0))
}

/// Without a mark, UTF-16 shows by the zero half of each ASCII character.
pub(super) fn utf_16(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = &bytes[..bytes.len().min(512)];
    let mostly_zero = |half: usize| {
        let zeros = start.chunks_exact(2).filter(|pair| pair[half] == 0);
        zeros.count() > start.len() / 4
    };
    match Encoding::for_bom(bytes) {
        Some((encoding, _)) => Some(encoding).filter(|encoding| *encoding != UTF_8),
        None if mostly_zero(1) => Some(UTF_16LE),
        None => mostly_zero(0).then_some(UTF_16BE),
    }
}

fn code_page(bytes: &[u8]) -> &'static Encoding {
    let lines = bytes.split_inclusive(|byte| b"\r\n".contains(byte));
    let telling = lines.filter(|line| !line.is_ascii()).take(1000);
    let telling = telling.collect::<Vec<&[u8]>>().concat();
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&telling, true);
    let guess = detector.guess(None, Utf8Detection::Deny);
    // Other scripts come in whole words. Lone accents and signs can mislead the detector.
    let has_words = telling
        .windows(2)
        .any(|pair| !pair[0].is_ascii() && !pair[1].is_ascii());
    let is_plenty = telling.iter().filter(|byte| !byte.is_ascii()).count() > 3;
    match has_words || (is_plenty && guess.is_single_byte()) {
        true => guess,
        false => WINDOWS_1252,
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
    fn code_pages_are_told_apart() {
        for (text, encoding) in [
            (
                "name: магазин\nthroughput: запросы",
                encoding_rs::WINDOWS_1251,
            ),
            (
                "name: sklep\nthroughput: żądania # obciążenie",
                encoding_rs::WINDOWS_1250,
            ),
            ("name: 注文サービス", encoding_rs::SHIFT_JIS),
            ("Größe;Durchsatz März;Latenz (µs)", WINDOWS_1252),
            ("mean (µs),p95 (µs),p99 (µs)", WINDOWS_1252),
        ] {
            assert_eq!(decode(&encoding.encode(text).0).unwrap(), text);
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
