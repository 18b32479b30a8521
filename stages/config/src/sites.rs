//! Keys that say which sites are considered and how many are kept.

use std::path::PathBuf;

use sitesel_base::Location;

use crate::{AreaUnit, local_path, positive};

choice!(Principle { CriteriaCrossing = "criteria_crossing", ObservationLed = "observation_led" });
choice!(Profile { AreaOnly = "area_only", GaugedDownstreamStation = "gauged_downstream_station" });
choice!(CandidateMode { NetworkSampling = "network_sampling", StationOutlets = "station_outlets" });
choice!(ObservationType { FlowStation = "flow_station", Piezometer = "piezometer" });
choice!(Role {
    ReportOnly = "report_only",
    Primary = "primary",
    Bonus = "bonus",
    Score = "score",
    Stratify = "stratify",
    Ignore = "ignore",
});

table! {
    StrategyKeys {
        /// Whether gauges or criteria lead. It labels the decisions.
        principle: Option<Principle>,
        /// A named set of checks on the other keys.
        profile: Option<Profile>,
        /// Criteria whose scores weigh double.
        primary_axes: Vec<String>,
        /// The mode of the observation criteria that set none. `primary` requires a station or a
        /// piezometer; `bonus` scores at weight 0.25.
        observation_role: Role,
        /// The same for geology.
        geology_role: Role,
        /// What `observation_role = "primary"` requires. Unset, either.
        primary_observation_type: Option<ObservationType>,
        /// A label for the manifest.
        observation_source: Option<String>,
        /// Must agree with `input.mode`.
        candidate_mode: Option<CandidateMode>,
    }
}

choice!(TerritoryMode {
    Bbox = "bbox",
    AdminRegions = "admin_regions",
    AdminDepartments = "admin_departments",
    PolygonFile = "polygon_file",
});

table! {
    TerritoryKeys {
        /// Which key defines the territory.
        mode: TerritoryMode,
        /// `FR` makes Lambert-93 the CRS of a DEM that declares none, and of a table in degrees.
        country: Option<String>,
        /// French regions, by name or INSEE code.
        regions: Vec<String>,
        /// French departments, by name or INSEE code.
        departments: Vec<String>,
        /// A vector file whose polygons are united.
        polygon_file: Option<Location>,
        /// The layer of `polygon_file`, if it has several.
        layer: Option<String>,
        /// West, south, east, north. Across the antimeridian, such as `[178, -18, -179, -16]`.
        bbox: Option<[f64; 4]>,
        /// The CRS of `bbox`, or of a `polygon_file` that declares none. Unset, the DEM's; without a
        /// DEM, EPSG:2154; and EPSG:4326 for a `bbox` that only makes sense in degrees.
        crs: Option<String>,
        /// Outlets must lie in the territory. Basins are never cut.
        clip_to_territory: bool = true,
    }
}

table! {
    AreaWindowKeys {
        /// The ideal basin area.
        #[schemars(transform = positive)]
        target_area_km2: f64 = 100.0,
        /// The smallest basin. If the target is outside the window, an unwritten bound is 25 % from the target.
        #[schemars(transform = positive)]
        min_area_km2: f64 = 75.0,
        /// The largest basin, likewise.
        #[schemars(transform = positive)]
        max_area_km2: f64 = 125.0,
        /// The most basins selected.
        #[schemars(transform = positive)]
        n_basins: u32 = 50,
        /// The most candidates delineated. Unset, 20 for each of `n_basins` and each existing site; no limit for the designs `spread` and `representative`.
        #[schemars(transform = positive)]
        max_candidates_before_delineation: Option<u32>,
    }
}

choice!(InputMode {
    PlanOnly = "plan_only",
    Hydrometry = "hydrometry",
    DelineatedCatchments = "delineated_catchments",
    GeneratedCandidates = "generated_candidates",
    DemAreaLight = "dem_area_light",
});

