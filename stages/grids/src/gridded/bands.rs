//! The variable of a plain raster, such as a GeoTIFF: its bands, and the lattice of its geotransform.

use gdal::raster::ColorInterpretation;
use gdal::{Dataset, Metadata};
use sitesel_base::calendar::Calendar;
use sitesel_base::{Error, Result};
use sitesel_spatial::crs::Crs;
use sitesel_spatial::plumbing::gdal_ffi;

use super::accumulation::AccumulationHints;
use super::axis::Axis;
use super::crs_choice::CrsChoice;
use super::dated_names::{self, Precision};
use super::lattice::Lattice;
use super::sources::GridSource;
use super::storage::{CellType, Storage};
use super::variable::{Coordinates, NamedDimension, StoredBand, ValueSource, Variable};
use crate::ascii_grid;
use crate::raster::{Validity, is_signed_byte, validity};

pub fn variable(
    dataset: &Dataset,
    source: &GridSource,
    subdataset: Option<String>,
    crs: &CrsChoice,
) -> Result<Variable> {
    ascii_grid::check_whole(source.name())?;
    let (lattice, is_reversed) = lattice(dataset, source, crs)?;
    let first = dataset.rasterband(1).map_err(Error::reading(source.shown()))?;
    let validity = validity(dataset, &first);

    let mut bands = Vec::new();
    let mut descriptions = Vec::new();
    for number in 1..=dataset.raster_count() {
        if !matches!(validity, Some(Validity::AlphaBand(alpha)) if alpha == number) {
            bands.push(Some(stored_band(dataset, number, source)?));
            descriptions
                .push(dataset.rasterband(number).and_then(|band| band.description()).unwrap_or_default());
        }
    }
    let is_picture = first.color_interpretation() == ColorInterpretation::RedBand && bands.len() >= 3;
    let name = if is_picture { "colour" } else { "band" }.to_owned();
    let dimension = NamedDimension { name, size: bands.len(), coordinates: coordinates(descriptions) };
    let filled = |text: String| Some(text).filter(|text| !text.is_empty());
    Ok(Variable {
        name: String::new(),
        hints: AccumulationHints::default(),
        long_name: first.metadata_item("long_name", ""),
        unit: filled(first.unit()).or_else(|| first.metadata_item("units", "")),
        lattice,
        is_reversed,
        dimensions: if dimension.size > 1 { vec![dimension] } else { Vec::new() },
        source: ValueSource::Bands { subdataset, bands, validity },
        assumptions: Vec::new(),
    })
}

/// The descriptions of the bands, as dates if each holds its own.
fn coordinates(descriptions: Vec<String>) -> Coordinates {
    let dates: Option<Vec<_>> = descriptions.iter().map(|text| dated_names::find(text)).collect();
    match dates {
        Some(dates)
            if dates.is_sorted_by(|earlier, later| earlier.0 < later.0)
                && (dates[0].1 != Precision::Year || descriptions.iter().all(|text| text.len() < 16)) =>
        {
            Coordinates::Dates(Calendar::Standard, dates.into_iter().map(|(date, _)| date.into()).collect())
        }
        _ if descriptions.iter().all(|text| !text.is_empty()) => Coordinates::Texts(descriptions),
        _ => Coordinates::None,
    }
}

/// Also says whether the file runs from the highest x, and from the highest y.
pub fn lattice(dataset: &Dataset, source: &GridSource, choice: &CrsChoice) -> Result<(Lattice, [bool; 2])> {
    let transform = dataset.geo_transform().ok().filter(|terms| terms.iter().all(|term| term.is_finite()));
    let [x, width, shear_x, y, shear_y, height] = transform.ok_or_else(|| {
        source.error("is not georeferenced", "give it a position with `gdal_translate -a_ullr`")
    })?;
    if shear_x.abs() >= 1e-9 * width.abs() || shear_y.abs() >= 1e-9 * height.abs() {
        return Err(source.error("is a rotated grid", "turn it north-up with `gdalwarp`"));
    }
    let crs = choice.crs.clone().or_else(|| Crs::from_srs(dataset.spatial_ref().ok()?));
    let crs = crs.ok_or_else(|| source.error("declares no CRS", choice.how_to_set()))?;
    let axis = |corner: f64, step: f64, len: usize| Axis::Even {
        start: corner.min(corner + step * len as f64),
        step: step.abs(),
        len,
    };
    let (cols, rows) = dataset.raster_size();
    let lattice = Lattice::of_rectangles(crs, axis(x, width, cols), axis(y, height, rows), None);
    Ok((lattice, [width < 0.0, height < 0.0]))
}

pub fn stored_band(dataset: &Dataset, number: usize, source: &GridSource) -> Result<StoredBand> {
    let band = dataset.rasterband(number).map_err(Error::reading(source.shown()))?;
    let mut cell_type = CellType::of(gdal_ffi::band_type(&band))
        .ok_or_else(|| source.error("holds complex numbers", "give a raster of real numbers"))?;
    if is_signed_byte(&band) {
        cell_type = cell_type.with_sign(true);
    }
    // A GeoTIFF that was made from a NetCDF or an HDF file keeps the attributes of its variable as text.
    let numbers = |name: &str| {
        let text =
            band.metadata_item(name, "").or_else(|| dataset.metadata_item(name, "")).unwrap_or_default();
        let numbers = text.split([',', ' ', '{', '}', '[', ']']).filter_map(|part| part.parse().ok());
        // Its values may have been unpacked since, and the range is in packed numbers.
        numbers.filter(|_| cell_type.is_whole() || !name.starts_with("valid")).collect()
    };
    let storage =
        Storage::declared(cell_type, [band.scale(), band.offset()], gdal_ffi::band_nodata(&band), numbers);
    Ok(StoredBand { number, storage })
}
