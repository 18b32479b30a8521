//! Keys that measure any layer over the basins, and that judge any column.

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::{Mode, path};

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
});
choice!(OverTime { Mean = "mean", Sum = "sum" });

table! {
    #[schemars(extend("required" = ["name", "path"]))]
    AttributeKeys {
        /// The name of its column: letters, digits and underscores.
        name: String,
        /// Any raster, folder of tiles, vector file or table of points.
        #[schemars(transform = path)]
        path: PathBuf,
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
        /// Combines all the bands or time steps instead.
        over_time: Option<OverTime>,
        /// A no-data value that the raster does not declare.
        nodata: Option<f64>,
        /// The layer or sheet of a vector file that has several.
        layer: Option<String>,
        /// The column of a vector file that holds the value or the class.
        field: Option<String>,
        /// The column of x or longitude, in a table of points. Unset, one with a usual name.
        col_x: Option<String>,
        /// The column of y or latitude.
        col_y: Option<String>,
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
