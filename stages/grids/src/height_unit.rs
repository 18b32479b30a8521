//! The unit of the heights in a DEM.

use gdal::raster::RasterBand;
use gdal::{Dataset, Metadata};
use sitesel_base::units::Unit;
use sitesel_spatial::crs::Crs;

/// The length of the unit that the file declares, or 1 m if it declares none.
pub(super) fn height_unit_m(
    dataset: &Dataset,
    band: &RasterBand<'_>,
    crs: &Crs,
    assumptions: &mut Vec<&'static str>,
) -> f64 {
    let vertical = || dataset.spatial_ref().ok()?.get_attr_value("VERT_CS|UNIT", 0).ok()?;
    let unit = Some(band.unit())
        .filter(|unit| !unit.is_empty())
        .or_else(vertical)
        .or_else(|| band.metadata_item("units", ""));
    let Some(unit) = unit else {
        if !crs.is_geographic && crs.wkt.contains("foot") {
            assumptions.push("has coordinates in feet and no height unit; heights are taken as metres unless `dem.z_unit = \"ft\"`");
        }
        return 1.0;
    };
    Unit::parse(&unit).and_then(Unit::length_m).unwrap_or_else(|| {
        assumptions.push(
            "gives a unit that is not a length; its values are taken as metres unless `dem.z_unit` is set",
        );
        1.0
    })
}
