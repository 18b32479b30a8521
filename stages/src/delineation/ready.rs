//! Catchments that come with their area or their polygon.

use geo::{BooleanOps, Contains, Geometry, Intersects};
use rayon::prelude::*;

use super::Basin;
use crate::geometry::multi_polygon;
use crate::{Context, Result, candidates};

pub fn adopt(cx: &Context<'_>, reach_m: f64) -> Result<Vec<Basin>> {
    let sites = cx.load(candidates::SITES)?;
    let facts = cx.load(candidates::FACTS)?;
    let metric = cx.load(candidates::CRS)?.metric;
    let polygons = cx.try_load(candidates::POLYGONS)?.unwrap_or_default();
    let territory = multi_polygon(&candidates::territory(cx)?);
    let share_inside = |polygon: &Geometry| match multi_polygon(polygon) {
        polygon if territory.contains(&polygon) => 1.0,
        polygon => (metric.area_km2(&territory.intersection(&polygon).into())
            / metric.area_km2(&polygon.into()))
        .min(1.0),
    };
    let basins = sites.par_iter().zip(&facts).enumerate().map(|(index, (site, facts))| {
        let polygon = polygons.get(index).and_then(Option::as_ref);
        let mut basin = Basin {
            outlet: facts.snapped.unwrap_or(site.outlet),
            snap_distance_m: facts
                .snapped
                .map(|snapped| metric.distance_m(site.outlet.coord(), snapped.coord())),
            piece: polygon.map(|_| index as u32),
            fraction_in_territory: polygon.map(share_inside),
            ..Basin::of(site)
        };
        basin.set_area(facts.area_km2, polygon.map(|polygon| metric.area_km2(polygon)), site);
        let in_basin = polygon
            .zip(facts.station.position)
            .map(|(polygon, station)| polygon.intersects(&station.coord()));
        basin.relate(&facts.station, metric, reach_m, in_basin);
        basin
    });
    Ok(basins.collect())
}
