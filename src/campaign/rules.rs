//! The rules that involve several keys. The schema checks each key alone.

use std::collections::HashSet;

use sitesel_stages::config::{
    AreaWindowKeys, CandidateMode, Config, DataDemProvider, HydrologyMethod, IgnDataset, InputMode, Mode,
    NetworkSource, ObservationType, Principle, Profile, QuotaMode, Role, SiteSelection, StationProvider,
    TerritoryKeys, TerritoryMode,
};
use sitesel_stages::io::read::dates;
use sitesel_stages::io::services::hubeau;
use sitesel_stages::pipeline::criteria::{area_mode, policy::canonical_name};
use sitesel_stages::spatial::france;

use super::Places;
use crate::error::Problem;

/// Fills in what follows from other keys, and lists the broken rules.
pub fn settle(config: &mut Config, places: &Places) -> Vec<Problem> {
    let mut rules = Rules { places, problems: Vec::new() };
    let has_local_dem = config.local_dem().is_some();
    rules.territory(&mut config.site_selection.territory, has_local_dem);
    fit_window(&mut config.site_selection.dem_area_light, places);
    rules.strategy(&config.site_selection);
    rules.sites(&config.site_selection);
    rules.criteria(&config.site_selection);
    rules.dem(config);
    rules.stations(config);
    rules.problems
}

/// If the target is outside the window, the bounds that are not written move round it.
fn fit_window(window: &mut AreaWindowKeys, places: &Places) {
    if (window.min_area_km2..=window.max_area_km2).contains(&window.target_area_km2) {
        return;
    }
    if !places.has("dem_area_light.min_area_km2") {
        window.min_area_km2 = 0.75 * window.target_area_km2;
    }
    if !places.has("dem_area_light.max_area_km2") {
        window.max_area_km2 = 1.25 * window.target_area_km2;
    }
}

struct Rules<'a> {
    places: &'a Places,
    problems: Vec<Problem>,
}

