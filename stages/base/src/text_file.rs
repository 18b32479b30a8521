//! Text in whatever encoding an editor or a spreadsheet saved it.

use std::fs;
use std::path::Path;

use encoding_rs::{Encoding, SHIFT_JIS, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use memchr::memchr;
use sitesel_cache::Stamp;

use crate::text::byte_size;
use crate::{Error, Result};

/// The largest table, series or VRT.
pub const MAX_BYTES: u64 = 500_000_000;

pub fn read(path: &Path) -> Result<String> {
    read_at_most(path, MAX_BYTES)
}

pub fn read_at_most(path: &Path, max_bytes: u64) -> Result<String> {
    decode_file(path, &read_bytes(path, max_bytes)?)
}

pub fn read_bytes(path: &Path, max_bytes: u64) -> Result<Vec<u8>> {
    // Refuses a pipe or a device, which could be read for ever.
    Stamp::of(path).map_err(Error::reading(path))?;
    if fs::metadata(path).map_err(Error::reading(path))?.len() > max_bytes {
        return Err(Error::in_file(
            path,
            format!("is larger than the limit of {}", byte_size(max_bytes)),
            "check that it is the right file, or split it",
        ));
    }
    fs::read(path).map_err(Error::reading(path))
}

pub fn decode_file(path: &Path, bytes: &[u8]) -> Result<String> {
    decode(bytes).ok_or_else(|| Error::in_file(path, "is not a text file", "save it as plain text, in UTF-8"))
}

/// Whether the encoding is a guess, because the bytes are neither UTF-8 nor UTF-16.
pub fn is_assumed_windows_1252(bytes: &[u8]) -> bool {
    encoding(bytes).0 == WINDOWS_1252
}

/// The encoding of some bytes, and the length of their byte-order mark.
fn encoding(bytes: &[u8]) -> (&'static Encoding, usize) {
    Encoding::for_bom(bytes).unwrap_or_else(|| match bytes {
        [1..=255, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, ..] => (UTF_16BE, 0),
        _ if str::from_utf8(bytes).is_ok() => (UTF_8, 0),
        _ => (WINDOWS_1252, 0),
    })
}

/// UTF-8 into which a few letters of Windows-1252 were pasted, if that is what the bytes are.
fn mostly_utf8(bytes: &[u8]) -> Option<String> {
    let mut text = String::new();
    let mut sound = 0;
    let mut stray = 0;
    for chunk in bytes.utf8_chunks() {
        sound += chunk.valid().chars().filter(|letter| !letter.is_ascii()).count();
        stray += chunk.invalid().len();
        text.extend([chunk.valid(), &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0]);
    }
    (sound > stray).then_some(text)
}

/// The text itself, if it is UTF-8 whose lines end with LF or CR LF. It spares a large file the copies of [`decode`].
pub fn as_plain(bytes: &[u8]) -> Option<&str> {
    let text =
        str::from_utf8(bytes).ok().filter(|text| memchr(0, bytes).is_none() && !text.ends_with('\u{1a}'))?;
    let first_end = memchr(b'\r', bytes).map(|at| &text[at..]);
    first_end.is_none_or(|end| end.starts_with("\r\n")).then(|| text.trim_start_matches('\u{feff}'))
}

/// The text of a file in Shift JIS, if that is what it plainly is.
pub fn decode_japanese(bytes: &[u8]) -> Option<String> {
    // Most kanji start with one of these bytes, which are rare in Western texts.
    let kanji_starts = bytes.iter().filter(|byte| (0x88..=0x9f).contains(*byte)).count();
    if kanji_starts < 6 || !is_assumed_windows_1252(bytes) {
        return None;
    }
    let text = SHIFT_JIS.decode_without_bom_handling_and_without_replacement(bytes)?;
    let has_word = text.split(|letter| letter < '\u{3000}').any(|run| run.chars().count() >= 4);
    has_word.then(|| decode(text.as_bytes()))?
}

/// Decodes UTF-8, UTF-16 or Windows-1252, and ends every line with LF.
pub fn decode(bytes: &[u8]) -> Option<String> {
    let (encoding, skipped) = encoding(bytes);
    let text = match (encoding == WINDOWS_1252).then(|| mostly_utf8(bytes)).flatten() {
        Some(text) => text.into(),
        None => encoding.decode_without_bom_handling_and_without_replacement(&bytes[skipped..])?,
    };
    // A final Ctrl-Z is how DOS programs end a file.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    (!text.contains('\0')).then(|| text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"))
}
