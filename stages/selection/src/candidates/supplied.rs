//! Stations and rows of a table, moved into the campaign's CRS and checked against the territory.

use geo::{BoundingRect, Geometry, Intersects, Rect};
use serde::Serialize;
use sitesel_base::text::figure_beside;
use sitesel_base::{Error, Result};
use sitesel_config::{Config, InputMode};
use sitesel_model::candidates::CandidateSites;
use sitesel_model::contract::{Context, Edge, edges};
use sitesel_model::dem::DemHeader;
use sitesel_model::record_lengths::{Records, SiteRecord};
use sitesel_model::routing::RoutedGrid;
use sitesel_model::site::{Facts, Failure, Site, SuppliedSites};
use sitesel_model::territory::Region;
use sitesel_spatial::crs::{Crs, LAMBERT_93, PointMover};
use sitesel_spatial::frame::Frame;
use sitesel_spatial::geometry::{bounds_of, describe_point, enclosing};
use sitesel_spatial::index::Spacing;
use sitesel_spatial::metric::Metric;
use sitesel_spatial::study_area::StudyArea;

use super::placer::SitePlacer;
use super::proposal::Proposal;
use super::rounding::mark_rounded;

#[derive(Serialize)]
pub struct Supplied {
    /// The CRS of the DEM's provider, which is the campaign's even if nothing is downloaded.
    #[serde(rename = "dem.crs")]
    provider_crs: Option<&'static str>,
    /// Set for a French campaign without a DEM, whose table in degrees is put in Lambert-93.
    #[serde(rename = "territory.country")]
    country: Option<&'static str>,
    #[serde(rename = "outlets.min_distance_between_outlets_km")]
    spacing_km: Option<f64>,
    /// Stations rank by their days with a value. The rows of a table have a priority of their own.
    takes_stations: bool,
}

edges! {
    pub struct FromSupplied {
        pub territory: Edge<Region>,
        pub sites: Edge<SuppliedSites>,
        /// Set if basins are delineated.
        pub grid: Option<RoutedGrid>,
        /// Set if there is a local DEM, but basins are not delineated.
        pub dem_header: Option<Edge<DemHeader>>,
        /// Set if the campaign has series.
        pub records: Option<Edge<Records>>,
    }
}

impl Supplied {
    pub fn new(config: &Config, provider_crs: Option<&'static str>) -> Self {
        let campaign = &config.site_selection;
        let takes_stations = campaign.input.mode == InputMode::Hydrometry;
        Self {
            provider_crs,
            country: (campaign.territory.in_france() && config.dem_origin().is_none()).then_some("FR"),
            spacing_km: if takes_stations { campaign.outlets.min_distance_between_outlets_km } else { None },
            takes_stations,
        }
    }

    pub fn place(&self, cx: &Context<'_>, inputs: &FromSupplied, clip: bool) -> Result<Proposal> {
        let mut sites = cx.load(inputs.sites, SuppliedSites::SITES)?.to_structs();
        let mut facts = cx.load(inputs.sites, SuppliedSites::FACTS)?.to_structs();
        if let Some(records) = cx.try_load(inputs.records, Records::LENGTHS)? {
            for ((site, facts), record) in sites.iter_mut().zip(&mut facts).zip(records.to_structs()) {
                self.set_record(site, facts, record);
            }
        }
        mark_rounded(&sites, &mut facts);
        let mut polygons = cx.try_load(inputs.sites, SuppliedSites::POLYGONS)?.unwrap_or_default();
        let frame = inputs.grid.map(|grid| grid.frame(cx)).transpose()?;
        let region = Region::load(cx, inputs.territory)?;
        let crs = match (&frame, cx.try_load(inputs.dem_header, DemHeader::CRS)?) {
            (Some(frame), _) => frame.crs.clone(),
            (None, Some(crs)) => crs,
            (None, None) => self.crs_without_dem(&facts)?,
        };
        let territory = match &frame {
            Some(frame) => region.shape_on(frame)?,
            None => territory_near_sites(&region, &crs, &sites, &facts)?,
        };
        if let Some(frame) = frame.as_ref().filter(|frame| clip && !territory.intersects(&frame.bounds())) {
            return Err(region.missed_by(frame));
        }

        let study_area =
            enclosing(territory.bounding_rect().into_iter().chain(frame.as_ref().map(Frame::bounds)));
        let study_area = study_area.ok_or_else(|| Error::internal("empty territory"))?;
        let mut placer = SitePlacer::new(&crs, study_area, frame.as_ref().map_or(study_area, Frame::bounds));
        let default_crs = placer.default_crs(cx, &sites, &facts)?;
        for (index, (site, facts)) in sites.iter_mut().zip(&mut facts).enumerate() {
            let from = facts.crs.clone().unwrap_or_else(|| default_crs.to_owned());
            let given = site.outlet.coord();
            let is_placed = placer.move_site(&from, site, facts)?;
            if let Some(shape) = polygons.get_mut(index).and_then(Option::take) {
                polygons[index] = placer.move_shape(&from, shape)?;
            }
            let outlet = facts.snapped.unwrap_or(site.outlet).coord();
            let is_outside = !is_placed || (clip && !territory.intersects(&outlet));
            if site.failure.is_none() && is_outside {
                let hint =
                    placer.mistake(&from, given).map(|mistake| format!("; {mistake}")).unwrap_or_default();
                let reason = format!("the outlet {} is outside the territory{hint}", describe_point(outlet));
                site.failure = Some(Failure::new(Failure::OUTSIDE_TERRITORY, reason));
            }
        }
        cx.notice_all(placer.warnings());
        let area = match &frame {
            Some(frame) => frame.study_area(),
            None => {
                let bounds = bounds_of_catchments(&sites, &polygons).unwrap_or(study_area);
                StudyArea { crs: crs.measured_over_or_flat(bounds, |warning| cx.notice(warning)), bounds }
            }
        };
        if let Some(limit_km) = self.spacing_km {
            space_out(&mut sites, &area.crs.metric, limit_km);
        }

        CandidateSites::save_territory(cx, &area, territory)?;
        Ok(Proposal { sites, facts: Some(facts), polygons, area, frame })
    }

