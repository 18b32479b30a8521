//! The columns of the catalog that an expression can read.

use std::sync::Arc;

use arrow::array::{ArrayRef, BooleanArray, Float64Array, StringArray};

use super::basin::{Basin, Descriptors};
use super::site::{Facts, Site};
use super::stability::Agreement;

/// What is known of the sites before they are judged. `facts` and `stabilities` may be empty.
#[derive(Clone, Copy, Default)]
pub struct Measured<'a> {
    pub sites: &'a [Site],
    pub facts: &'a [Facts],
    pub basins: &'a [Basin],
    pub stabilities: &'a [Agreement],
}

enum Reader {
    Number(fn(&Site, &Basin) -> Option<f64>),
    OnDem(fn(&Descriptors) -> Option<f64>),
    Other(fn(Measured<'_>) -> ArrayRef),
}

const COLUMNS: &[(&str, Reader)] = &[
    ("site_id", Reader::Other(|all| texts(all.sites.iter().map(|site| Some(&site.id))))),
    ("site_label", Reader::Other(labels)),
    ("x", Reader::Number(|_, basin| Some(basin.start.x))),
    ("y", Reader::Number(|_, basin| Some(basin.start.y))),
    ("x_outlet", Reader::Number(|_, basin| Some(basin.start.x))),
    ("y_outlet", Reader::Number(|_, basin| Some(basin.start.y))),
    ("x_outlet_snapped", Reader::Number(|_, basin| basin.snap_distance_m.map(|_| basin.outlet.x))),
    ("y_outlet_snapped", Reader::Number(|_, basin| basin.snap_distance_m.map(|_| basin.outlet.y))),
    ("outlet_snap_distance_m", Reader::Number(|_, basin| basin.snap_distance_m)),
    ("area_km2", Reader::Number(|_, basin| basin.area_km2)),
    ("reported_area_km2", Reader::Number(|site, _| site.reported_area_km2)),
    ("area_error_fraction", Reader::Number(|_, basin| basin.area_error_fraction)),
    ("fraction_in_territory", Reader::Number(|_, basin| basin.fraction_in_territory)),
    ("centroid_lon", Reader::Number(|_, basin| Some(basin.centroid_degrees?.x))),
    ("centroid_lat", Reader::Number(|_, basin| Some(basin.centroid_degrees?.y))),
    ("truncated", Reader::Other(truncated)),
    ("downstream_site_id", Reader::Other(downstream_ids)),
    ("strahler_order", Reader::OnDem(|terrain| terrain.strahler_order.map(f64::from))),
    ("elevation_min_m", Reader::OnDem(|terrain| terrain.elevation_min_m)),
    ("elevation_mean_m", Reader::OnDem(|terrain| terrain.elevation_mean_m)),
    ("elevation_max_m", Reader::OnDem(|terrain| terrain.elevation_max_m)),
    ("mean_slope_deg", Reader::OnDem(|terrain| terrain.mean_slope_deg)),
    ("drainage_density_km_per_km2", Reader::OnDem(|terrain| Some(terrain.drainage_density_km_per_km2))),
    ("longest_flow_path_km", Reader::OnDem(|terrain| Some(terrain.longest_flow_path_km))),
    ("relief_m", Reader::OnDem(Descriptors::relief_m)),
    ("hypsometric_integral", Reader::OnDem(Descriptors::hypsometric_integral)),
    ("elongation_ratio", Reader::Number(|_, basin| basin.elongation_ratio())),
    ("basin_stability", Reader::Other(stabilities)),
    ("record_years", Reader::Other(record_years)),
];

/// The other columns of the tables and layers of sites, and the names that file formats keep for themselves.
const OTHER_NAMES: &str = "region_id source_selection_id site_status maturity tags enabled crs rank rank_score \
    stratification_class warning_flags decision_stage decision_reason blocking_flags displaced_by_site_id \
    candidate_id source source_feature_id source_label outlet_crs outlet_shp outlet_snap_shp watershed_tif \
    watershed_shp status catchment_status failure_reason outlet_geometry_source outlet_original_x \
    outlet_original_y represents override fid geom geometry";

pub fn names() -> impl Iterator<Item = &'static str> {
    COLUMNS.iter().map(|(name, _)| *name)
}

/// Whether an attribute may not have a column of this name.
pub fn is_taken(name: &str) -> bool {
    let is_listed = names().chain(OTHER_NAMES.split(' ')).any(|taken| taken.eq_ignore_ascii_case(name));
    is_listed || name.starts_with("reference_network_")
}

/// Whether only a basin that is traced on a grid has this column.
pub fn needs_delineation(name: &str) -> bool {
    let is_on_dem =
        |(own, reader): &(&str, Reader)| own.eq_ignore_ascii_case(name) && matches!(reader, Reader::OnDem(_));
    COLUMNS.iter().any(is_on_dem) || name.eq_ignore_ascii_case("elongation_ratio")
}

impl Measured<'_> {
    pub fn column(self, name: &str) -> Option<ArrayRef> {
        let (_, reader) = COLUMNS.iter().find(|(own, _)| own.eq_ignore_ascii_case(name))?;
        Some(match reader {
            Reader::Number(read) => {
                numbers(self.sites.iter().zip(self.basins).map(|(site, basin)| read(site, basin)))
            }
            Reader::OnDem(read) => numbers(self.basins.iter().map(|basin| read(basin.terrain.as_ref()?))),
            Reader::Other(read) => read(self),
        })
    }
}

pub fn numbers(values: impl Iterator<Item = Option<f64>>) -> ArrayRef {
    Arc::new(values.collect::<Float64Array>())
}

pub fn texts(values: impl Iterator<Item = Option<impl AsRef<str>>>) -> ArrayRef {
    Arc::new(values.collect::<StringArray>())
}

fn labels(all: Measured<'_>) -> ArrayRef {
    texts(all.sites.iter().map(|site| site.label.as_ref().or(Some(&site.id))))
}

fn truncated(all: Measured<'_>) -> ArrayRef {
    Arc::new(all.basins.iter().map(|basin| Some(basin.terrain?.truncated)).collect::<BooleanArray>())
}

fn downstream_ids(all: Measured<'_>) -> ArrayRef {
    texts(all.basins.iter().map(|basin| Some(&all.sites[basin.terrain?.downstream_site? as usize].id)))
}

fn stabilities(all: Measured<'_>) -> ArrayRef {
    numbers((0..all.sites.len()).map(|site| all.stabilities.get(site)?.share()))
}

fn record_years(all: Measured<'_>) -> ArrayRef {
    numbers((0..all.sites.len()).map(|site| all.facts.get(site)?.station.record.years))
}
