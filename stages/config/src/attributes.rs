//! Keys that measure any layer over the basins, and that judge any column.

use std::collections::BTreeMap;

use serde::{Deserialize, Deserializer};
use sitesel_base::Location;

use crate::{Accumulation, Mode};

choice!(Statistic {
    Mean = "mean",
    Min = "min",
    Max = "max",
    Std = "std",
    Sum = "sum",
    Classes = "classes",
    Cover = "cover",
    Count = "count",
    LengthKm = "length_km",
    CircularMean = "circular_mean",
});
choice!(OverTime { Mean = "mean", Sum = "sum", Min = "min", Max = "max", AnnualTotal = "annual_total" });

table! {
    #[schemars(extend("required" = ["name"]))]
    AttributeKeys {
        /// The name of its column: letters, digits and underscores.
        name: String,
        /// A grid, a vector file or a table of points. For grids, also a folder, an archive or a pattern such as `tp_*.nc`.
        path: Location,
        /// In place of `path`: an entry of `sitesel datasets`. It sets the keys that you leave out.
        dataset: Option<String>,
        /// The side of the tiles, if `path` is an address that holds `{lat}` and `{lon}`.
        #[schemars(range(min = 1, max = 180))]
        tile_degrees: Option<u32>,
        /// The lowest and the highest value that make sense. Any other in a basin stops the run.
        plausible_range: Option<[f64; 2]>,
        /// For a raster on the web: a place whose value is known. Any other value there stops the run.
        plausible_at: Option<Landmark>,
        /// The unit of the values, for messages and the text of the methods.
        unit: Option<String>,
        /// The credit of a layer that is downloaded, for the map and the manifest.
        credit: Option<String>,
        /// What is measured in each basin.
        statistic: Statistic,
        /// For `classes`: named groups of classes, such as `{ forest = [311, 312] }`.
        classes: BTreeMap<String, Vec<String>>,
        /// The value is empty if a smaller share of the basin has data.
        #[schemars(range(min = 0, max = 1))]
        min_coverage: f64 = 0.8,
        /// Its CRS. This replaces the one that the file declares.
        crs: Option<String>,
        /// The variable of a raster file that has several.
        variable: Option<String>,
        /// The band or time step of a raster that has several, from 1.
        #[schemars(range(min = 1))]
        band: Option<u32>,
        /// Combines the time steps instead. `annual_total` is the mean of the totals of complete calendar years.
        over_time: Option<OverTime>,
        /// What time an amount such as rain stands for. Unset, it is found from the attributes and the values.
        accumulation: Option<Accumulation>,
        /// The first and the last day that count, such as `["1991-01-01", "2020-12-31"]`.
        period: Option<[String; 2]>,
        /// The months that count, from 1 to 12. Empty, all do.
        #[schemars(inner(range(min = 1, max = 12)))]
        months: Vec<u8>,
        /// A value, or `"mean"`, for each dimension that is neither space nor time, such as `{ level = 850 }`.
        select: BTreeMap<String, String>,
        /// One or more no-data values that the file does not declare, as they are stored. `[]` turns off every guess.
        #[serde(deserialize_with = "one_or_several")]
        #[schemars(with = "Option<Vec<f64>>")]
        nodata: Option<Vec<f64>>,
        /// The lowest and the highest valid number, as they are stored. Others are no data.
        valid_range: Option<[f64; 2]>,
        /// Multiplies each value, after the file's own scale and offset.
        scale: Option<f64>,
        /// Is then added to each value.
        offset: Option<f64>,
        /// The layer or sheet of a vector file that has several.
        layer: Option<String>,
        /// The column that holds the value or the class, in a vector file or in a raster's attribute table.
        field: Option<String>,
        /// The column of x or longitude, in a table of points. Unset, one with a usual name.
        col_x: Option<String>,
        /// The column of y or latitude.
        col_y: Option<String>,
    }
}

table! {
    #[schemars(extend("required" = ["lon", "lat", "range"]))]
    Landmark {
        /// Its longitude.
        #[schemars(range(min = -180, max = 180))]
        lon: f64,
        /// Its latitude.
        #[schemars(range(min = -90, max = 90))]
        lat: f64,
        /// The lowest and the highest value that make sense there.
        range: [f64; 2],
    }
}

