//! The keys of a catalog of datasets. An entry gives keys to each attribute that names it.

use std::collections::BTreeMap;

use sitesel_base::Location;

use crate::{Landmark, OverTime, Statistic};

table! {
    Catalog {
        /// The entries, each under the name that `dataset` takes.
        datasets: BTreeMap<String, DatasetEntry>,
    }
}

table! {
    DatasetEntry {
        /// What it is, in a few words.
        title: Option<String>,
        /// Its licence.
        licence: Option<String>,
        /// Its address, or that of its tiles, or a path from this file's folder.
        path: Option<Location>,
        /// The side of its tiles.
        #[schemars(range(min = 1, max = 180))]
        tile_degrees: Option<u32>,
        /// What is measured in each basin.
        statistic: Option<Statistic>,
        /// The names of its classes, such as `{ forest = [10] }`.
        classes: BTreeMap<String, Vec<String>>,
        /// The unit of its values.
        unit: Option<String>,
        /// The lowest and the highest value that make sense.
        plausible_range: Option<[f64; 2]>,
        /// A place whose value is known.
        plausible_at: Option<Landmark>,
        /// The layer of a vector file that has several.
        layer: Option<String>,
        /// The first and the last day that count. `{year}` in its address stands for each of their years.
        period: Option<[String; 2]>,
        /// The words with which it must be credited.
        credit: Option<String>,
        /// Its CRS, if the file declares none or a wrong one.
        crs: Option<String>,
        /// The variable of a file that has several.
        variable: Option<String>,
        /// The column that holds the value or the class.
        field: Option<String>,
        /// How its time steps are combined.
        over_time: Option<OverTime>,
        /// The no-data values that the file does not declare.
        nodata: Option<Vec<f64>>,
        /// Multiplies each value, after the file's own scale and offset.
        scale: Option<f64>,
        /// Is then added to each value.
        offset: Option<f64>,
    }
}
