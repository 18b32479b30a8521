//! Moves supplied sites into the campaign's CRS, and recognises common mistakes in their coordinates.

use std::collections::BTreeMap;

use geo::{Coord, Geometry, Intersects, Rect};
use sitesel_base::{Error, Result};
use sitesel_model::contract::Context;
use sitesel_model::site::{Facts, Site, Xy};
use sitesel_spatial::crs::{Crs, LAMBERT_93, PointMover, WGS_84};
use sitesel_spatial::datum_shift;
use sitesel_spatial::geometry::{describe, describe_point};

pub struct SitePlacer<'a> {
    crs: &'a Crs,
    mover: PointMover<'a>,
    /// The box around the territory and the DEM.
    study_area: Rect,
    /// For each CRS that sites are given in, where one of those in the study area has come to lie.
    first_outlets: BTreeMap<String, Coord>,
}

impl<'a> SitePlacer<'a> {
    /// Sites get the longitudes that are nearest to `core`.
    pub fn new(crs: &'a Crs, study_area: Rect, core: Rect) -> Self {
        Self { crs, mover: PointMover::near(crs, core), study_area, first_outlets: BTreeMap::new() }
    }

    fn is_in_study_area(&mut self, from: &str, point: Coord) -> bool {
        self.mover.point(from, point).ok().flatten().is_some_and(|point| self.study_area.intersects(&point))
    }

    /// For a point outside the study area: the mistake that would explain it, if there is one.
    pub fn mistake(&mut self, from: &str, point: Coord) -> Option<&'static str> {
        let swapped = Coord { x: point.y, y: point.x };
        if self.is_in_study_area(from, point) {
            None
        } else if self.is_in_study_area(from, swapped) {
            Some("its x and y look swapped")
        } else if self.is_in_study_area(WGS_84, point) {
            Some("its coordinates look like degrees")
        } else if self.is_in_study_area(WGS_84, swapped) {
            Some("its coordinates look like degrees, with x and y swapped")
        } else if self.is_in_study_area(from, Coord { x: -point.x, ..point }) {
            Some("its x seems to have the wrong sign, as west is negative")
        } else if self.is_in_study_area(from, Coord { y: -point.y, ..point }) {
            Some("its y seems to have the wrong sign, as south is negative")
        } else {
            None
        }
    }

    /// The CRS of rows that state none: Lambert-93, unless only the campaign's CRS fits them.
    ///
    /// Fails if no site is in the study area and a known mistake explains that.
    pub fn default_crs(&mut self, cx: &Context<'_>, sites: &[Site], facts: &[Facts]) -> Result<&'a str> {
        let campaign = self.crs;
        let given = || sites.iter().zip(facts).map(|(site, facts)| (site, facts.crs.as_deref()));
        let mut fits = |from: &str| {
            given().any(|(site, stated)| stated.is_none() && self.is_in_study_area(from, site.outlet.coord()))
        };
        let mut default = LAMBERT_93;
        if !fits(LAMBERT_93) && fits(&campaign.name) {
            default = &campaign.name;
            cx.notice(format!(
                "the table has no `crs` column and is taken to be in {}, like the DEM",
                campaign.label()
            ));
        }

        if default != campaign.name && given().any(|(_, stated)| stated.is_none()) {
            cx.notice(format!(
                "rows that give no CRS are taken to be in {default}; `input.default_crs` sets another"
            ));
        }
        if given().any(|(site, stated)| self.is_in_study_area(stated.unwrap_or(default), site.outlet.coord()))
        {
            return Ok(default);
        }
        for (site, stated) in given() {
            if let Some(mistake) = self.mistake(stated.unwrap_or(default), site.outlet.coord()) {
                let problem = format!(
                    "no site lies in {}: {} is at {}, and {mistake}",
                    describe(self.study_area),
                    site.id,
                    describe_point(site.outlet.coord())
                );
                let remedy = "put east in x and north in y; for degrees, name the columns lon and lat or add \
                              a `crs` column of EPSG:4326";
                return Err(Error::input(problem, remedy));
            }
        }
        Ok(default)
    }

    /// Moves a site's outlet and the positions in its facts. Returns `false`, and leaves the outlet as it
    /// was, if the campaign's CRS is not defined there.
    pub fn move_site(&mut self, from: &str, site: &mut Site, facts: &mut Facts) -> Result<bool> {
        let converted = self.move_point(site, from, Some(site.outlet))?;
        let published =
            if self.crs.name == LAMBERT_93 && from != LAMBERT_93 { facts.lambert_93 } else { None };
        facts.snapped = self.move_point(site, from, facts.snapped)?;
        for observer in [&mut facts.station, &mut facts.piezometer] {
            let from = observer.crs.as_deref().unwrap_or(from);
            observer.position = self.move_point(site, from, observer.position)?;
        }
        facts.station.position = published.or(facts.station.position);
        if published.is_some() {
            facts.rounded_to_deg = None;
        }
        let outlet = published.or(converted);
        site.outlet = outlet.unwrap_or(site.outlet);
        if published.is_none() && !self.first_outlets.contains_key(from) {
            let inside = converted.map(Xy::coord).filter(|point| self.study_area.intersects(point));
            self.first_outlets.extend(inside.map(|point| (from.to_owned(), point)));
        }
        Ok(outlet.is_some())
    }

    fn move_point(&mut self, site: &Site, from: &str, point: Option<Xy>) -> Result<Option<Xy>> {
        let Some(point) = point else { return Ok(None) };
        match self.mover.point(from, point.coord()) {
            Ok(moved) => Ok(moved.map(Xy::from)),
            Err(error) => Err(Error::input(format!("site {}: {error}", site.id), error.remedy())),
        }
    }

    /// Says so if sites have come from another datum only roughly.
    pub fn warnings(&self) -> Vec<String> {
        let sources =
            self.first_outlets.iter().filter_map(|(name, &outlet)| Some((Crs::parse(name).ok()?, outlet)));
        sources.filter_map(|(source, outlet)| datum_shift::warning(self.crs, &source, outlet)).collect()
    }

    pub fn move_shape(&mut self, from: &str, shape: Geometry) -> Result<Option<Geometry>> {
        self.mover.geometry(from, shape)
    }
}
