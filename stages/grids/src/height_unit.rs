//! The unit of the heights in a DEM.

use gdal::raster::RasterBand;
use gdal::{Dataset, Metadata};
use sitesel_base::text::words;
use sitesel_spatial::crs::Crs;

pub const METRES_PER_FOOT: f64 = 0.3048;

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
    let Some(unit) = unit.map(|unit| words(&unit)) else {
        if !crs.is_geographic && crs.wkt.contains("foot") {
            assumptions.push("has coordinates in feet and no height unit; heights are taken as metres unless `dem.z_unit = \"ft\"`");
        }
        return 1.0;
    };
    let has =
        |starts: &[&str]| unit.split(' ').any(|word| starts.iter().any(|start| word.starts_with(start)));
    let units = [
        (&["ft", "foot", "feet"][..], METRES_PER_FOOT),
        (&["cm", "centim"], 0.01),
        (&["dm", "decim"], 0.1),
        (&["mm", "millim"], 0.001),
        (&["m"], 1.0),
    ];
    units.into_iter().find(|(names, _)| has(names)).map(|(_, unit_m)| unit_m).unwrap_or_else(|| {
        assumptions.push(
            "gives a unit that is not a length; its values are taken as metres unless `dem.z_unit` is set",
        );
        1.0
    })
}
