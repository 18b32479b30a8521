//! Which variable and which bands of a raster file are read.

use std::path::Path;

use gdal::{Dataset, Metadata};

use crate::text::{nearest, words};
use crate::{Error, Result};

/// The names of a variable of heights, in a file that holds several.
const HEIGHT_VARIABLES: [&str; 8] = ["elevation", "elev", "z", "height", "dem", "dtm", "topo", "altitude"];

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Bands {
    /// With a notice if there are others.
    #[default]
    First,
    /// A file with several is refused.
    Only,
    /// Counted from 1.
    One(usize),
    /// Of the bands that have data in a cell.
    Mean,
    /// A cell has no data if any band lacks it.
    Sum,
}

impl Bands {
    /// The bands to read, among the `count` that hold values.
    pub fn among(self, count: usize, name: &Path) -> Result<Vec<usize>> {
        match self {
            Self::Only if count > 1 => Err(Error::in_file(
                name,
                format!("has {count} bands or time steps"),
                "give the attribute a `band`, or `over_time = \"mean\"` or \"sum\"",
            )),
            Self::One(band) if band > count => Err(Error::in_file(
                name,
                format!("has no band {band}"),
                format!("set `band` from 1 to {count}"),
            )),
            Self::First | Self::Only => Ok(vec![1]),
            Self::One(band) => Ok(vec![band]),
            Self::Mean | Self::Sum => Ok((1..=count).collect()),
        }
    }
}

/// The names under which GDAL opens the variables of a file, each with its own short name.
fn variables(dataset: &Dataset) -> Vec<(String, String)> {
    let entries = dataset.metadata_domain("SUBDATASETS").unwrap_or_default();
    let names = entries.iter().filter_map(|entry| Some(entry.split_once("_NAME=")?.1));
    names.map(|name| (name.to_owned(), name.rsplit([':', '/']).next().unwrap_or(name).to_owned())).collect()
}

/// The name under which GDAL opens the variable of heights.
pub fn height_variable(name: &Path, dataset: &Dataset) -> Result<String> {
    let variables = variables(dataset);
    let heights: Vec<&(String, String)> =
        variables.iter().filter(|(_, short)| HEIGHT_VARIABLES.contains(&words(short).as_str())).collect();
    if let [(full, _)] = heights[..] {
        return Ok(full.clone());
    }
    let listed = variables.iter().map(|(_, short)| words(short)).collect::<Vec<_>>().join(", ");
    let remedy = "extract the one that you want with `gdal_translate -sds`";
    Err(Error::in_file(name, format!("holds several variables, or none: {listed}"), remedy))
}

/// The name under which GDAL opens the `wanted` variable, or else the only one. `None` if that is the file itself.
pub fn named_variable(name: &Path, dataset: &Dataset, wanted: Option<&str>) -> Result<Option<String>> {
    let own = dataset.rasterband(1).ok().and_then(|band| band.metadata_item("NETCDF_VARNAME", ""));
    let mut choices: Vec<(Option<String>, String)> =
        variables(dataset).into_iter().map(|(full, short)| (Some(full), short)).collect();
    if dataset.raster_count() > 0 {
        if wanted.is_none() {
            return Ok(None);
        }
        choices.extend(own.map(|own| (None, own)));
    }
    // The bounds of each time step and of each cell are variables too.
    choices.retain(|(_, short)| !short.ends_with("_bnds") && !short.ends_with("_bounds"));

    let names = || choices.iter().map(|(_, short)| short.as_str());
    let listed = names().collect::<Vec<_>>().join(", ");
    let Some(wanted) = wanted else {
        let [(only, _)] = &choices[..] else {
            let problem = format!("holds several variables, or none: {listed}");
            return Err(Error::in_file(name, problem, "give the attribute a `variable`"));
        };
        return Ok(only.clone());
    };
    let exact = choices.iter().find(|(_, short)| short == wanted);
    if let Some((full, _)) =
        exact.or_else(|| choices.iter().find(|(_, short)| short.eq_ignore_ascii_case(wanted)))
    {
        return Ok(full.clone());
    }
    let remedy = match nearest(wanted, names()) {
        Some(guess) => format!("did you mean {guess:?}?"),
        None if choices.is_empty() => "remove `variable`; `band` picks a band".to_owned(),
        None => format!("its variables are {listed}"),
    };
    Err(Error::in_file(name, format!("has no variable {wanted:?}"), remedy))
}

/// Whether the axes of a NetCDF file are longitude and latitude. Such a file often names no CRS.
pub fn has_axes_in_degrees(dataset: &Dataset) -> bool {
    let entries = dataset.metadata_domain("").unwrap_or_default();
    let has_unit = |unit: &str| {
        entries.iter().any(|entry| entry.to_lowercase().replace("degrees", "degree").contains(unit))
    };
    let is_rotated = entries.iter().any(|entry| entry.contains("rotated_latitude_longitude"));
    has_unit("#units=degree_e") && has_unit("#units=degree_n") && !is_rotated
}
