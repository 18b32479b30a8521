//! Flow series, as agencies and users write them: in text, spreadsheets, Parquet and NetCDF, packed or not.
//!
//! A file may hold one station or thousands, in a long or a wide table. Whatever its step, each series becomes one
//! flow for each day. Spreadsheets and Parquet are first written out as text, so that all tables take one path.
#![expect(clippy::disallowed_methods, reason = "a reader opens the files that a `UserFile` lists")]

mod as_text;
mod calendar;
mod date_columns;
mod flags;
mod header;
mod names;
mod netcdf;
mod preamble;
mod roles;
mod section;
pub mod steps;
mod values;

use std::borrow::Cow;
use std::fmt::Display;
use std::path::Path;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use sitesel_base::paths::{extension, file_name};
use sitesel_base::units::FileUnit;
use sitesel_base::{Error, text_file};
use sitesel_files::archive::{self, Archive, Packing};
use sitesel_files::formats::may_hold_series;
use sitesel_files::user_file::UserFile;
use sitesel_tables::workbook;

pub use sitesel_base::dates::Order;
use steps::DailyFlows;

/// A column that the campaign may name, and the key that does.
#[derive(Clone, Default, Serialize)]
pub struct ColumnKey {
    pub name: Option<String>,
    pub key: &'static str,
}

/// What the campaign says of its series files.
#[derive(Clone, Default, Serialize)]
pub struct SeriesKeys {
    pub station: ColumnKey,
    pub date: ColumnKey,
    pub value: ColumnKey,
    pub flag: ColumnKey,
    pub date_order: Option<Order>,
    /// The key that sets `date_order`.
    pub order_key: &'static str,
}

/// Where a series comes from, and what its file says of it.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct SeriesHeader {
    /// The name of its file, or of its member of an archive.
    pub file: String,
    /// The ids that the file gives it, the likeliest first.
    pub stations: Vec<String>,
    /// Whether the file holds no other station, so that the file's name may stand for this one.
    pub is_only_station: bool,
    /// Whether it is one column of a wide table.
    pub is_wide: bool,
    /// Whether it only fills the gaps of the others, as raw values do beside checked ones.
    pub is_fallback: bool,
    pub unit: Option<FileUnit>,
    pub date_column: String,
    pub value_column: String,
}

pub struct Series {
    pub header: SeriesHeader,
    pub flows: DailyFlows,
}

/// Why a file gives no series. Whether that is an error depends on whether a site needs it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Unread {
    pub file: String,
    pub problem: String,
    pub remedy: String,
    pub kind: UnreadKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum UnreadKind {
    /// Nothing shows that it is a series.
    NoSeries,
    /// It is known to hold something else: levels, rain, a map.
    OtherQuantity,
    /// It holds the flows of one station, and has a fault.
    Faulty,
    /// It holds the flows of stations that it names itself, and has a fault.
    FaultyTable,
}

impl Unread {
    fn new(kind: UnreadKind, problem: impl Display, remedy: impl Display) -> Self {
        Self { file: String::new(), problem: problem.to_string(), remedy: remedy.to_string(), kind }
    }

    pub fn to_error(&self) -> Error {
        Error::in_file(Path::new(&self.file), &self.problem, &self.remedy)
    }

    fn of_error(path: &Path, error: Error) -> Self {
        let remedy = error.remedy().to_owned();
        Self::new(UnreadKind::NoSeries, error.shown_within(path), remedy)
    }
}

/// All that one file holds. An archive may have members of each kind.
#[derive(Default)]
pub struct SeriesFile {
    pub series: Vec<Series>,
    pub unread: Vec<Unread>,
    pub notes: Vec<FileNote>,
}

/// What was assumed of a file.
#[derive(Clone, Serialize, Deserialize)]
pub struct FileNote {
    pub file: String,
    pub text: String,
}

/// The series of one table, and what was assumed of them.
#[derive(Default)]
struct Found {
    series: Vec<Series>,
    notes: Vec<String>,
}

