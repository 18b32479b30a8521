//! Notices on keys that are valid but have no effect in this campaign.

use serde_json::json;
use sitesel_base::Location;
use sitesel_base::dates;
use sitesel_base::text::{figure, nearest};
use sitesel_config::{
    AreaWindowKeys, Config, DemOrigin, DemSource, HydrologyMethod, InputMode, Mode, NetworkSource,
    OverlapMode, Quantity, QuotaMode, StationProvider, TerritoryMode,
};
use sitesel_stages::criteria;
use sitesel_stages::criteria::policy::listed_mode;
use sitesel_stages::thinning::designs::{self, RankUse};

use super::{KeyPlaces, value_at};

pub fn notices(config: &Config, places: &KeyPlaces) -> Vec<String> {
    let campaign = &config.site_selection;
    if campaign.input.mode == InputMode::PlanOnly {
        return Vec::new();
    }
    let written = json!(config);
    let defaults = json!(Config::default());
    let is_set = |key: &&str| places.has(key) && value_at(&written, key) != value_at(&defaults, key);
    let idle = conditions(config).into_iter().filter(|(_, applies, _)| !applies);
    let mut notices: Vec<String> = idle
        .flat_map(|(keys, _, why)| {
            keys.split(' ').filter(is_set).map(move |key| format!("`{key}` has no effect {why}"))
        })
        .collect();

    notices.extend(moved_window(config, places));
    for keys in campaign.forcing.iter().filter(|keys| keys.kind() == Quantity::Other) {
        let known = Quantity::KNOWN.map(|(_, name, _)| name);
        let guess = nearest(&keys.quantity, known)
            .map(|name| format!("; did you mean {name:?}?"))
            .unwrap_or_default();
        notices.push(format!(
            "the forcing {} is carried as it is, and gives no climate index{guess}",
            keys.quantity
        ));
    }

    let keys = &campaign.criteria;
    notices.extend(super::criteria_lists::notices(config));
    let influence = &keys.influence;
    let fails_nothing = !(influence.reject_major_dam_upstream
        || influence.reject_major_withdrawal_upstream
        || influence.reject_major_regulated_reach);
    let influence_mode = influence.mode.or_else(|| listed_mode(campaign, "influence"));
    if fails_nothing && matches!(influence_mode, Some(Mode::HardReject | Mode::Warning)) {
        notices.push(
            "`criteria.influence` fails no site until one of its `reject_major_*` keys is true".to_owned(),
        );
    }
    for layer in influence
        .layers
        .iter()
        .filter(|layer| layer.severity_field.is_none() && !layer.major_values.is_empty())
    {
        notices
            .push(format!("`major_values` of layer {} has no effect without `severity_field`", layer.name));
    }
    for text in config.hydrometry.iter().flat_map(|keys| keys.date_start.iter().chain(&keys.date_end)) {
        if let Some(day) = dates::parse(text)
            && dates::is_ambiguous(text)
        {
            notices.push(format!("the date {text} is read with the day first, as {day}"));
        }
    }
    if config.data.iter().flat_map(|data| &data.dem).any(|dem| dem.sources.len() > 1) {
        notices.push("only the first of `data.dem.sources` is used".to_owned());
    }
    notices
}

fn moved_window(config: &Config, places: &KeyPlaces) -> Option<String> {
    let window = &config.site_selection.dem_area_light;
    let usual = AreaWindowKeys::default();
    let has_moved = (!places.has("dem_area_light.min_area_km2") && window.min_area_km2 != usual.min_area_km2)
        || (!places.has("dem_area_light.max_area_km2") && window.max_area_km2 != usual.max_area_km2);
    (has_moved && config.site_selection.input.mode == InputMode::DemAreaLight).then(|| {
        format!(
            "basins of {} to {} km² are sought, round the target; `dem_area_light.min_area_km2` and \
             `max_area_km2` set another window",
            figure(window.min_area_km2),
            figure(window.max_area_km2)
        )
    })
}