table! {
    InputKeys {
        /// Where candidates come from.
        mode: InputMode,
        /// The table of mode `delineated_catchments`: a text table, a spreadsheet or a vector file.
        catchments_csv: Option<Location>,
        /// The layer or sheet of that file, if it has several.
        layer: Option<String>,
        /// Its id column. Unset, as for the next six keys, a column with a usual name.
        col_id: Option<String>,
        /// Its column of names.
        col_name: Option<String>,
        /// Its column with the name of each site's river, which helps to place gauges. It applies to a file of stations too.
        col_river: Option<String>,
        /// Its column of the outlet's x or longitude.
        col_x: Option<String>,
        /// Its column of the outlet's y or latitude.
        col_y: Option<String>,
        /// Its CRS column.
        col_crs: Option<String>,
        /// Its column of basin areas.
        col_area: Option<String>,
        /// The unit of that column. Unset, the one in its name, or else km².
        area_unit: Option<AreaUnit>,
        /// The CRS of rows that give none. Unset, EPSG:2154, or the DEM's if only that fits.
        default_crs: Option<String>,
        /// The region column of the outputs. Unset, the first region or department.
        region_id: Option<String>,
        /// Downloads go to its `data` folder, unless `data_root` is set.
        #[schemars(transform = local_path)]
        workspace_root: Option<PathBuf>,
        /// Where downloads go. Unset, the cache.
        #[schemars(transform = local_path)]
        data_root: Option<PathBuf>,
        /// A TOML file that adds datasets, or changes some.
        #[schemars(transform = local_path)]
        catalog_path: Option<PathBuf>,
        /// The most that is downloaded of one file that has an address, in megabytes.
        #[schemars(transform = positive)]
        max_download_mb: f64 = 1000.0,
        /// Downloads the datasets and the files that have an address again.
        force_refresh: bool,
        /// Mode `plan_only` writes `site_selection_plan.json`.
        write_plan_manifest: bool = true,
        /// Delineates the table's outlets on the DEM instead of trusting its areas and polygons.
        delineate_from_outlets: bool,
        /// A table of your own decisions, with the columns `action`, `site_id`, `lon`, `lat`, `area_km2` and `note`.
        overrides_csv: Option<Location>,
        /// The sites that you already have: a table of sites, or an earlier catalog. New sites are chosen round them.
        existing_path: Option<Location>,
        /// Tables whose columns are added to the sites by id. Each is a path, a pattern, or `{ path, on, prefix }`: `on` names its column of ids, and `prefix` goes before the names of its columns.
        join: Vec<JoinEntry>,
        /// A layer with the basin of each site of `catchments_csv`, by id.
        outlines_path: Option<Location>,
        /// Only the sites with these ids are candidates: a text with one on each line, or a table of sites.
        ids_path: Option<Location>,
    }
}

#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
#[serde(untagged)]
pub enum JoinEntry {
    Path(Location),
    Table(JoinKeys),
}

table! {
    #[schemars(extend("required" = ["path"]))]
    JoinKeys {
        /// A table, or a pattern of several.
        path: Location,
        /// Its column of ids. Unset, the one of `col_id`, or else one with a usual name.
        on: Option<String>,
        /// Goes before the name of each of its columns.
        prefix: Option<String>,
    }
}

impl JoinEntry {
    pub fn keys(&self) -> JoinKeys {
        match self {
            Self::Path(path) => JoinKeys { path: path.clone(), ..JoinKeys::default() },
            Self::Table(keys) => keys.clone(),
        }
    }
}

impl TerritoryKeys {
    /// Whether `country` names France.
    pub fn in_france(&self) -> bool {
        self.country
            .as_ref()
            .is_some_and(|country| ["fr", "france"].contains(&country.to_lowercase().as_str()))
    }
}

impl InputKeys {
    /// Where downloads go, if not in the cache.
    pub fn download_root(&self) -> Option<PathBuf> {
        self.data_root.clone().or_else(|| Some(self.workspace_root.as_ref()?.join("data")))
    }
}

choice!(SnapStrategy { DemAccumulation = "dem_accumulation", BdtopageThenDem = "bdtopage_then_dem" });
choice!(NetworkSource { Bdtopage = "bdtopage", Custom = "custom" });