impl SeriesFile {
    fn add(&mut self, name: &str, outcome: Result<Found, Unread>) {
        match outcome {
            Ok(Found { mut series, notes }) => {
                let is_only_station =
                    series.windows(2).all(|pair| pair[0].header.stations == pair[1].header.stations);
                for Series { header, .. } in &mut series {
                    header.file = name.to_owned();
                    header.is_only_station = is_only_station;
                }
                self.series.append(&mut series);
                self.notes.extend(notes.into_iter().map(|text| FileNote { file: name.to_owned(), text }));
            }
            Err(unread) => self.unread.push(Unread { file: name.to_owned(), ..unread }),
        }
    }
}

pub fn read(file: &UserFile, keys: &SeriesKeys) -> SeriesFile {
    let path = file.path();
    let unread = |error: Error| Unread::of_error(path, error);
    let mut whole = SeriesFile::default();
    let name = file.name();
    match Packing::of(path) {
        None if is_netcdf(&name) => whole.add(&name, netcdf::read(path, keys)),
        None => {
            let bytes = text_file::read_bytes(path, text_file::MAX_BYTES).map_err(unread);
            whole.add(&name, bytes.and_then(|bytes| read_bytes(&name, bytes, keys)));
        }
        Some(Packing::Gzip) => {
            let bytes = Archive::open(path, Packing::Gzip)
                .and_then(|mut archive| archive.unpack(path))
                .map_err(unread);
            whole.add(&name, bytes.and_then(|bytes| read_bytes(&file.stem(), bytes, keys)));
        }
        Some(packing) => match Archive::open(path, packing) {
            Ok(mut archive) => {
                let members = archive::members(path, packing).into_iter();
                read_members(
                    members.map(|member| (file_name(&member), archive.unpack(&member))),
                    path,
                    keys,
                    &mut whole,
                );
            }
            Err(error) => whole.add(&name, Err(unread(error))),
        },
    }
    whole
}

fn read_members(
    members: impl Iterator<Item = (String, sitesel_base::Result<Vec<u8>>)> + Send,
    path: &Path,
    keys: &SeriesKeys,
    whole: &mut SeriesFile,
) {
    let read_member = |(index, (name, bytes)): (usize, (String, sitesel_base::Result<Vec<u8>>))| {
        let outcome = match bytes {
            Ok(bytes) if may_hold_series(&name) => read_bytes(&name, bytes, keys),
            Ok(_) => Err(Unread::new(UnreadKind::NoSeries, "is not a table", "take it out of the archive")),
            Err(error) => Err(Unread { kind: UnreadKind::FaultyTable, ..Unread::of_error(path, error) }),
        };
        (index, name, outcome)
    };
    let mut outcomes: Vec<_> = members.enumerate().par_bridge().map(read_member).collect();
    outcomes.sort_by_key(|(index, ..)| *index);
    for (_, name, outcome) in outcomes {
        whole.add(&name, outcome);
    }
}

fn is_netcdf(name: &str) -> bool {
    ["nc", "nc4"].contains(&extension(Path::new(name)).as_str())
}

fn read_bytes(name: &str, bytes: Vec<u8>, keys: &SeriesKeys) -> Result<Found, Unread> {
    let path = Path::new(name);
    let unread = |error: Error| Unread::of_error(path, error);
    if is_netcdf(name) {
        return netcdf::read_bytes(&bytes, keys);
    }
    let text = if bytes.starts_with(b"PAR1") {
        Cow::Owned(as_text::of_parquet(path, bytes).map_err(unread)?)
    } else if workbook::has_signature(&bytes) {
        Cow::Owned(as_text::of_workbook(path, &bytes, keys).map_err(unread)?)
    } else if let Some(text) = text_file::as_plain(&bytes) {
        Cow::Borrowed(text)
    } else {
        Cow::Owned(text_file::decode_file(path, &bytes).map_err(unread)?)
    };
    section::read_all(name, &text, keys)
}
