//! Catchments that come with their area or their polygon.

use geo::{BooleanOps, Centroid, Contains, Coord, Geometry, Intersects};
use rayon::prelude::*;
use sitesel_base::Result;
use sitesel_model::basin::Basin;
use sitesel_model::candidates::CandidateSites;
use sitesel_model::contract::{Context, Edge};
use sitesel_model::site::Xy;
use sitesel_spatial::geometry::multi_polygon;

/// Returns the basins and their centroids.
pub fn adopt(
    cx: &Context<'_>,
    candidates: Edge<CandidateSites>,
    reach_m: f64,
) -> Result<(Vec<Basin>, Vec<Option<Coord>>)> {
    let sites = cx.load(candidates, CandidateSites::SITES)?;
    let facts = cx.load(candidates, CandidateSites::FACTS)?;
    let metric = cx.load(candidates, CandidateSites::CRS)?.metric;
    let polygons = cx.try_load(candidates, CandidateSites::POLYGONS)?.unwrap_or_default();
    let territory = multi_polygon(&CandidateSites::territory(cx, candidates)?);

    let share_inside = |shape: &Geometry| {
        let polygons = multi_polygon(shape);
        if territory.contains(&polygons) {
            return 1.0;
        }
        (metric.area_km2(&territory.intersection(&polygons).into()) / metric.area_km2(shape)).min(1.0)
    };
    let basins = (0..sites.len()).into_par_iter().map(|index| {
        let site = sites.row(index);
        let facts = facts.row(index);
        let polygon = polygons.get(index).and_then(Option::as_ref);
        let from_given = |snapped: Xy| metric.distance_m(site.outlet().coord(), snapped.coord());
        let mut basin = Basin {
            outlet: facts.snapped().unwrap_or(site.outlet()),
            snap_distance_m: facts.snapped().map(from_given),
            subbasin: polygon.map(|_| index as u32),
            fraction_in_territory: polygon.map(share_inside),
            ..Basin::of(site)
        };
        basin.set_area(facts.area_km2(), polygon.map(|polygon| metric.area_km2(polygon)), site);
        let station = facts.station().position();
        let in_basin = polygon.zip(station).map(|(polygon, station)| polygon.intersects(&station.coord()));
        basin.place_station(facts.station(), &metric, reach_m, in_basin);
        (basin, polygon.and_then(Centroid::centroid).map(|point| point.0))
    });
    Ok(basins.unzip())
}
