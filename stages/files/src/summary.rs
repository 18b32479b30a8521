//! What a file holds, as sitesel reads it.

mod wording;

use serde::{Deserialize, Serialize};

/// One input of a run, with the key that names it.
#[derive(Serialize, Deserialize)]
pub struct InputSummary {
    pub key: String,
    pub name: String,
    #[serde(flatten)]
    pub summary: FileSummary,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum FileSummary {
    Grid(GridSummary),
    Table(TableSummary),
    /// A file that holds several tables or layers.
    Layers {
        layers: Vec<TableSummary>,
    },
    Series(SeriesSummary),
    /// An input of a run that cannot be read without the campaign's keys.
    Unread {
        problem: String,
    },
}

#[derive(Clone, Serialize, Deserialize)]
pub struct TableSummary {
    pub layer: Option<String>,
    pub rows: usize,
    /// The types of its geometries.
    pub geometries: Vec<String>,
    pub crs: Option<String>,
    /// West, south, east and north.
    pub bounds: Option<[f64; 4]>,
    pub columns: Vec<ColumnSummary>,
    pub notes: Vec<String>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct ColumnSummary {
    pub name: String,
    /// `number`, `text`, `date`, `true or false` or `empty`.
    #[serde(rename = "type")]
    pub kind: String,
    /// What it would be in a table of sites, if no key names another column.
    pub role: Option<String>,
    pub unit: Option<String>,
    pub unknown: usize,
    /// The range of its values, or a few of them.
    pub values: String,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct SeriesSummary {
    pub stations: usize,
    /// Set for forcing, whose series are those of basins.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_by_basin: bool,
    /// The files of series, and how many of them the rest describes.
    pub files: usize,
    pub files_read: usize,
    pub date_column: Option<String>,
    pub value_column: Option<String>,
    pub unit: Option<String>,
    pub step: Option<String>,
    pub first: Option<String>,
    pub last: Option<String>,
    /// The rows that have a value, and the dated rows that have none.
    pub values: usize,
    pub missing: usize,
    pub notes: Vec<String>,
    /// Only `sitesel inspect` lists them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub series: Vec<SeriesReading>,
}

/// How one series was read.
#[derive(Clone, Serialize, Deserialize)]
pub struct SeriesReading {
    /// `None` if only the name of its file can tell.
    pub station: Option<String>,
    pub file: String,
    pub column: String,
    pub unit: String,
    /// Where the unit was found. `None` if it is assumed.
    pub unit_source: Option<String>,
    pub step: Option<String>,
    pub days: usize,
    pub first: Option<String>,
    pub last: Option<String>,
    /// A volume has the first, and a depth the second.
    pub mean_m3s: Option<f64>,
    pub mean_mm_per_day: Option<f64>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct GridSummary {
    pub format: String,
    /// The number of gridded files. A variable is described by the first that holds it, with the ground and the
    /// dates of all.
    pub files: usize,
    pub variables: Vec<VariableSummary>,
    /// The columns of its attribute table.
    pub attribute_table: Vec<String>,
    pub notes: Vec<String>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct VariableSummary {
    pub name: Option<String>,
    pub long_name: Option<String>,
    pub unit: Option<String>,
    pub cell_type: Option<String>,
    /// Those of space come last.
    pub dimensions: Vec<DimensionSummary>,
    pub crs: Option<String>,
    /// `regular`, `uneven`, `rotated pole` or `curvilinear`.
    pub layout: String,
    /// The mean width and height, in the unit of the CRS.
    pub cell_size: [f64; 2],
    /// West, south, east and north.
    pub bounds: [f64; 4],
    pub scale: f64,
    pub offset: f64,
    /// In stored numbers, as is `valid_range`.
    pub nodata: Vec<f64>,
    pub valid_range: Option<[Option<f64>; 2]>,
    pub time: Option<TimeSummary>,
    /// The least and the greatest value.
    pub range: Option<[f64; 2]>,
    /// Whether `range` is that of a part of the cells.
    pub range_is_sampled: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct DimensionSummary {
    pub name: String,
    pub size: usize,
    /// `x`, `y`, `time` or `other`.
    pub role: String,
    pub coordinates: Option<String>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct TimeSummary {
    pub steps: usize,
    pub first: String,
    pub last: String,
    pub step: Option<String>,
    pub calendar: String,
}
