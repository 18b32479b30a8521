//! What reading a file gives: series, or the reason why there are none.

use std::fmt::Display;
use std::path::Path;

use serde::{Deserialize, Serialize};
use sitesel_base::Error;
use sitesel_base::units::Unit;

use super::steps::DailyFlows;

/// Where a series comes from, and what its file says of it.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct SeriesHeader {
    /// The path of its file from the folder of series, or from the top of its archive.
    pub file: String,
    /// The ids that the file states for it. If there are any, nothing else can give it to a site.
    pub stations: Vec<String>,
    /// Texts that may be its id, such as the name of its column or of its sheet.
    pub possible_stations: Vec<String>,
    /// Set if nothing but its `possible_stations` tells it from another series of its file.
    pub ambiguity: Option<Ambiguity>,
    /// Whether it only fills the gaps of the others, as raw values do beside checked ones.
    pub is_fallback: bool,
    pub unit: Option<SeriesUnit>,
    /// For another quantity than flows: the attribute that gives its unit, in a file that has such attributes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub written_unit: Option<String>,
    pub date_column: String,
    pub value_column: String,
}

impl SeriesHeader {
    /// Its id, if its file states one, or has nothing else to tell its series apart.
    pub fn id(&self) -> Option<&str> {
        let possible = if self.ambiguity.is_some() { self.possible_stations.first() } else { None };
        self.stations.first().or(possible).map(String::as_str)
    }

    /// Its id, or else its file.
    pub fn label(&self) -> &str {
        self.id().unwrap_or(&self.file)
    }
}

/// The error to give if a file is needed, and none of its possible ids is that of a site.
#[derive(Clone, Serialize, Deserialize)]
pub struct Ambiguity {
    pub problem: String,
    pub remedy: String,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct SeriesUnit {
    /// As it was found. The daily flows are in its [`Unit::with_fixed_period`].
    pub unit: Unit,
    /// Where it was found, such as `the name of its column`.
    pub source: String,
    /// Whether it is only what such files usually have, so that the table of stations may give another.
    pub is_usual: bool,
}

impl SeriesUnit {
    pub fn stated(unit: Unit, source: impl Display) -> Self {
        Self { unit, source: source.to_string(), is_usual: false }
    }
}

pub struct Series {
    pub header: SeriesHeader,
    pub flows: DailyFlows,
}

/// Why a file gives no series. Whether that is an error depends on whether a site needs it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SkippedFile {
    pub file: String,
    pub problem: String,
    pub remedy: String,
    pub kind: SkipKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum SkipKind {
    /// Nothing shows that it is a series.
    NoSeries,
    /// It is a map, a picture or the like.
    OtherFormat,
    /// It is a series of levels, peaks, simulations or the like.
    OtherQuantity,
    /// It is a table of rain, temperature or the like, whose columns have names.
    Weather,
    /// It holds the flows of one station, and has a fault.
    Faulty,
    /// It holds the flows of stations that it names itself, and has a fault.
    FaultyTable,
}

pub type Reading<T> = Result<T, SkippedFile>;

impl SkippedFile {
    pub fn new(kind: SkipKind, problem: impl Display, remedy: impl Display) -> Self {
        Self { file: String::new(), problem: problem.to_string(), remedy: remedy.to_string(), kind }
    }

    pub fn of_error(kind: SkipKind, path: &Path, error: &Error) -> Self {
        Self::new(kind, error.shown_within(path), error.remedy())
    }

    pub fn of_other_format(file: &str) -> Self {
        let skipped = Self::new(SkipKind::OtherFormat, "is of no format of series", "save it as CSV");
        Self { file: file.to_owned(), ..skipped }
    }

    pub fn is_faulty(&self) -> bool {
        matches!(self.kind, SkipKind::Faulty | SkipKind::FaultyTable)
    }

    pub fn to_error(&self) -> Error {
        Error::in_file(Path::new(&self.file), &self.problem, &self.remedy)
    }
}

/// All that one file holds. An archive may have members of each kind.
#[derive(Default)]
pub struct SeriesFile {
    pub series: Vec<Series>,
    pub skipped: Vec<SkippedFile>,
    pub notes: Vec<FileNote>,
}

/// What was assumed of a file.
#[derive(Clone, Serialize, Deserialize)]
pub struct FileNote {
    pub file: String,
    pub text: String,
}

/// The series of a table or of a file, and what was assumed of them.
#[derive(Default)]
pub struct Found {
    pub series: Vec<Series>,
    pub notes: Vec<String>,
}

impl Found {
    /// Joins the parts of a file, each with its name for a note. A fault in one is that of the whole.
    pub fn of_parts(parts: impl IntoIterator<Item = (String, Reading<Self>)>) -> Reading<Self> {
        let mut whole = Self::default();
        let mut reason: Option<SkippedFile> = None;
        for (name, part) in parts {
            match part {
                Ok(mut found) => {
                    whole.series.append(&mut found.series);
                    whole.notes.append(&mut found.notes);
                }
                Err(skipped) if skipped.is_faulty() => return Err(skipped),
                Err(skipped) => {
                    whole.notes.push(format!("{name} is left out, as it {}", skipped.problem));
                    reason = reason.filter(|first| first.kind != SkipKind::NoSeries).or(Some(skipped));
                }
            }
        }
        whole.notes.sort();
        whole.notes.dedup();
        match reason {
            Some(skipped) if whole.series.is_empty() => Err(skipped),
            _ => Ok(whole),
        }
    }
}

impl SeriesFile {
    pub fn of(name: &str, outcome: Reading<Found>) -> Self {
        match outcome {
            Ok(Found { mut series, notes }) => {
                for Series { header, .. } in &mut series {
                    header.file = name.to_owned();
                }
                let notes = notes.into_iter().map(|text| FileNote { file: name.to_owned(), text }).collect();
                Self { series, skipped: Vec::new(), notes }
            }
            Err(skipped) => {
                Self { skipped: vec![SkippedFile { file: name.to_owned(), ..skipped }], ..Self::default() }
            }
        }
    }

    pub fn append(&mut self, mut other: Self) {
        self.series.append(&mut other.series);
        self.skipped.append(&mut other.skipped);
        self.notes.append(&mut other.notes);
    }
}
