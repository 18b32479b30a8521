//! The parts that starter files are made of. The arguments list their names, and `init` puts them together.

pub use crate::campaign::protocols::PROTOCOLS;

/// Each mode, with the tables that are its own.
pub const MODES: [(&str, &str); 5] = [
    ("dem_area_light", include_str!("init/dem_area_light.toml")),
    ("generated_candidates", include_str!("init/generated_candidates.toml")),
    ("hydrometry", include_str!("init/hydrometry.toml")),
    ("delineated_catchments", include_str!("init/delineated_catchments.toml")),
    ("plan_only", "[site_selection.input]\nmode = \"plan_only\"  # validates the file and reads no data\n"),
];
