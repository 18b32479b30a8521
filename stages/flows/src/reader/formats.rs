//! Knows a file by its content, whatever its name, and unpacks archives within archives.
#![expect(clippy::disallowed_methods, reason = "a reader opens the files that a `UserFile` lists")]

mod json;
mod long_table;
mod netcdf;
mod page;
mod parquet;
mod workbook;
mod zrxp;

use std::borrow::Cow;
use std::io::Write;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use sitesel_base::paths::extension;
use sitesel_base::{Error, text_file};
use sitesel_files::archive::{self, Archive, Packing};
use sitesel_files::formats::may_hold_series;
use sitesel_files::user_file::UserFile;
use sitesel_system::paths::with_slashes;
use sitesel_tables::workbook::is_workbook;
use tempfile::NamedTempFile;

use super::keys::SeriesKeys;
use super::outcome::{Found, Reading, SeriesFile, SkipKind, SkippedFile};
use page::Page;

/// An archive that holds itself would never end.
const MAX_NESTING: usize = 4;

/// `name` is the file's path from the folder of series. Its words may tell its station, its quantity and its unit.
pub fn read(file: &UserFile, name: &str, keys: &SeriesKeys) -> SeriesFile {
    let path = file.path();
    let keys = &keys.for_file(name);
    if let Some(packing) = Packing::of(path) {
        return read_archive(path, packing, name, keys, 1);
    }
    if ["nc", "nc4"].contains(&extension(path).as_str()) {
        return SeriesFile::of(name, netcdf::read(path, name, keys));
    }
    if let Some(found) = long_table::read(path, name, keys) {
        return SeriesFile::of(name, found);
    }
    match text_file::read_bytes(path, text_file::MAX_BYTES) {
        Ok(bytes) => read_bytes(name, bytes, keys, 0),
        Err(error) => SeriesFile::of(name, Err(SkippedFile::of_error(SkipKind::NoSeries, path, &error))),
    }
}

fn read_archive(path: &Path, packing: Packing, name: &str, keys: &SeriesKeys, nesting: usize) -> SeriesFile {
    let refuse =
        |name: &str, kind, error: Error| SeriesFile::of(name, Err(SkippedFile::of_error(kind, path, &error)));
    let mut archive = match Archive::open(path, packing) {
        Ok(archive) => archive,
        Err(error) => return refuse(name, SkipKind::NoSeries, error),
    };
    let members = archive::members(path, packing);
    if members.is_empty() {
        return refuse(name, SkipKind::NoSeries, archive::no_members(path, packing));
    }
    let root = packing.gdal_root(path);
    let unpacked = members.iter().enumerate().map(|(index, member): (usize, &PathBuf)| {
        let name = match packing {
            Packing::Gzip => name.to_owned(),
            _ => with_slashes(member.strip_prefix(&root).unwrap_or(member)),
        };
        let bytes = may_hold_series(&name).then(|| archive.unpack(member));
        (index, name, bytes)
    });
    let read_member = |(index, name, bytes): (usize, String, Option<sitesel_base::Result<Vec<u8>>>)| {
        let read = match bytes {
            Some(Ok(bytes)) => read_bytes(&name, bytes, &keys.for_file(&name), nesting),
            Some(Err(error)) => refuse(&name, SkipKind::FaultyTable, error),
            None => SeriesFile::of(&name, Err(SkippedFile::of_other_format(&name))),
        };
        (index, read)
    };
    let mut each: Vec<(usize, SeriesFile)> = unpacked.par_bridge().map(read_member).collect();
    each.sort_by_key(|&(index, _)| index);
    let mut whole = SeriesFile::default();
    for (_, read) in each {
        whole.append(read);
    }
    whole
}

fn read_bytes(name: &str, bytes: Vec<u8>, keys: &SeriesKeys, nesting: usize) -> SeriesFile {
    if is_workbook(&bytes) {
        return SeriesFile::of(name, workbook::read(name, &bytes, keys));
    }
    if let Some(extension) = Packing::extension_by_content(&bytes) {
        let unpack = |copy: NamedTempFile| match Packing::of(copy.path()) {
            Some(packing) if nesting < MAX_NESTING => {
                Ok(read_archive(copy.path(), packing, name, keys, nesting + 1))
            }
            _ => Err(SkippedFile::new(SkipKind::FaultyTable, "is packed too many times", "unpack it")),
        };
        return on_disk(&bytes, extension)
            .and_then(unpack)
            .unwrap_or_else(|skipped| SeriesFile::of(name, Err(skipped)));
    }
    let found = match bytes[..] {
        [b'C', b'D', b'F', 1 | 2 | 5, ..] | [0x89, b'H', b'D', b'F', ..] => {
            on_disk(&bytes, "nc").and_then(|copy| netcdf::read(copy.path(), name, keys))
        }
        [b'P', b'A', b'R', b'1', ..] => parquet::page(bytes).and_then(|page| page.read(name, keys)),
        _ => read_text(name, &bytes, keys),
    };
    SeriesFile::of(name, found)
}

/// GDAL lists an archive, and reads NetCDF, only on a disk.
fn on_disk(bytes: &[u8], extension: &str) -> Reading<NamedTempFile> {
    let created = tempfile::Builder::new().suffix(&format!(".{extension}")).tempfile();
    created.and_then(|mut copy| copy.write_all(bytes).map(|()| copy)).map_err(|cause| {
        SkippedFile::new(SkipKind::FaultyTable, format!("cannot be unpacked: {cause}"), "unpack it")
    })
}

fn read_text(name: &str, bytes: &[u8], keys: &SeriesKeys) -> Reading<Found> {
    let decoded = || text_file::decode_japanese(bytes).or_else(|| text_file::decode(bytes)).map(Cow::Owned);
    let text = text_file::as_plain(bytes).map(Cow::Borrowed).or_else(decoded).ok_or_else(|| {
        SkippedFile::new(SkipKind::NoSeries, "is not a text file", "save it as plain text, in UTF-8")
    })?;
    let skipped: usize = text.split_inclusive('\n').take(keys.skip_lines).map(str::len).sum();
    let rest = &text[skipped..];
    match json::pages(rest)?.or_else(|| zrxp::pages(rest)) {
        Some(pages) => {
            Found::of_parts(pages.iter().map(|page| ("a part of it".to_owned(), page.read(name, keys))))
        }
        None => Page { text: rest.into(), lines_before: keys.skip_lines as u32, ..Page::default() }
            .read(name, keys),
    }
}
