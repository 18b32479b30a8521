//! Stations and rows of a table, moved into the campaign's CRS and checked against the territory.

use geo::{BoundingRect, Coord, Geometry, Intersects, Rect};
use serde::Serialize;

use super::{FACTS, POLYGONS, SITES, save_setting};
use crate::config::{Config, DemOrigin, InputMode};
use crate::crs::{Crs, LAMBERT_93, PointMover, WGS_84};
use crate::geometry::{describe, describe_point, enclosing};
use crate::metric::Metric;
use crate::site::{Facts, Failure, SUPPLIED_FACTS, SUPPLIED_SITES, Site, Xy};
use crate::spatial_index::Spacing;
use crate::territory::Region;
use crate::text::figure;
use crate::{Context, Error, Result, catchment_table, dem_fetch};

#[derive(Serialize)]
pub struct Supplied {
    /// That of a DEM provider, or else the one for a table in degrees.
    #[serde(rename = "dem.crs")]
    provider_crs: Option<&'static str>,
    #[serde(rename = "territory.country")]
    country: Option<&'static str>,
    #[serde(rename = "outlets.min_distance_between_outlets_km")]
    spacing_km: Option<f64>,
}

impl Supplied {
    pub fn new(config: &Config) -> Self {
        let campaign = &config.site_selection;
        let provider_crs = match config.dem_origin() {
            Some(DemOrigin::Ign(_)) => Some(LAMBERT_93),
            Some(DemOrigin::Copernicus) => Some(WGS_84),
            _ => None,
        };
        let spacing_km = campaign
            .outlets
            .min_distance_between_outlets_km
            .filter(|_| campaign.input.mode == InputMode::Hydrometry);
        Self {
            provider_crs,
            country: (campaign.territory.in_france() && config.dem_origin().is_none()).then_some("FR"),
            spacing_km,
        }
    }

    pub(super) fn place(&self, cx: &Context<'_>, clip: bool) -> Result<()> {
        let mut sites = cx.load(SUPPLIED_SITES)?;
        let mut facts = cx.load(SUPPLIED_FACTS)?;
        let frame = cx.try_load(dem_fetch::FRAME)?;
        let region = Region::load(cx)?;
        let crs = match frame.as_ref().map(|frame| frame.crs.clone()).or(cx.try_load(dem_fetch::DEM_CRS)?) {
            Some(crs) => crs,
            None => self.crs_without_dem(&facts)?,
        };
        let territory = region.shape_in(&crs)?;
        if let Some(frame) = frame.as_ref().filter(|frame| clip && !territory.intersects(&frame.bounds())) {
            return Err(region.missed_by(frame));
        }
        let home = enclosing(territory.bounding_rect().into_iter().chain(frame.map(|frame| frame.bounds())));
        let mut placer = Placer {
            mover: PointMover::new(&crs),
            home: home.ok_or_else(|| Error::internal("empty territory"))?,
        };
        let unstated = placer.unstated_crs(cx, &crs, &sites, &facts)?;

        let mut polygons = cx.try_load(catchment_table::POLYGONS)?;
        for (index, (site, facts)) in sites.iter_mut().zip(&mut facts).enumerate() {
            let from = facts.crs.clone().unwrap_or_else(|| unstated.to_owned());
            let given = site.outlet.coord();
            let placed = placer.move_site(&from, site, facts, crs.name == LAMBERT_93)?;
            if let Some(polygon) = polygons.as_mut().map(|polygons| &mut polygons[index]) {
                *polygon =
                    polygon.take().map(|shape| placer.mover.geometry(&from, shape)).transpose()?.flatten();
            }
            let outlet = facts.snapped.unwrap_or(site.outlet).coord();
            if site.failure.is_none() && (!placed || clip && !territory.intersects(&outlet)) {
                let hint =
                    placer.mistake(&from, given).map(|mistake| format!("; {mistake}")).unwrap_or_default();
                let reason = format!("the outlet {} is outside the territory{hint}", describe_point(outlet));
                site.failure = Some(Failure::new("rejected_outside_territory", reason));
            }
        }
        if let Some(limit_km) = self.spacing_km {
            space_out(&mut sites, crs.metric, limit_km);
        }
        if let Some(polygons) =
            polygons.filter(|polygons: &Vec<Option<Geometry>>| polygons.iter().any(Option::is_some))
        {
            cx.save(POLYGONS, (&polygons, Some(&crs)))?;
        }
        save_setting(cx, &crs, territory)?;
        cx.save(SITES, &sites)?;
        cx.save(FACTS, &facts)
    }

    fn crs_without_dem(&self, facts: &[Facts]) -> Result<Crs> {
        let first =
            Crs::parse(self.provider_crs.or_else(|| facts.first()?.crs.as_deref()).unwrap_or(LAMBERT_93))?;
        if first.is_geographic && self.country.is_some() { Crs::lambert_93() } else { Ok(first) }
    }
}

