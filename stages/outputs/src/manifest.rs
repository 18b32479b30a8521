//! The manifest of a run and the plan of `plan_only`, in the form that HydroModPy reads.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Serialize;
use serde_json::{Value, json};
use sitesel_base::download::Download;
use sitesel_config::{Config, DemOrigin, InputMode, Mode, ObservationType, Principle, Profile};
use sitesel_files::authorship::RUN_RECORD_KEY;
use sitesel_model::output_file::OutputFile;
use sitesel_model::router::Router;
use sitesel_model::site_table::{SiteRow, SiteTable};
use sitesel_selection::criteria::{self, Criteria};

use crate::layers::ContextCopies;
use crate::run_record::RunRecord;
use crate::{MANIFEST, flow_rasters};

/// The manifest's `outputs`.
pub fn listing(files: &[OutputFile<'_>]) -> BTreeMap<String, String> {
    files.iter().filter_map(|file| Some((file.key.clone()?, file.path.clone()))).collect()
}

/// The members that a manifest and a plan share.
fn common(config: &Config, run_record: &RunRecord) -> Value {
    let campaign = &config.site_selection;
    let observed = campaign
        .strategy
        .primary_observation_type
        .or((campaign.principle() == Principle::ObservationLed).then_some(ObservationType::FlowStation));
    let source = match config.dem_origin() {
        Some(DemOrigin::Download(source)) => source.as_str(),
        Some(DemOrigin::Local(_)) | None => "custom",
    };
    json!({
        "selection_id": campaign.selection_id,
        "output_root": campaign.output_root,
        "strategy": merged(&campaign.strategy, json!({
            "principle": campaign.principle(),
            "profile": campaign.profile(),
            "effective_profile": campaign.profile().map_or("custom", Profile::as_str),
            "primary_observation_type": observed,
            "candidate_mode": campaign.candidate_mode(),
        })),
        "territory": campaign.territory,
        "input": merged(&campaign.input, json!({"region_id": campaign.region_id()})),
        "dem": merged(&campaign.dem, json!({"source": source})),
        "outlets": merged(&campaign.outlets, json!({"candidate_mode": campaign.candidate_mode()})),
        "spatial_selection": campaign.spatial_selection,
        "map_context": campaign.map_context,
        RUN_RECORD_KEY: run_record,
    })
}

/// A table of keys, with some of them replaced.
fn merged(table: &impl Serialize, changes: Value) -> Value {
    let mut table = json!(table);
    for (key, value) in changes.as_object().into_iter().flatten() {
        table[key] = value.clone();
    }
    table
}

fn hydrology(config: &Config) -> Value {
    let keys = &config.site_selection.hydrology;
    merged(keys, json!({"dem_correction_type": Router::new(keys).method}))
}

/// The criteria as written, with the mode that each one ran in.
fn applied_criteria(config: &Config, has_series: bool) -> Value {
    let mut keys = json!(config.site_selection.criteria);
    let applied = Value::Object(Criteria::new(&config.site_selection, has_series).settings);
    for info in criteria::all() {
        let Some(mode_key) = info.mode_key else { continue };
        if let Some(mode) = keys.pointer_mut(&format!("/{}", mode_key.replace('.', "/"))) {
            *mode = applied[info.key].get("mode").cloned().unwrap_or(json!(Mode::ReportOnly));
        }
    }
    for bound in ["hard_min_area_km2", "hard_max_area_km2"] {
        keys["area"][bound] = applied["area"][bound].clone();
    }
    keys
}

fn flow_products(config: &Config) -> Value {
    let campaign = &config.site_selection;
    let dem_path = config.local_dem().filter(|dem| dem.local().is_some_and(Path::is_file));
    if !campaign.delineates() {
        return match dem_path {
            Some(path) => {
                json!({"map_dem_path": path, "dem_source": "custom", "dem_usage": "review_map_background"})
            }
            None => json!({}),
        };
    }
    let area_window = (campaign.input.mode == InputMode::DemAreaLight).then_some(&campaign.dem_area_light);
    let kept =
        |path: &str| campaign.output.keep_intermediate_rasters.then(|| campaign.output_root.join(path));
    let surface = kept(&flow_rasters::surface_path(&Router::new(&campaign.hydrology)));
    merged(
        &hydrology(config),
        json!({
            "dem_path": dem_path,
            "dem_corrected_path": surface.filter(|_| campaign.ready_directions().is_none()),
            "ready_flow_direction_path": campaign.ready_directions(),
            "flow_direction_path": kept(flow_rasters::DIRECTIONS_PATH),
            "flow_accumulation_path": kept(flow_rasters::LOG_CELLS_PATH),
            "raw_flow_accumulation_cells_path": kept(flow_rasters::CELLS_PATH),
            "intermediate_rasters_kept": campaign.output.keep_intermediate_rasters,
            "dem_area_light": area_window,
            "reference_network": campaign.reference_network().map(|source| json!({
                "source": source,
                "path": campaign.outlets.reference_network_path,
            })),
        }),
    )
}

pub fn of_run(
    config: &Config,
    site_table: &SiteTable,
    judges_flows: bool,
    outputs: &BTreeMap<String, String>,
    downloads: &[Download],
    run_record: &RunRecord,
) -> Value {
    let campaign = &config.site_selection;
    let count = |test: fn(&SiteRow<'_>) -> bool| site_table.decided().filter(test).count();
    let rejected = count(|site| !site.is_selected());
    let head = json!({
        "schema_version": "site_selection_manifest_v1",
        "created_at_utc": jiff::Timestamp::now().strftime("%Y-%m-%dT%H:%M:%S%.6f+00:00").to_string(),
        "action": campaign.input.mode,
        "crs": site_table.crs.name,
        "counts": {
            "selected": count(|site| site.is_selected()),
            "rejected": rejected,
            "decisions": site_table.decided().count(),
            "criteria_components": site_table.checks.count(),
            "warnings": count(|site| !site.decision().warning_flags().is_empty()),
            "blocking_rejections": rejected,
        },
        "outputs": merged(outputs, json!({"site_selection_manifest_json": MANIFEST})),
        "downloads": downloads,
        "criteria": applied_criteria(config, judges_flows),
        "flow_products": flow_products(config),
    });
    let mut manifest = merged(&head, common(config, run_record));
    manifest["flow_products"]["dem_source"] = manifest["dem"]["source"].clone();

    manifest["input"]["paths"] =
        campaign.input.catchments_csv.as_ref().map_or(json!({}), |path| json!({"catchments_csv": path}));
    if !campaign.output.is_plain() {
        for (index, path) in ContextCopies::paths(campaign).into_iter().enumerate() {
            manifest["map_context"]["layers"][index]["path"] = path.into();
        }
    }
    manifest
}

pub fn of_plan(config: &Config, run_record: &RunRecord) -> Value {
    let criteria = applied_criteria(config, false);
    let switches = json!(config.site_selection.output);
    let outputs = [
        "rejected",
        "selected",
        "geojson",
        "geoparquet",
        "geopackage",
        "csv",
        "regional_lab_csv",
        "report_html",
    ];
    let planned: Vec<&str> =
        outputs.into_iter().filter(|name| switches[format!("write_{name}")] == true).collect();
    let of_sitesel = json!({
        "hydrology": hydrology(config),
        "criteria": {
            "area_mode": criteria["area"]["mode"],
            "geology_mode": criteria["geology"]["mode"],
            "flow_station_mode": criteria["observations"]["flow_station"]["mode"],
            "piezometer_mode": criteria["observations"]["piezometer_mode"],
            "area_ranges": criteria["area"]["ranges"],
            "influence_layers": criteria["influence"]["layers"],
            "geology_layers": criteria["geology"]["layers"],
            "piezometer_layers": criteria["observations"]["piezometer_layers"],
        },
        "planned_outputs": planned,
    });
    merged(&of_sitesel, common(config, run_record))
}
