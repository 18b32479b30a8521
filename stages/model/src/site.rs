//! A candidate site, and what its source already knows of it.

use arrow::array::{ArrayRef, AsArray};
use arrow::buffer::ScalarBuffer;
use geo::Coord;
use serde::{Deserialize, Serialize};
use sitesel_base::download::Download;
use smol_str::SmolStr;

use crate::contract::arrow_table::{ArrowTable, record};
use crate::contract::column_value::{ColumnValue, struct_array};
use crate::contract::part::{Json, Part, Shapes};
use crate::index::CellIndex;

/// Sites as the user or a service gave them, each in its own CRS: the artifact of `stations` and of
/// `catchment_table`.
pub struct SuppliedSites;

impl SuppliedSites {
    pub const SITES: Part<Self, ArrowTable<Site>> = Part::new("sites");
    /// One row for each site.
    pub const FACTS: Part<Self, ArrowTable<Facts>> = Part::new("facts");
    /// For a table: the polygon of each ready catchment, in the CRS of its outlet.
    pub const POLYGONS: Part<Self, Shapes> = Part::new("polygons");
    /// For stations: which source each is from.
    pub const ORIGINS: Part<Self, Json<StationOrigins>> = Part::new("origins");
    /// For stations: what the services gave.
    pub const DOWNLOADS: Part<Self, Json<Vec<Download>>> = Part::new("downloads");
}

#[derive(Default, Serialize, Deserialize)]
pub struct StationOrigins {
    /// For each site, its index in `hydrometry.sources`.
    pub sources: Vec<usize>,
    /// The stations that a file lists, and that `station_ids` or a mask leaves out. Their series are not another's.
    pub left_out: Vec<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Xy {
    pub x: f64,
    pub y: f64,
}

impl From<Coord> for Xy {
    fn from(Coord { x, y }: Coord) -> Self {
        Self { x, y }
    }
}

impl ColumnValue for Xy {
    type Array = [ScalarBuffer<f64>; 2];
    type View<'a> = Self;

    fn to_array<'a>(points: impl Iterator<Item = Option<&'a Self>> + Clone) -> ArrayRef {
        let x = f64::to_array(points.clone().map(|point| Some(&point?.x)));
        let y = f64::to_array(points.clone().map(|point| Some(&point?.y)));
        struct_array(vec![("x", x), ("y", y)], points)
    }

    fn downcast(array: &ArrayRef) -> Option<Self::Array> {
        let [x, y] = array.as_struct_opt()?.columns() else { return None };
        Some([f64::downcast(x)?, f64::downcast(y)?])
    }

    fn view([x, y]: &Self::Array, row: usize) -> Self {
        Self { x: x[row], y: y[row] }
    }

    fn from_view(point: Self) -> Self {
        point
    }
}

impl Xy {
    pub fn coord(self) -> Coord {
        Coord { x: self.x, y: self.y }
    }
}

record! {
    #[derive(Clone, Debug, Default)]
    pub struct Site {
        pub id: String,
        pub label: Option<String>,
        pub source: SmolStr,
        /// The outlet as it was given, before any snapping.
        pub outlet: Xy,
        pub priority: f64,
        pub reported_area_km2: Option<f64>,
        /// The cell of a candidate found on the DEM.
        pub cell: Option<CellIndex>,
        pub failure: Option<Failure>,
    }
}

record! {
    /// Why a site has no basin to judge.
    #[derive(Clone, Debug)]
    pub struct Failure {
        /// One of the constants below, or the text in a table's `status` column.
        pub status: String,
        pub reason: String,
    }
}

impl Failure {
    /// The status of a site that has not failed.
    pub const DELINEATED: &str = "delineated";
    pub const OUTSIDE_TERRITORY: &str = "rejected_outside_territory";
    pub const NO_RECORD: &str = "rejected_no_record";
    pub const STATION_SPACING: &str = "rejected_station_spacing";
    pub const NOT_DELINEATED: &str = "rejected_delineation_failed";

    pub fn new(status: &str, reason: impl Into<String>) -> Self {
        Self { status: status.to_owned(), reason: reason.into() }
    }

    pub fn delineation(reason: impl Into<String>) -> Self {
        Self::new(Self::NOT_DELINEATED, reason)
    }
}

