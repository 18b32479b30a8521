//! Text in whatever encoding an editor or a spreadsheet saved it.

use std::fs;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use sitesel_cache::Stamp;

use crate::text::byte_size;
use crate::{Error, Result};

/// The largest table, series or VRT.
pub const MOST_BYTES: u64 = 500_000_000;

pub fn read(path: &Path) -> Result<String> {
    read_at_most(path, MOST_BYTES)
}

pub fn read_at_most(path: &Path, most_bytes: u64) -> Result<String> {
    // Refuses a pipe or a device, which could be read for ever.
    Stamp::of(path).map_err(Error::reading(path))?;
    if fs::metadata(path).map_err(Error::reading(path))?.len() > most_bytes {
        return Err(Error::in_file(
            path,
            format!("is larger than the limit of {}", byte_size(most_bytes)),
            "check that it is the right file, or split it",
        ));
    }
    decode(&fs::read(path).map_err(Error::reading(path))?).ok_or_else(|| {
        Error::in_file(path, "is not a text file", "save it as plain text; from a spreadsheet, as CSV")
    })
}

/// Decodes UTF-8, UTF-16 or Windows-1252, and ends every line with LF.
pub fn decode(bytes: &[u8]) -> Option<String> {
    let guess = match bytes {
        [1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, ..] => UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    let (encoding, skipped) = Encoding::for_bom(bytes).unwrap_or((guess, 0));
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[skipped..])?;
    // A final Ctrl-Z is how DOS programs end a file.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    (!text.contains('\0')).then(|| text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"))
}
