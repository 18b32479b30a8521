//! What the content of a download says of its format, and whether it is all there.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use serde::de::IgnoredAny;
use sitesel_base::text_file::MAX_BYTES;
use sitesel_spatial::plumbing::gdal_env;

use crate::archive::{Packing, is_cut_tar};
use crate::open;

/// Enough to see the first header of a compressed tar.
const START_BYTES: u64 = 4096;
const HDF5: &[u8] = b"\x89HDF\r\n\x1a\n";
const SIGNATURES: [(&[u8], &str); 11] = [
    (b"II*\0", "tif"),
    (b"MM\0*", "tif"),
    (b"II+\0", "tif"),
    (b"MM\0+", "tif"),
    (HDF5, "nc"),
    (b"CDF\x01", "nc"),
    (b"CDF\x02", "nc"),
    (b"GRIB", "grib"),
    (b"PAR1", "parquet"),
    (b"SQLite format 3\0", "gpkg"),
    (b"fgb\x03", "fgb"),
];
const OLD_WORKBOOK: &[u8] = b"\xd0\xcf\x11\xe0";

fn start_of(path: &Path) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    File::open(path)?.take(START_BYTES).read_to_end(&mut start)?;
    Ok(start)
}

/// The extension that a file with these first bytes should have. `None` for plain text, and for what is not known.
pub fn extension_of_start(start: &[u8]) -> Option<&'static str> {
    let text = start.strip_prefix(b"\xef\xbb\xbf").unwrap_or(start).trim_ascii_start();
    let is_ascii_grid = text.get(..5).is_some_and(|word| word.eq_ignore_ascii_case(b"ncols"));
    let signed = SIGNATURES.iter().find(|(signature, _)| start.starts_with(signature));
    (signed.map(|&(_, extension)| extension))
        .or_else(|| Packing::extension_by_content(start))
        .or(start.starts_with(OLD_WORKBOOK).then_some("xls"))
        .or(text.starts_with(b"{").then_some("json"))
        .or(is_ascii_grid.then_some("asc"))
}

/// As [`extension_of_start`], but it also tells a workbook from another zip.
pub fn extension_of(path: &Path) -> Option<&'static str> {
    let extension = extension_of_start(&start_of(path).ok()?)?;
    let zip = if extension == "zip" { zip::ZipArchive::new(File::open(path).ok()?).ok() } else { None };
    let has = |name: &str| zip.as_ref().is_some_and(|zip| zip.index_for_name(name).is_some());
    Some(if has("xl/workbook.xml") {
        "xlsx"
    } else if has("mimetype") && has("content.xml") {
        "ods"
    } else {
        extension
    })
}

/// As [`extension_of_start`], for what a gzip file holds.
pub fn extension_inside_gzip(path: &Path) -> Option<&'static str> {
    let mut start = Vec::new();
    flate2::read::GzDecoder::new(File::open(path).ok()?).take(START_BYTES).read_to_end(&mut start).ok()?;
    extension_of_start(&start)
}

/// Whether a file ends before its own structure does. Plain text has none, so it always passes.
pub fn is_cut(path: &Path) -> io::Result<bool> {
    let start = start_of(path)?;
    let mut file = File::open(path)?;
    let bytes = file.metadata()?.len();
    Ok(match extension_of_start(&start) {
        Some("zip") => zip::ZipArchive::new(file).is_err(),
        Some("tar") => is_cut_tar(&file),
        Some("gz" | "tgz") => {
            let unpacked = flate2::read::MultiGzDecoder::new(BufReader::new(file));
            let outcome = io::copy(&mut unpacked.take(MAX_BYTES), &mut io::sink());
            outcome.is_err_and(|cause| cause.kind() == io::ErrorKind::UnexpectedEof)
        }
        Some("json") => {
            serde_json::from_reader::<_, IgnoredAny>(BufReader::new(file)).is_err_and(|cause| cause.is_eof())
        }
        Some("parquet") => {
            let mut end = [0; 4];
            file.seek(SeekFrom::End(-4))?;
            file.read_exact(&mut end)?;
            &end != b"PAR1"
        }
        Some("gpkg") => size_of_database(&start).is_none_or(|size| bytes < size),
        Some("nc") if start.starts_with(HDF5) => size_of_hdf5(&start).is_none_or(|size| bytes < size),
        Some("tif") => !has_last_cell(path),
        _ => false,
    })
}

/// SQLite's header has the size of a page, and their number.
fn size_of_database(start: &[u8]) -> Option<u64> {
    let page_bytes = u16::from_be_bytes(start.get(16..18)?.try_into().ok()?);
    let pages = u32::from_be_bytes(start.get(28..32)?.try_into().ok()?);
    Some(u64::from(page_bytes) * u64::from(pages))
}

/// The superblock has the address of the file's end, at a place that depends on its version.
fn size_of_hdf5(start: &[u8]) -> Option<u64> {
    let (place, width) = match start.get(8)? {
        0 => (40, start.get(13)?),
        1 => (44, start.get(13)?),
        _ => (28, start.get(9)?),
    };
    if *width != 8 {
        return Some(0);
    }
    Some(u64::from_le_bytes(start.get(place..place + 8)?.try_into().ok()?))
}

fn has_last_cell(path: &Path) -> bool {
    let read = |dataset: gdal::Dataset| {
        let (cols, rows) = dataset.raster_size();
        let band = dataset.rasterband(dataset.raster_count()).ok()?;
        band.read_as::<f64>((cols as isize - 1, rows as isize - 1), (1, 1), (1, 1), None).ok()
    };
    let has_it = open::raster(path).ok().and_then(read).is_some();
    gdal_env::take_failure();
    has_it
}