impl Rules<'_> {
    fn require(&mut self, holds: bool, key: &str, problem: &str, remedy: &str) {
        if !holds {
            self.problems.push(self.places.problem(key, problem, remedy));
        }
    }

    fn ordered(
        &mut self,
        table: &str,
        (low_key, low): (&str, Option<f64>),
        (high_key, high): (&str, Option<f64>),
    ) {
        if let Some((low, high)) = low.zip(high) {
            let written = if self.places.has(&format!("{table}.{low_key}")) { low_key } else { high_key };
            self.require(
                low <= high,
                &format!("{table}.{written}"),
                &format!("`{low_key}` = {low} is above `{high_key}` = {high}"),
                "change one of them",
            );
        }
    }

    fn distinct<'n>(&mut self, names: impl Iterator<Item = (String, &'n String)>, what: &str) {
        let mut seen = HashSet::new();
        for (key, name) in names {
            let problem = format!("{name:?} is named twice among {what}");
            self.require(seen.insert(name), &key, &problem, "keep one, or rename it");
        }
    }

    fn french(
        &mut self,
        key: &str,
        names: &mut Vec<String>,
        find: fn(&str) -> Result<&'static str, france::Unknown>,
    ) {
        let mut settled = Vec::new();
        for (index, name) in names.iter().enumerate() {
            match find(name).map(str::to_owned) {
                Ok(name) => settled.extend(Some(name).filter(|name| !settled.contains(name))),
                Err((problem, remedy)) => self.require(false, &format!("{key}[{index}]"), &problem, &remedy),
            }
        }
        *names = settled;
    }

    /// Also gives French regions and departments their usual names.
    fn territory(&mut self, territory: &mut TerritoryKeys, has_local_dem: bool) {
        let keys = [
            (TerritoryMode::Bbox, "territory.bbox", territory.bbox.is_some()),
            (TerritoryMode::PolygonFile, "territory.polygon_file", territory.polygon_file.is_some()),
            (TerritoryMode::AdminDepartments, "territory.departments", !territory.departments.is_empty()),
            (TerritoryMode::AdminRegions, "territory.regions", !territory.regions.is_empty()),
        ];
        if !self.places.has("territory.mode") {
            let Some(&(mode, ..)) = keys.iter().find(|(.., given)| *given) else {
                return self.require(
                    has_local_dem,
                    "territory",
                    "is missing, and there is no local DEM to stand for it",
                    "set `territory.bbox`, `polygon_file`, `regions` or `departments`; or set `dem.path`",
                );
            };
            territory.mode = mode;
        }
        for (mode, key, given) in keys.into_iter().filter(|(mode, ..)| *mode == territory.mode) {
            self.require(
                given,
                key,
                &format!("is missing, and `territory.mode` is {}", mode.as_str()),
                "add it, or choose another mode",
            );
        }
        match territory.mode {
            TerritoryMode::AdminRegions => {
                self.french("territory.regions", &mut territory.regions, france::region)
            }
            TerritoryMode::AdminDepartments => {
                self.french("territory.departments", &mut territory.departments, france::department)
            }
            TerritoryMode::Bbox => {
                let ordered = territory.bbox.is_none_or(|[west, south, east, north]| {
                    let crosses_antimeridian =
                        (90.0..=180.0).contains(&west) && (-180.0..=-90.0).contains(&east);
                    (west < east || crosses_antimeridian)
                        && south < north
                        && (east - west).max(north - south) < 1e12
                });
                return self.require(
                    ordered,
                    "territory.bbox",
                    "its corners are out of order",
                    "write [xmin, ymin, xmax, ymax]: west, south, east, north",
                );
            }
            TerritoryMode::PolygonFile => return,
        }
        self.require(
            territory.country.is_none() || territory.in_france(),
            "territory.country",
            "regions and departments are those of France",
            "write \"FR\", or use mode `bbox` or `polygon_file`",
        );
    }

    /// Keys that are left out are inferred, so only written ones can contradict.
    fn strategy(&mut self, campaign: &SiteSelection) {
        const LEAVE_OUT: &str = "change it, or leave it out to have it inferred";
        let strategy = &campaign.strategy;
        let mode = campaign.input.mode;
        let led = campaign.principle() == Principle::ObservationLed;
        let against_mode = format!("contradicts `input.mode` = {}", mode.as_str());
        self.require(led || mode != InputMode::Hydrometry, "strategy.principle", &against_mode, LEAVE_OUT);
        self.require(
            !led || !campaign.generates_candidates(),
            if strategy.principle.is_some() { "strategy.principle" } else { "strategy.profile" },
            &against_mode,
            LEAVE_OUT,
        );
        let agrees =
            strategy.profile.is_none_or(|profile| (profile == Profile::GaugedDownstreamStation) == led);
        self.require(
            agrees,
            "strategy.profile",
            &format!("contradicts the principle {}", campaign.principle().as_str()),
            LEAVE_OUT,
        );
        self.require(
            !led || strategy.primary_observation_type != Some(ObservationType::Piezometer),
            "strategy.primary_observation_type",
            "must be flow_station when observations lead",
            LEAVE_OUT,
        );
        let key = if strategy.candidate_mode.is_some() {
            "strategy.candidate_mode"
        } else {
            "outlets.candidate_mode"
        };
        let from_stations = campaign.candidate_mode() == CandidateMode::StationOutlets;
        self.require(from_stations || !led, key, "must be station_outlets when observations lead", LEAVE_OUT);
        self.require(
            !from_stations || led || mode != InputMode::GeneratedCandidates,
            key,
            &against_mode,
            LEAVE_OUT,
        );

        if strategy.profile == Some(Profile::AreaOnly) {
            const DROP_PROFILE: &str = "change it, or remove `strategy.profile`";
            let criteria = &campaign.criteria;
            let passive = |role: Role| matches!(role, Role::ReportOnly | Role::Ignore);
            let reports = |mode: Option<Mode>| mode.is_none_or(|mode| mode == Mode::ReportOnly);
            let active = matches!(area_mode(campaign), Mode::HardReject | Mode::Score | Mode::Stratify);
            self.require(
                active || mode == InputMode::DemAreaLight,
                "criteria.area.mode",
                "must be hard_reject, score or stratify under the profile area_only",
                DROP_PROFILE,
            );
            for (holds, key) in [
                (
                    strategy.primary_axes.iter().all(|axis| canonical_name(axis) == "area"),
                    "strategy.primary_axes",
                ),
                (passive(strategy.observation_role), "strategy.observation_role"),
                (passive(strategy.geology_role), "strategy.geology_role"),
                (reports(criteria.observations.piezometer_mode), "criteria.observations.piezometer_mode"),
                (reports(criteria.observations.flow_station_mode), "criteria.observations.flow_station_mode"),
                (reports(criteria.observations.flow_station.mode), "criteria.observations.flow_station.mode"),
                (reports(criteria.geology.mode), "criteria.geology.mode"),
            ] {
                self.require(
                    holds,
                    key,
                    "judges more than area, which the profile area_only forbids",
                    DROP_PROFILE,
                );
            }
        }
    }

    fn sites(&mut self, campaign: &SiteSelection) {
        let window = &campaign.dem_area_light;
        let outlets = &campaign.outlets;
        let spatial = &campaign.spatial_selection;
        let target = ("target_area_km2", Some(window.target_area_km2));
        self.ordered("dem_area_light", ("min_area_km2", Some(window.min_area_km2)), target);
        self.ordered("dem_area_light", target, ("max_area_km2", Some(window.max_area_km2)));
        self.ordered(
            "outlets",
            ("min_area_km2", outlets.min_area_km2),
            ("max_area_km2", outlets.max_area_km2),
        );
        let has_table =
            campaign.input.mode != InputMode::DelineatedCatchments || campaign.input.catchments_csv.is_some();
        self.require(
            has_table,
            "input.catchments_csv",
            "is missing, and mode delineated_catchments reads it",
            "give the table of sites",
        );
        let has_rivers = outlets.reference_network_source != Some(NetworkSource::Custom)
            || outlets.snap_strategy == Default::default()
            || outlets.reference_network_path.is_some();
        self.require(
            has_rivers,
            "outlets.reference_network_path",
            "is missing, and the reference network is custom",
            "give a layer of river lines",
        );
        self.require(
            campaign.requested().is_some() || !spatial.design.ignores_rank(),
            "spatial_selection.design",
            &format!("{} needs to know how many sites to choose", spatial.design.as_str()),
            "set `spatial_selection.max_selected_sites`",
        );
        let has_size =
            spatial.spatial_quota_mode == QuotaMode::None || spatial.spatial_quota_cell_size_km.is_some();
        self.require(
            has_size,
            "spatial_selection.spatial_quota_cell_size_km",
            "is missing, and the quota is a grid",
            "give the side of a square",
        );
    }

    fn criteria(&mut self, campaign: &SiteSelection) {
        let criteria = &campaign.criteria;
        let area = &campaign.criteria.area;
        self.ordered(
            "criteria.area",
            ("hard_min_area_km2", area.hard_min_area_km2),
            ("hard_max_area_km2", area.hard_max_area_km2),
        );
        for (index, range) in area.ranges.iter().enumerate() {
            self.ordered(
                &format!("criteria.area.ranges[{index}]"),
                ("min_area_km2", Some(range.min_area_km2)),
                ("max_area_km2", Some(range.max_area_km2)),
            );
        }
        let can_score = area.preferred_area_km2.and(area.score_half_width_fraction).is_some();
        self.require(
            can_score || area.mode != Some(Mode::Score),
            "criteria.area.mode",
            "score needs `preferred_area_km2` and `score_half_width_fraction`",
            "add both",
        );
        let can_reject = area.is_bounded() || campaign.input.mode == InputMode::DemAreaLight;
        self.require(
            can_reject || area.mode != Some(Mode::HardReject),
            "criteria.area.mode",
            "hard_reject has nothing to reject by",
            "add `hard_min_area_km2`, `hard_max_area_km2` or `ranges`",
        );

        let lists = [
            ("hard_reject", &criteria.hard_reject),
            ("warning", &criteria.warning),
            ("soft_score", &criteria.soft_score),
            ("report_only", &criteria.report_only),
        ];
        self.distinct(
            lists.into_iter().flat_map(|(list, names)| keyed(format!("criteria.{list}"), names.iter())),
            "the lists of criteria",
        );
        let piezometers = keyed(
            "criteria.observations.piezometer_layers".to_owned(),
            criteria.observations.piezometer_layers.iter().map(|layer| &layer.name),
        );
        let influences = keyed(
            "criteria.influence.layers".to_owned(),
            criteria.influence.layers.iter().map(|layer| &layer.name),
        );
        let maps = keyed(
            "criteria.geology.layers".to_owned(),
            criteria.geology.layers.iter().map(|layer| &layer.name),
        );
        self.distinct(piezometers.chain(influences).chain(maps), "the layers of criteria");
        self.distinct(
            keyed(
                "map_context.layers".to_owned(),
                campaign.map_context.layers.iter().map(|layer| &layer.name),
            ),
            "the layers of the map",
        );
    }

    fn dem(&mut self, config: &mut Config) {
        if let Some(entry) = config.data.as_mut().and_then(|data| data.dem.as_mut()?.sources.first_mut()) {
            let key = |name: &str| format!("data.dem.sources[0].{name}");
            if entry.source == DataDemProvider::Custom {
                return self.require(
                    entry.path.is_some(),
                    &key("path"),
                    "is missing, and the source is custom",
                    "give a raster or a folder of tiles",
                );
            }
            self.french(&key("regions"), &mut entry.regions, france::region);
            self.french(&key("departments"), &mut entry.departments, france::department);
            let offered: &[f64] = if entry.dataset == IgnDataset::BdAlti { &[25.0] } else { &[1.0, 5.0] };
            for (holds, name, only) in [
                (
                    entry.resolution_m.is_none_or(|metres| offered.contains(&metres)),
                    "resolution_m",
                    "25 m in bd-alti, and 1 or 5 m in rge-alti",
                ),
                (entry.country.eq_ignore_ascii_case("FR"), "country", "FR"),
                (entry.file_format.eq_ignore_ascii_case("ASC"), "file_format", "ASC"),
                (
                    entry
                        .crs
                        .as_ref()
                        .is_none_or(|crs| crs.ends_with("2154") || crs.eq_ignore_ascii_case("LAMB93")),
                    "crs",
                    "EPSG:2154",
                ),
            ] {
                self.require(
                    holds,
                    &key(name),
                    &format!("IGN offers only {only}"),
                    "change it, or leave it out",
                );
            }
            entry.crs = None;
        }
        let remedy = "set `dem.path` to a raster, or `dem.source` to \"ign_geoplateforme_dem\" (France) or \
                      \"copernicus\" (anywhere)";
        let campaign = &config.site_selection;
        if campaign.hydrology.method == HydrologyMethod::FlowDirections {
            return self.require(
                campaign.hydrology.flow_direction_path.is_some(),
                "hydrology.flow_direction_path",
                "is missing, and `hydrology.method` is flow_directions",
                "give a raster of D8 codes",
            );
        }
        self.require(
            !campaign.delineates() || config.dem_origin().is_some(),
            "dem.path",
            &format!("mode {} needs a DEM", campaign.input.mode.as_str()),
            remedy,
        );
    }

    fn stations(&mut self, config: &Config) {
        let Some(hydrometry) = &config.hydrometry else {
            return self.require(
                config.site_selection.input.mode != InputMode::Hydrometry,
                "input.mode",
                "hydrometry needs a top-level [hydrometry] table",
                "add one, with [[hydrometry.sources]]",
            );
        };
        let dates = [
            ("hydrometry.date_start", &hydrometry.date_start),
            ("hydrometry.date_end", &hydrometry.date_end),
        ]
        .map(|(key, text)| {
            let day = text.as_deref().and_then(dates::parse);
            self.require(text.is_none() || day.is_some(), key, "is not a date", "write it as 2001-12-31");
            day
        });
        self.require(
            hydrometry.date_start.is_some() == hydrometry.date_end.is_some(),
            "hydrometry.date_end",
            "`date_start` and `date_end` come as a pair",
            "give both, or neither",
        );
        self.require(
            dates[0].zip(dates[1]).is_none_or(|(start, end)| start < end),
            "hydrometry.date_end",
            "is not after `date_start`",
            "change one of them",
        );
        for (index, source) in hydrometry.sources.iter().enumerate() {
            let key = |name: &str| format!("hydrometry.sources[{index}].{name}");
            let custom = source.source == StationProvider::Custom;
            self.require(
                !custom || source.path.is_some(),
                &key("path"),
                "is missing, and the source is custom",
                "give the folder of station files",
            );
            self.require(
                custom || source.path.is_none() || self.places.has(&key("source")),
                &key("path"),
                "is given, but the source is hubeau by default",
                "add `source = \"custom\"`",
            );
            self.require(
                custom || hubeau::PRODUCTS.contains(&source.product.as_str()),
                &key("product"),
                "is not a Hub'Eau product",
                &format!("choose one of {}", hubeau::PRODUCTS.join(", ")),
            );
        }
    }
}

fn keyed<'n>(
    list: String,
    names: impl Iterator<Item = &'n String>,
) -> impl Iterator<Item = (String, &'n String)> {
    names.enumerate().map(move |(index, name)| (format!("{list}[{index}]"), name))
}