/// In an address, this stands for each year of the `period`.
pub const YEAR_PLACEHOLDER: &str = "{year}";
/// These stand for the south-west corner of a tile, such as `N45` and `E006`.
pub const TILE_PLACEHOLDERS: [&str; 2] = ["{lat}", "{lon}"];

impl AttributeKeys {
    pub fn has_years(&self) -> bool {
        self.path.address().is_some_and(|address| address.contains(YEAR_PLACEHOLDER))
    }

    pub fn has_tiles(&self) -> bool {
        let has_placeholders = |address: &str| TILE_PLACEHOLDERS.iter().all(|mark| address.contains(mark));
        self.path.address().is_some_and(has_placeholders)
    }
}

/// A stored manifest may hold one number for `nodata`.
fn one_or_several<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Vec<f64>>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged)]
    enum Numbers {
        One(f64),
        Several(Vec<f64>),
    }
    Ok(Option::deserialize(deserializer)?.map(|numbers| match numbers {
        Numbers::One(number) => vec![number],
        Numbers::Several(numbers) => numbers,
    }))
}

table! {
    #[schemars(extend("required" = ["name"]))]
    ColumnKeys {
        /// The name of the column: letters, digits and underscores.
        name: String,
        /// An expression, such as `runoff_mm / rain_mm`. It can read the columns that come before it.
        value: String,
        /// In place of `value`: the id of a site. The column is then how unlike that site each one is.
        distance_to: Option<String>,
        /// For `distance_to`: the expressions by which sites are compared. Each may also be `{ value, weight, spread }`.
        #[schemars(length(max = 50))]
        over: Vec<DistanceTerm>,
    }
}

impl ColumnKeys {
    pub fn expressions(&self) -> impl Iterator<Item = &String> {
        self.over.iter().map(DistanceTerm::expression).chain([&self.value])
    }
}

#[derive(Clone, Debug, PartialEq, serde::Serialize, Deserialize, schemars::JsonSchema)]
#[serde(untagged)]
pub enum DistanceTerm {
    Plain(String),
    Weighted(WeightedTerm),
}

table! {
    #[schemars(extend("required" = ["value"]))]
    WeightedTerm {
        /// An expression.
        value: String,
        /// Multiplies its squared difference.
        #[schemars(range(min = 0))]
        weight: f64 = 1.0,
        /// Divides its difference. Unset, its standard deviation among the sites.
        #[schemars(transform = crate::positive)]
        spread: Option<f64>,
    }
}

impl DistanceTerm {
    pub fn expression(&self) -> &String {
        match self {
            Self::Plain(value) | Self::Weighted(WeightedTerm { value, .. }) => value,
        }
    }

    pub fn weight(&self) -> f64 {
        if let Self::Weighted(term) = self { term.weight } else { 1.0 }
    }

    pub fn spread(&self) -> Option<f64> {
        if let Self::Weighted(term) = self { term.spread } else { None }
    }
}

impl Statistic {
    /// Whether a basin can lack data for it, so that it has a column of coverage.
    pub fn has_coverage(self) -> bool {
        !matches!(self, Self::Cover | Self::Count | Self::LengthKm)
    }
}

table! {
    #[schemars(extend("required" = ["name"]))]
    RuleKeys {
        /// Its name in reasons, and in `--set criteria.rules.NAME.require=...`.
        name: String,
        /// A condition, as in a SQL `WHERE`. A site fails if it is false or unknown.
        require: Option<String>,
        /// What the legends call the sites that fail it, such as "more than 10 % urban".
        label: Option<String>,
        /// A number. It scores from 0 at the lowest to 1 at the highest, among the sites that pass.
        prefer: Option<String>,
        /// A text, or a number with `breaks`. Thinning takes its classes in turn.
        stratify_by: Option<String>,
        /// The values at which a new class of `stratify_by` starts, in increasing order.
        breaks: Vec<f64>,
        /// What the rule does. Unset, `hard_reject` for `require`, `score` for `prefer` and `stratify` for `stratify_by`.
        mode: Option<Mode>,
        /// Multiplies the score.
        #[schemars(range(min = 0))]
        weight: f64 = 1.0,
    }
}
