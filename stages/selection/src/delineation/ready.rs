//! Catchments that come with their area or their polygon.

use geo::{BooleanOps, BoundingRect, Centroid, Contains, Coord, Geometry, InteriorPoint, Intersects};
use rayon::prelude::*;
use sitesel_base::Result;
use sitesel_model::basin::{Basin, Descriptors, NESTED_SHARE};
use sitesel_model::candidates::CandidateSites;
use sitesel_model::contract::{Context, Edge};
use sitesel_model::dem::Dem;
use sitesel_model::index::SiteIndex;
use sitesel_model::site::Xy;
use sitesel_spatial::crs::{Crs, PointMover};
use sitesel_spatial::geometry::multi_polygon;
use sitesel_spatial::index::BoxIndex;
use sitesel_spatial::metric::Metric;
use sitesel_terrain::{CellRun, Relief, is_sea, relief};

use super::on_dem::notice_of_missing_heights;

/// Returns the basins and their centroids.
pub fn adopt(
    cx: &Context<'_>,
    candidates: Edge<CandidateSites>,
    dem: Option<Edge<Dem>>,
    reach_m: f64,
) -> Result<(Vec<Basin>, Vec<Option<Coord>>)> {
    let sites = cx.load(candidates, CandidateSites::SITES)?;
    let facts = cx.load(candidates, CandidateSites::FACTS)?;
    let crs = cx.load(candidates, CandidateSites::CRS)?;
    let metric = &crs.metric;
    let polygons = cx.try_load(candidates, CandidateSites::POLYGONS)?.unwrap_or_default();
    let territory = multi_polygon(&CandidateSites::territory(cx, candidates)?);

    let has_territory = CandidateSites::has_territory(cx, candidates)?;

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
            fraction_in_territory: if has_territory { polygon.map(share_inside) } else { None },
            ..Basin::of(site)
        };
        let reported_km2 = if facts.area_is_reported() { None } else { site.reported_area_km2() };
        basin.set_area(facts.area_km2(), polygon.map(|polygon| metric.area_km2(polygon)), reported_km2);
        let station = facts.station().position();
        let in_basin = polygon.zip(station).map(|(polygon, station)| polygon.intersects(&station.coord()));
        basin.place_station(facts.station(), metric, reach_m, in_basin);
        (basin, polygon.and_then(Centroid::centroid).map(|point| point.0))
    });
    let (mut basins, centroids): (Vec<Basin>, _) = basins.unzip();

    let reliefs = match dem {
        Some(dem) => reliefs(cx, dem, &crs, &polygons)?,
        None => vec![None; polygons.len()],
    };
    let downstream = enclosing_basins(&polygons, &basins, metric);
    for (index, basin) in basins.iter_mut().enumerate().filter(|(_, basin)| basin.subbasin.is_some()) {
        basin.terrain = Some(Descriptors {
            downstream_site: downstream[index],
            ..Descriptors::of_relief(reliefs[index])
        });
    }
    Ok((basins, centroids))
}

/// The heights and the slope of the cells whose centres are in each polygon. `None` unless the DEM has them all.
fn reliefs(
    cx: &Context<'_>,
    dem: Edge<Dem>,
    crs: &Crs,
    polygons: &[Option<Geometry>],
) -> Result<Vec<Option<Relief>>> {
    let frame = cx.load(dem, Dem::FRAME)?;
    let elevation_m = cx.load(dem, Dem::ELEVATION_M)?;
    let grid = frame.grid();
    let mut mover = PointMover::near(&frame.crs, frame.bounds());
    let mut on_grid = Vec::new();
    for polygon in polygons {
        on_grid
            .push(polygon.clone().map(|polygon| mover.geometry(&crs.name, polygon)).transpose()?.flatten());
    }
    let margin_m = frame.middle_cell_m().into_iter().fold(0.0, f64::max) / 2.0;
    let covered = frame.crs.grow(frame.bounds(), margin_m);
    let measure = |polygon: &Option<Geometry>| {
        let polygon = polygon.as_ref()?;
        if !covered.contains(&polygon.bounding_rect()?) {
            return None;
        }
        // A coast is drawn a little differently in each data set, so cells of the sea are left out.
        let mut runs = Vec::new();
        for run in frame.runs(polygon) {
            let mut start = run.start;
            for land in elevation_m[run.cells(&grid)].split(|&height_m| is_sea(height_m)) {
                runs.push(CellRun { row: run.row, start, end: start + land.len() as u32 });
                start += land.len() as u32 + 1;
            }
        }
        runs.retain(|run| run.start < run.end);
        Some(relief(&grid, &elevation_m, &runs)).filter(|relief| relief.mean_m().is_finite())
    };
    let reliefs: Vec<Option<Relief>> = on_grid.par_iter().map(measure).collect();
    cx.notice_all(notice_of_missing_heights(
        polygons.iter().flatten().count() - reliefs.iter().flatten().count(),
    ));
    Ok(reliefs)
}

/// For each polygon, the smallest larger one that holds nearly all of it. Of equal ones, the earlier is the larger.
fn enclosing_basins(
    polygons: &[Option<Geometry>],
    basins: &[Basin],
    metric: &Metric,
) -> Vec<Option<SiteIndex>> {
    let index = BoxIndex::new(polygons);
    let area_km2 = |site: usize| basins[site].shape_km2.unwrap_or(0.0);
    let by_size =
        |&one: &usize, &other: &usize| area_km2(one).total_cmp(&area_km2(other)).then(other.cmp(&one));
    let enclosing = |site: usize| {
        let outline = multi_polygon(polygons[site].as_ref()?);
        let inner = outline.interior_point()?;
        let mut larger = index.meeting(inner.bounding_rect());
        larger.retain(|other| by_size(other, &site).is_gt());
        larger.sort_by(by_size);
        let holds = |&other: &usize| {
            polygons[other].as_ref().is_some_and(|other| {
                other.intersects(&inner)
                    && metric.area_km2(&outline.intersection(&multi_polygon(other)).into())
                        >= NESTED_SHARE * area_km2(site)
            })
        };
        larger.into_iter().find(holds).map(SiteIndex::new)
    };
    (0..polygons.len()).into_par_iter().map(enclosing).collect()
}