table! {
    OutletsKeys {
        /// Must agree with `input.mode`.
        candidate_mode: Option<CandidateMode>,
        /// The least distance between candidates. Unset, one candidate per stream link; in
        /// `dem_area_light`, half the root of the target area.
        #[schemars(transform = positive)]
        min_distance_between_outlets_km: Option<f64>,
        /// In `generated_candidates`, allows a candidate up- or downstream of another.
        allow_nested_basins: bool,
        /// The least drained area of a generated candidate.
        #[schemars(transform = positive)]
        min_area_km2: Option<f64>,
        /// The greatest drained area of a generated candidate.
        #[schemars(transform = positive)]
        max_area_km2: Option<f64>,
        /// The most candidates generated; 0 lifts the cap. Unset, 200 in `generated_candidates`.
        max_generated_candidates: Option<u32>,
        /// The most skipped cells listed in `candidate_generation.jsonl`. Unset, 5000; 200 in `dem_area_light`.
        #[schemars(transform = positive)]
        max_rejected_candidate_audit_records: Option<u32>,
        /// The most stream cells in `generated_dem_network.geojson`, largest rivers first.
        #[schemars(transform = positive)]
        max_generated_network_cells: u32 = 50_000,
        /// Moves supplied outlets onto the DEM's streams.
        snap_to_generated_stream: bool = true,
        /// `bdtopage_then_dem` first moves outlets onto mapped rivers, and rejects those too far from one.
        snap_strategy: SnapStrategy,
        /// The radius within which an outlet is snapped. Unset, it adapts to the cells and the reported area.
        #[schemars(transform = positive)]
        snap_dist_m: Option<u32>,
        /// How far the points usually are from their true places. Unset, that of published gauges, or of their rounding. Lower it for exact points.
        #[schemars(transform = positive)]
        position_error_m: Option<f64>,
        /// Where mapped rivers come from. Unset, `custom` if there is a path and else `bdtopage`.
        reference_network_source: Option<NetworkSource>,
        /// A layer of river lines.
        reference_network_path: Option<Location>,
        /// The layer of that file, if it has several.
        reference_network_layer: Option<String>,
        /// Its CRS. This replaces the one that the file declares.
        reference_network_crs: Option<String>,
        /// The farthest move onto a mapped river.
        #[schemars(transform = positive)]
        reference_network_max_distance_m: f64 = 100.0,
        /// How far beyond the outlets BD Topage is fetched.
        #[schemars(range(min = 0))]
        reference_network_fetch_margin_m: f64 = 500.0,
        /// Reaches per BD Topage request.
        #[schemars(transform = positive)]
        reference_network_page_size: u32 = 2000,
        /// Downloads BD Topage again.
        reference_network_force_refresh: bool,
    }
}

choice!(OverlapReference {
    SmallerBasin = "smaller_basin",
    Candidate = "candidate",
    Selected = "selected",
    LargerBasin = "larger_basin",
});
choice!(OverlapMode {
    HardReject = "hard_reject",
    Warning = "warning",
    Score = "score",
    ReportOnly = "report_only",
});
choice!(QuotaMode { None = "none", Grid = "grid" });

table! {
    #[schemars(extend("required" = ["column", "total"]))]
    StopKeys {
        /// The column to add up over the selected sites, such as `record_years`. It may be an expression.
        column: String,
        /// The sum at which the selection is full.
        #[schemars(transform = positive)]
        total: f64 = 1.0,
    }
}

table! {
    SpatialSelectionKeys {
        /// Takes the best first, or the most sites that fit, or the best spread, or those most like all the others.
        design: String = "ranked".to_owned(),
        /// For `representative`: the expressions that make two sites alike.
        #[schemars(length(min = 1, max = 50))]
        design_attributes: Vec<String> = ["ln(area_km2)", "elevation_mean_m", "mean_slope_deg"].map(String::from).into(),
        /// The most sites kept.
        #[schemars(transform = positive)]
        max_selected_sites: Option<u32>,
        /// `ranked` stops with the site that brings the sum of a column to a total.
        #[serde(skip_serializing_if = "Option::is_none")]
        stop_at: Option<StopKeys>,
        /// Allows a basin that contains, or lies in, a selected one.
        allow_nested_basins: bool,
        /// The least distance between selected outlets.
        #[schemars(transform = positive)]
        min_outlet_distance_km: Option<f64>,
        /// The greatest overlap with a selected basin. Unset, no limit; 0.1 in `dem_area_light`.
        #[schemars(range(min = 0, max = 1))]
        max_pairwise_basin_overlap_fraction: Option<f64>,
        /// The area of which the overlap is a fraction.
        overlap_reference: OverlapReference,
        /// What too much overlap does. `score` subtracts any overlap from the rank score.
        overlap_mode: OverlapMode,
        /// `grid` limits the sites in each square of a grid.
        spatial_quota_mode: QuotaMode,
        /// The side of a square.
        #[schemars(transform = positive)]
        spatial_quota_cell_size_km: Option<f64>,
        /// The most sites in a square.
        #[schemars(transform = positive)]
        spatial_quota_max_sites_per_cell: u32 = 1,
    }
}
