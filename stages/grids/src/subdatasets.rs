//! The rasters in a file that holds several, and which of them is wanted.

use std::path::Path;

use gdal::{Dataset, Metadata};
use sitesel_base::text::words;
use sitesel_base::{Error, Result};

use crate::raster_names;
use crate::raster_options::{Content, RasterOptions};

/// The short name of each variable of a file, and the name under which GDAL opens it.
pub fn variables(dataset: &Dataset) -> Vec<(String, String)> {
    let entries = dataset.metadata_domain("SUBDATASETS").unwrap_or_default();
    let names = entries.iter().filter_map(|entry| Some(entry.split_once("_NAME=")?.1));
    names.map(|name| (name.rsplit([':', '/']).next().unwrap_or(name).to_owned(), name.to_owned())).collect()
}

/// The short name of the wanted variable, and the name under which GDAL opens it.
pub fn choose(file: &Path, dataset: &Dataset, options: &RasterOptions) -> Result<(String, String)> {
    let variables = variables(dataset);
    let is_wanted = |name: &str| match (&options.variable, options.content) {
        (Some(named), _) => name.eq_ignore_ascii_case(named),
        (None, Content::Directions) => raster_names::is_of_directions(name),
        (None, Content::Heights | Content::Codes) => raster_names::is_of_heights(name),
    };
    let wanted: Vec<&(String, String)> = variables.iter().filter(|(short, _)| is_wanted(short)).collect();
    if let [only] = wanted[..] {
        return Ok(only.clone());
    }
    let names = variables.iter().map(|(short, _)| short.as_str());
    if options.content == Content::Directions {
        return Err(unclear_directions(file, &names.collect::<Vec<_>>(), options));
    }
    let listed = names.map(words).collect::<Vec<_>>().join(", ");
    let remedy = "extract the one that you want with `gdal_translate -sds`";
    Err(Error::in_file(file, format!("holds several variables, or none: {listed}"), remedy))
}

/// Fails if the campaign names a variable, and a file of one raster holds another.
pub fn check_only_variable(file: &Path, dataset: &Dataset, options: &RasterOptions) -> Result<()> {
    let Some(named) = &options.variable else { return Ok(()) };
    match dataset.rasterband(1).ok().and_then(|band| band.metadata_item("NETCDF_VARNAME", "")) {
        Some(only) if only.eq_ignore_ascii_case(named) => Ok(()),
        Some(only) => Err(unclear_directions(file, &[&only], options)),
        None => Err(Error::in_file(file, "has no variables", "remove `hydrology.flow_direction_variable`")),
    }
}

fn unclear_directions(file: &Path, variables: &[&str], options: &RasterOptions) -> Error {
    let problem = match &options.variable {
        Some(named) => format!("has no variable {named:?}"),
        None => "does not have exactly one variable that is named like flow directions".to_owned(),
    };
    let remedy = format!("set `hydrology.flow_direction_variable` to one of: {}", variables.join(", "));
    Error::in_file(file, problem, remedy)
}