    /// What its series show replaces what its source says of a site's record.
    fn set_record(&self, site: &mut Site, facts: &mut Facts, record: SiteRecord) {
        if let Some(length) = record.length {
            if self.takes_stations {
                site.priority = length.values.unwrap_or(0.0);
                site.failure.take_if(|failure| failure.status == Failure::NO_RECORD && site.priority > 0.0);
            }
            facts.station.record = length;
        }
        if let Some(reason) = record.no_record {
            site.failure = Some(Failure::new(Failure::NO_RECORD, reason));
        }
    }

    fn crs_without_dem(&self, facts: &[Facts]) -> Result<Crs> {
        let of_first_row = facts.first().and_then(|facts| facts.crs.as_deref());
        let crs = Crs::parse(self.provider_crs.or(of_first_row).unwrap_or(LAMBERT_93))?;
        if crs.is_geographic && self.country.is_some() { Crs::lambert_93() } else { Ok(crs) }
    }
}

/// Without a DEM, the sites show which parts of the territory matter.
fn territory_near_sites(region: &Region, crs: &Crs, sites: &[Site], facts: &[Facts]) -> Result<Geometry> {
    let mut mover = PointMover::new(crs);
    let mut outlets = Vec::new();
    for (site, facts) in sites.iter().zip(facts) {
        outlets.extend(
            mover.point(facts.crs.as_deref().unwrap_or(&crs.name), site.outlet.coord()).ok().flatten(),
        );
    }
    let near = match bounds_of(outlets) {
        Some(bounds) => region.shape_near(&StudyArea { crs: crs.clone(), bounds })?,
        None => None,
    };
    near.map_or_else(|| region.shape_in(crs), Ok)
}

/// The box around the sites that have not failed, and around their polygons.
fn bounds_of_catchments(sites: &[Site], polygons: &[Option<Geometry>]) -> Option<Rect> {
    let mut boxes = Vec::new();
    for (index, site) in sites.iter().enumerate().filter(|(_, site)| site.failure.is_none()) {
        boxes.push(Rect::new(site.outlet.coord(), site.outlet.coord()));
        boxes.extend(polygons.get(index).and_then(|polygon| polygon.as_ref()?.bounding_rect()));
    }
    enclosing(boxes)
}

/// Of two stations that are too close, keeps the one with the longer record.
fn space_out(sites: &mut [Site], metric: &Metric, limit_km: f64) {
    let mut order: Vec<usize> = (0..sites.len()).filter(|&index| sites[index].failure.is_none()).collect();
    order.sort_by(|&a, &b| {
        sites[b].priority.total_cmp(&sites[a].priority).then(sites[a].id.cmp(&sites[b].id))
    });
    let mut kept = Spacing::new(metric);
    for index in order {
        let outlet = sites[index].outlet.coord();
        match kept.nearest(outlet) {
            Some((other, distance_m)) if distance_m < limit_km * 1000.0 => {
                let reason = format!(
                    "{} km from {}, under the {limit_km} km between candidates",
                    figure_beside(distance_m / 1000.0, [limit_km]),
                    sites[other].id
                );
                sites[index].failure = Some(Failure::new(Failure::STATION_SPACING, reason));
            }
            _ => kept.insert(outlet, index),
        }
    }
}