/// Moves points, and tells from where they land whether they were misread.
struct Placer<'a> {
    mover: PointMover<'a>,
    /// The territory and the DEM.
    home: Rect,
}

impl Placer<'_> {
    fn lands_home(&mut self, from: &str, point: Coord) -> bool {
        self.mover.point(from, point).ok().flatten().is_some_and(|point| self.home.intersects(&point))
    }

    /// The other reading of a stray point that would bring it home.
    fn mistake(&mut self, from: &str, point: Coord) -> Option<&'static str> {
        let swapped = Coord { x: point.y, y: point.x };
        match () {
            () if self.lands_home(from, point) => None,
            () if self.lands_home(from, swapped) => Some("its x and y look swapped"),
            () if self.lands_home(WGS_84, point) => Some("its coordinates look like degrees"),
            () => self
                .lands_home(WGS_84, swapped)
                .then_some("its coordinates look like degrees, with x and y swapped"),
        }
    }

    /// The CRS of rows that state none: Lambert-93, unless only the campaign's fits. Refuses
    /// sites that are all misplaced in a way that it can name.
    fn unstated_crs<'c>(
        &mut self,
        cx: &Context<'_>,
        campaign: &'c Crs,
        sites: &[Site],
        facts: &[Facts],
    ) -> Result<&'c str> {
        let given = || sites.iter().zip(facts).map(|(site, facts)| (site, facts.crs.as_deref()));
        let mut fits = |from: &str| {
            given().any(|(site, stated)| stated.is_none() && self.lands_home(from, site.outlet.coord()))
        };
        let unstated =
            if !fits(LAMBERT_93) && fits(&campaign.name) { campaign.name.as_str() } else { LAMBERT_93 };
        if unstated != LAMBERT_93 {
            cx.notice(format!(
                "the table has no `crs` column and is taken to be in {}, like the DEM",
                campaign.label()
            ));
        }
        if !given().any(|(site, stated)| self.lands_home(stated.unwrap_or(unstated), site.outlet.coord()))
            && let Some((site, mistake)) = given().find_map(|(site, stated)| {
                Some((site, self.mistake(stated.unwrap_or(unstated), site.outlet.coord())?))
            })
        {
            let problem = format!(
                "no site lies in {}: {} is at {}, and {mistake}",
                describe(self.home),
                site.id,
                describe_point(site.outlet.coord())
            );
            return Err(Error::input(
                problem,
                "put east in x and north in y; for degrees, name the columns lon and lat or add a `crs` \
                 column of EPSG:4326",
            ));
        }
        Ok(unstated)
    }

    /// Gives `false`, and leaves the outlet as it was, if the campaign's CRS does not reach it.
    fn move_site(
        &mut self,
        from: &str,
        site: &mut Site,
        facts: &mut Facts,
        in_lambert_93: bool,
    ) -> Result<bool> {
        let mut moved = |from: &str, point: Option<Xy>| -> Result<Option<Xy>> {
            let moved = point.map(|point| self.mover.point(from, point.coord())).transpose();
            Ok(moved
                .map_err(|error| Error::input(format!("site {}: {error}", site.id), error.remedy()))?
                .flatten()
                .map(Xy::from))
        };
        let computed = moved(from, Some(site.outlet))?;
        let own = facts.lambert_93.filter(|_| in_lambert_93 && from != LAMBERT_93);
        facts.snapped = moved(from, facts.snapped)?;
        for observer in [&mut facts.station, &mut facts.piezometer] {
            observer.position = moved(observer.crs.as_deref().unwrap_or(from), observer.position)?;
        }
        facts.station.position = own.or(facts.station.position);
        site.outlet = own.or(computed).unwrap_or(site.outlet);
        Ok(own.or(computed).is_some())
    }
}

/// Of two stations that are too close, keeps the one with the longer record.
fn space_out(sites: &mut [Site], metric: Metric, limit_km: f64) {
    let mut order: Vec<usize> = (0..sites.len()).filter(|&index| sites[index].failure.is_none()).collect();
    order.sort_by(|&a, &b| {
        sites[b].priority.total_cmp(&sites[a].priority).then(sites[a].id.cmp(&sites[b].id))
    });
    let mut kept = Spacing::new(metric);
    for index in order {
        match kept
            .nearest(sites[index].outlet.coord())
            .filter(|&(_, distance_m)| distance_m < limit_km * 1000.0)
        {
            Some((other, distance_m)) => {
                let reason = format!(
                    "{} km from {}, under the {limit_km} km between candidates",
                    figure(distance_m / 1000.0),
                    sites[other].id
                );
                sites[index].failure = Some(Failure::new("rejected_station_spacing", reason));
            }
            None => kept.insert(sites[index].outlet.coord(), index),
        }
    }
}