/// For each group of keys: their names, whether they apply, and the case in which they do not.
fn conditions(config: &Config) -> Vec<(&'static str, bool, &'static str)> {
    let campaign = &config.site_selection;
    let mode = campaign.input.mode;
    let area_mode = criteria::area_mode(campaign);
    let territory = campaign.territory.mode;
    let downloads = matches!(config.dem_origin(), Some(DemOrigin::Download(_)));
    let spatial = &campaign.spatial_selection;
    let method = campaign.hydrology.method;
    let burns_reference = campaign.burns_reference_network();
    let sources =
        || config.hydrometry.iter().flat_map(|keys| &keys.sources).filter(|_| mode == InputMode::Hydrometry);
    let has_service = sources().any(|source| source.source != StationProvider::Custom);
    let has_folder = sources().any(|source| source.folder().is_some());
    let has_existing = campaign.input.existing_path.is_some();
    let has_series_files = has_folder || campaign.records.path.is_some();
    vec![
        (
            "hydrology.rivers_path hydrology.rivers_max_climb_m",
            method == HydrologyMethod::BurnRivers,
            "unless `hydrology.method` is burn_rivers",
        ),
        (
            "hydrology.rivers_layer hydrology.rivers_crs",
            method == HydrologyMethod::BurnRivers && campaign.hydrology.rivers_path.is_some(),
            "unless `hydrology.rivers_path` is burnt",
        ),
        (
            "hydrology.flow_direction_path hydrology.flow_direction_encoding hydrology.flow_direction_crs \
             hydrology.flow_direction_variable hydrology.flow_direction_whole_basins",
            method == HydrologyMethod::FlowDirections,
            "unless `hydrology.method` is flow_directions",
        ),
        (
            "hydrology.hydrologic_conditioning hydrology.max_depression_depth_m hydrology.sinks criteria.stability",
            method != HydrologyMethod::FlowDirections,
            "on ready flow directions, which are not routed again",
        ),
        (
            "criteria.stability.weight criteria.stability.dem_error_m criteria.stability.realizations \
             criteria.stability.min_stability",
            criteria::tries_stability(campaign),
            "unless `criteria.stability` runs, which takes a mode and a DEM to route",
        ),
        (
            "records.unit records.col_station records.col_date records.col_value records.col_flag \
             records.date_order records.date_format records.utc_offset_hours records.skip_lines records.columns \
             records.missing records.sheet records.where records.files",
            has_series_files,
            "without `records.path` or a folder of stations",
        ),
        (
            "records.water_year_start_month records.max_missing_days criteria.record_quality criteria.homogeneity",
            has_series_files || (has_service && campaign.records.download != Some(false)),
            "without flow series; `records.path` gives some",
        ),
        ("records.download", has_service, "without stations from a service"),
        ("output.dataset_prefix", campaign.output.write_dataset, "without `output.write_dataset`"),
        (
            "output.audit",
            !campaign.output.is_plain(),
            "in the plain style, which has no audit files; see `sitesel explain`",
        ),
        (
            "input.join input.ids_path",
            !campaign.generates_candidates(),
            "on generated candidates, which no table names",
        ),
        (
            "input.outlines_path",
            mode == InputMode::DelineatedCatchments && !campaign.delineates(),
            "outside mode delineated_catchments, or with `input.delineate_from_outlets`",
        ),
        (
            "criteria.confidence",
            campaign.snaps_supplied_points(),
            "unless supplied points are snapped on a grid",
        ),
        ("input.col_river", campaign.snaps_supplied_points(), "unless supplied points are snapped on a grid"),
        (
            "dem.whole_basins",
            config.local_dem().is_some()
                && campaign.delineates()
                && method != HydrologyMethod::FlowDirections,
            "unless your own DEM is routed; see `hydrology.flow_direction_whole_basins`",
        ),
        ("terrain_engine", false, "here: sitesel routes with its own engine"),
        ("dem_area_light", mode == InputMode::DemAreaLight, "outside mode dem_area_light"),
        (
            "outlets.min_area_km2 outlets.max_area_km2",
            mode == InputMode::GeneratedCandidates,
            "outside mode generated_candidates",
        ),
        (
            "outlets.allow_nested_basins",
            mode == InputMode::GeneratedCandidates || campaign.spatial_selection.allow_nested_basins,
            "outside mode generated_candidates; see `spatial_selection.allow_nested_basins`",
        ),
        (
            "outlets.min_distance_between_outlets_km",
            mode != InputMode::DelineatedCatchments,
            "on a table; see `spatial_selection.min_outlet_distance_km`",
        ),
        (
            "outlets.max_generated_candidates outlets.max_rejected_candidate_audit_records \
             outlets.max_generated_network_cells",
            campaign.generates_candidates(),
            "on supplied sites",
        ),
        (
            "outlets.snap_dist_m outlets.position_error_m outlets.snap_to_generated_stream",
            !campaign.generates_candidates() || has_existing || campaign.input.overrides_csv.is_some(),
            "on generated candidates, which are never snapped",
        ),
        (
            "criteria.snapping",
            !campaign.generates_candidates(),
            "on generated candidates, which are never snapped",
        ),
        (
            "outlets.position_error_m",
            campaign.outlets.snap_dist_m.is_none() && campaign.outlets.snap_to_generated_stream,
            "beside `outlets.snap_dist_m`, or without `outlets.snap_to_generated_stream`",
        ),
        (
            "input.catchments_csv input.delineate_from_outlets",
            mode == InputMode::DelineatedCatchments,
            "outside mode delineated_catchments",
        ),
        (
            "input.layer input.col_id input.col_name input.col_x input.col_y input.col_crs input.col_area \
             input.area_unit input.default_crs",
            mode == InputMode::DelineatedCatchments || has_existing,
            "outside mode delineated_catchments, unless there is an `input.existing_path`",
        ),
        (
            "hydrology outlets.snap_strategy outlets.position_error_m criteria.truncation criteria.snapping criteria.stability",
            campaign.delineates(),
            "without `input.delineate_from_outlets`",
        ),
        (
            "outlets.reference_network_path outlets.reference_network_layer outlets.reference_network_crs",
            campaign.reference_network() == Some(NetworkSource::Custom) || burns_reference,
            "unless the source is custom and `outlets.snap_strategy` is bdtopage_then_dem",
        ),
        (
            "dem.source",
            downloads || matches!(campaign.dem.source, DemSource::Custom | DemSource::Data),
            "beside a local DEM, which comes first",
        ),
        ("dem.request_extent", downloads, "without a downloaded DEM"),
        (
            "dem.cache_policy dem.force_refresh",
            downloads || config.local_dem().is_some_and(Location::is_web),
            "without a downloaded DEM",
        ),
        ("dem.grow_until_whole", config.grows_dem(), "unless a downloaded or cropped DEM is routed"),
        ("dem.max_growth_km2", config.grows_dem(), "without `dem.grow_until_whole`"),
        (
            "input.catalog_path",
            campaign.attributes.iter().any(|keys| keys.dataset.is_some()),
            "unless an attribute names a `dataset`",
        ),
        (
            "input.max_download_mb input.force_refresh",
            config.locations().iter().any(|(_, location)| location.is_web()),
            "without a dataset or a file that has an address",
        ),
        (
            "dem.margin_km",
            downloads || config.crops_dem() || mode == InputMode::Hydrometry,
            "on a local DEM without `dem.crop_to_territory`",
        ),
        (
            "spatial_selection.design_attributes",
            designs::info(spatial).reads_attributes,
            "unless `spatial_selection.design` is representative",
        ),
        (
            "spatial_selection.overlap_mode",
            designs::info(spatial).rank_use == RankUse::TakesInTurn
                || spatial.overlap_mode != OverlapMode::Score,
            "here: `score` works only with the design `ranked`, so overlap is not limited",
        ),
        ("territory.bbox", territory == TerritoryMode::Bbox, "in this `territory.mode`"),
        (
            "territory.crs",
            territory != TerritoryMode::Bbox || campaign.territory.bbox.is_some(),
            "without a `territory.bbox`; see `dem.crs` and `input.default_crs`",
        ),
        (
            "territory.polygon_file territory.layer",
            territory == TerritoryMode::PolygonFile,
            "in this `territory.mode`",
        ),
        (
            "spatial_selection.spatial_quota_cell_size_km spatial_selection.spatial_quota_max_sites_per_cell",
            campaign.spatial_selection.spatial_quota_mode == QuotaMode::Grid,
            "unless `spatial_quota_mode` is grid",
        ),
        (
            "criteria.area.hard_min_area_km2 criteria.area.hard_max_area_km2 criteria.area.ranges",
            area_mode != Mode::ReportOnly,
            "on the selection while `criteria.area.mode` is report_only",
        ),
        (
            "criteria.area.preferred_area_km2 criteria.area.weight",
            area_mode == Mode::Score,
            "unless `criteria.area.mode` is score",
        ),
    ]
}
