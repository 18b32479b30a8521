//! A gridded file of any format, and the choice of one of its variables.

use gdal::Dataset;
use sitesel_base::text::nearest;
use sitesel_base::{Error, Problem, Result};
use sitesel_spatial::crs::looks_like_degrees;
use sitesel_spatial::plumbing::gdal_arrays::ArrayFile;
use sitesel_spatial::plumbing::{gdal_env, gdal_ffi};

use super::arrays::ArrayCatalog;
use super::crs_choice::CrsChoice;
use super::sources::GridSource;
use super::variable::Variable;
use super::{bands, grib};
use crate::{netcdf_3, subdatasets};

/// The drivers whose files are arrays with named dimensions. GDAL's bands would flatten them.
pub const ARRAY_DRIVERS: [&str; 6] = ["netCDF", "HDF4", "HDF4Image", "HDF5", "HDF5Image", "Zarr"];

pub struct GridFile<'a> {
    source: &'a GridSource,
    /// GDAL's name for its format.
    pub format: String,
    content: FileContent,
}

enum FileContent {
    Arrays(ArrayCatalog),
    Grib(grib::Messages),
    /// Several rasters, each with its short name and the name under which GDAL opens it.
    Subdatasets(Vec<(String, String)>),
    Bands(Dataset),
}

impl<'a> GridFile<'a> {
    /// With `as_bands`, the messages of a GRIB file are one variable of numbered bands.
    pub fn open(source: &'a GridSource, as_bands: bool) -> Result<Self> {
        netcdf_3::check_whole(source.name(), source.shown())?;
        gdal_env::take_failure();
        let format = gdal_ffi::identify(source.name()).unwrap_or_default();
        if ARRAY_DRIVERS.contains(&format.as_str()) {
            let catalog = ArrayFile::open(source.name()).map(ArrayCatalog::new);
            // Some old files say where they lie in ways that only GDAL's bands know.
            let has_placed_bands =
                || source.open_bands(None).is_ok_and(|dataset| dataset.geo_transform().is_ok());
            if let Some(catalog) = catalog.filter(|catalog| catalog.has_maps() || !has_placed_bands()) {
                return Ok(Self { source, format, content: FileContent::Arrays(catalog) });
            }
        }
        let dataset = source.open_bands(None)?;
        let content = match dataset.raster_count() {
            0 => FileContent::Subdatasets(subdatasets::variables(&dataset)),
            _ if format == "GRIB" && !as_bands => FileContent::Grib(grib::Messages::list(dataset)),
            _ => FileContent::Bands(dataset),
        };
        Ok(Self { source, format: if format.is_empty() { "raster".to_owned() } else { format }, content })
    }

    /// False for a file of arrays none of which is a map, such as series by station.
    pub fn may_hold_maps(&self) -> bool {
        !matches!(&self.content, FileContent::Arrays(catalog) if !catalog.has_maps())
    }

    /// A plain raster has one variable, whose name is empty.
    pub fn variable_names(&self) -> Vec<String> {
        match &self.content {
            FileContent::Arrays(catalog) => catalog.variable_names(),
            FileContent::Grib(messages) => messages.variable_names(),
            FileContent::Subdatasets(rasters) => rasters.iter().map(|(short, _)| short.clone()).collect(),
            FileContent::Bands(_) => vec![String::new()],
        }
    }

    /// The variable of exactly this name, or else one whose name differs only by case or by its groups.
    pub fn find(&self, wanted: &str) -> Option<usize> {
        let names = self.variable_names();
        let last_part = |name: &str| name.rsplit('/').next().unwrap_or_default().to_lowercase();
        let exact = names.iter().position(|name| name == wanted.trim_start_matches('/'));
        let alike: Vec<usize> =
            (0..names.len()).filter(|&index| last_part(&names[index]) == last_part(wanted)).collect();
        exact.or(if let [only] = alike[..] { Some(only) } else { None })
    }

    /// The place of the `wanted` variable, or else of the only one. `key` is the one that names a variable.
    pub fn choose(&self, wanted: Option<&str>, key: &str) -> Result<usize> {
        let names = self.variable_names();
        match (wanted, &names[..]) {
            (_, []) => Err(self.source.holds_no_grid()),
            (None, [_]) => Ok(0),
            (None, _) => Err(self.source.error(
                format!("holds several variables: {}", names.join(", ")),
                format!("name one with `{key}`"),
            )),
            (Some(wanted), _) => self.find(wanted).ok_or_else(|| self.lacks(wanted, &names, key)),
        }
    }

    fn lacks(&self, wanted: &str, names: &[String], key: &str) -> Error {
        let remedy = match nearest(wanted, names.iter().map(String::as_str)) {
            _ if names == [""] => format!("remove `{key}`; `band` picks a band"),
            Some(guess) => format!("did you mean {guess:?}?"),
            None => format!("its variables are {}", names.join(", ")),
        };
        Error::of_problem(Problem::NoSuchVariable { name: wanted.to_owned() }, remedy)
            .changing_input(|bad_input| bad_input.file = Some(self.source.shown().to_owned()))
    }

    /// The variable at a place in [`GridFile::variable_names`].
    pub fn variable(&self, index: usize, crs: &CrsChoice) -> Result<Variable> {
        let mut variable = match &self.content {
            FileContent::Arrays(catalog) => catalog.variable(index, self.source, crs)?,
            FileContent::Grib(messages) => messages.variable(index, self.source, crs)?,
            FileContent::Subdatasets(rasters) => {
                let (name, subdataset) = rasters[index].clone();
                let dataset = self.source.open_bands(Some(&subdataset))?;
                Variable { name, ..bands::variable(&dataset, self.source, Some(subdataset), crs)? }
            }
            FileContent::Bands(dataset) => bands::variable(dataset, self.source, None, crs)?,
        };
        variable.assumptions.extend(gdal_env::take_warnings(self.source.name()));

        let lattice = &variable.lattice;
        let bounds = lattice.bounds();
        let has_tiny_cells = bounds.width() / (lattice.size()[0] as f64) < 0.05;
        let in_degrees = looks_like_degrees(bounds.center());
        let counts_in_km = lattice.crs.metric.scale(bounds.center()).north_m > 100.0;
        if lattice.crs.is_geographic != in_degrees
            && (lattice.crs.is_geographic || (has_tiny_cells && !counts_in_km))
        {
            let problem = format!("its coordinates do not fit {}", lattice.crs.label());
            return Err(self.source.error(problem, crs.how_to_set()));
        }
        Ok(variable)
    }
}