record! {
    /// Evidence that comes with a supplied site. Generated sites have none.
    #[derive(Clone, Debug, Default)]
    pub struct Facts {
        /// The CRS that the outlet was given in, if one was stated.
        pub crs: Option<String>,
        /// The position that the producer gives in Lambert-93. A campaign in that CRS uses it unconverted.
        pub lambert_93: Option<Xy>,
        /// The step in degrees to which its coordinates seem to have been rounded.
        pub rounded_to_deg: Option<f64>,
        /// The name of its river.
        pub river: Option<String>,
        pub candidate_id: Option<String>,
        pub source_feature_id: Option<String>,
        /// The area of a ready catchment.
        pub area_km2: Option<f64>,
        /// Whether that area is just the reported one, which it then cannot be checked against.
        pub area_is_reported: bool,
        /// The final outlet of a ready catchment.
        pub snapped: Option<Xy>,
        pub files: FileColumns,
        pub station: MonitoringPoint,
        pub station_notes: InfluenceNotes,
        pub piezometer: MonitoringPoint,
        pub piezometer_count: Option<f64>,
        pub dam: Option<bool>,
        pub withdrawal: Option<bool>,
        pub regulated_reach: Option<bool>,
        pub geology_class: Option<String>,
        pub geology_source: Option<String>,
        pub geology_fraction: Option<f64>,
    }
}

record! {
    /// File columns of a table, as written.
    #[derive(Clone, Debug, Default)]
    pub struct FileColumns {
        pub outlet_shp: Option<String>,
        pub outlet_snap_shp: Option<String>,
        pub watershed_tif: Option<String>,
        pub watershed_shp: Option<String>,
    }
}

record! {
    /// A gauge or a piezometer, as far as it is known.
    #[derive(Clone, Debug, Default)]
    pub struct MonitoringPoint {
        pub id: Option<String>,
        pub label: Option<String>,
        pub source: Option<String>,
        pub position: Option<Xy>,
        /// The CRS of `position`, if not the outlet's.
        pub crs: Option<String>,
        pub record: RecordLength,
        pub distance_km: Option<f64>,
        pub inside: Option<bool>,
        pub variable: Option<String>,
        pub unit: Option<String>,
        pub source_unit: Option<String>,
    }
}

record! {
    /// The length of a series.
    #[derive(Clone, Debug, Default)]
    pub struct RecordLength {
        pub years: Option<f64>,
        pub values: Option<f64>,
        pub start: Option<String>,
        pub end: Option<String>,
        pub quality: Option<String>,
    }
}

record! {
    /// What a station's operator says of human influence, as written.
    #[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
    pub struct InfluenceNotes {
        pub influence_generale_site: Option<String>,
        pub influence_locale_station: Option<String>,
        pub commentaire_influence_generale_site: Option<String>,
        pub commentaire_influence_locale_station: Option<String>,
        pub commentaire_station: Option<String>,
    }
}

/// The three spellings of a column about a station.
pub fn station_columns(suffix: &str) -> [String; 3] {
    ["flow_station", "hydro_station", "station"].map(|prefix| format!("{prefix}_{suffix}"))
}

impl InfluenceNotes {
    /// `text` returns the first value that a row has in any of the named columns.
    pub fn gather(text: impl Fn(&[String]) -> Option<String>) -> Self {
        let field = |name: &str, aliases: [&str; 2]| {
            let names = std::iter::once(name.to_owned())
                .chain(station_columns(name))
                .chain(aliases.map(str::to_owned));
            text(&names.collect::<Vec<_>>())
        };
        Self {
            influence_generale_site: field(
                "influence_generale_site",
                ["general_influence", "flow_station_general_influence"],
            ),
            influence_locale_station: field(
                "influence_locale_station",
                ["local_influence", "flow_station_local_influence"],
            ),
            commentaire_influence_generale_site: field(
                "commentaire_influence_generale_site",
                ["general_influence_comment", "flow_station_general_influence_comment"],
            ),
            commentaire_influence_locale_station: field(
                "commentaire_influence_locale_station",
                ["local_influence_comment", "flow_station_local_influence_comment"],
            ),
            commentaire_station: field("commentaire_station", ["station_comment", "flow_station_comment"]),
        }
    }
}
