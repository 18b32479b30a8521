//! The parts that starter files are made of. The arguments list their names, and `init` puts them together.

/// Each mode, with the tables that are its own.
pub const MODES: [(&str, &str); 5] = [
    ("dem_area_light", include_str!("init/dem_area_light.toml")),
    ("generated_candidates", include_str!("init/generated_candidates.toml")),
    ("hydrometry", include_str!("init/hydrometry.toml")),
    ("delineated_catchments", include_str!("init/delineated_catchments.toml")),
    ("plan_only", "[site_selection.input]\nmode = \"plan_only\"  # validates the file and reads no data\n"),
];

macro_rules! protocols {
    ($($name:literal)*) => { [$(($name, include_str!(concat!("../../examples/protocols/", $name, ".toml"))),)*] };
}

/// Each protocol's name and file.
pub const PROTOCOLS: [(&str, &str); 9] = protocols!(
    "camels_de" "french_low_flows" "robin_level_1" "hcdn_2009" "australian_reference" "intermittent_rivers"
    "flow_regime_changes" "feh_pooling" "network_gaps"
);
