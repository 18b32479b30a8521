//! Keys that say how water is routed.

use sitesel_base::Location;

use crate::positive;

choice!(HydrologyMethod {
    DemOnly = "dem_only",
    BurnRivers = "burn_rivers",
    FlowDirections = "flow_directions",
});
choice!(ConditioningMethod { ExistingDefault = "existing_default", Fill = "fill", Breach = "breach" });
choice!(FlowAlgorithm { D8 = "d8" });
choice!(D8Encoding {
    Esri = "esri",
    Whitebox = "whitebox",
    Taudem = "taudem",
    Grass = "grass",
    Ldd = "ldd",
    Saga = "saga",
    Invest = "invest",
});

table! {
    HydrologyKeys {
        /// Water follows the DEM, or mapped rivers where there are any, or a ready grid of directions.
        method: HydrologyMethod,
        /// Each cell drains to one of eight neighbours.
        flow_algorithm: FlowAlgorithm,
        /// How depressions are removed; `existing_default` is `fill`.
        hydrologic_conditioning: ConditioningMethod,
        /// A deeper depression stays closed, and water ends at its lowest cell. Unset, all spill.
        #[schemars(transform = positive)]
        max_depression_depth_m: Option<f64>,
        /// Points, as `[x, y]` in the DEM's CRS, where water ends: the floor of a closed basin, a swallow hole.
        sinks: Vec<[f64; 2]>,
        /// The least area that a stream cell drains.
        #[schemars(transform = positive)]
        network_threshold_area_km2: f64 = 1.0,
        /// Gives Strahler orders to streams and sites.
        compute_strahler: bool = true,
        /// For `burn_rivers`: a layer of river lines. Unset, `outlets.reference_network_path`, or else BD Topage.
        rivers_path: Option<Location>,
        /// The layer of that file, if it has several.
        rivers_layer: Option<String>,
        /// Its CRS. This replaces the one that the file declares.
        rivers_crs: Option<String>,
        /// A mapped line is cut where it climbs more than this above the level at which the DEM would spill.
        #[schemars(transform = positive)]
        rivers_max_climb_m: f64 = sitesel_terrain::MAX_CLIMB_M.into(),
        /// For `flow_directions`: a raster of D8 codes, or a folder of tiles.
        flow_direction_path: Option<Location>,
        /// The variable that holds them, in a NetCDF file. Unset, the only one that is named like directions.
        flow_direction_variable: Option<String>,
        /// What its codes mean. Unset, the only encoding that fits.
        flow_direction_encoding: Option<D8Encoding>,
        /// Its CRS. This replaces the one that the file declares.
        flow_direction_crs: Option<String>,
        /// The grid is masked along divides, so a basin that reaches its no-data or its edge is not truncated.
        flow_direction_whole_basins: bool,
    }
}
